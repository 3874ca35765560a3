"""The judge: what a change would do to a transcript, and whether a word and a whole text are right."""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from pearl_lattice.model.file import BUILT_IN_FOLDER
from pearl_lattice.scoring.classifier import Classifier

BUILT_IN_PATH = BUILT_IN_FOLDER / "judge.json"


class Effect(IntEnum):
    """The classes of `Judge.changes`."""

    NONE = 0  # wrong words for as many wrong words
    RIGHT = 1  # the words that were said
    BETTER = 2
    WORSE = 3
    SPOILS = 4  # worse, in an utterance that had no error


@dataclass(frozen=True, slots=True)
class Judge:
    changes: Classifier
    words: Classifier
    texts: Classifier

    def to_json(self) -> dict[str, Any]:
        return {name: getattr(self, name).to_json() for name in self.__slots__}

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Judge":
        words, texts = (Classifier.from_json(content[name], 1) for name in ("words", "texts"))
        return cls(change_classifier(content["changes"]), words, texts)


def change_classifier(content: Mapping[str, Any]) -> Classifier:
    return Classifier.from_json(content, len(Effect) - 1)


@functools.cache
def built_in_judge() -> Judge:
    return Judge.from_json(json.loads(BUILT_IN_PATH.read_text(encoding="utf-8")))
