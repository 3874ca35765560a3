"""Turns public downloads into the folder of corpora that the suites read."""
