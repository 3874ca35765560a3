"""A module for each recognizer: how to know its JSON, and the segments in it."""
