import copy
import math
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from pearl_lattice import InputError, Lattice, ModelError, Options, Tree
from pearl_lattice.engine.trained.fragments import TrainedFragments
from pearl_lattice.model.calibration import SECTION, Calibration
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.training.grammaticality import train_grammaticality
from pearl_lattice.training.supervised import knowledge_of

REQUEST = "i would like the cheapest flight from denver to boston that leaves on tuesday morning please"


def steps(model, text, assume="prefix"):
    found, state = [], model.start(assume)
    for word in text.split():
        found.append(model.extend(state, word))
        state = found[-1].state
    return found


@pytest.mark.parametrize(
    ("text", "assume", "verdict", "break_index"),
    [
        (REQUEST, "sentence", "complete", None),
        ("Show me flights.", "sentence", "complete", None),
        ("show me flights to", "sentence", "viable", 4),
        ("show me flights to", "prefix", "viable", None),
        ("from boston to denver on", "fragment", "viable", None),
        ("flights me show denver to from", "sentence", "rejected", 1),
        ("zxq vlorp", "fragment", "rejected", 0),
        ("", "sentence", "empty", None),
        ("<sil> ... [noise]", "prefix", "empty", None),
    ],
)
def test_verdicts_and_breaks(air_travel, text, assume, verdict, break_index):
    judgement = air_travel.judge(text, assume)
    assert (judgement.text, judgement.assumed) == (text, assume)
    assert (judgement.verdict, judgement.break_index) == (verdict, break_index)
    assert math.isfinite(judgement.log_prob)


def test_one_slip_is_found_by_its_word(air_travel):
    judgement = air_travel.judge("i'd like a flight from from boston to denver")
    assert judgement.break_index == 5
    assert judgement.grammaticality < 0.25 < air_travel.judge("i'd like a flight from boston to denver").grammaticality


@pytest.mark.parametrize("name", ["air_travel", "english"])
def test_short_nonsense_is_less_grammatical_than_a_long_request(request, name):
    model = request.getfixturevalue(name)
    nonsense, good = model.judge("zxq vlorp"), model.judge(REQUEST)
    assert 0 <= nonsense.grammaticality < 0.1 < 0.4 < good.grammaticality <= 1
    assert (nonsense.verdict, good.verdict) == ("rejected", "complete")


def test_english_knows_agreement_and_word_order(english):
    for good, bad in [("these old dogs were hungry", "this old dogs were hungry"), ("she saw him", "her saw he")]:
        assert english.judge(good).log_prob > english.judge(bad).log_prob
    assert english.judge("mat the on sat cat the").verdict == "rejected"


def test_a_filler_costs_the_other_words_nothing(air_travel):
    plain, hesitant = air_travel.judge(REQUEST), air_travel.judge(f"um {REQUEST} uh")
    assert (hesitant.verdict, hesitant.grammaticality) == (plain.verdict, plain.grammaticality)


def test_phrases_are_counted_in_words_and_leave_out_an_unfinished_tail(air_travel):
    (phrase,) = air_travel.judge("i'd like a flight to boston on", "prefix").phrases
    assert (phrase.start, phrase.end, phrase.tree.words()[:2]) == (0, 6, ["i", "'d"])
    assert [(phrase.start, phrase.end) for phrase in air_travel.judge("uh list flights to boston").phrases] == [(1, 5)]
    assert air_travel.judge("zxq vlorp").phrases == ()


@pytest.mark.parametrize("assume", ["prefix", "fragment"])
def test_judging_and_extending_agree(air_travel, assume):
    text = "I'D like 2 flights to zorbton me me me me the of"
    words, found = text.split(), steps(air_travel, text, assume)
    for length in range(1, len(words) + 1):
        judgement = air_travel.judge(" ".join(words[:length]), assume)
        assert judgement.verdict == found[length - 1].verdict
        assert judgement.log_prob == pytest.approx(sum(step.log_prob for step in found[:length]))
    assert found[-1].verdict == "rejected"


def test_a_word_scores_the_same_whole_or_as_its_tokens(air_travel):
    whole, split = air_travel.judge("I'D like a flight"), air_travel.judge("i 'd like a flight")
    assert (whole.log_prob, whole.grammaticality) == pytest.approx((split.log_prob, split.grammaticality))


@pytest.mark.parametrize("text", ["show", "i", "i'd", "what is the zxq", "from boston to"])
@pytest.mark.parametrize("assume", ["prefix", "fragment"])
def test_next_words_are_what_extending_gives_and_sum_to_one(air_travel, text, assume):
    state = steps(air_travel, text, assume)[-1].state
    following = air_travel.next_words(state, None)
    listed = dict(following.log_probs)
    rest = math.exp(listed.pop("<unk>"))
    assert set(listed) == set(air_travel.vocabulary()) > {"i'd", "i"}
    assert listed == pytest.approx({word: air_travel.extend(state, word).log_prob for word in listed}, abs=1e-5)
    assert sum(map(math.exp, [*listed.values(), following.end_log_prob])) + rest == pytest.approx(1)
    assert rest == pytest.approx(math.exp(air_travel.extend(state, "<unk>").log_prob), abs=0.03)
    assert list(air_travel.next_words(state, 7).log_probs) == list(listed)[:7]
    assert (following.assumed, air_travel.next_words(state, 0).log_probs) == (assume, {})


def test_an_unknown_word_pays_for_its_spelling(air_travel):
    state = steps(air_travel, "flights to")[-1].state
    scores = [air_travel.extend(state, word).log_prob for word in ("boston", "bolton", "bxqlzn", "\u5317\u4eac" * 500)]
    assert scores == sorted(scores, reverse=True) and math.isfinite(scores[-1])


def test_branching_leaves_a_state_as_it_was(air_travel):
    state = steps(air_travel, "show me flights")[-1].state
    first, other, again = (air_travel.extend(copy.deepcopy(state), word) for word in ("to", "from", "to"))
    assert first == again != other
    assert len({first.state, other.state, again.state}) == 2
    assert air_travel.extend_batch([state, state], ["to", "from"]) == [first, other]


def test_another_models_state_is_refused(air_travel, english):
    for state in (english.start(), "to"):
        with pytest.raises(InputError, match="does not come from this model"):
            air_travel.extend(state, "to")


def test_threads_share_a_model_from_its_first_use(air_travel):
    fragments, words = TrainedFragments(air_travel.knowledge), REQUEST.split()
    texts = [" ".join(random.Random(seed).sample(words, 12)) for seed in range(64)]
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda text: steps(fragments, text), texts))
    assert answers == [steps(fragments, text) for text in texts]


def toy_trees(count):
    chance = random.Random(0)

    def noun_phrase():
        noun = Tree("NN", (chance.choice(["cat", "dog", "fox", "hen", "owl"]),))
        return Tree("NP", (Tree("DT", (chance.choice(["the", "a"]),)), noun))

    def sentence():
        verb = Tree("VBZ", (chance.choice(["sees", "likes", "bites"]),))
        return Tree("ROOT", (Tree("S", (noun_phrase(), Tree("VP", (verb, noun_phrase())))),))

    return [sentence() for _ in range(count)]


@pytest.mark.parametrize("count", [1, 3, 200])
def test_training_calibrates_a_toy_model(count):
    trees = toy_trees(count)
    section = train_grammaticality(trees, knowledge_of)
    assert section == train_grammaticality(trees, knowledge_of)
    fragments = TrainedFragments(Knowledge(knowledge_of(trees).file.with_sections({SECTION: section})))
    words = trees[0].words()
    good, unfinished, salad = map(fragments.assess, (words, words[:-1], words[::-1]))
    assert (good.verdict, unfinished.verdict, salad.verdict) == ("complete", "viable", "rejected")
    assert good.grammaticality > 0.7 and salad.grammaticality < 0.3


@pytest.mark.parametrize("damage", [{"word": (1.0,)}, {"most_doubt": math.nan}, {"syntax_share": 1.0}, {"end": "ab"}])
def test_a_damaged_calibration_is_refused(air_travel, damage):
    file = air_travel.knowledge.file.with_sections({SECTION: replace(Calibration(), **damage).to_section()})
    with pytest.raises(ModelError, match="damaged"):
        TrainedFragments(Knowledge(file)).start()


@pytest.mark.parametrize("filler", ["uh", "umm", "mhm"])
def test_fragment_queries_and_the_search_pass_over_the_same_fillers(air_travel, filler):
    plain, filled = "show me flights to boston", f"show me {filler} flights to boston"
    assert air_travel.judge(filled).grammaticality == air_travel.judge(plain).grammaticality
    result = air_travel.rescore(Lattice.from_nbest("u", [(filled, 0.0)]), Options(sound_alikes=False))
    assert result.text == filled and not result.scores.get("unknown")
