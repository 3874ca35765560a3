"""Spelling: how words from recognizers and treebanks are made comparable."""
