"""The guard on accuracy: a count of errors may pass the recorded one by 2%, rounded up.

Runs repeat exactly, so the margin is only for ties that a harmless change breaks the other way. When a change lowers a
count, record the new one, or the guard goes slack.
"""

import math
import re
from typing import NamedTuple

from pearl_lattice import Options
from pearl_lattice.evaluation.words import edit_distance

MARGIN = 0.02


class Errors(NamedTuple):
    words: int
    spoiled: int  # utterances that come back with more errors than the recognizer made


def guard(measured, recorded):
    allowed = recorded + math.ceil(MARGIN * recorded)
    assert measured <= allowed, f"errors rose from {recorded} to {measured}, and the margin allows {allowed}"


def guard_rescoring(model, lattices, references, recorded, **options):
    errors = rescoring_errors(model, lattices, references, Options(alternatives=0, **options))
    guard(errors.words, recorded.words)
    guard(errors.spoiled, recorded.spoiled)


def rescoring_errors(model, lattices, references, options):
    assert lattices
    words = spoiled = 0
    for lattice in lattices:
        result, reference = model.rescore(lattice, options), _words(references[lattice.id])
        own = model.rescore(lattice, Options(profile="recognizer", alternatives=0))
        ours, theirs = (edit_distance(reference, _words(answer.text)) for answer in (result, own))
        words, spoiled = words + ours, spoiled + (ours > theirs)
    return Errors(words, spoiled)


def _words(text):
    """Not the product's normalizer, so that a change to that cannot move the guard."""
    return re.findall(r"\w+(?:'\w+)*", text.lower().replace(".", ""))
