"""The user's own terms, as changes to what the recognizer wrote."""
