"""A frame-by-frame beam search over CTC scores, guided by a model, that leaves a word lattice behind.

A hypothesis is a model state, the letters of the word in progress and the last label. Two that agree on these have the
same future, so only the better goes on. Where they meet at a word end the lattice keeps both pasts.
"""

import heapq
import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from pearl_adapters._ctc_labels import Labels, Matrix
from pearl_adapters._guide import Guide
from pearl_adapters._word_graph import Node, WordArc

BEAM_NATS = 25.0
WIDTH = 32
_LABELS_TRIED = 32  # in a frame: all the letters of an alphabet, or the likeliest of a thousand word pieces
_SLACK_NATS = 2.0
_UNKNOWN = " "  # in a key, every spelling that starts no word of the model

Key = tuple[Hashable, str, int]
# Plain tuples, as there are millions: the score, the look-ahead within it, the letters, the node where the word
# began, the word's first frame, and one past its last.
Token = tuple[float, float, str, Node, int, int]
Entry = tuple[Key, Token]


@dataclass(frozen=True, slots=True)
class Weights:
    model: float
    word_bonus: float


class Search:
    def __init__(
        self, guide: Guide, labels: Labels, weights: Weights, effort: float, prompt: str | None = None
    ) -> None:
        self._guide, self._labels, self._weights = guide, labels, weights
        self._width = max(1, round(min(WIDTH * effort, 1e9)))
        self._widest_nats = self._beam_nats = BEAM_NATS * math.sqrt(effort)
        start = Node(guide.start(prompt), 0.0)
        self._beam: list[Entry] = [((start.context.kin, "", labels.blank), (0.0, 0.0, "", start, 0, 0))]
        self._next: dict[Key, Token] = {}
        self._cutoff = -math.inf
        self._frame = 0

    def run(self, matrix: Matrix, final: bool) -> Node:
        """The end node of the lattice. Unless `final`, the speaker may be in the middle of a word."""
        ranked = np.argsort(-matrix, axis=1, kind="stable")[:, :_LABELS_TRIED]
        breaks, blank = self._labels.breaks, self._labels.blank
        for scores, order in zip(matrix, ranked, strict=True):
            row, tried = scores.tolist(), order.tolist()
            self._next, self._cutoff = {}, -math.inf
            self._spell(row, [label for label in tried if label != blank and not breaks[label]])
            self._part_words(row, [label for label in tried if breaks[label]])
            self._prune()
            self._frame += 1
        return self._finish(final)

    def _spell(self, row: list[float], letters: list[int]) -> None:
        """Move each hypothesis on by a blank, by holding its label, or by another letter."""
        blank, spelled, frame = self._labels.blank, self._labels.letters, self._frame
        for key, (score, ahead, word, origin, first, stop) in self._beam:
            kin, shared, last = key
            if score + row[blank] > self._cutoff:
                self._offer((kin, shared, blank), (score + row[blank], ahead, word, origin, first, stop))
            if last != blank and score + row[last] > self._cutoff:
                self._offer(key, (score + row[last], ahead, word, origin, first, frame + 1))
            for label in letters:
                if score + row[label] <= self._cutoff:
                    break
                if label != last:
                    self._grow(
                        score - ahead + row[label], word + spelled[label], label, origin, first if word else frame
                    )

    def _part_words(self, row: list[float], breaks: list[int]) -> None:
        """End the words in progress, in one batch of queries, and begin the next ones."""
        ending = [entry for entry in self._beam if breaks and entry[1][0] + row[breaks[0]] > self._cutoff]
        for (_, _, last), (score, _, _, origin, _, _) in self._end_words(ending):
            for label in breaks:
                if score + row[label] <= self._cutoff:
                    break
                if label != last:
                    self._grow(score + row[label], self._labels.letters[label], label, origin, self._frame)

    def _end_words(self, entries: Iterable[Entry]) -> list[Entry]:
        """The hypotheses with no word in progress: those that had none, and one for each state reached."""
        guide, weights, labels = self._guide, self._weights, self._labels
        between, inside = [], []
        for entry in entries:
            if not entry[1][2]:
                between.append(entry)
            elif guide.can_end(entry[1][2]):
                inside.append(entry)
        nodes: dict[Key, Node] = {}
        steps = guide.extend([(token[3].context, token[2]) for _, token in inside])
        for ((_, _, last), token), (context, log_prob) in zip(inside, steps, strict=True):
            if log_prob == -math.inf:
                continue
            score, ahead, word, origin, first, stop = token
            arc = WordArc(origin, guide.word(word), score - ahead - origin.score, log_prob, first, stop)
            key = (context.kin, "", last if labels.breaks[last] else labels.blank)
            total = score - ahead + weights.model * log_prob + weights.word_bonus
            nodes.setdefault(key, Node(context, total)).enter(arc, context, total)
        return between + [(key, (node.score, 0.0, "", node, 0, 0)) for key, node in nodes.items()]

    def _grow(self, score: float, word: str, label: int, origin: Node, first: int) -> None:
        ahead = self._weights.model * self._guide.ahead(origin.context, word)
        ahead += self._weights.word_bonus if word else 0.0
        if score + ahead > self._cutoff:
            shared = word if not word or word in self._guide.prefixes else _UNKNOWN
            self._offer(
                (origin.context.kin, shared, label), (score + ahead, ahead, word, origin, first, self._frame + 1)
            )

    def _offer(self, key: Key, token: Token) -> None:
        rival = self._next.get(key)
        if rival is None or token[0] > rival[0]:
            self._next[key] = token
            if token[0] - self._beam_nats > self._cutoff:
                self._cutoff = token[0] - self._beam_nats

    def _prune(self) -> None:
        kept = (entry for entry in self._next.items() if entry[1][0] >= self._cutoff)
        self._beam = heapq.nlargest(self._width, kept, key=lambda entry: entry[1][0])
        # When the width decides, the next frame need not build what lies far below the last one kept.
        spread = self._beam[0][1][0] - self._beam[-1][1][0] + _SLACK_NATS
        self._beam_nats = min(spread, self._widest_nats) if len(self._beam) == self._width else self._widest_nats

    def _finish(self, final: bool) -> Node:
        ends = [token for _, token in self._end_words(self._beam)]
        if not (final and ends):  # the last word is cut off: its sound counts, and it is left out
            ends += [token for _, token in self._beam if token[2]]
        end = Node(ends[0][3].context, -math.inf)
        for score, _, _, origin, _, _ in ends:
            log_prob = self._guide.end(origin.context) if final else 0.0
            arc = WordArc(origin, None, score - origin.score, log_prob, self._frame, self._frame)
            end.enter(arc, origin.context, score + self._weights.model * log_prob)
        return end
