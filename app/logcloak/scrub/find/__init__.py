"""Step 3. Rules give findings: by a key, by the shape of a value, or by the words around it."""
