"""Profile `paper` through the public interface: lattices, and the built-in models."""

import dataclasses
import random

import pytest
from paper_samples import DIRECTIONS, trees_of

import pearl_lattice
from pearl_lattice import Arcs, Lattice, Limits, Options, StopReason, Verdict
from pearl_lattice.training.supervised import train_model


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("paper") / "directions.pearl"
    train_model(trees_of(DIRECTIONS + "(S (NP (PRO i)) (AUX 'd) (VP (V like) (NP (N sushi))))")).write(path)
    return path


@pytest.fixture(scope="module")
def model(path):
    return pearl_lattice.load(path, profile="paper")


def nbest(*hypotheses, first_pass=None):
    lattice = Lattice.from_nbest("u", hypotheses)
    return Lattice("u", lattice.arcs, end=lattice.end, first_pass=first_pass)


def test_grammar_overrules_the_recognizer_and_each_source_has_its_share(model):
    result = model.rescore(nbest(("we like the to", 0.0), ("we like the cafe", -2.0)))
    assert (result.text, result.verdict) == ("we like the cafe", Verdict.COMPLETE)
    assert result.tree == model.parse("we like the cafe").tree
    assert set(result.scores) == {"regret", "rule", "tag_trigram", "lexical"}
    assert result.scores["regret"] == pytest.approx(-2 * 0.15, abs=1e-5)
    assert sum(result.scores.values()) == pytest.approx(result.score)


def test_raising_the_weight_of_the_regret_flips_the_choice(model):
    lattice = nbest(("we like the zoo", 0.0), ("we like the cafe", -1.0))
    heard, parsed = (model.rescore(lattice, Options(weights={"regret": weight})) for weight in (5.0, 0.01))
    assert (heard.text, parsed.text) == ("we like the zoo", "we like the cafe")
    assert [word.unknown for word in heard.words] == [False, False, False, True]
    assert [one.text for one in parsed.alternatives] == [parsed.text, heard.text]
    assert parsed.recognizer == parsed.alternatives[1]


def test_grammar_picks_a_path_outside_the_acoustic_hundred_best(model):
    """Of 4**4 paths, the only sentence is the very worst."""
    rows = []
    for node, word in enumerate(["we", "like", "the", "cafe"]):
        rows += [(node, node + 1, word, -1.0), *((node, node + 1, other, 0.0) for other in ("how", "can", "do"))]
    assert model.rescore(Lattice("u", Arcs.from_rows(rows))).text == "we like the cafe"


def test_the_answer_is_in_the_recognizers_own_words_and_times(model):
    times = {"start_seconds": [0.0, 0.3, 0.5, 0.9], "end_seconds": [0.3, 0.5, 0.9, 1.4]}
    arcs = Arcs(["I'D", "<sil>", "LIKE", "SUSHI(2)"], range(4), range(1, 5), range(4), [-1.0] * 4, **times)
    result = model.rescore(Lattice("u", arcs))
    assert [(word.text, word.start_seconds) for word in result.words] == [("I'D", 0.0), ("LIKE", 0.5), ("SUSHI", 0.9)]
    assert result.tree.words() == ["i", "'d", "like", "sushi"]


def test_an_idiom_is_an_arc_of_the_lattice(path, tmp_path):
    (tmp_path / "idioms").write_text("N get to\n")
    lattice = nbest(("we like the get by", 0.0), ("we like the get to", -1.0))
    assert pearl_lattice.load(path, profile="paper").rescore(lattice).verdict == Verdict.REJECTED
    result = pearl_lattice.load(path, profile="paper", idioms=tmp_path / "idioms").rescore(lattice)
    assert (result.text, result.verdict) == ("we like the get to", Verdict.COMPLETE)


def test_without_a_parse_the_recognizers_answer_comes_back(model):
    hypotheses = ("i'd like the to", 0.0), ("to the the", -1.0)
    result = model.rescore(nbest(*hypotheses))
    assert (result.text, result.verdict, result.break_index) == ("i'd like the to", Verdict.REJECTED, 3)
    assert model.rescore(nbest(*hypotheses, first_pass="by the by")).text == "by the by"


def test_only_silence_gets_an_empty_answer(model):
    assert model.rescore(nbest(("", 0.0), ("to the the", -1.0))).text == "to the the"
    assert model.rescore(nbest(("<sil>", 0.0))).verdict == Verdict.EMPTY
    assert model.rescore(Lattice("u", Arcs.from_rows([]))).verdict == Verdict.EMPTY


def test_a_spent_budget_is_named_and_still_answered(path, model):
    lattice = nbest(("we like the cafe", 0.0))
    starved = pearl_lattice.load(path, profile="paper", limits=Limits(max_theories=5)).rescore(lattice)
    late = model.rescore(lattice, Options(time_limit_seconds=0))
    assert (starved.stop_reason, late.stop_reason) == (StopReason.MAX_THEORIES, StopReason.DEADLINE)
    assert starved.text == late.text == "we like the cafe"


@pytest.mark.parametrize("seed", range(15))
def test_the_best_path_is_the_best_string_however_the_lattice_is_written(model, seed):
    """Rivals share their tags, so each string's trigrams are those of the lattice."""
    chance = random.Random(seed)
    columns = [["we", "i"], ["like", "live"], ["the"], ["cafe", "station", "hospital"]]
    rows = [(node, node + 1, word, -chance.random()) for node, words in enumerate(columns) for word in words]
    exhaustive = Options(effort=float("inf"))
    result = model.rescore(Lattice("u", Arcs.from_rows(rows)), exhaustive)
    assert result.text == " ".join(max((r for r in rows if r[0] == n), key=lambda r: r[3])[2] for n in range(4))
    names = [0, *chance.sample(range(1, 50), 4)]
    shuffled = [(names[source], names[target], word, score - 7.5) for source, target, word, score in rows]
    chance.shuffle(shuffled)
    again = model.rescore(Lattice("u", Arcs.from_rows(shuffled)), exhaustive)
    assert (again.text, again.tree, again.score) == (result.text, result.tree, pytest.approx(result.score, abs=1e-5))


@pytest.mark.parametrize("name", ["air_travel", "english"])
@pytest.mark.parametrize(
    "sentence",
    ["show flights" + " from boston to denver on monday" * 5, "i would like to leave early and then come back " * 10],
    ids=["15 prepositional phrases", "100 words"],
)
def test_every_sentence_gets_an_answer(request, name, sentence):
    answer = request.getfixturevalue(name).parse(sentence, profile="paper")
    assert answer.tree.words() == sentence.split()
    assert len(answer.phrases) < len(answer.tokens) / 4


def test_a_first_pass_with_no_parse_comes_back_as_the_other_profiles_give_it(air_travel):
    lattice = dataclasses.replace(Lattice.from_nbest("u", [("the the", 0.0)]), first_pass="<s> to(2) the of </s>")
    result = air_travel.rescore(lattice, Options(profile="paper", time_limit_seconds=0))
    assert result.text == air_travel.rescore(lattice, Options(profile="recognizer")).text == "to the of"
