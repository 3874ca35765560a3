"""The words that may be added to a lattice where it sounds like them. The search itself is in sound_alikes.h."""

from collections.abc import Iterable
from functools import cached_property

from pearl_lattice.lattice.cleaning import word_id
from pearl_lattice.model.phones import Costs, prior_costs, widened
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.search import _chart
from pearl_lattice.search.rescoring import _stages
from pearl_lattice.search.word_codes import WordCodes, record


class SoundAlikes:
    def __init__(self, words: tuple[str, ...], pronouncer: Pronouncer, costs: Costs | None = None) -> None:
        self.words, self.pronouncer, self._costs = words, pronouncer, costs
        self.phones = WordCodes(lambda word: ((pronouncer(word) or [()])[0], 0.0), len(pronouncer.phones))

    @cached_property
    def spellings(self) -> dict[int, str]:
        return {word_id(word): word for word in self.words}

    @cached_property
    def confusions(self) -> _stages.Confusions:
        phone_count = len(self.pronouncer.phones)
        costs = widened(prior_costs() if self._costs is None else self._costs, phone_count)
        return _stages.Confusions(costs.ravel(), phone_count)

    @cached_property
    def index(self) -> _stages.SoundIndex:
        return self.index_of((word, 0.0) for word in self.words)

    def index_of(self, words: Iterable[tuple[str, float]]) -> _stages.SoundIndex:
        """An index of folded words, each with the nats by which its edits may exceed the beam."""
        records = (record(word, phones, leeway) for word, leeway in words for phones in self.pronouncer(word))
        return _stages.SoundIndex(_chart.WordTable(b"".join(records), len(self.pronouncer.phones), None))
