"""Rules for a person's question, whose wording is looser than a log line's."""
