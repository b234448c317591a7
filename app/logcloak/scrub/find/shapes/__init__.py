"""Detectors for values that are known by their own form."""
