"""A frame-by-frame beam search over CTC scores, guided by a model, that leaves a word lattice behind.

A hypothesis is a model state, the letters of the word in progress and the last label. Two that agree on these have the
same future, so only the better goes on. Where they meet at a word end the lattice keeps both pasts.

Only the model's words are spelled label by label. Any other comes in whole, just as the network wrote it: left to spell
those too, the search would glue two into one to pay for a single unknown word.
"""

import heapq
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pearl_adapters._ctc_greedy import Heard
from pearl_adapters._ctc_labels import Labels, Matrix
from pearl_adapters._guide import Guide, spelling
from pearl_adapters._word_graph import Node, WordArc

BEAM_NATS = 25.0
WIDTH = 32
_LABELS_TRIED = 32  # in a frame: all the letters of an alphabet, or the likeliest of a thousand word pieces
_SLACK_NATS = 2.0
_TIE_NATS = 1e-6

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
    """For one utterance."""

    def __init__(
        self, guide: Guide, labels: Labels, matrix: Matrix, weights: Weights, effort: float, prompt: str | None = None
    ) -> None:
        self._guide, self._labels, self._matrix, self._weights = guide, labels, matrix, weights
        self._ranked = np.argsort(-matrix, axis=1, kind="stable")[:, :_LABELS_TRIED]
        self._width = max(1, round(min(WIDTH * effort, 1e9)))
        self._widest_nats = self._beam_nats = BEAM_NATS * math.sqrt(effort)
        start = Node(guide.start(prompt), 0.0)
        self._beam: list[Entry] = [((start.context.kin, "", labels.blank), (0.0, 0.0, "", start, 0, 0))]
        self._greedy_node, self._greedy_frame = start, 0  # how far the network's own words have got
        self._next: dict[Key, Token] = {}
        self._cutoff = -math.inf
        self._frame = 0

    def run(self, heard: Iterable[Heard], final: bool) -> Node | None:
        """The end node of the lattice, or None if a grammar has no place for a value that was heard.

        Under a trained model, `heard` is one of its paths. Unless `final`, the speech may go on.
        """
        for word in heard:
            self._advance(word.first_frame)
            if not self._guide.is_closed:
                self._admit(word)
            elif word.is_value:
                self._beam, self._frame = self._take_whole(self._between_words(), word), word.stop_frame
                if not self._beam:
                    return None
        self._advance(len(self._matrix))
        return self._finish(final)

    def _admit(self, word: Heard) -> None:
        """Let a word of the network's compete with those spelled over its frames. One with figures or marks wins."""
        is_fixed = word.is_value or spelling(word.text) != word.text
        others = self._between_words() if is_fixed or not self._guide.knows(word.text) else []
        after = self._take_whole([*others, self._greedy_token()], word)
        nodes = (token[3] for _, token in after)
        self._greedy_node = next(node for node in nodes if any(arc.source is self._greedy_node for arc in node.arcs))
        self._greedy_frame = word.stop_frame
        if is_fixed:
            self._beam, self._frame = [], word.stop_frame
        self._advance(word.stop_frame)
        self._next, self._cutoff = {}, -math.inf
        for key, token in (*self._beam, *after):
            self._offer(key, token)
        self._prune()

    def _greedy_token(self) -> Token:
        """It loses a tie with the same words spelled out, whose nodes hold other pasts too."""
        score = self._greedy_node.score + self._best_sound(self._greedy_frame, self._frame) - _TIE_NATS
        return score, 0.0, "", self._greedy_node, 0, 0

    def _best_sound(self, first: int, stop: int) -> float:
        return float(self._matrix[first:stop].max(axis=1).sum())

    def _between_words(self) -> list[Token]:
        return [token for _, token in self._end_words(self._beam)]

    def _advance(self, stop: int) -> None:
        breaks, blank = self._labels.breaks, self._labels.blank
        while self._frame < stop:
            row, tried = self._matrix[self._frame].tolist(), self._ranked[self._frame].tolist()
            tried = [label for label in tried if label != blank]
            self._next, self._cutoff = {}, -math.inf
            self._spell(row, [label for label in tried if not breaks[label]], tried)
            self._part_words(row, [label for label in tried if breaks[label]])
            self._prune()
            self._frame += 1

    def _spell(self, row: list[float], letters: list[int], tried: list[int]) -> None:
        """Move each hypothesis on by a blank, by holding its label, or by another letter."""
        blank, spelled, frame = self._labels.blank, self._labels.letters, self._frame
        is_cut = self._labels.marks_inside  # WordPiece starts afresh after an apostrophe: `don`, `'`, `t`
        for key, (score, ahead, word, origin, first, stop) in self._beam:
            kin, _, last = key
            if score + row[blank] > self._cutoff:
                self._offer((kin, word, blank), (score + row[blank], ahead, word, origin, first, stop))
            if last != blank and score + row[last] > self._cutoff:
                self._offer(key, (score + row[last], ahead, word, origin, first, frame + 1))
            for label in tried if is_cut and word.endswith("'") else letters:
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
        guide, labels = self._guide, self._labels
        between, ending = [], []
        for entry in entries:
            (_, _, last), (score, ahead, word, origin, first, stop) = entry
            if not word:
                between.append(entry)
            elif guide.knows(word):
                arc = WordArc(origin, guide.word(word), score - ahead - origin.score, 0.0, first, stop)
                ending.append((arc, last if labels.breaks[last] else labels.blank))
        return between + self._enter(ending)

    def _take_whole(self, before: Iterable[Token], word: Heard) -> list[Entry]:
        """These hypotheses as they will stand after a word that the network wrote."""
        acoustic = self._best_sound(word.first_frame, word.stop_frame)
        arcs = (
            WordArc(origin, word.text, score + acoustic - origin.score, 0.0, word.first_frame, word.stop_frame)
            for score, _, _, origin, _, _ in before
        )
        return self._enter([(arc, self._labels.blank) for arc in arcs])

    def _enter(self, ending: Sequence[tuple[WordArc, int]]) -> list[Entry]:
        """Ask the model about each arc, given with its last label, and make a node for each state reached."""
        nodes: dict[Key, Node] = {}
        steps = self._guide.follow([(arc.source.context, arc.word or "") for arc, _ in ending])
        for (arc, last), (context, log_prob) in zip(ending, steps, strict=True):
            if log_prob > -math.inf:
                total = arc.source.score + arc.acoustic + self._weights.model * log_prob + self._weights.word_bonus
                node = nodes.setdefault((context.kin, "", last), Node(context, total))
                node.enter(arc._replace(language=log_prob), context, total)
        return [(key, (node.score, 0.0, "", node, 0, 0)) for key, node in nodes.items()]

    def _grow(self, score: float, word: str, label: int, origin: Node, first: int) -> None:
        if word and word not in self._guide.prefixes:
            return
        ahead = self._weights.model * self._guide.ahead(origin.context, word)
        ahead += self._weights.word_bonus if word else 0.0
        if score + ahead > self._cutoff:
            self._offer((origin.context.kin, word, label), (score + ahead, ahead, word, origin, first, self._frame + 1))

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
        ends = self._between_words()
        if not self._guide.is_closed:
            ends.append(self._greedy_token())
        elif not (final and ends):  # the last word is cut off: its sound counts, and it is left out
            ends += [token for _, token in self._beam if token[2]]
        end = Node(ends[0][3].context, -math.inf)
        for score, _, _, origin, _, _ in ends:
            log_prob = self._guide.end(origin.context) if final else 0.0
            arc = WordArc(origin, None, score - origin.score, log_prob, self._frame, self._frame)
            end.enter(arc, origin.context, score + self._weights.model * log_prob)
        return end
