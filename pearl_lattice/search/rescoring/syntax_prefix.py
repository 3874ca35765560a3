"""A treebank grammar as a language model that never gives up: when stuck, it starts again in mid-sentence."""

import math

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.model.syntax import Syntax
from pearl_lattice.model.vocabulary import END
from pearl_lattice.search.prefix import PrefixParser, PrefixState
from pearl_lattice.settings import trained as settings

_REMEMBERED_STEPS = 500  # interim results and beams ask again about the same prefixes


class SyntaxPrefix:
    def __init__(self, syntax: Syntax) -> None:
        self._parser = PrefixParser(syntax.cfg, beam=settings.PREFIX_BEAM)
        self._first, self._anywhere = self._parser.start("prefix"), self._parser.start("fragment")
        lexicon = syntax.lexicon
        self._offsets, self._terminals = lexicon.offsets, lexicon.terminal
        self._likelihoods = np.exp(np.minimum(lexicon.log_prob, 0))
        self._tokens = np.repeat(np.arange(len(self._offsets) - 1), np.diff(self._offsets))
        self._priors = self._by_token(self._anywhere) * (1 - settings.USUAL_END_CHANCE) + 1e-30
        self._priors[END] = settings.USUAL_END_CHANCE
        self._steps: dict[tuple[int, int], tuple[PrefixState, tuple[PrefixState, float, float]]] = {}

    def start(self, inside: bool) -> PrefixState:
        return self._anywhere if inside else self._first

    def step(self, state: PrefixState, token: int) -> tuple[PrefixState, float, float]:
        """The next state, the token's probability, and the log of how much the state raised that."""
        # By identity, since equal states may differ in their last bits. An entry keeps its state, and so its id.
        if known := self._steps.get((id(state), token)):
            return known[1]
        rows = slice(self._offsets[token], self._offsets[token + 1])
        lexemes = list(zip(self._terminals[rows].tolist(), self._likelihoods[rows].tolist(), strict=True))
        after, probability = self._parser.extend_any(state, lexemes)
        prior = float(self._priors[token])
        if probability < settings.RESTART_CHANCE * prior:
            after = self._parser.extend_any(self._anywhere, lexemes)[0]
        probability += settings.RESTART_CHANCE * (prior - probability)
        step = after if after.alive else self._anywhere, probability, math.log(probability / prior)
        if len(self._steps) >= _REMEMBERED_STEPS:
            self._steps = {}
        self._steps[id(state), token] = state, step
        return step

    def end_probability(self, state: PrefixState) -> float:
        restart = settings.RESTART_CHANCE
        return (1 - restart) * math.exp(state.end_log_prob) + restart * settings.USUAL_END_CHANCE

    def probabilities(self, state: PrefixState) -> Floats:
        """Of each next token."""
        return (1 - settings.RESTART_CHANCE) * self._by_token(state) + settings.RESTART_CHANCE * self._priors

    def _by_token(self, state: PrefixState) -> Floats:
        masses = self._parser.terminal_probabilities(state)[self._terminals] * self._likelihoods
        return np.bincount(self._tokens, masses, len(self._offsets) - 1).astype(np.float64, copy=False)
