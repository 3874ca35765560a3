"""The paper's chart. `reference.py` is the one to read."""
