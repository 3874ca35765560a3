"""Seeded lattices of a chosen shape."""

import numpy as np

from pearl_lattice import Arcs, Lattice


def sausage(vocabulary, positions, width, seed=0):
    """`width` rival words at each position, none far ahead of the others."""
    random = np.random.default_rng(seed)
    source = np.repeat(np.arange(positions), width)
    word = np.concatenate([random.permutation(len(vocabulary))[:width] for _ in range(positions)])
    times = {"start_seconds": 0.3 * source, "end_seconds": 0.3 * (source + 1)}
    arcs = Arcs(vocabulary, source, source + 1, word, -random.uniform(0, 5, len(source)), **times)
    return Lattice("sausage", arcs, end=positions)
