"""The paper's partial parses over a string of tokens: one phrase, a cover by phrases, or several sentences."""

from collections.abc import Mapping, Sequence

from pearl_lattice.model.paper_grammar import is_label
from pearl_lattice.results import StopReason
from pearl_lattice.search.paper.chart import Constituent, PaperChart
from pearl_lattice.settings import paper as settings


def any_phrase(chart: PaperChart, start: int, end: int) -> tuple[list[Constituent], StopReason]:
    """The theories over a range, whatever their category, best first."""
    reason = chart.explore(_phrase_labels(chart), range(start, start + 1), end, 1.0)
    found = [theory for category in _categories(chart) for theory in chart.found(category, start, end)]
    return sorted(found, key=lambda theory: -theory.score), reason


def phrase_cover(chart: PaperChart) -> list[Constituent]:
    """The fewest phrases that cover the input without overlap, and of those the best-scoring."""
    _explore_everywhere(chart, _phrase_labels(chart))
    return _best_cover(chart, dict.fromkeys(_categories(chart), settings.STRAY_NATS))


def sentence_cover(chart: PaperChart) -> tuple[list[Constituent], StopReason]:
    """The best cut into sentences, with other phrases only where no sentence fits."""
    sentence = chart.tables.start
    reason = _explore_everywhere(chart, [sentence])
    costs = dict.fromkeys(_categories(chart), settings.STRAY_NATS) | {sentence: settings.SENTENCE_NATS}
    return _best_cover(chart, costs), reason


def _categories(chart: PaperChart) -> list[int]:
    return [*range(len(chart.tables.tags)), *_phrase_labels(chart)]


def _phrase_labels(chart: PaperChart) -> list[int]:
    tables = chart.tables
    labels = enumerate(tables.phrases, len(tables.tags))
    return [symbol for symbol, label in labels if symbol != tables.start and is_label(label)]


def _explore_everywhere(chart: PaperChart, categories: Sequence[int]) -> StopReason:
    end, size = chart.graph.end, settings.WINDOW_TOKENS
    windows = [range(start, min(start + size, end)) for start in range(0, end, size)]
    reasons = [chart.explore(categories, window, end, len(window) / (end - window.start)) for window in windows]
    return next((reason for reason in reasons if reason != StopReason.FINISHED), StopReason.FINISHED)


def _best_cover(chart: PaperChart, costs: Mapping[int, float]) -> list[Constituent]:
    """A phrase's mean counts once for each of its words. There is always a cover, since each word is a phrase."""
    scores, last = {0: 0.0}, dict[int, Constituent]()
    phrases = (phrase for phrase in chart.phrases() if phrase.category in costs)
    for phrase in sorted(phrases, key=lambda phrase: phrase.start):
        score = scores[phrase.start] + phrase.score * (phrase.end - phrase.start) - costs[phrase.category]
        if phrase.end not in scores or score > scores[phrase.end]:
            scores[phrase.end], last[phrase.end] = score, phrase
    cover = [last[chart.graph.end]]
    while cover[-1].start:
        cover.append(last[cover[-1].start])
    return cover[::-1]
