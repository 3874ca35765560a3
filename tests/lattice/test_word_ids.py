import itertools
import random
import zlib

import pytest
from small_lattices import model_of as trained_on
from small_lattices import phrase, sausage
from toy_grammars import jsgf, model_of

from pearl_lattice import Options
from pearl_lattice.lattice.arcs import NO_WORD
from pearl_lattice.lattice.word_ids import WordIds

# The first pair has the same 31 low bits of CRC32. The others share all 32, so only a spare id keeps them apart.
TWINS = [("minnesota", "mikulski"), ("plumless", "buckeroo"), ("codding", "gnu")]
BOTH_WAYS = [order for pair in TWINS for order in itertools.permutations(pair)]
WORDS = list(itertools.chain(*TWINS))


def test_the_twins_do_share_a_hash():
    assert [zlib.crc32(a.encode()) ^ zlib.crc32(b.encode()) for a, b in TWINS[1:]] == [0, 0]


@pytest.mark.parametrize("seed", range(20))
def test_no_two_words_share_an_id_however_they_are_split_over_tables(seed):
    words = random.Random(seed).sample(WORDS, len(WORDS))
    first = WordIds(words[: seed % len(words)])
    ids = WordIds(words, first)
    assert list(map(ids.word, ids.of(words))) == words
    assert first.ids.items() <= ids.ids.items()


def test_an_id_depends_on_neither_order_nor_spelling():
    ids = WordIds(["Gnu(2)", "<sil>", *reversed(WORDS)])
    assert ids.ids == WordIds(WORDS).ids
    assert ids.of(["Gnu(2)", "<sil>"]) == [ids.ids["gnu"], NO_WORD]


@pytest.mark.parametrize(("one", "other"), BOTH_WAYS)
def test_twins_are_two_alternatives(air_travel, one, other):
    result = air_travel.rescore(sausage({one: 0.0, other: -0.1}), Options(profile="recognizer"))
    assert [each.text for each in result.alternatives] == [one, other]


@pytest.mark.parametrize("profile", ["default", "fast", "paper"])
@pytest.mark.parametrize(("one", "other"), BOTH_WAYS)
def test_twins_in_one_lattice_score_as_any_other_words(air_travel, profile, one, other):
    def scores(first, second):
        lattice = sausage("show", "me", "flights", "from", first, "to", second)
        return air_travel.rescore(lattice, Options(profile=profile, sound_alikes=False)).scores

    # Of these words the model knows only `minnesota`, and it gives unknown ones the same tags and n-gram score.
    unrelated = {"plumless": "blumless", "codding": "godding", "mikulski": "nikulski"}
    twins, others = scores(one, other), scores(unrelated.get(one, one), unrelated.get(other, other))
    assert twins | {"latent": 0} == pytest.approx(others | {"latent": 0})


@pytest.mark.parametrize(("known", "other"), BOTH_WAYS)
def test_a_model_does_not_take_a_word_for_its_twin(known, other):
    model = trained_on([phrase("S", "call/V", f"{known}/N")] * 5)
    result = model.rescore(sausage("call", other), Options(sound_alikes=False))
    assert [(word.text, word.unknown) for word in result.words] == [("call", False), (other, True)]


@pytest.mark.parametrize(("known", "other"), BOTH_WAYS)
def test_a_grammar_does_not_take_a_word_for_its_twin(tmp_path, known, other):
    model, options = model_of(tmp_path, jsgf(f"public <s> = call {known};")), Options(sound_alikes=False)
    assert model.rescore(sausage("call", {other: 0.0, known: -0.5}), options).text == f"call {known}"
    assert model.rescore(sausage("call", other), options).verdict != "complete"


@pytest.mark.parametrize(("one", "other"), BOTH_WAYS)
def test_a_stream_keeps_no_work_under_an_id_that_has_changed_hands(air_travel, one, other):
    final = sausage("flights", "to", other, "on", {"monday": 0.0, one: -3.0})
    utterance = air_travel.stream(final.id)
    for snapshot in (sausage("flights", "to", one), sausage("flights", "to", other)):
        utterance.replace(snapshot.arcs)
        fresh = air_travel.stream(final.id)
        fresh.add(snapshot.arcs)
        assert utterance.interim() == fresh.interim()
    utterance.replace(final.arcs)
    assert utterance.finish(end=final.end) == air_travel.rescore(final)


@pytest.mark.parametrize(("one", "other"), BOTH_WAYS)
def test_nor_under_an_id_that_was_free_for_a_while(air_travel, one, other):
    utterance, final = air_travel.stream("sausage"), sausage("flights", "to", other)
    for city in (one, "boston"):
        utterance.replace(sausage("flights", "to", city).arcs)
        utterance.interim()
    utterance.replace(final.arcs)
    assert utterance.finish(end=final.end) == air_travel.rescore(final)
