"""What release 1.0.0 (commit 69ddef9) offered and wrote. Never record it again from later code."""
