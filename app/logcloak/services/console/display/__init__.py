"""Shared rendering code for the pages: templates, the menu, charts and token chips."""
