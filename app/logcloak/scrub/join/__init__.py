"""Step 1. Makes one record of what a container runtime split, and follows a private key from line to line."""
