"""Step 2. Undoes escapes and encodings, and keeps the way back to the raw bytes."""
