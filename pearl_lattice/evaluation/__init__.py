"""Measures of accuracy: word errors and brackets."""
