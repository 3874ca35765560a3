"""Interim results of a long utterance. Its past is settled, and only a window on its last seconds is searched again."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pearl_lattice.engine.trained.decision import Decision
from pearl_lattice.engine.trained.rescoring import Rescoring
from pearl_lattice.lattice.arcs import Arcs
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.results import Alternative, Change, Result, StopReason, Word
from pearl_lattice.settings import trained as settings
from pearl_lattice.tree import ROOT, Tree

_RETRY_SECONDS = 1.0  # of speech, after a window that would not do


class _Interim(NamedTuple):
    lattice: Lattice
    decision: Decision  # of the window, if there is one
    result: Result


@dataclass(frozen=True, slots=True)
class _Window:
    """The arcs from one node on, behind a lead: the last few settled words, as context."""

    rescoring: Rescoring
    lead: Arcs
    seconds: float
    mark: bytes  # of the arcs before it
    past: Result  # what is settled, with scores and a confidence that make up for the window's

    def decide(self, lattice: Lattice) -> Decision | None:
        """None if the past was revised, or the speech has gone on by another way."""
        arcs = lattice.arcs
        if arcs.start_seconds is None or _mark(arcs, self.seconds) != self.mark:
            return None
        late = Arcs.concatenate([self.lead, arcs[~(arcs.start_seconds < self.seconds)]])
        decision = self.rescoring.decide(replace(lattice, arcs=late, start=int(self.lead.source[0])), final=False)
        if decision is None or decision.ranking.found.recognizer.words[: len(self.lead)] != list(self.lead.vocabulary):
            return None
        reached = decision.ranking.found.clean.acceptor.latest_seconds()
        return decision if reached >= _latest_seconds(arcs) - settings.LOST_SECONDS else None


class Interims:
    """For one utterance. Nothing here has a say in its final result."""

    def __init__(self, whole: Rescoring, tokens_of: Callable[[str], Sequence[str]]) -> None:
        self._whole, self._tokens_of = whole, tokens_of
        self._window: _Window | None = None
        self._last: _Interim | None = None
        self._tried_seconds = 0.0

    def __call__(self, lattice: Lattice) -> Result:
        last, self._last = self._last, None
        window = (last and self._moved_on(last, lattice)) or self._window
        if window and (decision := window.decide(lattice)):
            result = self._joined(window, window.rescoring.result(decision, final=False))
        elif decision := self._whole.decide(lattice, final=False):
            window, result = None, self._whole.result(decision, final=False)
        else:
            return self._whole(lattice, False)
        self._window = window
        self._last = _Interim(lattice, decision, result) if result.stop_reason is StopReason.FINISHED else None
        return result

    def _moved_on(self, last: _Interim, lattice: Lattice) -> _Window | None:
        """A later window, if it is time for one and it would have given the last result too."""
        found, result = last.decision.ranking.found, last.result
        latest, path = _latest_seconds(last.lattice.arcs), found.recognizer.path
        ripe = latest - settings.SETTLED_SECONDS
        due = self._window.seconds + settings.WINDOW_SECONDS if self._window else settings.LONG_SECONDS
        if latest < max(due, self._tried_seconds + _RETRY_SECONDS) or path is None or result.recognizer is None:
            return None
        before = len(result.recognizer.words) - len(path.rows)
        changed = {at for change in result.changes for at in range(change.start, change.end + 1)}
        places = range(settings.LEAD_WORDS + 1, len(path.rows) - settings.UNSETTLED_WORDS)
        at = max((at for at in places if path.start_seconds[at] <= ripe and before + at not in changed), default=None)
        if at is None:
            return None
        seconds = path.start_seconds[at]
        if (mark := _mark(last.lattice.arcs, seconds)) != _mark(lattice.arcs, seconds):
            return None
        past = self._start_of(result, before + at)
        # The lead runs through nodes of the past, and bears its score, by which paths that stop early are charged.
        nodes = found.clean.lattice.arcs.source[path.rows[at - settings.LEAD_WORDS : at + 1]]
        score = sum(path.evidence[:2]) * seconds / latest / (lattice.acoustic_scale or math.inf)
        if len(past.words) < settings.LEAD_WORDS or not abs(score) < settings.MOST_LEAD_NATS:
            return None
        lead = _arcs_of(past.words[-settings.LEAD_WORDS :], nodes.tolist(), score)
        rescoring = self._whole.after([word.text for word in past.words], len(lead))
        window = _Window(rescoring, lead, seconds, mark, past)
        self._tried_seconds = latest
        if (decision := window.decide(last.lattice)) is None:
            return None
        alone = self._joined(window, rescoring.result(decision, final=False))
        return replace(window, past=_making_up(past, alone, result)) if alone.text == result.text else None

    def _start_of(self, result: Result, count: int) -> Result:
        """Up to so many of the recognizer's words, with no scores."""
        assert result.recognizer is not None
        changes = tuple(change for change in result.changes if change.end < count)
        words = result.words[: count + sum(len(each.given.split()) - (each.end - each.start) for each in changes)]
        own = Alternative(text="", words=result.recognizer.words[:count])
        tree = result.tree and Tree(ROOT, tuple(_phrases(result.tree, 0, self._token_count(words))))
        return replace(result, words=words, recognizer=own, changes=changes, tree=tree, scores={}, confidence=1.0)

    def _joined(self, window: _Window, late: Result) -> Result:
        past, lead = window.past, len(window.lead)
        assert past.recognizer is not None and late.recognizer is not None
        is_stable, shift = past.words[-1].stable, len(past.recognizer.words) - lead

        def joined(start: Result | Alternative, rest: Result | Alternative, probability: float) -> Alternative:
            new = rest.words[lead:] if is_stable else tuple(replace(word, stable=False) for word in rest.words[lead:])
            words = start.words + new
            scores = {name: start.scores.get(name, 0.0) + share for name, share in rest.scores.items()}
            text = " ".join([word.text for word in words])
            return Alternative(
                text=text, words=words, score=sum(scores.values()), scores=scores, probability=probability
            )

        def shifted(changes: Sequence[Change]) -> tuple[Change, ...]:
            return tuple(replace(c, start=c.start + shift, end=c.end + shift) for c in changes if c.start >= lead)

        best, tree = joined(past, late, 0.0), None
        if past.tree and late.tree:
            rest = _phrases(late.tree, self._token_count(late.words[:lead]), math.inf)
            tree = Tree(ROOT, (*past.tree.children, *rest))
        led = [each for each in late.alternatives if tuple(w.text for w in each.words[:lead]) == window.lead.vocabulary]
        return replace(
            late,
            text=best.text,
            words=best.words,
            confidence=min(past.confidence * late.confidence, 1.0),
            tree=tree,
            score=best.score,
            scores=best.scores,
            alternatives=tuple(joined(past, each, each.probability) for each in led),
            recognizer=joined(past.recognizer, late.recognizer, late.recognizer.probability),
            changes=past.changes + shifted(late.changes),
            dropped_changes=shifted(late.dropped_changes),
        )

    def _token_count(self, words: Sequence[Word]) -> int:
        return sum(len(self._tokens_of(word.text)) for word in words)


def _making_up(past: Result, alone: Result, whole: Result) -> Result:
    """With what the window's scores and confidence lack of the whole utterance's."""
    assert past.recognizer and alone.recognizer and whole.recognizer

    def lacking(part: Mapping[str, float], total: Mapping[str, float]) -> dict[str, float]:
        return {name: total[name] - share for name, share in part.items() if name in total}

    own = replace(past.recognizer, scores=lacking(alone.recognizer.scores, whole.recognizer.scores))
    confidence = min(whole.confidence / alone.confidence, 1.0) if alone.confidence else 0.0
    return replace(past, recognizer=own, scores=lacking(alone.scores, whole.scores), confidence=confidence)


def _arcs_of(words: Sequence[Word], nodes: Sequence[int], score: float) -> Arcs:
    starts, ends = np.array([(word.start_seconds, word.end_seconds) for word in words], float).T
    columns = nodes[:-1], nodes[1:], range(len(words)), [score / len(words)] * len(words)
    return Arcs([word.text for word in words], *columns, start_seconds=starts, end_seconds=ends)


def _phrases(tree: Tree, start: int, end: float) -> Iterator[Tree]:
    """The largest under its root that lie between these tokens."""
    waiting, place = list(tree.children[::-1]), 0
    while waiting and place < end:
        node = waiting.pop()
        size = 1 if isinstance(node, str) else len(node.words())
        if isinstance(node, Tree) and start <= place and place + size <= end:
            yield node
        elif isinstance(node, Tree) and start < place + size:
            waiting += [Tree(node.label, (each,)) if isinstance(each, str) else each for each in node.children[::-1]]
            continue
        place += size


def _latest_seconds(arcs: Arcs) -> float:
    return 0.0 if arcs.end_seconds is None else float(np.fmax.reduce(arcs.end_seconds, initial=0.0))


def _mark(arcs: Arcs, seconds: float) -> bytes:
    """Differs once an arc that ends by then is added, withdrawn or scored anew."""
    if arcs.start_seconds is None or arcs.end_seconds is None:
        return b""
    is_past = (arcs.start_seconds < seconds) & ~(arcs.end_seconds > seconds)
    return arcs.source[is_past].tobytes() + arcs.acoustic[is_past].tobytes()
