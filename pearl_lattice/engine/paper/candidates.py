"""The word strings that a lattice offers profile `paper`, with all their scores but the parser's."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from pearl_lattice.engine.paper.sources import Sources
from pearl_lattice.lattice.arcs import NO_WORD
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.search.paper.input import TokenGraph
from pearl_lattice.search.paper.lattice import on_grid, token_graph
from pearl_lattice.search.paper.word_graph import WordArc, best_scores, pruned, scored
from pearl_lattice.settings import paper as settings
from pearl_lattice.text.words import fold, without_variant


@dataclass(frozen=True, slots=True)
class Candidate:
    words: tuple[int, ...]
    text: str
    tokens: tuple[str, ...]
    regret: float  # against the best path by the recognizer and the word sources together
    nats: dict[str, float]  # `regret`, here the recognizer's alone, and each source's weighted score


@dataclass(frozen=True, slots=True)
class Offer:
    """The part of a lattice that reaches the chart."""

    graph: TokenGraph
    origins: Sequence[Sequence[WordArc]]  # for each arc
    spellings: dict[int, str]
    source_names: Sequence[str]
    best_heard: float  # the score of the recognizer's best path

    def candidate(self, path: Iterable[int]) -> Candidate:
        arcs = [(self.graph.arcs[arc], self.origins[arc]) for arc in path]
        origins = [origin for _, origins in arcs for origin in origins]
        words = tuple(origin.word for origin in origins if origin.word != NO_WORD)
        heard, *added = map(sum, zip(*(origin.scores for origin in origins), strict=True))
        return Candidate(
            words,
            " ".join(self.spellings[word] for word in words),
            tuple(arc.token for arc, _ in arcs),
            sum(arc.regret for arc, _ in arcs),
            {"regret": on_grid(heard - self.best_heard), **dict(zip(self.source_names, added, strict=True))},
        )


def offer_of(
    clean: CleanLattice,
    sources: Sources,
    split: Callable[[str], Sequence[str]],
    effort: float,
    own_words: int,
    final: bool,
) -> Offer | None:
    """None if no path has words. The word sources see more of the lattice than the chart does, and choose its part."""
    beam, room = settings.BEAM_NATS * effort, settings.ARCS * effort + own_words
    width = settings.SOURCE_WIDTH if sources.on_words else 1
    rows = zip(*(column.tolist() for column in clean.acceptor.merged(beam * width, room * width)), strict=True)
    arcs = [WordArc(source, target, word, (score,)) for source, target, word, score in rows]
    vocabulary = sorted(clean.lattice.arcs.vocabulary)
    spellings = dict(zip(clean.ids.of(vocabulary), map(without_variant, vocabulary), strict=True))
    tokens = {arc.word: split(spellings[arc.word]) or [spellings[arc.word]] for arc in arcs if arc.word != NO_WORD}
    if not tokens:
        return None
    arcs = [arc for arc in arcs if arc.source or arc.word != NO_WORD]
    best_heard = best_scores(arcs)[1][0]
    if sources.on_words:
        folded = {word: fold(spellings[word]) for word in tokens}
        arcs = pruned(scored(arcs, folded, sources, settings.SOURCE_STATES * max(effort, 1.0), final), beam, room)
    return Offer(*token_graph(arcs, tokens), spellings, [source.name for source, _ in sources.on_words], best_heard)
