"""Thin commands: each reads, calls the library and prints."""
