"""One module for each page of results."""
