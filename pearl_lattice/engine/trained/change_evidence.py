"""What the judge is told of each proposed change. No feature names a word, so what it learns carries over."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from pearl_lattice.engine.trained.proposals import Proposal, Proposals
from pearl_lattice.engine.trained.ranking import total
from pearl_lattice.engine.trained.risk import Risk
from pearl_lattice.engine.trained.windows import Scores, Sides, Window, WindowScores
from pearl_lattice.lattice import _graph
from pearl_lattice.lazy import lazy
from pearl_lattice.model.mixture import Domain, Mixture
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.scoring.confidence import Terms, logit
from pearl_lattice.scoring.habits import Habits
from pearl_lattice.stopping import checked
from pearl_lattice.text.protected import is_negation, is_number
from pearl_lattice.text.words import FILLERS, spoken_key

Features = dict[str, float]  # each name starts with its kind of evidence
_CONTEXT_WORDS = 3  # that a 4-gram reads
_REACH_WORDS = 8  # within which another change may alter that context
_MOST_NATS = 20.0


@dataclass(frozen=True, slots=True)
class WordKnowledge:
    """What a model knows of words, beside the sources of its search."""

    mixture: Mixture
    domain: Domain
    pronouncer: Pronouncer
    prompt_ratios: Callable[[str | None], Ngram | None]
    habits: Habits | None
    added_sources: tuple[str, ...]  # the names of the user's own
    may_add_words: bool = True  # that the lattice lacks

    def adding_no_words(self) -> "WordKnowledge":
        return replace(self, may_add_words=False)

    def without_source(self, name: str) -> "WordKnowledge":
        return replace(self, added_sources=tuple(each for each in self.added_sources if each != name))


class _Stretch(NamedTuple):
    """What all the changes of the same words have in common."""

    features: Features
    rivals: list[tuple[float, set[int]]]  # that differ here: the probability of each, and its words
    best_without: int  # the rank of the best candidate that leaves the words alone, or else one past the last
    risk: Risk
    letters: list[int]
    phones: list[int]
    mixed: float  # the log probability of the words and of their right context
    general: float


class Evidence:
    """For one utterance."""

    def __init__(
        self, proposals: Proposals, knowledge: WordKnowledge, score: WindowScores, fit: Terms, finished: bool
    ) -> None:
        self._proposals, self._heard, self._knowledge = proposals, proposals.heard, knowledge
        self._fit, self._finished = fit, finished
        ranking = proposals.ranking
        self._best = list(map(spoken_key, ranking.candidates[0].words))
        self._sides: dict[tuple[int, int], tuple[Sides, Sides]] = {}
        self._stretches: dict[tuple[int, int], _Stretch] = {}
        self._windows = [self._windows_of(each) for each in checked(proposals.all)]
        whole = [Window(tuple(words), 0, finished) for words in (self._heard.keys, self._best)]
        self._scores = score([*whole, *(window for each in self._windows for window in each)])
        self._own, self._of_best = (self._scores[each] for each in whole)
        self._own_gain = self._own.gain
        self._ratios = knowledge.prompt_ratios(ranking.found.clean.lattice.prompt)
        self._totals = [*ranking.totals, total(ranking.found.recognizer, ranking.weights)]

    def of_changes(self, gains: Sequence[Mapping[str, float]]) -> list[Features]:
        """`gains` has what each change alone does to the score of each word source."""
        return [self._of_change(*each) for each in zip(checked(self._proposals.all), self._windows, gains, strict=True)]

    def _of_change(self, proposal: Proposal, windows: Sequence[Window], gains: Mapping[str, float]) -> Features:
        if (place := (proposal.start, proposal.end)) not in self._stretches:
            self._stretches[place] = self._stretch_of(proposal)
        stretch, (alone, without, having) = self._stretches[place], map(self._scores.__getitem__, windows)
        return {
            **stretch.features,
            **self._offering(proposal, stretch),
            **self._search(proposal, stretch),
            **self._sound(proposal, stretch),
            **self._language(proposal, stretch, alone, gains),
            **self._among_others(without, having),
            **self._prompt(proposal, gains),
            **self._shape(proposal),
            **self._habits(proposal),
        }

    def of_words(self) -> list[Features]:
        """For each of the recognizer's words, what says that it is right."""
        heard, mixture, habits = self._heard, self._knowledge.mixture, self._knowledge.habits
        following = [*self._own.mixed[1:], -3.0]
        return [
            {
                **self.of_utterance,
                "recognizer.sureness": logit(heard.sureness(index)),
                "recognizer.stated": float(not math.isnan(heard.stated[index])),
                "word.in_context": self._own.mixed[index],
                "word.next": following[index],
                "word.in_english": self._own.general[index],
                "word.frequency": mixture.log_frequency(key),
                "word.unknown": float(not mixture.knows(key)),
                "word.letters": math.log(len(key)),
                "word.edge": float(index in (0, len(heard.keys) - 1)),
                "habit.reliability": habits.reliability(key) if habits else 0.0,
            }
            for index, key in enumerate(heard.keys)
        ]

    @lazy
    def of_utterance(self) -> Features:
        """Nothing here tells one recognizer or model from another, or the judge would learn those, not their kind."""
        heard, best, count = self._heard, self._of_best, len(self._heard.keys)
        unknown = sum(score == -math.inf for score in self._own.domain)
        foretold = sum(own > general for own, general in zip(best.domain, best.general, strict=True))
        return {
            "recognizer.doubt": math.sqrt(max(1 - sum(map(heard.sureness, range(count))) / count, 0.0)),
            "search.changes": math.log1p(len(self._proposals.differences[0])),
            "fit.best_gain": best.gain / (len(self._best) + 2),
            "fit.best_total": squashed(best.gain),
            "fit.best_share": foretold / (len(self._best) + 1),
            "fit.best_nats": sum(best.mixed) / (len(self._best) + 1),
            "fit.grammaticality": self._fit["grammaticality"],
            "fit.still_unknown": self._fit["still_unknown_share"],
            "fit.bending": min(self._fit["edit_nats"], 5.0),
            "fit.words": math.log(count),
            "fit.unknown": unknown / (count + 2),
            "fit.english": sum(self._own.general) / (count + 1),
            "fit.gain": self._own_gain / (count + 2),
        }

    def _windows_of(self, proposal: Proposal) -> tuple[Window, Window, Window]:
        """The change among the recognizer's words; then without it and with it, where the search's others are made."""
        start, end = place = proposal.start, proposal.end
        if place not in self._sides:
            self._sides[place] = self._sides_of(start, end)
        heard, mended = self._sides[place]
        return heard.around(proposal.keys), mended.around(self._heard.keys[start:end]), mended.around(proposal.keys)

    def _sides_of(self, start: int, end: int) -> tuple[Sides, Sides]:
        keys, first, last = self._heard.keys, max(start - _REACH_WORDS, 0), end + _REACH_WORDS
        before, after = keys[first:start], keys[end:last]

        def sides(left: Sequence[str], right: Sequence[str]) -> Sides:
            ends = self._finished and last >= len(keys) and len(right) < _CONTEXT_WORDS
            return Sides(tuple(left[-_CONTEXT_WORDS:]), tuple(right[:_CONTEXT_WORDS]), ends)

        for other in reversed(self._proposals.differences[0]):
            if first <= other.start and other.end < start:
                before[other.start - first : other.end - first] = self._best[other.first : other.last]
            elif end < other.start and other.end <= last:
                after[other.start - end : other.end - end] = self._best[other.first : other.last]
        return sides(keys[first:start], keys[end:last]), sides(before, after)

    def _stretch_of(self, proposal: Proposal) -> _Stretch:
        heard, mixture, start, end = self._heard, self._knowledge.mixture, proposal.start, proposal.end
        near: dict[int, set[int]] = {}  # by the rank of each rival that differs here, its words
        for (first, last), rivals in self._rivals_by_stretch.items():
            if first <= end and start <= last and proposal.touches(first, last):
                for rank, ids in rivals:
                    near[rank] = near[rank] | ids if rank in near else ids
        keeping = sum([rival.probability for rank, rival in enumerate(heard.rivals) if rank not in near])
        sureness = list(map(heard.sureness, range(start, end))) or [keeping]
        words, neighbours = heard.keys[start:end], heard.keys[max(start - 1, 0) : start] + heard.keys[end : end + 1]
        old, general = self._own.mixed[start : end + _CONTEXT_WORDS], self._own.general[start : end + _CONTEXT_WORDS]
        risk = Risk(self._proposals, proposal)
        features = {
            **self.of_utterance,
            **self._singled_out(proposal),
            "recognizer.keeping": logit(keeping),
            "recognizer.keeping_count": (len(heard.rivals) - len(near)) / len(heard.rivals),
            "recognizer.least_sure": logit(min(sureness)),
            "recognizer.most_sure": logit(max(sureness)),
            "recognizer.stated": float(not all(map(math.isnan, heard.stated[max(start - 1, 0) : end + 1]))),
            "search.keeping": logit(risk.keeping),
            "domain.heard": _mean(old[: len(words) + 1]),
            "domain.heard_unknown": float(not all(map(mixture.knows, words))),
            "domain.heard_frequency": min(map(mixture.own_log_frequency, words), default=-3.0),
            "english.heard": _mean(general[: len(words) + 1]),
            "english.heard_frequency": min(map(mixture.log_frequency, words), default=-3.0),
            "fit.rest": (self._own_gain - sum(old) + sum(general)) / (len(self._own.mixed) - len(old) + 2),
            "shape.heard": math.log1p(len(words)),
            "shape.inserts": float(not words),
            "shape.first": float(start == 0),
            "shape.last": float(end == len(heard.keys)),
            "shape.repeat": float(any(map(neighbours.__contains__, words))),
            "shape.number": float(any(map(is_number, words)) or any(map(is_negation, words))),
        }
        differing = [(heard.rivals[rank].probability, ids) for rank, ids in near.items()]
        without = self._proposals.rank_without(proposal)
        return _Stretch(features, differing, without, risk, *self._letters_and_phones(words), sum(old), sum(general))

    def _among_others(self, without: Scores, having: Scores) -> Features:
        """Beside another error, the words as heard are a poor context."""
        return {
            "domain.mended": squashed(sum(having.mixed) - sum(without.mixed)),
            "domain.mended_gain": having.gain / (len(having.mixed) + 1),
            "english.mended": squashed(sum(having.general) - sum(without.general)),
        }

    def _offering(self, proposal: Proposal, stretch: _Stretch) -> Features:
        rivals = self._heard.rivals
        having = [sum([share for share, ids in stretch.rivals if word in ids]) for word in proposal.ids]
        offering = sum([rivals[rank].probability for rank in proposal.rivals])
        return {
            "recognizer.offered": float(proposal.is_offered),
            "recognizer.offering": max(math.log(offering + 1e-9), -12.0),
            "recognizer.offering_count": len(proposal.rivals) / len(rivals),
            "recognizer.rank": 1 / math.sqrt(max(proposal.rivals[0], 1)) if proposal.rivals else 0.0,
            "recognizer.given_words": logit(min(having, default=offering)),
        }

    @lazy
    def _rivals_by_stretch(self) -> dict[tuple[int, int], list[tuple[int, set[int]]]]:
        """For each stretch of the recognizer's words, the rank of each rival that has others there, and those."""
        found: dict[tuple[int, int], list[tuple[int, set[int]]]] = {}
        for rank, (rival, stretches) in enumerate(zip(self._heard.rivals, self._heard.differences, strict=True)):
            for start, end, first, last in stretches:
                found.setdefault((start, end), []).append((rank, set(rival.ids[first:last])))
        return found

    def _singled_out(self, proposal: Proposal) -> Features:
        """Vendors' scales differ, and a segment's mean stands on all its words. A dip below the others says more."""
        stated = self._heard.stated
        own = [logit(each) for each in stated[proposal.start : proposal.end] if not math.isnan(each)]
        return {"recognizer.dip": squashed(min(own) - self._usual_stated)} if own else {}

    @lazy
    def _usual_stated(self) -> float:
        return statistics.median(logit(each) for each in self._heard.stated if not math.isnan(each))

    def _search(self, proposal: Proposal, stretch: _Stretch) -> Features:
        ranking, ranks, totals = self._proposals.ranking, proposal.candidates, self._totals
        best = ranks[0] if ranks else stretch.best_without
        having, without = ranking.at(best).features, ranking.at(stretch.best_without).features
        has_latent = "latent" in having and "latent" in without
        return {
            **({"search.latent": squashed(having["latent"] - without["latent"])} if has_latent else {}),
            "search.saving": stretch.risk.saved(proposal.ids),
            "search.found": float(bool(ranks)),
            "search.best": float(ranks[:1] == [0]),
            "search.margin": squashed(totals[best] - totals[stretch.best_without]),
            "search.behind": squashed(totals[0] - ranking.totals[ranks[0] if ranks else -1]),
            "search.posterior": logit(sum(map(ranking.probabilities.__getitem__, ranks))),
            "search.others": math.log(len(self._proposals.differences[best])) if ranks else 0.0,
            "search.acoustic": squashed(having["acoustic"] - without["acoustic"]),
            "search.language": squashed(having["language"] - without["language"]),
            "sound.dropped": min(max(having["dropped"] - without["dropped"], 0.0), 5.0),
        }

    def _letters_and_phones(self, words: Sequence[str]) -> tuple[list[int], list[int]]:
        phones = chain.from_iterable(map(self._knowledge.pronouncer.first, words))
        return list(map(ord, filter(str.isalnum, "".join(words)))), list(phones)

    def _sound(self, proposal: Proposal, stretch: _Stretch) -> Features:
        letters, phones = self._letters_and_phones(proposal.keys)
        [phone_edits] = _graph.distances(stretch.phones, [phones])
        [letter_edits] = _graph.distances(stretch.letters, [letters])
        places = slice(proposal.first, proposal.first + len(proposal.ids))
        return {
            "sound.nats": squashed(-sum(proposal.path.sounds[places])) if proposal.path else 0.0,
            "sound.phones": math.log1p(phone_edits),
            "sound.phone_share": phone_edits / max(len(stretch.phones), len(phones), 1),
            "sound.letter_share": letter_edits / max(len(stretch.letters), len(letters), 1),
            "sound.same_letters": float(not letter_edits),
            "sound.length": math.log1p(len(phones)),
            "sound.growth": squashed(len(phones) - len(stretch.phones)),
        }

    def _language(self, proposal: Proposal, stretch: _Stretch, changed: Scores, gains: Mapping[str, float]) -> Features:
        mixture, given, new = self._knowledge.mixture, proposal.keys, changed.mixed
        return {
            "domain.mixture": squashed(sum(new) - stretch.mixed),
            "domain.ngram": squashed(gains.get("ngram", 0.0)),
            "domain.classes": squashed(gains.get("classes", 0.0)),
            "domain.given": _mean(new[: len(given) + 1]),
            "domain.given_next": max(new[len(given)], -_MOST_NATS) if len(new) > len(given) else -3.0,
            "domain.given_gain": _mean(new) - _mean(changed.general),
            "domain.given_unknown": float(not all(map(mixture.knows, given))),
            "domain.given_frequency": min(map(mixture.own_log_frequency, given), default=-3.0),
            "english.gain": squashed(sum(changed.general) - stretch.general),
            "english.given_frequency": min(map(mixture.log_frequency, given), default=-3.0),
        }

    def _prompt(self, proposal: Proposal, gains: Mapping[str, float]) -> Features:
        if self._ratios is None:
            return {}
        alone, tokens = self._ratios.log_probs[0], self._knowledge.mixture.tokens
        words = self._heard.keys[proposal.start : proposal.end], proposal.keys
        heard, given = (sum(float(alone[token]) for word in each for token in tokens(word)) for each in words)
        return {"prompt.gain": squashed(gains.get("prompt", 0.0)), "prompt.heard": heard, "prompt.given": given}

    def _shape(self, proposal: Proposal) -> Features:
        heard, given = self._heard.keys[proposal.start : proposal.end], proposal.keys
        is_inflected = len(heard) == len(given) == 1 and (
            heard[0].startswith(given[0]) or given[0].startswith(heard[0])
        )
        return {
            "shape.given": math.log1p(len(given)),
            "shape.deletes": float(not given),
            "shape.filler": float(not FILLERS.isdisjoint(heard)) - float(not FILLERS.isdisjoint(given)),
            "shape.ending": float(is_inflected),
        }

    def _habits(self, proposal: Proposal) -> Features:
        habits, keys = self._knowledge.habits, self._heard.keys
        if habits is None:
            return {}
        features = {"habit.reliability": min(map(habits.reliability, keys[proposal.start : proposal.end]), default=0.0)}
        counts = habits.counts(keys, proposal.start, proposal.end, tuple(proposal.keys))
        for view, (needed, needless) in zip(("alone", "after", "before"), counts, strict=True):
            features[f"habit.{view}_needed"] = math.log1p(needed)
            features[f"habit.{view}_share"] = needed / (needed + needless + 1)
        return features


def squashed(nats: float) -> float:
    """About the same near 0, and slow to grow, so that no one figure decides alone."""
    return 3 * math.asinh((-60.0 if nats < -60.0 else 60.0 if nats > 60.0 else nats) / 3)


def _mean(scores: Sequence[float]) -> float:
    return max(sum(scores) / len(scores), -_MOST_NATS) if scores else -3.0
