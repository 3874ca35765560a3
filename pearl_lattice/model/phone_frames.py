"""How long phones last, and which are heard for which, frame by frame. A frame is a quarter of an average phone."""

import functools
import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pearl_lattice.columns import Floats

PATH = Path(__file__).with_name("builtin") / "phone-frames.json"
PAUSE = "SIL"
AVERAGE_FRAMES = 4.0
_SPARE_PHONES = 64  # for other languages' phones and letters, each of which sounds only like itself
_SPARE_MATCH, _SPARE_MISMATCH, _SPARE_PAUSE = 20.0, 0.4, 0.1


@dataclass(frozen=True, eq=False)
class PhoneFrames:
    phones: tuple[str, ...]  # `PAUSE` first
    lengths: Floats  # in frames
    ratios: Floats  # [heard, said]: P(heard | said) / P(heard)

    @functools.cached_property
    def _ids(self) -> dict[str, int]:
        return {phone: index for index, phone in enumerate(self.phones) if index}

    def encode(self, phones: Iterable[str]) -> list[int]:
        """Phones outside the table get one of the spare ids that `with_spares` makes room for."""
        return [self._ids.get(phone) or self._spare(phone) for phone in phones]

    def _spare(self, phone: str) -> int:
        return len(self.phones) + zlib.crc32(phone.encode("utf-8", "replace")) % _SPARE_PHONES

    def with_spares(self) -> "PhoneFrames":
        known = len(self.phones)
        ratios = np.full((known + _SPARE_PHONES,) * 2, _SPARE_MISMATCH)
        ratios[0, :] = ratios[:, 0] = _SPARE_PAUSE
        np.fill_diagonal(ratios, _SPARE_MATCH)
        ratios[:known, :known] = self.ratios
        return PhoneFrames(self.phones, np.append(self.lengths, [AVERAGE_FRAMES] * _SPARE_PHONES), ratios)

    def to_json(self) -> str:
        """One line a phone: its length, then the ratio for each phone that may have been said."""
        rows = zip(self.phones, np.column_stack([self.lengths, self.ratios]).tolist(), strict=True)
        lines = (f'"{phone}": [{", ".join(f"{value:.3g}" for value in values)}]' for phone, values in rows)
        return "{\n" + ",\n".join(lines) + "\n}\n"


@functools.cache
def builtin_phone_frames() -> PhoneFrames:
    rows = json.loads(PATH.read_text(encoding="utf-8"))
    table = np.array(list(rows.values()), np.float64)
    return PhoneFrames(tuple(rows), table[:, 0], table[:, 1:]).with_spares()
