import runpy

from checkout import CHECKOUT

from pearl_lattice import Arcs, Lattice
from pearl_lattice.lattice.cleaning import CleanLattice


def test_phone_confusions_are_learned_from_what_is_misheard():
    train_phone_frames = runpy.run_path(CHECKOUT / "scripts" / "train_phone_frames.py")["train_phone_frames"]
    arcs = Arcs(["bee", "tea"], [0, 1], [1, 2], [0, 1], [0, 0], start_seconds=[0, 0.4], end_seconds=[0.4, 0.8])
    table = train_phone_frames([(CleanLattice(Lattice("u", arcs)), ["pea", "tea"])] * 30)
    b, p, t = table.encode(["B", "P", "T"])
    assert table.ratios[b, p] > 10 * table.ratios[b, t] and table.ratios[t, t] > 10 * table.ratios[t, p]
