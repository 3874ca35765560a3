"""A model small enough to predict, whose work a test can hold up. It picks the best acoustic path."""

import math
import threading
import time
import weakref

from pearl_lattice import (
    Alternative,
    Arcs,
    Judgement,
    Lattice,
    Limits,
    Model,
    NextWords,
    Parse,
    Result,
    ScoredTree,
    Step,
    StopReason,
    Tree,
    Verdict,
    Word,
)
from pearl_lattice.stopping import seconds_left


def chain(text, id="u"):
    """A lattice whose best path says `text`, with a worse word beside each."""
    words = text.split()
    rows = [(at, at + 1, *arc) for at, word in enumerate(words) for arc in ((word, -1.0), ("noise", -2.0))]
    return Lattice(id, Arcs.from_rows(rows), end=len(words))


class ToyModel(Model):
    """An utterance whose id starts with `slow` is worked on until `release` is set or its time is up."""

    def __init__(self, name="toy", limits=None):
        self.name, self.limits = name, limits or Limits()
        self.release, self.working, self.stopped_early = threading.Event(), threading.Event(), threading.Event()
        self.live_searches = weakref.WeakSet()
        self.searched = []
        self.extended = 0

    def _search(self, options):
        def search(lattice, final):
            self.searched.append((lattice.id, final))
            if lattice.id == "bug":
                raise ZeroDivisionError("the secret words")
            stop_reason = self._dawdle() if lattice.id.startswith("slow") else StopReason.FINISHED
            score, words = _best_path(lattice)
            text = " ".join(words)
            return Result(
                id=lattice.id,
                text=text,
                verdict=Verdict.COMPLETE if words else Verdict.EMPTY,
                words=tuple(Word(text=word) for word in words),
                score=score * options.effort * lattice.acoustic_scale + lattice.word_penalty,
                tags=(self.name, "x" * int(options.weights.get("padding", 0))),
                recognizer=Alternative(text=lattice.first_pass or text),
                stop_reason=stop_reason,
                final=final,
            )

        self.live_searches.add(search)
        return search

    def _dawdle(self):
        self.working.set()
        give_up = time.monotonic() + 60
        while not self.release.wait(0.01) and time.monotonic() < give_up:
            if not seconds_left():
                self.stopped_early.set()
                return StopReason.DEADLINE
        return StopReason.FINISHED

    def parse(self, text, *, trees=1, category=None, span=None, sentences=False, profile=None):
        tokens = tuple(text.split() if isinstance(text, str) else text)
        tree = ScoredTree(tree=Tree(category or "S", tokens), score=-1.0)
        asked = repr((type(text) is str, trees, category, span, sentences, profile))
        return Parse(tokens=tokens, verdict=Verdict.COMPLETE, trees=(tree,), tags=(asked,))

    def count_parses(self, text):
        return math.inf if text == "loop" else 10 ** (1000 * len(text))

    def judge(self, text, assume="sentence"):
        return Judgement(text=text, assumed=assume, verdict=Verdict.VIABLE, grammaticality=0.5, log_prob=-len(text))

    def start(self, assume="prefix"):
        return assume, 0, ""

    def extend(self, state, word):
        self.extended += 1
        assume, count, last = state
        verdict = Verdict.COMPLETE if word == "stop" else Verdict.VIABLE
        return Step((assume, count + 1, word), -float(count + len(last) + len(word)), verdict)

    def next_words(self, state, count=10):
        log_probs = {word: -1.0 - rank - state[1] for rank, word in enumerate(self.vocabulary()[:count])}
        return NextWords(log_probs=log_probs, end_log_prob=-math.inf, assumed=state[0])

    def vocabulary(self):
        return "stop", "go", "écoute"


def _best_path(lattice):
    """Node ids must rise along every path."""
    arcs = lattice.arcs
    best = {lattice.start: (0.0, ())}
    for source, target, word, score in sorted(zip(arcs.source, arcs.target, arcs.word, arcs.acoustic, strict=True)):
        if source in best:
            path = best[source][0] + float(score), best[source][1] + ((arcs.vocabulary[word],) if word >= 0 else ())
            best[target] = max(best.get(target, path), path)
    return best.get(lattice.end, best[max(best)])
