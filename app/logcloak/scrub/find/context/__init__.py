"""Detectors for values that are known by a key, a position or the words around them."""
