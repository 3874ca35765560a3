"""What rescoring is measured against: pocketsphinx decoding, and exact trigram rescoring with KenLM."""

import math
import time
from collections.abc import Sequence
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import kenlm
import soundfile
from pocketsphinx import Decoder

from pearl_lattice import Lattice
from pearl_lattice.lattice.cleaning import scores_of
from pearl_lattice.text.words import fold, is_silence

Weights = tuple[float, float, float, float]  # acoustic, language, for each word, for each unknown word


def decoding_seconds(recordings: Sequence[Path]) -> float:
    """CPU time for pocketsphinx to decode under its general model. Loading it does not count."""
    decoder, seconds = Decoder(samprate=16000, loglevel="FATAL"), 0.0
    for recording in recordings:
        samples = soundfile.read(recording, dtype="int16")[0].tobytes()
        before = time.process_time()
        decoder.start_utt()
        decoder.process_raw(samples, full_utt=True)
        decoder.end_utt()
        decoder.hyp()
        seconds += time.process_time() - before
    return seconds


class TrigramRescorer:
    """The afternoon's work that the product competes with: a Viterbi search in Python over KenLM's states."""

    def __init__(self, arpa: Path) -> None:
        config = kenlm.Config()
        config.show_progress = False
        config.arpa_complain = kenlm.ARPALoadComplain.NONE
        self._model = kenlm.Model(str(arpa), config)

    def rescore(self, lattice: Lattice, weights: Weights) -> str:
        arcs, (acoustic, language, _) = lattice.arcs, scores_of(lattice.arcs)
        scores = weights[0] * lattice.acoustic_scale * acoustic + (0 if language is None else weights[1] * language)
        words = [None if is_silence(word) else fold(word) for word in arcs.vocabulary] + [None]
        entering: dict[int, list[tuple[int, str | None, float]]] = {}
        columns = arcs.source.tolist(), arcs.target.tolist(), arcs.word.tolist(), scores.tolist()
        for source, target, word, score in zip(*columns, strict=True):
            entering.setdefault(target, []).append((source, words[word], score))
        start = kenlm.State()
        self._model.BeginSentenceWrite(start)
        best: dict[int, dict[Any, tuple[float, tuple[str, ...]]]] = {lattice.start: {start: (0.0, ())}}
        steps: dict[tuple[Any, str], tuple[Any, float]] = {}
        for node in TopologicalSorter(
            {node: {arc[0] for arc in ways} for node, ways in entering.items()}
        ).static_order():
            here = best.setdefault(node, {})
            for source, word, score in entering.get(node, ()):
                for state, (total, said) in best[source].items():
                    if word is not None:
                        if (state, word) not in steps:
                            steps[state, word] = self._step(state, word, weights)
                        state, gain = steps[state, word]
                        total += gain
                    if state not in here or total + score > here[state][0]:
                        here[state] = total + score, said if word is None else (*said, word)
        assert lattice.end is not None
        ended = (
            (total + self._step(state, "</s>", weights)[1], said) for state, (total, said) in best[lattice.end].items()
        )
        return " ".join(max(ended)[1])

    def _step(self, state: Any, word: str, weights: Weights) -> tuple[Any, float]:
        following = kenlm.State()
        log_prob = math.log(10) * self._model.BaseScore(state, word, following)
        return following, log_prob + weights[2] + weights[3] * (word not in self._model)
