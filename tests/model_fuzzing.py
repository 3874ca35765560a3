"""Models that have a right checksum and wrong contents. Each must be refused with a ModelError, or else work.

`python tests/model_fuzzing.py SECONDS [SEED]` tries each kind of damage to each part of the saved model, in a seeded
order and for that long, and prints what went wrong.
"""

import faulthandler
import logging
import os
import random
import signal
import sys
import tempfile
import time
import traceback
import warnings
from functools import cache
from pathlib import Path

import numpy as np

import pearl_lattice
from pearl_lattice import Lattice, Options, PearlError
from pearl_lattice.model.file import ModelFile, Section
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.mixture import Domain
from pearl_lattice.training.prompts import train_prompts

SAVED = Path(__file__).resolve().parent / "compatibility" / "model-2.pearl"
TEXT = "show me the zxq fares from dallas to tampa"
HYPOTHESES = [(TEXT, -1.0), ("show me the fairs from dallas two temper", 0.0), ("list", -4.0)]
LATTICE = Lattice.from_nbest("u", HYPOTHESES, prompt="where to")


def with_one(value):
    def damage(array, chance):
        changed = array.copy()
        if array.size:
            extreme = np.iinfo(array.dtype) if array.dtype.kind in "iu" else np.finfo(array.dtype)
            with np.errstate(all="ignore"):
                changed.flat[chance.randrange(array.size)] = np.array(value(array, extreme)).astype(array.dtype)
        return changed

    return damage


ARRAY_DAMAGE = {
    "empty": lambda array, _: array[:0],
    "short": lambda array, _: array[:-1],
    "long": lambda array, _: np.concatenate([array, array[-1:]]),
    "reversed": lambda array, _: array[::-1],
    "zeros": lambda array, _: np.zeros_like(array),
    "extra axis": lambda array, _: array[None],
    "other type": lambda array, _: array.astype("<f8" if array.dtype.kind in "iu" else "<i4"),
    "largest": with_one(lambda _, extreme: extreme.max),
    "smallest": with_one(lambda _, extreme: extreme.min),
    "one past": with_one(lambda array, _: float(array.max()) + 1),
    "one before": with_one(lambda array, _: float(array.min()) - 1),
    "nan": with_one(lambda array, _: np.nan if array.dtype.kind == "f" else 1),
}
META_DAMAGE = {
    "null": lambda value, _: None,
    "text": lambda value, _: "x",
    "huge": lambda value, _: 2**31 - 1,
    "negative": lambda value, _: -1,
    "empty": lambda value, _: type(value)(),
    "short": lambda value, _: value[:-1] if isinstance(value, list | str) else 1,
    "long": lambda value, _: value + value if isinstance(value, list | str | int | float) else [value],
    "numbers": lambda value, _: [7] * len(value) if isinstance(value, list) else float("nan"),
}


@cache
def whole_model():
    """The saved model, with the optional sections that it lacks."""
    file = ModelFile.read(SAVED)
    answers = [("where to", ["to", "tampa"]), ("where from", ["from", "dallas"])] * 5
    prompts = train_prompts(answers, Knowledge(file).vocabulary).to_section()
    first = ModelFile.read(SAVED.with_name("model.pearl"))  # so that an n-gram of format 1 is damaged too
    with first.section("ngram") as rows, first.section("vocabulary") as vocabulary:
        file = file.with_sections({"general.ngram": rows, "general.vocabulary": vocabulary})
    return file.with_sections({"prompts": prompts, "domain": Domain(0.1, 2.0, 3.0, 0.01).to_section()})


@cache
def sections():
    file, unpacked = whole_model(), {}
    for name in file._packed:
        with file.section(name) as section:
            unpacked[name] = section
    return unpacked


def cases():
    """(section, part, damage) for every way that this module knows."""
    return [
        (name, part, damage)
        for name, section in sections().items()
        for parts, damages in ((section.arrays, ARRAY_DAMAGE), (section.meta, META_DAMAGE))
        for part in parts
        for damage in (*damages, "missing")
    ]


def write_damaged(path, case, seed=0):
    name, part, damage = case
    section = sections()[name]
    meta, arrays = dict(section.meta), dict(section.arrays)
    parts, damages = (arrays, ARRAY_DAMAGE) if part in arrays else (meta, META_DAMAGE)
    whole = parts.pop(part)
    if damage != "missing":
        with np.errstate(all="ignore"):
            parts[part] = damages[damage](whole, random.Random(f"{case} {seed}"))
    whole_model().with_sections({name: Section(meta, arrays, section.in_place)}).write(path)


def use(path):
    """The refusals. It raises only what a user should never see."""
    try:
        model = pearl_lattice.load(path)
    except PearlError as error:
        return [error]
    refusals = []
    for ask in (
        lambda: model.rescore(LATTICE),
        lambda: model.rescore(LATTICE, Options(profile="paper")),
        lambda: model.parse(TEXT, trees=2),
        lambda: model.parse(TEXT, profile="paper"),
        lambda: model.judge(TEXT, "fragment"),
        lambda: model.next_words(model.extend(model.start(prompt="where to"), "show").state),
        lambda: model.vocabulary(),
    ):
        try:
            ask()
        except PearlError as error:
            refusals.append(error)
    return refusals


def fault(path, case, seed):
    """What went wrong, in a child process that may crash or hang; or None."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        signal.setitimer(signal.ITIMER_PROF, 10)
        try:
            write_damaged(path, case, seed)
            use(path)
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            os.write(writing, f"{error!r:.150} at {Path(frame.filename).name}:{frame.lineno}".encode())
        os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as report:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        return f"ended with status {status}" if status else report.read() or None


def fuzz(seconds, seed):
    faulthandler.enable()
    logging.disable()
    warnings.simplefilter("ignore")
    use(SAVED)  # so that each child has its imports made
    waiting, give_up, tried, found = cases(), time.monotonic() + seconds, 0, 0
    random.Random(seed).shuffle(waiting)
    with tempfile.TemporaryDirectory() as folder:
        while waiting and time.monotonic() < give_up:
            case, tried = waiting.pop(), tried + 1
            if what := fault(Path(folder, "damaged.pearl"), case, seed):
                print(case, what, flush=True)
                found += 1
    print(f"{tried} tried, {found} faults, {len(waiting)} not reached")
    return found


if __name__ == "__main__":
    sys.exit(bool(fuzz(float(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0)))
