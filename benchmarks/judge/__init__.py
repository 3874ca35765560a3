"""Fits the built-in judge on every set, and measures it on each set left out."""
