"""A model with a right checksum and wrong contents is refused with a ModelError, or else works."""

import random

import pytest
from model_fuzzing import SAVED, cases, use, write_damaged

import pearl_lattice

FOUND_BY_FUZZING = [
    *(("general.ngram", f"grams{order}", "extra axis") for order in range(3)),
    *(("ngram", part, "one past") for part in ("tokens", "states", "firsts")),
    ("classes", "suffixes", "largest"),
    ("ngram", "order", "huge"),
    *(("latent", part, "other type") for part in ("chain_labels", "chain_offsets", "word_offsets", "word_tags")),
    ("syntax", "lexicon.terminal", "one before"),
    ("syntax", "rhs", "other type"),
    ("syntax", "terminal_count", "huge"),
]


@pytest.mark.parametrize("case", FOUND_BY_FUZZING, ids=" ".join)
def test_what_fuzzing_found_is_refused(tmp_path, case):
    write_damaged(tmp_path / "damaged.pearl", case)
    refusals = use(tmp_path / "damaged.pearl")
    assert refusals
    assert all(isinstance(error, pearl_lattice.ModelError) and "damaged.pearl" in str(error) for error in refusals)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_seeded_damage_is_refused_or_harmless(tmp_path):
    assert use(SAVED) == []
    refused = 0
    for case in random.Random(0).sample(cases(), 150):
        write_damaged(tmp_path / "damaged.pearl", case)
        refused += bool(use(tmp_path / "damaged.pearl"))
    assert refused > 75
