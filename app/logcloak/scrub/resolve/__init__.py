"""Step 4. Decides which findings count, and which value each one holds."""
