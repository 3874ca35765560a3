"""What was fitted for term lists: which letters and phones are taken for which, and the judge of a term."""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.model.file import BUILT_IN_FOLDER
from pearl_lattice.scoring.classifier import Classifier
from pearl_lattice.scoring.judge import Effect

BUILT_IN_PATH = BUILT_IN_FOLDER / "terms.json"
CLASSES = Effect.WORSE + 1  # a term that spoils a right utterance is only `WORSE`


@dataclass(frozen=True, eq=False)
class TermJudge:
    # Log odds against chance, by [heard, said]. The last row is "went unheard", and the last column "never said".
    phones: Floats
    letters: Floats
    screen: Classifier  # whether a match is worth the evidence that `changes` needs
    changes: Classifier

    def to_json(self) -> dict[str, Any]:
        tables = {name: getattr(self, name).round(2).tolist() for name in ("phones", "letters")}
        lines = {name: [" ".join(f"{odds + 0.0:g}" for odds in row) for row in rows] for name, rows in tables.items()}
        return {**lines, "screen": self.screen.to_json(), "changes": self.changes.to_json()}

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "TermJudge":
        phones, letters = (np.array([row.split() for row in content[name]], float) for name in ("phones", "letters"))
        screen, changes = (
            Classifier.from_json(content["screen"], 1),
            Classifier.from_json(content["changes"], CLASSES - 1),
        )
        return cls(phones, letters, screen, changes)


@functools.cache
def built_in_term_judge() -> TermJudge:
    return TermJudge.from_json(json.loads(BUILT_IN_PATH.read_text(encoding="utf-8")))
