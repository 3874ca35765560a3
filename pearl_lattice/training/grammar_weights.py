"""A grammar's weights from plain sentences, by expectation maximization over their best parses."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from pearl_lattice.engine.grammar.fragments import GrammarFragments
from pearl_lattice.engine.grammar.model import load_compiled
from pearl_lattice.engine.grammar.parsing import GrammarParser
from pearl_lattice.engine.recognizer import softmax
from pearl_lattice.errors import InputError, OnError
from pearl_lattice.formats.decoding import PathLike
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.model.epsilon_removal import CompiledGrammar, remove_epsilons
from pearl_lattice.model.file import ModelFile
from pearl_lattice.model.grammar import SECTION, Grammar
from pearl_lattice.results import Verdict

_PARSES = 16  # of one sentence
_MOST_PASSES = 10
_SETTLED_NATS = 1e-3  # of gain for each sentence
_PRIOR_USES = 0.5  # for each alternative, shared out by the weights as written


def train_grammar(
    grammar_path: PathLike,
    sentences: Iterable[str],
    *,
    limits: Limits = DEFAULT_LIMITS,
    on_error: OnError | None = None,
) -> ModelFile:
    """What the sentences never use stays possible. One outside the grammar is an error with its number as the line."""
    compiled = load_compiled(grammar_path, limits)
    written, corpus = compiled.grammar, _grammatical(compiled, sentences, limits, on_error)
    if not corpus:
        raise InputError("no sentence is in the grammar", "Give sentences that it accepts.", os.fspath(grammar_path))
    last = -math.inf
    for _ in range(_MOST_PASSES):
        uses, log_prob, ambiguous = _expected_uses(compiled, corpus, limits)
        trained = _reweighted(written, uses)
        if not ambiguous or log_prob - last < _SETTLED_NATS * corpus.total():
            break
        last, compiled = log_prob, remove_epsilons(trained, limits)
    return ModelFile.from_sections({SECTION: trained.to_section()})


def _grammatical(
    compiled: CompiledGrammar, sentences: Iterable[str], limits: Limits, on_error: OnError | None
) -> Counter[tuple[str, ...]]:
    fragments = GrammarFragments(compiled.cfg, compiled.empty_log_prob, limits)
    parser, corpus = GrammarParser(compiled, fragments, limits), Counter[tuple[str, ...]]()
    for number, written in enumerate(map(str.split, sentences), 1):
        try:
            words = spoken.words if (spoken := parser.respelled(written)) else written
            judgement = fragments.assess(words, "sentence")
            if judgement.verdict is Verdict.COMPLETE:
                corpus[tuple(words)] += 1
            elif judgement.verdict is not Verdict.EMPTY:
                rest = words[judgement.break_index :]
                cause = f"the grammar does not allow {rest[0][:40]!r} here" if rest else "the sentence is unfinished"
                raise InputError(cause, "Mend the sentence or the grammar.")
        except InputError as error:
            error.line = number
            if on_error is None:
                raise
            on_error(error)
    return corpus


def _expected_uses(
    compiled: CompiledGrammar, corpus: Counter[tuple[str, ...]], limits: Limits
) -> tuple[list[float], float, bool]:
    """How often each production is used, the corpus's log probability, and whether any sentence has two parses."""
    parser = GrammarParser(compiled, GrammarFragments(compiled.cfg, compiled.empty_log_prob, limits), limits)
    uses, log_prob, ambiguous = [0.0] * len(compiled.grammar.productions), 0.0, False
    for words, count in sorted(corpus.items()):
        if not (meanings := parser.meanings(words, _PARSES)):  # past the work budget
            continue
        shares = softmax([score for score, _ in meanings])
        log_prob += count * (meanings[0][0] - math.log(shares[0]))
        ambiguous |= len(meanings) > 1
        for share, (_, meaning) in zip(shares, meanings, strict=True):
            for production in meaning.productions:
                uses[production] += count * share
    return uses, log_prob, ambiguous


def _reweighted(written: Grammar, uses: Sequence[float]) -> Grammar:
    alternatives = Counter(production.lhs for production in written.productions)
    weights, totals = [], [0.0] * len(written.symbols)
    for production, used in zip(written.productions, uses, strict=True):
        weights.append(used + _PRIOR_USES * alternatives[production.lhs] * production.probability)
        totals[production.lhs] += weights[-1]
    pairs = zip(written.productions, weights, strict=True)
    return replace(written, productions=tuple(p._replace(probability=weight / totals[p.lhs]) for p, weight in pairs))
