import copy
import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from prefix_oracle import cfg_of, random_cfg, weight_of

from pearl_lattice.search.prefix import PrefixParser

STRINGS = [string for length in (1, 2, 3) for string in itertools.product((0, 1), repeat=length)] + [(0, 1, 0, 0, 1)]


def walk(parser, terminals, assume="prefix"):
    state, total = parser.start(assume), 0.0
    for terminal in terminals:
        state, log_prob = parser.extend(state, terminal)
        total += log_prob
    return state, math.exp(total)


def after(cfg, parser, text, assume="prefix"):
    return walk(parser, map(cfg.symbols.index, text.split()), assume)


@pytest.mark.parametrize("seed", range(30))
def test_prefixes_and_sentences_match_the_oracle(seed):
    cfg = random_cfg(seed)
    parser, total = PrefixParser(cfg), weight_of(cfg, [], open_end=True)
    for string in STRINGS:
        state, probability = walk(parser, string)
        as_prefix, as_sentence = weight_of(cfg, string, open_end=True), weight_of(cfg, string)
        assert (state.alive, state.complete) == (as_prefix > 0, as_sentence > 0)
        assert probability * total == pytest.approx(as_prefix, rel=1e-7)
        assert probability * math.exp(state.end_log_prob) * total == pytest.approx(as_sentence, rel=1e-7)


def test_grammars_in_which_every_phrase_begins_and_ends_with_others_match_the_oracle():
    for seed in range(40):
        cfg = random_cfg(seed, dead_ends=False)
        state, probability = walk(PrefixParser(cfg), STRINGS[-1])
        expected = weight_of(cfg, STRINGS[-1]) / weight_of(cfg, [], open_end=True)
        assert probability * math.exp(state.end_log_prob) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", range(61, 81))
def test_stretches_match_the_oracle(seed):
    cfg = random_cfg(seed)
    parser, words = PrefixParser(cfg), sum(weight_of(cfg, [word], True, True) for word in (0, 1))
    for string in STRINGS:
        state, probability = walk(parser, string, "fragment")
        expected = weight_of(cfg, string, True, True)
        assert (state.alive, state.complete) == (expected > 0, weight_of(cfg, string) > 0)
        assert probability * words == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("assume", ["prefix", "fragment"])
def test_next_terminals_agree_with_extending_and_sum_to_one_with_the_end(assume):
    for seed in range(200):
        parser = PrefixParser(random_cfg(seed), math.log(0.25) if seed % 2 else -math.inf)
        for string in [(), *STRINGS]:
            state, _ = walk(parser, string, assume)
            terminals, log_probs = parser.next_terminals(state)
            assert sum(map(math.exp, [*log_probs, state.end_log_prob])) == pytest.approx(float(state.alive))
            assert log_probs == pytest.approx([parser.extend(state, terminal)[1] for terminal in terminals])


@pytest.mark.parametrize(("branching", "one_word"), [(0.3, 0.7), (0.5, 0.5), (0.51, 0.51), (0.8, 0.8)])
def test_endless_derivations_give_their_weight_to_the_sentences(branching, one_word):
    cfg = cfg_of(f"S -> S S {branching}; S -> a {1 - branching}")
    parser = PrefixParser(cfg)
    assert math.exp(after(cfg, parser, "a")[0].end_log_prob) == pytest.approx(one_word, rel=1e-6)
    # Every word but the last is followed by another, and a sentence has one_word / (2 * one_word - 1) of them.
    followed = pytest.approx(1 - (2 * one_word - 1) / one_word, abs=0.03 if branching == 0.5 else 1e-6)
    assert after(cfg, parser, "a a", "fragment")[1] == followed


@pytest.mark.parametrize("rules", ["C -> stop; C -> stop and C", "C -> stop; C -> C and stop"])
def test_a_list_of_commands_returns_to_one_state(rules):
    cfg = cfg_of(rules)
    parser = PrefixParser(cfg)
    state, _ = after(cfg, parser, "stop and " * 499 + "stop")
    assert state.complete
    assert state == after(cfg, parser, "stop")[0]
    assert state != after(cfg, parser, "stop and")[0]


def test_states_with_different_futures_differ():
    for seed in range(100):
        parser, futures = PrefixParser(random_cfg(seed)), {}
        for string in STRINGS:
            state, probability = walk(parser, string)
            future = [walk(parser, string + rest)[1] / (probability or 1) for rest in STRINGS]
            assert futures.setdefault(state, future) == pytest.approx(future)


def test_a_very_deep_stack_is_freed_without_recursion():
    cfg = cfg_of("S -> open S close; S -> word")
    parser = PrefixParser(cfg)
    state, _ = after(cfg, parser, "open " * 200_000)
    assert state.alive
    del state, parser


def test_an_analysis_too_unlikely_for_a_float_still_gives_the_right_verdict():
    cfg = cfg_of("S -> A; S -> B; A -> x A 0.999; A -> a 0.001; B -> x B 0.001; B -> b 0.999")
    assert after(cfg, PrefixParser(cfg), "x " * 500 + "b")[0].complete


def test_copies_are_equal_and_other_parsers_refuse_them():
    cfg = cfg_of("S -> a S; S -> b")
    state = PrefixParser(cfg).start()
    assert copy.copy(state) == copy.deepcopy(state) == state != "a"
    with pytest.raises(ValueError, match="another grammar"):
        PrefixParser(cfg).extend(state, 0)


def test_threads_share_a_parser():
    parser = PrefixParser(cfg_of("S -> S S 0.3; S -> a S b 0.2; S -> a 0.3; S -> b 0.2"))
    jobs = [(string * 4, assume) for string in STRINGS for assume in ("prefix", "fragment")] * 8
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda job: walk(parser, *job), jobs))
    assert answers == [walk(parser, *job) for job in jobs]


@pytest.mark.parametrize(
    "damage",
    [
        {"start": 0},
        {"terminal_count": 9},
        {"lhs": np.array([0, 2], np.int32)},
        {"rhs": np.array([0, 7, 1], np.int32)},
        {"rhs_offsets": np.array([0, 3, 3], np.int32)},
        {"log_prob": np.array([0.0, math.nan])},
        {"log_prob": np.array([0.0])},
    ],
)
def test_a_damaged_grammar_is_refused(damage):
    with pytest.raises(ValueError):
        PrefixParser(replace(cfg_of("S -> a S; S -> b"), **damage))
