"""The model objects that users call, which join the search to the results."""
