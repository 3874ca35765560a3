"""A long stream's past is settled, and its interim results still read as if it were not."""

import math
import random

import numpy as np
import pytest

from pearl_lattice import Arcs, Lattice, Options
from pearl_lattice.evaluation.words import word_errors
from pearl_lattice.search.rescoring.lattice_search import LatticeSearch
from pearl_lattice.settings import trained as settings

WORD_SECONDS = 0.5
CITIES = ["boston", "denver", "dallas", "atlanta", "oakland"]


def request(seed, sentences=8):
    """For each place its rivals. The recognizer prefers `fights`, and never offers `tampa`."""
    draw, slots = random.Random(seed), []
    for _ in range(sentences):
        goal = draw.choice(["temper", *CITIES])
        slots += ["show", "me", {"fights": -1.0, "flights": -1.5}, "from", draw.choice(CITIES), "to", goal, "and"]
    return [slot if isinstance(slot, dict) else {slot: -1.0} for slot in slots]


def arcs_at(place, rivals, source=None):
    count, source = len(rivals), place if source is None else source
    times = {"start_seconds": [source * WORD_SECONDS] * count, "end_seconds": [(place + 1) * WORD_SECONDS] * count}
    return Arcs(rivals, [source] * count, [place + 1] * count, range(count), list(rivals.values()), **times)


def streamed(model, slots, **options):
    stream, results = model.stream("long", Options(**options)), []
    for place, rivals in enumerate(slots):
        stream.add(arcs_at(place, rivals))
        results.append(stream.interim())
    return stream, results


@pytest.fixture
def searched(monkeypatch):
    """The seconds of speech in each lattice that is searched, its first three words aside."""
    run, spans = LatticeSearch.run, []

    def counted(search, lattice, *more):
        spans.append((len(set(lattice.arcs.target.tolist())) - settings.LEAD_WORDS) * WORD_SECONDS)
        return run(search, lattice, *more)

    monkeypatch.setattr(LatticeSearch, "run", counted)
    return spans


def test_the_search_of_a_piece_does_not_grow_with_the_utterance(air_travel, searched):
    streamed(air_travel, request(0, sentences=12))
    assert max(searched[len(searched) // 3 :]) <= settings.WINDOW_SECONDS + 1.5


@pytest.mark.parametrize("seed", range(3))
def test_interims_are_nearly_those_of_a_search_of_everything(air_travel, seed, monkeypatch):
    _, windowed = streamed(air_travel, request(seed))
    monkeypatch.setattr(settings, "LONG_SECONDS", math.inf)
    _, wholes = streamed(air_travel, request(seed))

    def told(result):
        changes = [(each.start, each.end, each.heard, each.given) for each in result.changes]
        times = [(word.start_seconds, word.end_seconds) for word in result.words]
        judged = result.verdict, result.grammaticality, result.break_index
        return result.text, result.display, changes, times, judged

    assert windowed != wholes
    # The judge reads the window for the utterance, so a close call may fall the other way.
    pairs = list(zip(windowed, wholes, strict=True))
    assert all(word_errors(one.text, other.text) <= 1 for one, other in pairs)
    assert all(told(one) == told(other) for one, other in pairs if one.text == other.text)
    assert all(one.recognizer.text == other.recognizer.text for one, other in pairs)
    assert len(wholes[-1].changes) >= 8
    assert [each.score for each in windowed] == pytest.approx([each.score for each in wholes], rel=0.1)


def test_the_parts_of_a_joined_result_agree(english):
    _, results = streamed(english, request(1, sentences=5))
    for result in results:
        assert result.tree.words() == result.text.split()
        assert result.alternatives[0].words == result.words
        assert len({each.text for each in result.alternatives}) == len(result.alternatives)
        assert result.score == pytest.approx(sum(result.scores.values()))
        assert [word.stable for word in result.words] == sorted((word.stable for word in result.words), reverse=True)
        assert 0 <= result.confidence <= 1
        for change in (*result.changes, *result.dropped_changes):
            assert " ".join(result.recognizer.text.split()[change.start : change.end]) == change.heard


def test_a_term_is_put_in_early_and_late(air_travel):
    slots = request(2, sentences=5)
    slots[4] = slots[-4] = {"zanzybar": -1.0}
    _, results = streamed(air_travel, slots, boost=["Zanzibar"])
    assert results[-1].text.count("Zanzibar") == 2


def test_the_final_result_is_that_of_the_whole_lattice(air_travel):
    slots = request(3)
    stream, _ = streamed(air_travel, slots)
    whole = Lattice("long", Arcs.concatenate([arcs_at(*each) for each in enumerate(slots)]))
    assert stream.finish() == air_travel.rescore(whole)


def test_a_revision_of_the_past_is_seen(air_travel):
    stream, results = streamed(air_travel, request(4, sentences=4))
    stream.add(arcs_at(0, {"give": -1.0}))
    stream.withdraw([0])
    assert (results[-1].words[0].text, stream.interim().words[0].text) == ("show", "give")


def test_speech_that_goes_on_from_a_settled_node_is_followed(air_travel):
    slots = request(5, sentences=4)
    stream, _ = streamed(air_travel, slots)
    stream.add(arcs_at(len(slots) + 4, {"fares": -1.0}, source=2))
    assert stream.interim().recognizer.text == "show me fares"


@pytest.mark.parametrize("seed", range(6))
def test_times_that_make_no_sense_lose_no_word(english, seed):
    draw, slots = np.random.default_rng(seed), request(seed, sentences=4)
    stream = english.stream("long", Options(profile="fast", rejection=1))
    for place, rivals in enumerate(slots):
        arcs = arcs_at(place, rivals)
        if draw.random() < 0.3:
            starts = [draw.choice([np.nan, 0.0, 3.0, 99.0])] * len(arcs)
            ends = [draw.choice([np.nan, 0.0, (place + 1) * WORD_SECONDS])] * len(arcs)
            columns = arcs.vocabulary, arcs.source, arcs.target, arcs.word, arcs.acoustic
            arcs = Arcs(*columns, start_seconds=starts, end_seconds=ends)
        stream.add(arcs)
        assert stream.interim().text.split() == [next(iter(each)) for each in slots[: place + 1]]
