"""The `agreement` section: a lexicon, and the weights of detectors that find words at odds with their place in a tree.

It names nothing in any other section, so a model that keeps another's parser can keep this too.
"""

import functools
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.model.file import Section
from pearl_lattice.model.inflections import Inflections

SECTION = "agreement"
DETECTORS = ("agreement", "inflection", "selection", "licensing", "frame")
VALENCIES = 4  # the kinds of dependent that a lemma's profile tells of
RATIOS = (0.08, 0.2, 0.45, 0.8, 1.2, 1.6, 2.2, 4.0)  # between its steps: how often it has one, against other lemmas
WEIGHT_STEP = 1 / 64  # in nats
Keys = NDArray[np.uint32]


@functools.lru_cache(maxsize=2**16)
def key_of(name: str) -> int:
    return zlib.crc32(name.encode("utf-8", "replace"))


@dataclass(frozen=True, slots=True, eq=False)
class Table:
    """Rows of small numbers under sorted keys."""

    keys: Keys
    rows: NDArray[np.int8]

    def look_up(self, keys: Keys, default: int = 0) -> NDArray[np.int8]:
        if not len(self.keys):
            return np.full((*keys.shape, self.rows.shape[1]), default, np.int8)
        places = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
        return np.where((self.keys[places] == keys)[..., None], self.rows[places], np.int8(default))

    def to_arrays(self, name: str) -> dict[str, NDArray[np.uint8] | NDArray[np.int8]]:
        """The steps between keys, a byte of each at a time, which packs to a fraction of the keys' size."""
        steps = np.diff(self.keys, prepend=0).astype("<u4")
        return {f"{name}.steps": steps.view(np.uint8).reshape(-1, 4).T, f"{name}.rows": self.rows}

    @classmethod
    def from_section(cls, section: Section, name: str, width: int) -> "Table":
        steps, rows = section.arrays[f"{name}.steps"], section.arrays[f"{name}.rows"]
        layout = steps.dtype.name, steps.shape, rows.dtype.name, rows.shape
        if layout != ("uint8", (4, len(rows)), "int8", (len(rows), width)):
            raise ValueError(f"the table {name} has the wrong shape")
        return cls(np.cumsum(np.ascontiguousarray(steps.T).view("<u4"), dtype=np.uint32), rows)


@dataclass(frozen=True, slots=True, eq=False)
class Agreement:
    inflections: Inflections
    classes: Mapping[str, int]  # of the words that were seen often enough to be placed well
    profiles: Table  # by lemma
    weights: Sequence[Table]  # by detector, then by feature

    def to_section(self) -> Section:
        tables = {"profiles": self.profiles, **dict(zip(DETECTORS, self.weights, strict=True))}
        arrays = {name: array for key, table in tables.items() for name, array in table.to_arrays(key).items()}
        return Section({**self.inflections.to_json(), "classes": self.classes}, arrays)

    @classmethod
    def from_section(cls, section: Section) -> "Agreement":
        return cls(
            Inflections.from_json(section.meta),
            {word: int(number) for word, number in section.meta["classes"].items()},
            Table.from_section(section, "profiles", VALENCIES),
            [Table.from_section(section, name, 1) for name in DETECTORS],
        )
