"""Step 4. Settles which findings count, and what each stands for."""
