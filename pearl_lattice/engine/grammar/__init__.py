"""A grammar file as a model."""
