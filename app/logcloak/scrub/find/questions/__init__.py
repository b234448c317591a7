"""A person's question, which is looser than a log line."""
