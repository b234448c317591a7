"""Audit events: their catalogue, and `emit`. This is all that most code needs of auditing."""
