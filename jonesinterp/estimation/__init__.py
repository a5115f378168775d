"""From noisy solutions that share a frame to estimates. It knows no frames and no files."""
