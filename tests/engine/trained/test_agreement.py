import math
import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from paper_samples import trees_of

from pearl_lattice import ModelError, Verdict
from pearl_lattice.engine.trained.agreement import Findings, built_in_detector_weights
from pearl_lattice.engine.trained.fragments import TrainedFragments
from pearl_lattice.engine.trained.parsing import TextParser
from pearl_lattice.formats.trees.conllu import read_conllu
from pearl_lattice.limits import DEFAULT_LIMITS
from pearl_lattice.model.agreement import DETECTORS, SECTION, Agreement, Table
from pearl_lattice.model.calibration import SECTION as CALIBRATION
from pearl_lattice.model.calibration import Calibration
from pearl_lattice.model.file import ModelFile, Section
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.scoring.agreement import AgreementScorer
from pearl_lattice.stopping import Stopped
from pearl_lattice.training import supervised
from pearl_lattice.training.agreement import train_agreement
from pearl_lattice.training.inflections import train_inflections
from pearl_lattice.training.latent import train_latent

NOUNS = ["dog", "cat", "bird", "horse", "goat", "lion"]
TRANSITIVE, INTRANSITIVE = ["like", "feed", "help"], ["sleep", "wait", "yawn"]
GOOD = "the dogs near the old cat like themselves"


@pytest.fixture(autouse=True)
def small_tables(monkeypatch):
    """Those of full size take longer to clear than a toy takes to learn."""
    for package in "scoring", "training":
        monkeypatch.setattr(f"pearl_lattice.{package}.agreement.FEATURE_BITS", 18)


@cache
def penn_trees():
    """A noun of either number stands between subject and verb, so no n-gram can learn their agreement."""
    choose = random.Random(0).choice

    def noun(plural):
        return f"(NP (DT the) {choose(['', '(JJ old)'])} (NN{'S' * plural} {choose(NOUNS)}{'s' * plural}))"

    def sentence():
        plural, verb = choose([False, True]), choose(TRANSITIVE + INTRANSITIVE)
        subject = f"(NP {noun(plural)} (PP (IN near) {noun(choose([False, True]))}))"
        thing = choose([noun(choose([False, True])), f"(NP (PRP {'themselves' if plural else 'itself'}))"])
        tagged = f"(VBP {verb})" if plural else f"(VBZ {verb}s)"
        return f"(S {subject} (VP {tagged} {thing * (verb in TRANSITIVE)}))"

    return trees_of("\n".join(sentence() for _ in range(600)))


@cache
def plain_model():
    sections = supervised.knowledge_sections(penn_trees())
    calibration = Calibration(syntax_share=0.3).to_section()
    latent = train_latent(penn_trees()[:15])
    return ModelFile.from_sections({**sections, "latent": latent, CALIBRATION: calibration})


@cache
def section():
    return train_agreement(penn_trees(), Knowledge(plain_model()))


def judging(agreement, idioms=()):
    knowledge = Knowledge(plain_model().with_sections({SECTION: agreement} if agreement else {}))
    return TrainedFragments(knowledge, parser=TextParser(knowledge, DEFAULT_LIMITS, idioms))


def dependency_trees(rows):
    """From the subject, whether it is plural, the verb, and whether that is."""
    text = "".join(
        f"1\t{noun}{'s' * many}\t_\tNOUN\t_\tNumber={'Plur' if many else 'Sing'}\t3\tnsubj\t_\t_\n"
        "2\toften\t_\tADV\t_\t_\t3\tadvmod\t_\t_\n"
        f"3\t{verb}{'s' * (not plural)}\t_\tVERB\t_\tNumber={'Plur' if plural else 'Sing'}\t0\troot\t_\t_\n\n"
        for noun, many, verb, plural in rows
    )
    return list(read_conllu(text, "trees", DEFAULT_LIMITS))


def test_inflections_are_found_from_spelling():
    inflections = train_inflections(penn_trees())
    families = {form.label: inflections.forms[form.base].label for form in inflections.forms}
    assert (families["NNS"], families["VBZ"], families["JJ"]) == ("NN", "VBP", "JJ")
    assert inflections.lemma("horses", inflections.form("horses", "NNS")) == "horse"
    for word, tagged, found in ("dogs", "NN", "NNS"), ("frogs", "NN", "NNS"), ("like", "VBZ", "VBP"):
        assert inflections.forms[inflections.form(word, tagged)].label == found
    assert inflections.form("dog", "no tag") is None


@pytest.mark.parametrize(
    "bad",
    [
        "the dog near the old cat like themselves",
        "the dogs near the old cat likes themselves",
        "the dogs near the old cat like itself",
        "the dogs near the old cat sleep themselves",
    ],
)
def test_an_error_costs_more_than_without_the_detectors(bad):
    def margins(fragments):
        right, wrong = fragments.judge(GOOD), fragments.judge(bad)
        return right.log_prob - wrong.log_prob, right.grammaticality - wrong.grammaticality

    (nats, share), (plain_nats, _) = margins(judging(section())), margins(judging(None))
    assert nats > max(plain_nats, 1.0) and share > 0.02


def test_the_break_follows_the_grammaticality():
    plain, places = judging(None).judge(GOOD), [0, 1, 1, 3]
    sound, faulty = np.full((2, len(DETECTORS), len(places)), -2.0)
    faulty[:, 2] = 5.0
    suspect = replace(plain, grammaticality=0.2, break_index=3)

    def break_of(judgement, risks):
        return Findings(None, risks, places).applied(judgement, built_in_detector_weights()).break_index

    assert break_of(plain, sound) is None
    assert break_of(plain, faulty) == 1
    assert break_of(suspect, faulty) == 3
    assert break_of(suspect, sound) is None
    assert break_of(replace(suspect, verdict=Verdict.REJECTED), sound) == 3


def test_the_parse_that_the_detectors_read_gives_the_phrases():
    assert [(phrase.start, phrase.end) for phrase in judging(section()).judge(f"uh {GOOD}").phrases] == [(1, 9)]


def test_only_whole_sentences_under_judge_change():
    plain, fragments = judging(None), judging(section())
    assert fragments.assess(GOOD.split()) == plain.assess(GOOD.split())
    assert "agreement" not in vars(fragments._knowledge)
    for text, assume in (GOOD, "prefix"), (GOOD, "fragment"), ("", "sentence"), ("the dog " * 51, "sentence"):
        assert fragments.judge(text, assume) == plain.judge(text, assume)


def test_a_parse_that_is_broken_off_leaves_the_plain_judgement(monkeypatch):
    def stop(*_):
        raise Stopped("deadline")

    monkeypatch.setattr(TextParser, "parse", stop)
    assert judging(section()).judge(GOOD) == judging(None).judge(GOOD)


@pytest.mark.parametrize("text", ["dog", "zxq \udcff", "the the the", "the dogs near the old cat sleep"])
def test_any_words_are_judged(text):
    judgement = judging(section(), [Idiom("NP", ("the", "old", "cat"))]).judge(text)
    assert -math.inf < judgement.log_prob < 0 < judgement.grammaticality < 1


def test_dependency_trees_teach_it_too_and_always_alike():
    choose = random.Random(0).choice
    numbers = [choose([False, True]) for _ in range(1000)]
    trees = dependency_trees((choose(NOUNS), many, choose(INTRANSITIVE), many) for many in numbers)
    knowledge = supervised.knowledge_of(trees[:50])
    first, second = (train_agreement(trees, knowledge) for _ in range(2))
    assert first.meta == second.meta
    assert all(np.array_equal(first.arrays[name], second.arrays[name]) for name in first.arrays)
    scorer = AgreementScorer(Agreement.from_section(first))
    right, wrong = (
        scorer.risks(tree)[DETECTORS.index("agreement")].max()
        for tree in dependency_trees([("frog", True, "wait", True), ("frog", True, "wait", False)])
    )
    assert wrong > max(right, 0) + 1


def test_it_is_learned_only_from_enough_trees_of_a_wide_domain(monkeypatch):
    narrow = plain_model().with_sections({CALIBRATION: Calibration(syntax_share=0.01).to_section()})
    assert SECTION not in supervised.with_agreement(plain_model(), penn_trees())
    monkeypatch.setattr(supervised, "_WORDS_FOR_AGREEMENT", 100)
    assert SECTION not in supervised.with_agreement(narrow, penn_trees())
    assert SECTION in supervised.with_agreement(plain_model(), penn_trees()[:50])


def test_a_table_comes_back_from_its_arrays():
    table = Table(np.array([3, 70_000, 2**32 - 1], np.uint32), np.array([[1], [-2], [3]], np.int8))
    with ModelFile.from_sections({"any": Section({}, table.to_arrays("t"))}).section("any") as stored:
        found = Table.from_section(stored, "t", 1).look_up(np.array([2**32 - 1, 4, 70_000], np.uint32), 9)
    assert found.tolist() == [[3], [9], [-2]]


@pytest.mark.parametrize(
    ("meta", "arrays"),
    [
        ({"forms": [["NN", "", 7, [], []]]}, {}),
        ({"words": {"dog": [[0, "many"]]}}, {}),
        ({"classes": None}, {}),
        ({}, {"frame.rows": np.zeros((1, 1), np.int8)}),
        ({}, {"profiles.steps": np.zeros(4)}),
    ],
)
def test_a_damaged_section_is_refused(meta, arrays):
    damaged = replace(section(), meta={**section().meta, **meta}, arrays={**section().arrays, **arrays})
    with pytest.raises(ModelError, match="damaged"):
        judging(damaged).judge(GOOD)
