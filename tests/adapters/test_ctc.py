import itertools
import math

import numpy as np
import pytest
from adapter_samples import LETTERS, RECORDING, SAID, TRIPS, ctc_scores, grammar_file, run_example
from pearl_adapters._ctc_labels import Labels
from pearl_adapters._ctc_search import Search, Weights
from pearl_adapters._guide import Guide
from pearl_adapters.ctc import Decoder
from serving import ToyServer

import pearl_lattice
from pearl_lattice import Client, InputError, Options, Verdict

MISHEARD = [*"show me the f", {"e": 0, "a": -3}, *"res from dal", {"i": 0, "l": -2}, *"as to tamp", {"e": 0, "a": -4}]
MEANT = "show me the fares from dallas to tampa"


@pytest.fixture(scope="module")
def trips(tmp_path_factory):
    return pearl_lattice.load(grammar_file(tmp_path_factory.mktemp("trips"), TRIPS))


def best_by_trying_every_alignment(model, names, matrix, weights):
    scores = {}
    for path in itertools.product(range(len(names)), repeat=len(matrix)):
        words = tuple("".join(names[label] for label, _ in itertools.groupby(path)).replace("\u2581", " ").split())
        scores[words] = max(scores.get(words, -math.inf), matrix[range(len(path)), path].sum())
    for words in scores:
        state = model.start()
        for word in words:
            state, log_prob, _ = model.extend(state, word)
            scores[words] += weights.model * log_prob + weights.word_bonus
        scores[words] += weights.model * max(model.next_words(state).end_log_prob, -20)
    return max(scores.items(), key=lambda item: item[1])


@pytest.mark.parametrize("names", [["", " ", "a", "b"], ["", "\u2581a", "\u2581b", "b"]], ids=["letters", "pieces"])
@pytest.mark.parametrize("seed", range(6))
def test_an_unpruned_search_matches_trying_every_alignment(tmp_path, names, seed):
    text = "#JSGF V1.0; grammar g; public <s> = (/3/ a | /1/ ab | /2/ b bb | /1/ a a)+;"
    model, labels, weights = pearl_lattice.load(grammar_file(tmp_path, text)), Labels(names, 0), Weights(0.8, 0.5)
    matrix = labels.for_search(3 * np.random.default_rng(seed).standard_normal((6, 4)))
    end = Search(Guide(model), labels, matrix, weights, math.inf).run([], final=True)
    words, score = best_by_trying_every_alignment(model, names, matrix, weights)
    assert tuple(arc.word for arc in end.best_path() if arc.word) == words
    assert end.score == pytest.approx(score)


def test_a_grammar_mends_spellings_and_gives_slots_and_times(trips):
    result = Decoder(trips, LETTERS).decode(ctc_scores(MISHEARD), "one")
    assert (result.id, result.text, result.verdict) == ("one", MEANT, Verdict.COMPLETE)
    assert (result.slots["origin"], result.slots["destination"]) == ("dallas", "tampa")
    times = [(word.start_seconds, word.end_seconds) for word in result.words[:2]]
    assert times == [pytest.approx((0.0, 0.14)), pytest.approx((0.2, 0.26))]


def test_a_trained_model_mends_spellings_and_keeps_a_clear_unknown_word(air_travel):
    decoder = Decoder(air_travel, LETTERS, Options(sound_alikes=False))
    assert decoder.decode(ctc_scores(MISHEARD)).text == MEANT
    assert decoder.decode(ctc_scores("flights to zurich", others=-25.0)).text == "flights to zurich"


def test_spaces_and_marks_need_not_be_where_the_model_has_them(trips):
    result = Decoder(trips, LETTERS).decode(ctc_scores("show me thefares from st louis to den ver"))
    assert result.text == "show me the fares from st. louis to denver"


def test_speech_outside_the_grammar_is_rejected_with_its_own_words(trips):
    scores = ctc_scores("please water the garden before nightfall")
    result = Decoder(trips, LETTERS).decode(scores)
    assert (result.text, result.verdict) == ("please water the garden before nightfall", Verdict.REJECTED)
    assert not result.slots
    assert Decoder(trips, LETTERS, Options(rejection=0)).decode(scores).text.startswith("show me the")


def test_the_strictest_rejection_takes_only_what_was_heard(trips):
    decoder = Decoder(trips, LETTERS, Options(rejection=1))
    assert decoder.decode(ctc_scores(MEANT)).verdict is Verdict.COMPLETE
    assert decoder.decode(ctc_scores(MISHEARD)).verdict is Verdict.REJECTED


def test_an_unfinished_command_is_viable_and_silence_is_empty(trips):
    decoder = Decoder(trips, LETTERS)
    unfinished = decoder.decode(ctc_scores("show me the flights from"))
    assert (unfinished.text, unfinished.verdict) == ("show me the flights from", Verdict.VIABLE)
    for silence in (ctc_scores([""] * 20), np.zeros((0, len(LETTERS)))):
        assert decoder.decode(silence).verdict is Verdict.EMPTY


def test_an_interim_result_leaves_out_the_word_in_progress(trips):
    result = Decoder(trips, LETTERS).decode(ctc_scores("show me the fli"), final=False)
    assert (result.text, result.final) == ("show me the", False)


def test_logits_probabilities_and_other_label_sets_decode_alike(trips):
    scores = ctc_scores(MISHEARD)
    probabilities = np.exp(scores) / np.exp(scores).sum(axis=1, keepdims=True)
    for form in (scores + 40, probabilities, scores[None].astype(np.float16), np.where(scores < -9, -np.inf, scores)):
        assert Decoder(trips, LETTERS).decode(form).text == MEANT
    blank_last = ["|", *map(str.upper, LETTERS[2:]), "?"]
    assert Decoder(trips, blank_last, blank=-1).decode(np.roll(scores, -1, axis=1)).text == MEANT


@pytest.mark.parametrize(
    ("scores", "cause"),
    [
        (np.zeros((5, 3)), "shape"),
        (np.zeros((2, 5, len(LETTERS))), "one utterance"),
        (np.full((5, len(LETTERS)), np.nan), "NaN"),
        ([["a"]], "not a matrix"),
    ],
)
def test_bad_scores_are_refused(trips, scores, cause):
    with pytest.raises(InputError, match=cause):
        Decoder(trips, LETTERS).decode(scores)


@pytest.mark.parametrize(
    ("labels", "blank", "cause"),
    [(["a", " "], None, "blank"), (["a", " "], 3, "blank"), (["", "a"], None, "words part")],
)
def test_bad_labels_are_refused(trips, labels, blank, cause):
    with pytest.raises(InputError, match=cause):
        Decoder(trips, labels, blank=blank).decode(np.zeros((5, 2)))


def test_word_ends_are_asked_in_one_batch_a_frame_and_never_twice(trips):
    batches = []

    class Counting:
        def __getattr__(self, name):
            return getattr(trips, name)

        def extend_batch(self, states, words):
            batches.append(list(zip(states, words, strict=True)))
            return trips.extend_batch(states, words)

    scores = ctc_scores(MISHEARD, others=-6.0)
    Decoder(Counting(), LETTERS).decode(scores)
    queries = [query for batch in batches for query in batch]
    assert len(batches) < len(queries) == len(set(queries))


@pytest.mark.parametrize("name", ["trips", "air_travel"])
def test_a_server_gives_the_same_answer(request, name):
    model, scores = request.getfixturevalue(name), ctc_scores(MISHEARD)
    with ToyServer(lambda: {name: model}) as server, Client(server.address) as client:
        remote = Decoder(client, LETTERS).decode(scores)
    local = Decoder(model, LETTERS).decode(scores)
    assert (remote.text, remote.slots, remote.score) == (MEANT, local.slots, pytest.approx(local.score, abs=1e-3))


def test_the_example_recognizes_the_recording(monkeypatch, capsys):
    pytest.importorskip("transformers")
    lines = run_example("with_ctc.py", monkeypatch, capsys, RECORDING)
    assert lines[-1] == SAID
    starts = [float(line.split()[0]) for line in lines[:-1]]
    assert starts == sorted(starts) and 2 < starts[-1] < 3.2
