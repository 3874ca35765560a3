"""Readers and writers of trees, one format a file. `treebanks.py` chooses among them."""
