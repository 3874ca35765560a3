"""Word lattices, confusion networks and their writers."""
