"""Work that runs out of time or room is broken off, says so, and still answers. No test here reads a clock."""

import contextvars
import math
import random
import threading
from dataclasses import replace

import pytest
from checkout import EXAMPLES
from small_lattices import random_lattice, said

import pearl_lattice
from pearl_lattice import Arcs, Lattice, LimitError, Limits, Options, StopReason, Verdict, stopping
from pearl_lattice.cli.main import main
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.cleaning import CleanLattice, best_path_alone
from pearl_lattice.search.rescoring.word_stages import WordStages
from pearl_lattice.stopping import CALLER_DEADLINE, Deadline, Stopped, stoppable

LATTICE = next(pearl_lattice.read(EXAMPLES / "lattices" / "request-3.slf.gz"))
PIPELINES = [
    *(("air-travel", profile) for profile in ("default", "fast", "paper", "recognizer")),
    (EXAMPLES / "grammars" / "home.gram", "default"),
]


def under(deadline, work):
    context = contextvars.copy_context()
    context.run(CALLER_DEADLINE.set, deadline)
    return context.run(work)


def with_room(most_bytes):
    return Deadline(math.inf, most_bytes=most_bytes)


@pytest.mark.parametrize(("name", "profile"), PIPELINES)
@pytest.mark.parametrize("reason", [StopReason.DEADLINE, StopReason.MAX_THEORIES])
def test_a_stopped_search_gives_the_recognizers_words_and_claims_nothing(name, profile, reason):
    model, own = pearl_lattice.load(name), recognizer_result(LATTICE)
    deadline = Deadline(0, 0) if reason is StopReason.DEADLINE else with_room(1000)
    result = under(deadline, lambda: model.rescore(LATTICE, Options(profile=profile)))
    assert (result.text, result.stop_reason, result.verdict) == (own.text, reason, Verdict.VIABLE)
    assert [word.start_seconds for word in result.words] == [word.start_seconds for word in own.words]
    assert {result.confidence, *(word.confidence for word in result.words)} == {0.0}


def test_a_stopped_search_gives_the_transcript_back_whole(air_travel):
    listed = Lattice.from_nbest("u", [("I can't, Dr. Lee.", -1.0), ("i can doctor lee", -2.0)])
    result = under(Deadline(0, 0), lambda: air_travel.rescore(replace(listed, speaker="A")))
    assert (result.display, result.speaker) == ("I can't, Dr. Lee.", "A")
    first_pass = replace(LATTICE, first_pass="show me nothing")
    assert under(Deadline(0, 0), lambda: air_travel.rescore(first_pass)).text == "show me nothing"


def test_a_path_that_is_too_long_is_refused_even_then():
    model = pearl_lattice.load("air-travel", limits=Limits(max_words=3))
    with pytest.raises(LimitError, match="max_words"):
        under(Deadline(0, 0), lambda: model.rescore(said("a b c d")))


@pytest.mark.parametrize(("name", "profile"), PIPELINES)
def test_whichever_stage_runs_out_of_room_a_stream_then_ends_as_if_none_had(name, profile):
    model, options, reasons = pearl_lattice.load(name), Options(profile=profile), set()
    whole = model.rescore(LATTICE, options)
    for most_bytes in (int(1.6**power) for power in range(20, 41)):
        stream = model.stream(
            LATTICE.id,
            options,
            start=LATTICE.start,
            acoustic_scale=LATTICE.acoustic_scale,
            word_penalty=LATTICE.word_penalty,
        )
        stream.add(LATTICE.arcs)
        tight = under(with_room(most_bytes), lambda stream=stream: stream.finish(end=LATTICE.end))
        assert tight == whole or (tight.stop_reason, tight.confidence) == (StopReason.MAX_THEORIES, 0)
        assert stream.finish(end=LATTICE.end) == whole
        reasons.add(tight == whole)
    assert reasons == {False, True}


def test_the_kernels_themselves_stop():
    acceptor = CleanLattice(LATTICE).acceptor
    long = list(range(1000))

    for work in (lambda: acceptor.best_paths(5, 10.0), lambda: _graph.distances(long, [long[::-1]])):
        with pytest.raises(Stopped, match="deadline"):
            under(Deadline(0, 0), stoppable()(work))
        assert under(Deadline(0, 0), work)  # only where the caller is ready for it


def test_another_thread_breaks_off_a_search_that_is_under_way(air_travel, monkeypatch):
    deadline, with_timing = Deadline(math.inf), WordStages.with_timing

    def cancelled_meanwhile(stages, graph):
        thread = threading.Thread(target=deadline.shorten, args=(0, 0))
        thread.start()
        thread.join()
        return with_timing(stages, graph)

    monkeypatch.setattr(WordStages, "with_timing", cancelled_meanwhile)
    monkeypatch.setattr(WordStages, "without_timing", lambda *_: pytest.fail("the search went on"))
    assert under(deadline, lambda: air_travel.rescore(LATTICE)).stop_reason is StopReason.DEADLINE


def test_a_time_limit_of_ones_own_stops_every_stage_too(air_travel, monkeypatch):
    monkeypatch.setattr(stopping, "_GRACE_SECONDS", 0.0)
    result = air_travel.rescore(LATTICE, Options(time_limit_seconds=0))
    assert (result.text, result.stop_reason) == (recognizer_result(LATTICE).text, StopReason.DEADLINE)


def test_memory_that_runs_out_is_never_reported_as_finished(monkeypatch, capsys, caplog):
    def no_memory(*_):
        raise MemoryError

    monkeypatch.setattr(WordStages, "with_timing", no_memory)
    assert main(["rescore", "--model", "air-travel", "--output", "jsonl", str(EXAMPLES / "nbest.jsonl")]) == 0
    out, err = capsys.readouterr()
    assert {'"stop_reason": "max_theories"' in line for line in out.splitlines()} == {True}
    assert "memory ran out" in err + caplog.text


@pytest.mark.parametrize("profile", ["default", "recognizer"])
def test_once_the_time_is_up_few_alternatives_are_listed(air_travel, profile, monkeypatch):
    options = Options(profile=profile, alternatives=8)
    monkeypatch.setattr(stopping, "_WORDS_LISTED_LATE", 15)
    late = under(Deadline(0), lambda: air_travel.rescore(LATTICE, options))
    assert 1 < len(late.alternatives) < 4 < len(air_travel.rescore(LATTICE, options).alternatives)
    assert late.stop_reason is StopReason.DEADLINE


@pytest.mark.parametrize(("name", "profile"), [PIPELINES[0], PIPELINES[2], PIPELINES[-1]])
def test_a_stopped_parse_keeps_its_tokens(name, profile):
    model, text = pearl_lattice.load(name), "turn on the kitchen lights"
    parse = under(Deadline(0, 0), lambda: model.parse(text, profile=profile))
    assert (parse.tokens, parse.trees, parse.stop_reason) == (tuple(text.split()), (), StopReason.DEADLINE)


@pytest.mark.parametrize("seed", range(40))
def test_the_best_path_alone_is_the_recognizers_best(seed):
    draw, lattice = random.Random(seed), random_lattice(seed, words=("a", "b", "<sil>", "c"), most_nodes=8)
    lattice = replace(lattice, word_penalty=draw.choice([0, -2, 2]), end=draw.choice([None, lattice.end]))
    final = draw.random() < 0.5
    alone = best_path_alone(lattice, final)
    assert CleanLattice(alone).acceptor.has_one_path
    assert recognizer_result(alone, final=final).text == recognizer_result(lattice, final=final).text


def test_silence_has_nothing_to_stop(air_travel):
    assert under(Deadline(0, 0), lambda: air_travel.rescore(Lattice("u", Arcs.from_rows([])))).verdict is Verdict.EMPTY
