"""Without a budget, the kernel, the reference and trying everything agree."""

import functools
import math
from itertools import product

import pytest
from small_lattices import NO_SOURCES, every_path, random_lattice, toy_model

from pearl_lattice import Options
from pearl_lattice.model.syntax import BLANK, BOUNDARY
from pearl_lattice.model.vocabulary import END
from pearl_lattice.search.chart import with_cover
from pearl_lattice.search.rescoring.reference import NO_RULE, Place, Scorer, Theory, best_words
from pearl_lattice.search.rescoring.treebank_grammar import treebank_cover

WEIGHTS = {"acoustic": 1.0, "words": 0.7, "ngram": 0.4, "lexicon": 0.5, "tags": 0.3, "rules": 0.8, "context": 0.2}
WEIGHTS |= {"heads": 0.6}
EXHAUSTIVE = Options(weights=NO_SOURCES | WEIGHTS, effort=math.inf, sound_alikes=False, alternatives=1000, caution=0)


@functools.cache
def setting():
    knowledge = toy_model().knowledge
    return with_cover(knowledge.syntax.cfg, treebank_cover(knowledge.syntax.cfg)), Scorer(knowledge, WEIGHTS)


@functools.cache
def best_tree_score(words):
    """Lists every tagging and every tree of one string."""
    scorer = setting()[1]
    lexicon, tokens = scorer.syntax.lexicon, [scorer.vocabulary.id(word) for word in words]
    readings = product(*(range(lexicon.offsets[token], lexicon.offsets[token + 1]) for token in tokens))
    return max(word_score(tokens, lexemes) + max(tree_scores(lexemes)) for lexemes in readings)


def padded_tags(lexemes):
    syntax = setting()[1].syntax
    return (BOUNDARY, *syntax.tag_of[syntax.lexicon.terminal[list(lexemes)]].tolist(), BOUNDARY)


def word_score(tokens, lexemes):
    scorer, tags = setting()[1], (BOUNDARY, *padded_tags(lexemes))
    ngram = sum(scorer.ngram.log_probs(scorer.ngram.start, [*tokens, END]))
    trigram = sum(scorer.syntax.tag_log_prob[tags[at : at + 3]] for at in range(len(tags) - 2))
    lexical = scorer.syntax.lexicon.log_prob[list(lexemes)].sum()
    sums = {"words": len(tokens), "ngram": ngram, "tags": trigram, "lexicon": lexical}
    return sum(WEIGHTS[name] * value for name, value in sums.items())


def tree_scores(lexemes):
    cfg, scorer = setting()
    syntax, tags = scorer.syntax, padded_tags(lexemes)

    @functools.cache
    def trees(symbol, start, end, above=()):
        if symbol in above:  # a cycle of unary rules only lowers the score
            return []
        place = Place(start, 0, tags[start : start + 3])
        if symbol < cfg.terminal_count:
            fits = end == start + 1 and syntax.lexicon.terminal[lexemes[start]] == symbol
            return [(Theory(symbol, NO_RULE, 0, place, place, lexemes[start]), 0.0)] if fits else []
        found = []
        for rule in (cfg.lhs == symbol).nonzero()[0].tolist():
            symbols = cfg.children(rule)
            head_child = syntax.head_child[rule] if rule < len(syntax.head_child) else 0
            for cuts in [(start, end)] if len(symbols) == 1 else [(start, cut, end) for cut in range(start + 1, end)]:
                chain = (*above, symbol) if len(symbols) == 1 else ()
                for children in product(*(trees(s, *cuts[at : at + 2], chain) for at, s in enumerate(symbols))):
                    score, head = WEIGHTS["rules"] * cfg.log_prob[rule], BLANK
                    for dot, (child, own) in enumerate(children):
                        score += own + scorer.attachment(cfg, Theory(symbol, rule, dot, place, place, head), child)
                        head = child.head
                    found.append((Theory(symbol, rule, 0, place, place, children[head_child][0].head), score))
        return found

    return [score for _, score in trees(cfg.start, 0, len(lexemes))]


def brute_force(lattice):
    scores = {}
    for words, acoustic, _ in every_path(lattice):
        scores[" ".join(words)] = max(scores.get(" ".join(words), -math.inf), acoustic + best_tree_score(words))
    return scores


def best_acoustic(lattice):
    return max(score for _, score, _ in every_path(lattice))


@pytest.mark.parametrize("seed", range(60))
def test_the_kernel_finds_every_string_with_its_best_tree(seed):
    lattice = random_lattice(seed)
    result = toy_model().rescore(lattice, EXHAUSTIVE)
    found = {each.text: each.score + best_acoustic(lattice) for each in result.alternatives}
    assert found == pytest.approx(brute_force(lattice), abs=1e-4)


@pytest.mark.parametrize("seed", range(15))
def test_the_reference_the_kernel_and_brute_force_choose_alike(seed):
    lattice = random_lattice(seed)
    expected = brute_force(lattice)
    words, score = best_words(lattice, *setting())
    assert score == pytest.approx(max(expected.values()), abs=1e-4)
    found = toy_model().rescoring(EXHAUSTIVE).search.run(lattice)
    assert words == found.candidates[0].words == max(expected, key=expected.get).split()
