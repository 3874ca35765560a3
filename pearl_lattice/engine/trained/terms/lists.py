"""The term lists of one model, compiled as they are first met."""

from collections.abc import Mapping
from functools import cached_property, partial

from pearl_lattice.engine.trained.terms.fragments import SpokenTerms
from pearl_lattice.limits import Limits
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.scoring.term_judge import TermJudge, built_in_term_judge
from pearl_lattice.search.rescoring.word_sources import NgramScorer, boost_scorer
from pearl_lattice.search.terms.cache import ListCache, content_of
from pearl_lattice.search.terms.likeness import Likeness
from pearl_lattice.search.terms.term_list import TermList


class TermLists:
    """Nothing is loaded until there is a list. `judge` takes the place of the built-in one."""

    def __init__(self, pronouncer: Pronouncer, limits: Limits, judge: TermJudge | None = None) -> None:
        self._pronouncer, self._judge = pronouncer, judge
        self._lists, self._scorers = ListCache[TermList](limits), ListCache[NgramScorer](limits)
        self._spoken = ListCache[SpokenTerms](limits)

    @property
    def judge(self) -> TermJudge:
        return self._judge or built_in_term_judge()

    @cached_property
    def likeness(self) -> Likeness:
        return Likeness(self._pronouncer, self.judge.phones, self.judge.letters)

    def compiled(self, boost: Mapping[str, float | None]) -> TermList | None:
        return self._lists.get(content_of(boost), boost, lambda: TermList(boost, self.likeness)) if boost else None

    def spoken(self, boost: Mapping[str, float | None]) -> SpokenTerms:
        """For fragment queries."""
        return self._spoken.get(content_of(boost), boost, lambda: SpokenTerms(TermList(boost, self.likeness)))

    def bonuses(self, terms: TermList, model: NgramScorer, unknown_weight: float) -> NgramScorer:
        """The source `boost`, by which a bonus chooses among the words that are on offer."""
        build = partial(boost_scorer, terms.bonuses, model, unknown_weight)
        return self._scorers.get((terms.identity, unknown_weight), terms.bonuses, build)
