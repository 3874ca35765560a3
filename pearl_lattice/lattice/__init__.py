"""The word graph, its clean-up and the arcs added to it."""
