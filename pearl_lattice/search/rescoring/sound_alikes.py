"""The words that may be added to a lattice where it sounds like them. The search itself is in sound_alikes.h."""

from collections.abc import Sequence
from functools import cached_property

from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.model.phones import Costs, prior_costs, widened
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.search.rescoring import _stages
from pearl_lattice.search.rescoring.word_sources import NgramScorer
from pearl_lattice.search.word_codes import WordCodes, record
from pearl_lattice.stopping import unstoppable


class SoundAlikes:
    def __init__(
        self, words: Sequence[str], ids: WordIds, pronouncer: Pronouncer, costs: Costs | None, guide: NgramScorer
    ) -> None:
        """`guide` is the n-gram that prunes them."""
        self.words, self._ids, self.pronouncer, self._costs, self._guide = words, ids, pronouncer, costs, guide
        self.phones = WordCodes(lambda word: (pronouncer.first(word), 0.0), len(pronouncer.phones))

    @cached_property
    def confusions(self) -> _stages.Confusions:
        phone_count = len(self.pronouncer.phones)
        costs = widened(prior_costs() if self._costs is None else self._costs, phone_count)
        return _stages.Confusions(costs.ravel(), phone_count)

    @cached_property
    @unstoppable()
    def index(self) -> _stages.SoundIndex:
        said = [(word, phones) for word in self.words for phones in self.pronouncer(word)]
        words, records = self._ids.of(word for word, _ in said), (record(phones, 0.0) for _, phones in said)
        table = self.phones.empty_table()
        table.add(words, b"".join(records))
        return _stages.SoundIndex(table, self._guide.source(self._guide.codes.empty_table(self._ids), 1.0))
