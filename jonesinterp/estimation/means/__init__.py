"""The paper's means, over bins and over sliding windows."""
