import copy
import math

import pytest

import pearl_lattice
from pearl_lattice import InputError, LimitError, Limits

ORDERS = """#JSGF V1.0;
grammar orders;
public <order> = (give me | i'd like) a <size>* <drink> [with <amount> (soy | oat) milk];
<size> = small | large;
<drink> = latte | Mocha;
<amount> = some | a bit of;
"""


@pytest.fixture
def grammar(tmp_path):
    def load(text, **settings):
        path = tmp_path / ("rules.gram" if text.startswith("#JSGF") else "rules.cfg")
        path.write_text(text)
        return pearl_lattice.load(path, **settings)

    return load


def state_after(model, text, assume="prefix"):
    state = model.start(assume)
    for word in text.split():
        state = model.extend(state, word).state
    return state


@pytest.mark.parametrize(
    ("text", "assume", "verdict", "break_index"),
    [
        ("give me a latte", "sentence", "complete", None),
        ("I\u2019D LIKE a <sil> mocha.", "sentence", "complete", None),
        ("give me a", "sentence", "viable", 3),
        ("give me a", "prefix", "viable", None),
        ("give me latte", "prefix", "rejected", 2),
        ("give me a tea", "sentence", "rejected", 3),
        ("bit of soy", "prefix", "rejected", 0),
        ("bit of soy", "fragment", "viable", None),
        ("latte small", "fragment", "rejected", 1),
        ("give me a latte", "fragment", "complete", None),
        (" ", "fragment", "empty", None),
    ],
)
def test_verdicts_and_breaks(grammar, text, assume, verdict, break_index):
    judgement = grammar(ORDERS).judge(text, assume)
    assert (judgement.text, judgement.assumed) == (text, assume)
    assert (judgement.verdict, judgement.break_index) == (verdict, break_index)
    assert judgement.grammaticality == (verdict != "empty" and break_index is None)
    assert (judgement.log_prob == -math.inf) == (break_index is not None)


def test_states_merge_when_their_futures_are_equal(grammar):
    model = grammar(ORDERS)
    texts = ["give me a small latte", "give me a large latte", "i'd like a mocha", "i'd like a small large mocha"]
    assert len({state_after(model, text) for text in texts}) == 1
    assert state_after(model, "give me a") != state_after(model, "give me a latte with a")
    assert state_after(model, "small latte", "fragment") == state_after(model, "large mocha", "fragment")


def test_branching_leaves_a_state_as_it_was(grammar):
    model = grammar(ORDERS)
    state = state_after(model, "give me a")
    first, other, again = (model.extend(copy.deepcopy(state), word) for word in ("small", "latte", "small"))
    assert first == again != other
    assert model.extend_batch([state] * 3, ["small", "latte", "tea"])[:2] == [first, other]
    assert model.extend_batch([state] * 2, ["small", "<sil>"]) == [first, (state, 0.0, "viable")]


def test_next_words_and_the_end(grammar):
    model = grammar(ORDERS)
    following = model.next_words(state_after(model, "give me a latte"))
    assert following.log_probs == {"with": pytest.approx(math.log(0.5))}
    assert (following.end_log_prob, following.assumed) == (pytest.approx(math.log(0.5)), "prefix")
    assert list(model.next_words(model.start("fragment"), 1).log_probs) == ["a"]
    assert model.next_words(model.start(), 0).log_probs == model.next_words(state_after(model, "tea")).log_probs == {}
    assert len(model.next_words(model.start(), 10**30).log_probs) == 2


def test_prefix_probabilities_pass_through_left_recursion_and_empty_rules(grammar):
    model = grammar("S -> S A [0.4] | [0.6]\nA -> 'a' [0.5] | [0.5]\n")
    # The count of words is geometric: each further one comes with probability 0.2 / 0.8.
    assert math.exp(model.next_words(model.start()).end_log_prob) == pytest.approx(0.75)
    assert math.exp(model.judge("a a a", "prefix").log_prob) == pytest.approx(0.25**3)
    assert math.exp(model.judge("a a a").log_prob) == pytest.approx(0.25**3 * 0.75)


def test_misuse_is_named(grammar, air_travel):
    model, other = grammar(ORDERS), grammar("S -> 'a'\n")
    for state in (other.start(), air_travel.start(), None):
        for call in (model.next_words, lambda s: model.extend(s, "a"), lambda s: model.extend_batch([s], ["a"])):
            with pytest.raises(InputError, match="does not come from this model"):
                call(state)
    with pytest.raises(InputError, match="no reading 'sentence'"):
        model.start("sentence")
    with pytest.raises(InputError, match="count is -1"):
        model.next_words(model.start(), -1)
    with pytest.raises(InputError, match="1 states and 0 words"):
        model.extend_batch([model.start()], [])


def test_an_ambiguous_grammar_meets_the_work_limit(grammar):
    with pytest.raises(LimitError, match="max_theories"):
        grammar("S -> S S | 'a'\n", limits=Limits(max_theories=500)).judge("a " * 100)


def test_coffee(data):
    model = pearl_lattice.load(data / "grammars" / "coffee.gram")
    assert model.judge("bit of soy", "fragment").verdict == "viable"
    assert model.judge("latte roast", "fragment").verdict == "rejected"
    assert state_after(model, "i want a small latte") == state_after(model, "can i get a large dark roast latte")


def test_no_prefix_or_stretch_of_a_commandtalk_sentence_is_rejected(data):
    folder = data / "grammars" / "commandtalk"
    model, accepted = pearl_lattice.load(folder / "commandtalk.cfg"), 0
    for line in (folder / "commandtalk_sentences.txt").read_text("latin-1").splitlines():
        count, _, text = line.partition(":")
        if not count.strip().isdigit() or not int(count):
            continue
        words, accepted = text.split(), accepted + 1
        assert model.extend(state_after(model, " ".join(words[:-1])), words[-1]).verdict == "complete"
        # A dead state stays dead, so a suffix that lives vouches for every stretch that begins it.
        for first in range(len(words)):
            state = state_after(model, " ".join(words[first:-1]), "fragment")
            assert model.extend(state, words[-1]).verdict != "rejected"
    assert accepted > 100
