"""What `judge` learns from parsing all the words at once, which no word-by-word state can give."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

from pearl_lattice.engine.parse_request import phrases_among
from pearl_lattice.engine.stopped import or_stop_reason
from pearl_lattice.engine.trained.agreement import Findings
from pearl_lattice.engine.trained.latent_parsing import TokenParsing
from pearl_lattice.engine.trained.parsing import TextParser
from pearl_lattice.limits import Limits
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.results import Parse, Phrase, StopReason
from pearl_lattice.scoring.agreement import AgreementScorer
from pearl_lattice.search.chart import ChartGrammar
from pearl_lattice.search.rescoring.treebank_grammar import treebank_cover
from pearl_lattice.settings import trained as settings


class WholeSentences:
    def __init__(self, knowledge: Knowledge, parser: TextParser, limits: Limits) -> None:
        self._knowledge, self._parser, self._limits = knowledge, parser, limits

    def log_prob(self, tokens: Sequence[str], word_by_word: float, spelling: float) -> float:
        """A geometric mean with two parsers' probabilities. `spelling` is the share of unknown words' letters."""
        if len(tokens) > settings.JUDGE_MOST_TOKENS:
            return word_by_word
        latent = self._parser.latent.log_prob(tokens, len(tokens) <= settings.JUDGE_THOROUGH_TOKENS)
        heads = self._with_heads(tokens)
        mean = word_by_word + settings.JUDGE_LATENT_SHARE * (latent - word_by_word)
        return mean if heads is None else mean + settings.JUDGE_HEADS_SHARE * (heads + spelling - word_by_word)

    def findings(self, tokens: Sequence[str], places: Sequence[int]) -> Findings | None:
        """Of the detectors, if the model has any."""
        if len(tokens) > settings.JUDGE_MOST_TOKENS or self._scorer is None:
            return None
        parse = or_stop_reason(lambda: self._parser.parse(tokens))
        if isinstance(parse, StopReason) or parse.tree is None:
            return None
        # An idiom is one word of the tree.
        firsts = accumulate((len(word.split(" ")) for word in parse.tree.words()[:-1]), initial=0)
        return Findings(parse, self._scorer.risks(parse.tree), [places[first] for first in firsts])

    def phrases(
        self, tokens: Sequence[str], places: Sequence[int], whole: bool, parse: Parse | None = None
    ) -> tuple[Phrase, ...]:
        """The outermost phrases, over words. `places` has the index of each token's word; `parse` saves parsing."""
        if whole:
            parse = parse or self._parser.parse(tokens)
        else:
            parse = TokenParsing(self._parser.latent, tokens, (), 1, self._limits.max_theories).cover()
        found = parse.phrases or phrases_among(parse.tree.children if parse.tree else ())
        return tuple(dataclasses.replace(one, start=places[one.start], end=places[one.end - 1] + 1) for one in found)

    def _with_heads(self, tokens: Sequence[str]) -> float | None:
        weights, beam = settings.JUDGE_CHART_WEIGHTS, settings.JUDGE_CHART_BEAM
        found, _, _ = self._grammar.parse(tokens, 1, self._limits.max_theories, weights=weights, beam=beam)
        return found[0].score if found else None

    @cached_property
    def _scorer(self) -> AgreementScorer | None:
        return None if self._knowledge.agreement is None else AgreementScorer(self._knowledge.agreement)

    @cached_property
    def _grammar(self) -> ChartGrammar:
        syntax, vocabulary = self._knowledge.syntax, self._knowledge.vocabulary
        with self._knowledge.file.refusing():
            return ChartGrammar(syntax, lambda token: [vocabulary.id(token)], treebank_cover(syntax.cfg))
