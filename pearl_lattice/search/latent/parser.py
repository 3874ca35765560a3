"""The parser of profile `default`: latent grammars and the context network, scored together on one chart."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.errors import InputError
from pearl_lattice.model.file import Section
from pearl_lattice.model.latent import Skeleton, spelling_class
from pearl_lattice.results import Phrase
from pearl_lattice.scoring.context import ContextNetwork, Scores
from pearl_lattice.search.latent import _latent
from pearl_lattice.search.latent.trees import TreeBuilder
from pearl_lattice.settings import trained as settings
from pearl_lattice.text.spoken import spoken_words
from pearl_lattice.text.words import fold


class Goal(NamedTuple):
    """What the words are parsed as: one piece or many, each weighted as a sentence or as a phrase."""

    sentence_weight: float
    phrase_weight: float
    category: int = -1  # the only phrase allowed
    many: bool = False


@dataclass(frozen=True, slots=True)
class Analysis:
    pieces: tuple[Phrase, ...]
    score: float


class _Boosts(NamedTuple):
    """What the context network adds to a chart, laid out as in `ContextScores`."""

    tags: Scores  # log odds, not yet weighted
    spans: Scores | None = None
    arcs: Scores | None = None  # from both of the network's views of an arc
    heads: Scores | None = None  # log odds, for crossing arcs
    outside: Scores | None = None


class LatentParser:
    """Immutable, and safe to share between threads."""

    def __init__(self, section: Section) -> None:
        self.skeleton = skeleton = Skeleton.from_section(section)
        self._kernel = _latent.Parser(
            *(skeleton.symbols, len(skeleton.labels), skeleton.first_tag, skeleton.novelty),
            *(skeleton.rules, skeleton.chain_offsets, skeleton.chain_labels),
            *(skeleton.word_offsets, skeleton.word_tags, skeleton.class_offsets, skeleton.class_tags),
        )
        if section.meta["grammars"] < 3:
            raise ValueError("the parser lacks grammars")
        for index in range(section.meta["grammars"]):
            self._kernel.add_grammar(section.arrays[f"states.{index}"], section.arrays[f"codes.{index}"])
        has_network = "weights" in section.arrays
        self._network = ContextNetwork(section, len(skeleton.tags), len(skeleton.labels)) if has_network else None
        self._builder = TreeBuilder(
            skeleton, section.meta["heads"], section.meta.get("crossings", ()), section.meta.get("lifts", ())
        )
        self._ids = {word: index for index, word in enumerate(skeleton.words)}
        self._spellings = {key: index for index, key in enumerate(skeleton.spellings)}
        self._entry = lru_cache(2**16)(self._look_up)

    def knows(self, token: str) -> bool:
        return self._entry(token)[0] >= 0

    @property
    def kernel(self) -> _latent.Parser:
        return self._kernel

    def code(self, token: str) -> int:
        """A row of `coded`: each word of the lexicon has one, and after those a new word of each spelling class."""
        word, spelling, _ = self._entry(token)
        return word if word >= 0 else len(self._ids) + spelling

    @cached_property
    def coded(self) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
        """By code, the spelling class and the share of it."""
        known = [self._look_up(word)[1:] for word in self.skeleton.words]
        new = [(spelling, self._new_share(spelling)) for spelling in range(len(self._spellings))]
        spellings, shares = zip(*known, *new, strict=True)
        return np.array(spellings, np.int32), np.array(shares, np.float32)

    def symbol(self, category: str) -> int:
        """The number of a phrase label or, failing that, of a tag."""
        labels, tags = self.skeleton.labels, self.skeleton.tags
        if category not in labels and category not in tags:
            raise InputError(
                f"the model has no category {category!r}", f"Use one of {' '.join(sorted({*labels, *tags}))}."
            )
        return labels.index(category) if category in labels else self.skeleton.first_tag + tags.index(category)

    def log_prob(self, tokens: Sequence[str], thorough: bool = False) -> float:
        """Of the tokens as a sentence, summed over its likely trees. Always finite. Time grows with their cube.

        `thorough` prunes less, and takes the mean under every grammar of the product.
        """
        found = self._kernel.log_prob(list(map(self._entry, tokens)), thorough)
        return max(settings.LEAST_WORD_NATS * len(tokens), found)

    def derivations(self, texts: Iterable[Sequence[str]], threshold: float) -> Iterator[Sequence[int]]:
        """The kernel's steps for each text as a sentence, or none. Without the network and the trees, for training."""

        @cache
        def tags(token: str) -> bytes:
            return np.where(self.possible_tags([token]), np.float32(0), np.float32(-np.inf)).tobytes()

        for tokens in texts:
            entries, allowed = list(map(self._entry, tokens)), np.frombuffer(b"".join(map(tags, tokens)), np.float32)
            found, _ = self._kernel.parse(entries, [], allowed, None, None, Goal(1.0, 0.0), 1, threshold)
            yield found[0][1] if found else ()

    def analyse(
        self,
        tokens: Sequence[str],
        goal: Goal,
        span: tuple[int, int] | None = None,
        idioms: Sequence[tuple[int, int, int]] = (),
        count: int = 1,
    ) -> tuple[Iterator[Analysis], int]:
        """The best analyses of a span, which sees the other tokens as context, and how many theories they took.

        An idiom is a first token, one past the last, and a symbol.
        """
        start, end = span or (0, len(tokens))
        entries = [self._entry(token) for token in tokens[start:end]]
        seen = self.possible_tags(tokens[start:end])
        odds, spans, arcs, heads, outside = self._context(tokens, start, end)
        inside = [
            (first - start, last - start, symbol) for first, last, symbol in idioms if start <= first and last <= end
        ]
        boosted = [
            (first, last, symbol, _favour_idiom(spans, arcs, outside, first, last)) for first, last, symbol in inside
        ]
        rooted = 0.0
        if arcs is not None and outside is not None:
            # The chart scores no arc for the head of a piece. So every word starts as one, and an arc takes that back.
            arcs, rooted = arcs - outside[:, None], float(outside.sum())
        flat_spans, flat_arcs = (None if scores is None else scores.ravel() for scores in (spans, arcs))
        theories, usual, short = 0, settings.EDGE_POSTERIOR, end - start <= settings.SHORT_WORDS
        first_try = min(usual / min(count, 30), usual if heads is None else settings.HEADED_EDGE_POSTERIOR)
        thresholds = (first_try, settings.LAST_EDGE_POSTERIOR) if short else (usual, usual)
        for threshold, least_odds in zip(thresholds, (settings.SEEN_TAG_ODDS, -np.inf), strict=True):
            allowed = seen if spans is None else (odds > settings.UNSEEN_TAG_ODDS) | (seen & (odds > least_odds))
            tags = np.where(allowed, settings.TAG_WEIGHT * odds, np.float32(-np.inf)).ravel()
            found, built = self._kernel.parse(entries, boosted, tags, flat_spans, flat_arcs, goal, count, threshold)
            theories += built
            if len(found) == count:
                break
        analyses = (
            Analysis(self._builder.pieces(steps, tokens, start, heads), rooted + score) for score, steps in found
        )
        return analyses, theories

    def possible_tags(self, tokens: Sequence[str]) -> NDArray[np.bool_]:
        """By [token, tag]: the tags that a known word had in training, and every tag for an unknown one."""
        skeleton = self.skeleton
        possible = np.ones((len(tokens), len(skeleton.tags)), bool)
        for row, token in zip(possible, tokens, strict=True):
            if (word := self._entry(token)[0]) >= 0:
                row[:] = False
                first, last = skeleton.word_offsets[word : word + 2]
                row[skeleton.word_tags[first:last] - skeleton.first_tag] = True
        return possible

    def _context(self, tokens: Sequence[str], start: int, end: int) -> _Boosts:
        if self._network is None:
            return _Boosts(np.zeros((end - start, len(self.skeleton.tags)), np.float32))
        first = max(0, start - settings.CONTEXT_WORDS)
        words = [self._form(token) for token in tokens[first : end + settings.CONTEXT_WORDS]]
        odds, spans, arcs, heads, outside = self._network.score(words, start - first, end - first)
        least, most = settings.LEAST_ODDS, settings.MOST_ODDS
        odds, spans = np.maximum(odds, least), settings.SPAN_WEIGHT * np.clip(spans, least, most)
        if arcs is None or heads is None or outside is None:
            return _Boosts(odds, spans, None if arcs is None else settings.ARC_WEIGHT * arcs)
        arcs = settings.BRACKET_ARC_WEIGHT * arcs + settings.HEAD_WEIGHT * np.maximum(heads, least)
        return _Boosts(odds, spans, arcs, heads, np.maximum(outside, least) * np.float32(settings.HEAD_WEIGHT))

    def _form(self, token: str) -> str:
        """The token, or if only its spoken form is known, the last word of that: `1992` acts as `two`."""
        if fold(token) in self._ids:
            return token
        said = spoken_words(token)
        return said[-1] if all(word in self._ids for word in said) else token

    def _look_up(self, token: str) -> tuple[int, int, float]:
        """A word's number, its spelling class, and its share of that class: half goes to known words, half to new."""
        word = fold(self._form(token))
        spelling = spelling_class(word, self._spellings)
        if word in self._ids:
            return self._ids[word], spelling, 0.5 / self._class_sizes[spelling]
        return -1, spelling, self._new_share(spelling)

    def _new_share(self, spelling: int) -> float:
        return 0.5 * len(self._ids) / (settings.UNSEEN_WORDS * self._class_sizes[spelling] + len(self._ids))

    @cached_property
    def _class_sizes(self) -> Counter[int]:
        return Counter(spelling_class(word, self._spellings) for word in self._ids)


def _favour_idiom(spans: Scores | None, arcs: Scores | None, outside: Scores | None, start: int, end: int) -> float:
    """An idiom's boost. It has nothing inside, so it is given what the network would give the single words there.

    In `arcs` and `outside` its first word, which stands for it, takes the best score of any of its words. The others
    need no head.
    """
    if arcs is not None:
        inside = np.minimum(arcs[start:end, start:end], 0)
        arcs[start], arcs[:, start] = arcs[start:end].max(axis=0), arcs[:, start:end].max(axis=1)
        arcs[start:end, start:end] = inside
    if outside is not None:
        outside[start], outside[start + 1 : end] = outside[start:end].max(), 0
    boost = settings.LATENT_IDIOM_NATS * (end - start)
    if spans is None:
        return boost
    inner = np.maximum(spans[start:end, start:end], 0).sum(axis=2)
    return boost + float(inner.sum() - inner[0, -1])
