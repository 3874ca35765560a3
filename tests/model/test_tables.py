"""What supervised training counts, and the file that holds it."""

import math
import random
import shutil
import struct
from collections import defaultdict

import numpy as np
import pytest
from small_lattices import phrase, toy_model

import pearl_lattice
from pearl_lattice import ModelError, Tree
from pearl_lattice.engine.loading import model_path
from pearl_lattice.model.file import BUILT_IN_FOLDER, MAGIC, ModelFile, Section
from pearl_lattice.model.vocabulary import START
from pearl_lattice.training.context import train_context
from pearl_lattice.training.ngram import train_ngram
from pearl_lattice.training.supervised import knowledge_of


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_kneser_ney_sums_to_one_in_every_state(order):
    draw = random.Random(order)
    sentences = [
        draw.choices(range(3, 30), [1 / rank**2 for rank in range(1, 28)], k=draw.randint(1, 7)) for _ in range(200)
    ]
    machine = train_ngram(sentences, 31, order).machine
    state = machine.start
    for token in [*sentences[0], *draw.choices(range(3, 31), k=30)]:
        assert sum(math.exp(machine.step(state, each)[1]) for each in range(31) if each != START) == pytest.approx(
            1, abs=1e-5
        )
        state = machine.step(state, token)[0]


def test_kneser_ney_backs_off_to_the_word_with_more_contexts():
    sentences = [[3, 4]] * 20 + [[before, 5] for before in (6, 7, 8, 9)]
    machine = train_ngram(sentences, 11, 2).machine
    novel = machine.step(machine.start, 10)[0]
    assert machine.step(novel, 5)[1] > machine.step(novel, 4)[1]


def test_the_grammar_lexicon_and_tag_trigram_are_distributions():
    syntax = toy_model().knowledge.syntax
    for keys, log_probs in ((syntax.cfg.lhs, syntax.cfg.log_prob), (syntax.lexicon.terminal, syntax.lexicon.log_prob)):
        assert np.bincount(keys, np.exp(log_probs))[np.unique(keys)] == pytest.approx(1, abs=1e-5)
    assert np.exp(syntax.tag_log_prob).sum(axis=2) == pytest.approx(1, abs=1e-5)


def test_words_that_behave_alike_share_a_class():
    cities, days = [f"city{n}" for n in range(20)], [f"day{n}" for n in range(20)]
    trees = [
        phrase("S", "fly/V", phrase("PP", "to/P", f"{c}/N"), phrase("PP", "on/P", f"{d}/N"))
        for c in cities
        for d in days
    ]
    knowledge = knowledge_of([Tree("ROOT", (tree,)) for tree in trees])
    members = defaultdict(set)
    for word in (*cities, *days):
        members[knowledge.classes.class_of[knowledge.vocabulary.id(word)]].add(word[:3])
    assert all(len(kinds) == 1 for kinds in members.values())


@pytest.mark.parametrize(
    ("word", "tokens"),
    [("I'D", "i 'd"), ("what\u2019s", "what 's"), ("7", "seven"), ("P.M.", "pm"), ("Boston,", "boston"),
     ("round-trip", "round trip"), ("o'clock", "o'clock"), ("vlorp-zxq", "vlorp-zxq")],
)  # fmt: skip
def test_a_recognizers_word_becomes_the_treebanks_tokens(air_travel, word, tokens):
    assert air_travel.knowledge.vocabulary.split(word) == tuple(tokens.split())


@pytest.mark.parametrize("in_place", [False, True])
def test_sections_survive_the_file(tmp_path, in_place):
    table = np.arange(6, dtype=np.int32).reshape(2, 3).T
    ModelFile.from_sections(
        {"0": Section(), "a": Section({"é": [1]}, {"odd": np.ones(3, np.uint8), "table": table}, in_place)}
    ).write(tmp_path / "m")
    with ModelFile.read(tmp_path / "m").section("a") as section:
        assert (section.meta, section.arrays["table"].tolist()) == ({"é": [1]}, table.tolist())
        assert section.arrays["table"].flags.aligned and section.in_place == in_place
    assert [path.name for path in tmp_path.iterdir()] == ["m"]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda content: content[:-9], "damaged or cut short"),
        (lambda content: MAGIC + struct.pack("<I", 3) + content[12:], "format version 3"),
        (lambda content: b"\x80\x04 a pickle", "no pearl-lattice model"),
    ],
)
def test_a_damaged_model_is_refused_as_it_loads(tmp_path, damage, cause):
    toy_model().knowledge.file.write(tmp_path / "m")
    (tmp_path / "m").write_bytes(damage((tmp_path / "m").read_bytes()))
    with pytest.raises(ModelError, match=cause):
        pearl_lattice.load(tmp_path / "m")


@pytest.mark.parametrize("path", sorted(BUILT_IN_FOLDER.glob("*.pearl")), ids=lambda path: path.name)
def test_a_built_in_file_has_its_checksum_though_loading_does_not_test_it(path, tmp_path):
    assert ModelFile.read(shutil.copy(path, tmp_path))._packed.keys() == ModelFile.read(path)._packed.keys()


def test_a_loaded_model_outlives_a_copy_over_its_file(tmp_path, air_travel):
    model = pearl_lattice.load(path := shutil.copy(model_path("air-travel"), tmp_path / "m"))
    path.write_bytes(b"")
    assert model.judge("show me flights") == air_travel.judge("show me flights")


def test_air_travel_rebuilds_byte_for_byte(data, tmp_path, monkeypatch):
    """But for the network's weights, which take minutes. Those of small treebanks have digests in tests/training."""
    shipped = model_path("air-travel")
    with ModelFile.read(shipped).section("latent") as section:
        trained = section.arrays

    def with_shipped_weights(trees, skeleton, epochs, advance):
        untrained = train_context(trees, skeleton, 0, advance)
        assert all(array.shape == trained[name].shape for name, array in untrained.arrays.items())
        return Section(untrained.meta, {name: trained[name] for name in untrained.arrays})

    monkeypatch.setattr("pearl_lattice.training.latent.train_context", with_shipped_weights)
    weights = shipped.with_suffix(".weights.json")
    pearl_lattice.train([data / "treebanks" / "atis" / "train.conllu.gz"], tmp_path / "m", weights=weights)
    assert (tmp_path / "m").read_bytes() == shipped.read_bytes()
