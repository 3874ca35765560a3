"""Readers and writers of trees, one format a file. `formats.treebanks` chooses among them."""
