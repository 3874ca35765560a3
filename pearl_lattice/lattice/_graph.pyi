from pearl_lattice.columns import Ints

def inspect(source: Ints, target: Ints, start: int, end: int, /) -> tuple[int, bool]:
    """An arc on a cycle or -1, and whether the start reaches the end (any other node, if that is -1)."""
