"""The searches under a grammar file."""
