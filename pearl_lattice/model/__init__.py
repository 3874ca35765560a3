"""What a model knows, and the file that holds it."""
