"""Recordings with their labels, a cache for what recognizers and peers compute, and cross-validation."""

import json
import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pearl_lattice import Result, Verdict
from pearl_lattice.evaluation.words import normalize, word_errors
from pearl_lattice.formats.transcripts.references import read_transcripts

CACHE_VARIABLE = "PEARL_LATTICE_CACHE"
FOLDS = 5
_SLOTS = ("size", "roast", "numberOfShots", "coffeeDrink", "milkAmount", "sugarAmount")


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


def cache_path(name: str) -> Path:
    """Only what does not depend on pearl-lattice is kept here. Without the variable it lasts for one run."""
    path = Path(os.environ.get(CACHE_VARIABLE) or _scratch().name, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def cached_array(name: str, compute: Callable[[], NDArray[Any]]) -> Path:
    path = cache_path(f"{name}.npy")
    if not path.exists():
        np.save(path, compute())
    return path


def cached_json(name: str, compute: Callable[[], Any]) -> Any:
    path = cache_path(f"{name}.json")
    if not path.exists():
        path.write_text(json.dumps(compute()), encoding="utf-8")
    return json.loads(path.read_text(encoding="utf-8"))


def recordings(data: Path, corpus: str) -> list[Path]:
    return sorted((data / "audio" / corpus).glob("*.flac"))


class References:
    """What was said in some utterances, in their order."""

    def __init__(self, transcripts: Path, ids: Sequence[str]) -> None:
        said = read_transcripts(transcripts)
        self._texts = [said[id] for id in ids]
        self.words = sum(len(normalize(text)) for text in self._texts)

    def errors(self, texts: Sequence[str]) -> list[int]:
        return [word_errors(reference, text) for reference, text in zip(self._texts, texts, strict=True)]

    def rate(self, errors: Sequence[int]) -> float:
        return 100 * sum(errors) / self.words


class Orders:
    def __init__(self, data: Path) -> None:
        lines = (data / "lattices" / "coffee" / "slots.jsonl").read_text(encoding="utf-8").splitlines()
        self._slots = {order["id"]: order["slots"] for order in map(json.loads, lines)}

    def has(self, id: str, slots: Mapping[str, str]) -> bool:
        return bool({name: slots[name] for name in _SLOTS if name in slots} == self._slots[id])

    def is_right(self, result: Result) -> bool:
        return result.verdict is Verdict.COMPLETE and self.has(result.id, result.slots)


def share(outcomes: Sequence[bool]) -> str:
    return f"{sum(outcomes) / len(outcomes):.1%} ({sum(outcomes)} of {len(outcomes)})"


def cross_validated(errors_by_setting: Sequence[Sequence[int]]) -> list[int]:
    """Each utterance's errors under the setting that does best on the other folds."""
    errors = np.array(errors_by_setting)
    fold = np.arange(errors.shape[1]) % FOLDS
    chosen = np.array([errors[:, fold != held_out].sum(axis=1).argmin() for held_out in range(FOLDS)])
    return [int(count) for count in errors[chosen[fold], np.arange(errors.shape[1])]]
