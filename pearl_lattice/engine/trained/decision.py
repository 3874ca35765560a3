"""One utterance under a trained model: the search proposes, and the judge decides."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

from pearl_lattice.engine.trained.change_evidence import WordKnowledge
from pearl_lattice.engine.trained.choice import Case, Chances, choose
from pearl_lattice.engine.trained.fit import Fit, Strangers, fit_evidence
from pearl_lattice.engine.trained.proposals import Heard, Proposal, propose
from pearl_lattice.engine.trained.ranking import Ranking, rank
from pearl_lattice.engine.trained.review import Review, review
from pearl_lattice.engine.trained.splicing import spliced
from pearl_lattice.engine.trained.terms.lists import TermLists
from pearl_lattice.engine.trained.terms.reading import TermReading
from pearl_lattice.engine.trained.terms.review import TermReview, review_terms
from pearl_lattice.engine.trained.windows import WindowScores
from pearl_lattice.engine.trained.word_model import Readings
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.model.vocabulary import Vocabulary
from pearl_lattice.options import DEFAULT_CAUTION, DEFAULT_OPTIONS, DEFAULT_REJECTION, Options, terms_of
from pearl_lattice.results import Judgement, Reading, StopReason, Verdict
from pearl_lattice.scoring.confidence import Terms, predict
from pearl_lattice.scoring.judge import Judge
from pearl_lattice.scoring.sources import SentenceSource
from pearl_lattice.search.rescoring.latent_scorer import without_latent
from pearl_lattice.search.rescoring.lattice_search import Candidate, LatticeSearch, SearchResult
from pearl_lattice.search.rescoring.word_stages import Sources
from pearl_lattice.settings import trained as settings
from pearl_lattice.settings.trained import Beams
from pearl_lattice.text.words import spoken_key
from pearl_lattice.tree import Tree

_UNJUDGED = Judgement(
    text="", assumed="sentence", verdict=Verdict.VIABLE, grammaticality=settings.GLANCE_GRAMMATICALITY, log_prob=0.0
)


@dataclass(frozen=True, slots=True)
class Rescorer:
    """What a trained model brings to every utterance under one profile."""

    sources: Sources
    beams: Beams
    sentence_scorers: Mapping[str, SentenceSource]
    judge: Judge
    knowledge: WordKnowledge
    calibration: Mapping[str, Terms]
    vocabulary: Vocabulary
    assess: Callable[[Sequence[str], Reading, Readings], Judgement]
    meaning: Callable[[Sequence[str]], tuple[Tree | None, Mapping[str, str]]] | None  # for a model of intents and slots
    strangers: Strangers
    limits: Limits
    term_lists: TermLists
    glance: Beams | None  # for one sure string, unless the model or its judge would take small gains


class Choice(NamedTuple):
    """The changes that are made. All else in a decision follows from them."""

    ranking: Ranking
    review: Review
    chances: Sequence[Chances]  # for each case of the review
    kept: Sequence[int]  # the cases that are made, left to right
    made: Sequence[Proposal]  # the same
    fit: Fit
    is_foreign: bool
    scorers: Mapping[str, SentenceSource]  # that the ranking has applied


@dataclass(frozen=True, slots=True)
class Decision:
    ranking: Ranking
    review: Review
    chances: Sequence[Chances]
    kept: Sequence[int]
    chosen: Candidate
    judgement: Judgement
    fit_evidence: Terms
    fit: float  # the chance that the model suits the utterance
    is_foreign: bool
    fits: bool


class Decider:
    def __init__(self, rescorer: Rescorer, weights: Mapping[str, float], options: Options) -> None:
        self._rescorer, self._weights = rescorer, weights
        self._knowledge = rescorer.knowledge if options.sound_alikes else rescorer.knowledge.adding_no_words()
        self._window_scores = WindowScores(rescorer.knowledge.mixture, rescorer.knowledge.domain.general_share)
        self._readings: Readings = {}
        self._before: Sequence[str] = ()
        self._lead = 0
        self.caution = DEFAULT_CAUTION if options.caution is None else options.caution
        self.rejection = DEFAULT_REJECTION if options.rejection is None else options.rejection
        self._terms, sources = rescorer.term_lists.compiled(terms_of(options)), rescorer.sources
        if self._terms and self._terms.bonuses:
            sources = replace(
                sources, boost=rescorer.term_lists.bonuses(self._terms, sources.ngrams[0], weights["unknown"])
            )
        asks_for_more = (
            self.caution < DEFAULT_CAUTION
            or options.effort > 1
            or options.alternatives > DEFAULT_OPTIONS.alternatives
            or sources.boost
        )
        glance = None if asks_for_more else rescorer.glance
        self.search = LatticeSearch(sources, weights, options, rescorer.limits, rescorer.beams, glance)

    def after(self, words: Sequence[str], lead: int) -> Self:
        """For lattices that follow these words, and begin with the last `lead` of them, which are never changed."""
        twin = copy.copy(self)
        twin.search, twin._before, twin._lead = self.search.anew(), words[:-lead], lead
        return twin

    def decide(self, lattice: Lattice, final: bool = True) -> Decision | None:
        """None when there is nothing to choose between: the recognizer heard silence."""
        if (choice := self.choose(lattice, final)) is None:
            return None
        rescorer, fit, is_foreign = self._rescorer, choice.fit, choice.is_foreign
        ranking, chosen = self._with_changes(choice.ranking, choice.made, choice.scorers)
        is_best = chosen.ids == choice.ranking.candidates[0].ids
        judgement = fit.judgement if is_best else self._assessed(final, chosen.words)
        fits = not is_foreign and fit.chance >= self.rejection
        if not fits and not is_foreign and chosen.ids != ranking.found.recognizer.ids:
            # A term counts for no more than if the recognizer had written it.
            fits = predict(rescorer.calibration["fit"], fit_evidence(chosen, chosen, judgement)) >= self.rejection
        judged = choice.review, choice.chances, choice.kept
        return Decision(ranking, *judged, chosen, judgement, fit.evidence, fit.chance, is_foreign, fits)

    def choose(self, lattice: Lattice, final: bool, words_only: bool = False) -> Choice | None:
        """The same changes with `words_only`, but without the scores and the evidence that they do not rest on."""
        if not len(lattice.arcs):
            return None
        rescorer, is_promising = self._rescorer, partial(self._is_promising, final)
        found = self.search.run(lattice, final, self._habitual_words(lattice), words_only, is_promising)
        if not found.recognizer.ids:
            return None
        if final:
            rescorer.strangers.ask_for_first_pass(found.clean)
        is_late = found.stop_reason is StopReason.DEADLINE
        scorers = rescorer.sentence_scorers if final and not (is_late or found.is_bare) else {}
        ranking = rank(found, without_latent(self._weights) if is_late else self._weights, scorers)
        assess = partial(self._assessed, final)
        fit = Fit(ranking.candidates[0], found.recognizer, assess, rescorer.calibration["fit"])
        is_foreign = rescorer.strangers.is_foreign(lattice.id, found.recognizer)

        knowledge = self._knowledge
        if rescorer.strangers.is_foreign_to_arpa(lattice.id, found.recognizer):
            knowledge = knowledge.without_source("arpa")
        heard = Heard.of(found.clean, found.recognizer, final)
        terms = self._review_terms(heard, final)
        proposals = propose(ranking, heard, knowledge.habits if knowledge.may_add_words else None, final)
        reviewed = review(self.search, proposals, knowledge, self._window_scores, fit, final, words_only)
        chances: list[Chances] = [*rescorer.judge.changes.chances(reviewed.of_cases)]
        may_change = not (found.is_settled or is_foreign) and bool(chances) and fit.chance >= self.rejection
        if terms:
            terms, of_terms = terms.likely(rescorer.term_lists.judge.changes)
            reviewed, chances = reviewed.with_cases(terms.cases, terms.of_cases), chances + of_terms
        kept = choose(reviewed.cases, chances, self.caution, only_terms=not may_change)
        kept = [at for at in kept if reviewed.cases[at].start >= self._lead]
        if is_foreign and rescorer.strangers.is_foreign_but_for(heard.keys, [reviewed.cases[at] for at in kept]):
            kept = []
        made = [
            proposals.all[at] if at < len(proposals.all) else self._proposal(found, reviewed.cases[at]) for at in kept
        ]
        return Choice(ranking, reviewed, chances, kept, made, fit, is_foreign, scorers)

    def _is_promising(self, final: bool, found: SearchResult) -> bool:
        """Whether a change may be made, by a lenient judgement that needs no grammar."""
        ranking, heard = rank(found, without_latent(self._weights), {}), Heard.of(found.clean, found.recognizer, final)
        fit = Fit(ranking.candidates[0], found.recognizer, lambda words: _UNJUDGED, {})
        proposals = propose(ranking, heard, None, final)
        reviewed = review(self.search, proposals, self._knowledge, self._window_scores, fit, final, words_only=True)
        return bool(
            choose(reviewed.cases, self._rescorer.judge.changes.chances(reviewed.of_cases), settings.GLANCE_CAUTION)
        )

    def _assessed(self, final: bool, words: Sequence[str]) -> Judgement:
        return self._rescorer.assess([*self._before, *words], "sentence" if final else "prefix", self._readings)

    def _review_terms(self, heard: Heard, final: bool) -> TermReview | None:
        """It also tells `heard` which of its words are listed."""
        term_lists = self._rescorer.term_lists
        own = term_lists.compiled(dict.fromkeys(heard.clean.lattice.boost))
        if not (lists := [each for each in (self._terms, own) if each]) or self.rejection == 1:
            return None
        reading = TermReading(heard, lists, self._knowledge, final)
        heard.listed = reading.listed
        return review_terms(reading, term_lists.likeness, term_lists.judge.screen)

    def _proposal(self, found: SearchResult, term: Case) -> Proposal:
        return Proposal(term.start, term.end, self.search.ids_of(found, term.words), list(term.words), None, 0)

    def _habitual_words(self, lattice: Lattice) -> set[str]:
        habits = self._knowledge.habits
        if habits is None or not self._knowledge.may_add_words:
            return set()
        return habits.words_for(map(spoken_key, [*lattice.arcs.vocabulary, *(lattice.first_pass or "").split()]))

    def _with_changes(
        self, ranking: Ranking, proposals: Sequence[Proposal], scorers: Mapping[str, SentenceSource]
    ) -> tuple[Ranking, Candidate]:
        """A string that the search did not find is parsed, scored and ranked now."""
        found = ranking.found
        if not proposals:
            return ranking, found.recognizer
        chosen = with_changes(ranking, proposals)
        if chosen.features:
            return ranking, chosen
        chosen = self.search.candidate_of(found, chosen.ids, chosen.words, chosen.path)
        return rank(found, ranking.weights, scorers, [chosen]), chosen


def with_changes(ranking: Ranking, proposals: Sequence[Proposal]) -> Candidate:
    """The string that these changes make. It has no scores unless the search found it."""
    ids, words, path = spliced(ranking.found, proposals)
    same = next((each for each in ranking.candidates if each.ids == ids), None)
    # Another path, or a list, may spell the same words otherwise.
    return replace(same, words=words) if same else Candidate(ids, words, path, None)
