from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Ints

class Speller:
    def __init__(self, lines: bytes, rules: Mapping[str, str], first_code: int, /) -> None: ...

class Reader:
    def __init__(
        self,
        speller: Speller,
        dictionary: Mapping[str, Sequence[int]],
        phones: NDArray[np.float32],
        letters: NDArray[np.float32],
        /,
    ) -> None: ...
    def symbols(self, text: str, /) -> tuple[list[int], list[int]]:
        """Its phones and its letters."""

    def compare(self, heard: Sequence[str], said: Sequence[str], by_rule: bool, /) -> NDArray[np.float32]: ...

class Index:
    def __init__(self, reader: Reader, forms: Sequence[str], kinds: Sequence[int], /) -> None: ...
    def nearest(
        self, reader: Reader, texts: Sequence[str], aligned: int, kept: int, least: float, /
    ) -> tuple[Ints, Ints, NDArray[np.float32]]:
        """For each match: its text, its form, and the columns of `compare`."""
