"""Accounts and clients, and how they authenticate."""
