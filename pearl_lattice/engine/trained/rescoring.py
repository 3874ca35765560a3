"""The `Search` of a trained model: a decision, told as a result, with its changes and how sure it is."""

import math
from collections.abc import Mapping, Sequence

from pearl_lattice.engine.recognizer import known, recognizer_result
from pearl_lattice.engine.trained.choice import helps, reason
from pearl_lattice.engine.trained.confidence import Confidence
from pearl_lattice.engine.trained.decision import Decider, Decision, Rescorer, with_changes
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.options import Options
from pearl_lattice.results import Alternative, Change, Result, StopReason, Verdict, Word
from pearl_lattice.scoring.judge import Effect
from pearl_lattice.scoring.weights import SYNTAX_SOURCES
from pearl_lattice.search.rescoring.lattice_search import Candidate
from pearl_lattice.settings import trained as settings
from pearl_lattice.stopping import checked, listed
from pearl_lattice.tree import Tree


class Rescoring(Decider):
    def __init__(self, rescorer: Rescorer, weights: Mapping[str, float], options: Options) -> None:
        super().__init__(rescorer, weights, options)
        self._options = options

    def __call__(self, lattice: Lattice, final: bool) -> Result:
        decision = self.decide(lattice, final)
        return recognizer_result(lattice, self._options, final) if decision is None else self.result(decision, final)

    def words(self, lattice: Lattice, final: bool) -> Result:
        """The text of the result and the places of its changes, for much less work."""
        if (choice := self.choose(lattice, final, words_only=True)) is None:
            return recognizer_result(lattice, self._options, final)
        found, changes = choice.ranking.found, []
        own = best = _unscored(found.recognizer)
        for each in choice.made:
            heard, given = " ".join(found.recognizer.words[each.start : each.end]), " ".join(each.words)
            changes.append(Change(heard=heard, given=given, start=each.start, end=each.end, chance=math.nan))
        if changes:
            best = _unscored(with_changes(choice.ranking, choice.made))
        return Result(
            id=lattice.id,
            text=best.text,
            verdict=Verdict.VIABLE,
            words=best.words,
            recognizer=own,
            stop_reason=found.stop_reason,
            changes=tuple(changes),
        )

    def confidence(self, decision: Decision) -> Confidence:
        return Confidence(decision, self._rescorer)

    def result(self, decision: Decision, final: bool = True) -> Result:
        ranking, chosen, judgement = decision.ranking, decision.chosen, decision.judgement
        found, confidence = ranking.found, self.confidence(decision)
        others = [each for each in ranking.candidates if each.ids != chosen.ids][
            : max(self._options.alternatives - 1, 0)
        ]
        unlisted = (self._alternative(decision, confidence, each, final) for each in (chosen, *others))
        (best, *rest), is_all = listed(unlisted, lambda each: len(each.words))
        own = self._alternative(decision, confidence, found.recognizer, final) if decision.kept else best
        tree, slots = self._tree_and_slots(chosen, final)
        # `rejected` comes with the recognizer's own words, but for terms. A flaw in ours shows in the grammaticality.
        verdict = judgement.verdict if decision.fits else Verdict.REJECTED
        is_changed = any(not decision.review.cases[at].is_term for at in decision.kept)
        is_accepted = is_changed or (decision.fits and self.rejection == 0)
        if verdict is Verdict.EMPTY or (verdict is Verdict.REJECTED and is_accepted):
            verdict = Verdict.VIABLE
        return Result(
            id=found.clean.lattice.id,
            text=best.text,
            verdict=verdict,
            words=best.words,
            confidence=confidence.of_text(),
            grammaticality=judgement.grammaticality,
            slots=slots if decision.fits else {},
            tree=tree,
            score=best.score,
            scores=best.scores,
            alternatives=(best, *rest)[: self._options.alternatives],
            recognizer=own,
            input_scores=found.clean.input_scores,
            break_index=judgement.break_index,
            stop_reason=found.stop_reason if is_all else StopReason.DEADLINE,
            final=final,
            droppable_nodes=found.droppable_nodes,
            changes=self._changes(decision, decision.kept),
            dropped_changes=self._changes(decision, _worth_showing(decision)),
        )

    def _changes(self, decision: Decision, places: Sequence[int]) -> tuple[Change, ...]:
        review, rescorer, changes = decision.review, self._rescorer, []
        for at in checked(places):
            case, chances, features = review.cases[at], decision.chances[at], review.of_cases[at]
            is_judged = at in decision.kept or (
                not decision.is_foreign and (case.is_term or decision.fit >= self.rejection)
            )
            why = "the model does not fit"
            if is_judged:
                why = reason(case, chances, self.caution, at in decision.kept, review.cases)
            if decision.ranking.found.is_settled and not case.is_term and case.worth(chances, self.caution) > 0:
                why = "it gains too little over a sure string"
            classifier = (rescorer.term_lists.judge if case.is_term else rescorer.judge).changes
            evidence = classifier.shares(features, Effect.RIGHT, Effect.WORSE) if features else {}
            heard, given = " ".join(review.heard[case.start : case.end]), " ".join(case.words)
            changes.append(
                Change(
                    heard=heard,
                    given=given,
                    start=case.start,
                    end=case.end,
                    chance=chances[Effect.RIGHT],
                    reason=why,
                    evidence=evidence,
                )
            )
        return tuple(changes)

    def _tree_and_slots(self, chosen: Candidate, final: bool) -> tuple[Tree | None, Mapping[str, str]]:
        rescorer = self._rescorer
        if rescorer.meaning and final:
            return rescorer.meaning(chosen.words)
        tokens = [token for word in chosen.words for token in rescorer.vocabulary.split(word)]
        derivation = self.search.derivation_of(chosen)
        return rescorer.sources.grammar.tree(derivation, tokens) if derivation else None, {}

    def _alternative(
        self, decision: Decision, confidence: Confidence, candidate: Candidate, final: bool
    ) -> Alternative:
        weights, path, count = decision.ranking.weights, candidate.path, len(candidate.ids)
        shares = {name: weights[name] * value + 0.0 for name, value in candidate.features.items() if weights.get(name)}
        shares |= {name: 0.0 for name in SYNTAX_SOURCES if name not in shares}  # callers look these up by name
        agreement = decision.ranking.agreement(candidate)
        shaky = (index for index, share in enumerate(agreement) if share < settings.STABLE_AGREEMENT)
        stable = count if final else min(next(shaky, count), count - settings.UNSETTLED_WORDS)
        starts, ends = (path.start_seconds, path.end_seconds) if path else ([math.nan] * count,) * 2
        words = tuple(
            Word(
                text=candidate.words[index],
                start_seconds=known(starts[index]),
                end_seconds=known(ends[index]),
                confidence=confidence.of_word(terms),
                sound_alike=bool(terms["added"]),
                unknown=bool(terms["unknown"]),
                stable=index < stable,
            )
            for index, terms in enumerate(confidence.word_evidence(candidate, agreement))
        )
        return Alternative(
            text=" ".join(candidate.words),
            words=words,
            score=sum(shares.values()),
            scores=shares,
            probability=decision.ranking.probability(candidate),
        )


def _unscored(candidate: Candidate) -> Alternative:
    places = candidate.path.spellings if candidate.path else [0] * len(candidate.words)
    words = (Word(text=word, sound_alike=at < 0) for word, at in zip(candidate.words, places, strict=True))
    return Alternative(text=" ".join(candidate.words), words=tuple(words))


def _worth_showing(decision: Decision) -> list[int]:
    """Of the changes that were not made: all that the search wanted, and the likeliest others."""
    cases, chances = decision.review.cases, decision.chances
    dropped = sorted(set(range(len(cases))) - set(decision.kept), key=lambda at: (-round(helps(chances[at]), 6), at))
    return [at for rank, at in enumerate(dropped) if rank < settings.DROPPED_CHANGES or cases[at].is_best]
