"""The CTC adapter on wav2vec2's scores."""

import itertools
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from pearl_adapters.audio import read_audio
from pearl_adapters.ctc import Decoder, Recognizer

import pearl_lattice
from benchmarks.measuring import table, timed
from benchmarks.recognizers import peers
from benchmarks.recognizers.common import (
    FOLDS,
    Orders,
    References,
    cached_array,
    cached_json,
    cross_validated,
    recordings,
    share,
)
from pearl_lattice import Result, Verdict
from pearl_lattice.evaluation.words import share_better

_OTHER_WEIGHTS = (1.0, 1.7)  # tried beside the default
_PEER_WEIGHTS = {"alpha": (0.6, 0.9), "beta": (3.0, 5.0), "unk_score_offset": (-5.0, -10.0)}
_PEER_BEAMS = {"token_min_logp": -8.0, "beam_prune_logp": -20.0}
_TIMED_RECORDINGS = 10


class CtcTrials:
    def __init__(self, data: Path) -> None:
        self._data = data
        self._network = Recognizer(pearl_lattice.load("air-travel"))

    def coffee(self) -> str:
        path = self._data / "grammars" / "coffee.gram"
        grammar, labelled = pearl_lattice.load(path), Orders(self._data)
        orders = recordings(self._data, "coffee")
        others = recordings(self._data, "atis") + recordings(self._data, "librispeech")
        decoder = Decoder(grammar, self._network.labels)
        sphinx = [grammar.parse(text) for text in peers.pocketsphinx_under(path, orders + others)]
        greedy = [grammar.parse(self._greedy(each)) for each in orders + others]
        rows = [
            [
                name,
                share([labelled.has(each.stem, parse.slots) for each, parse in zip(orders, parses, strict=False)]),
                share([parse.verdict is not Verdict.COMPLETE for parse in parses[len(orders) :]]),
            ]
            for name, parses in (
                ("wav2vec2 alone, parsed afterwards", greedy),
                ("pocketsphinx under the grammar", sphinx),
            )
        ]
        right = share([labelled.is_right(result) for result in self._decoded(decoder, orders)])
        rejected = share([result.verdict is Verdict.REJECTED for result in self._decoded(decoder, others)])
        rows.append(["**wav2vec2 with the adapter**", right, rejected])
        return f"""## CTC under a grammar

People ordering coffee, under `coffee.gram`. An order is right when it is accepted and its six slots are exactly the
labelled ones. The other recordings are those of `atis` and `librispeech`. Settings are the defaults: the weights were
chosen on `atis`, and the limit for rejection before any recording was tried.

{table(["Decoder", "Orders right", "Others rejected"], rows)}"""

    def air_travel(self) -> str:
        requests, model = recordings(self._data, "atis"), pearl_lattice.load("air-travel")
        said = References(self._data / "lattices" / "atis" / "text", [each.stem for each in requests])
        labels, matrices = self._network.labels, list(map(self._matrix, requests))
        results, our_seconds = timed(lambda: self._decoded(Decoder(model, labels), requests))
        ours = [results, *(self._decoded(Decoder(model, labels, weight=w), requests) for w in _OTHER_WEIGHTS)]
        our_errors = [said.errors([result.text for result in each]) for each in ours]
        peer = partial(peers.pyctcdecode, matrices, labels, self._data / "treebanks" / "atis" / "trigram.arpa.gz")
        grid = [dict(zip(_PEER_WEIGHTS, values, strict=True)) for values in itertools.product(*_PEER_WEIGHTS.values())]
        names = ["_".join(map(str, (*weights.values(), *_PEER_BEAMS.values()))) for weights in grid]
        peer_errors = [
            said.errors(cached_json(f"pyctcdecode/{name}", partial(peer, weights, _PEER_BEAMS))[0])
            for name, weights in zip(names, grid, strict=True)
        ]
        best = grid[int(np.argmin(np.sum(peer_errors, axis=1)))]
        (untuned_texts, untuned_seconds), (_, tuned_seconds) = peer({}, {}), peer(best, _PEER_BEAMS)
        _, network_seconds = timed(
            lambda: [self._network.log_probs(read_audio(each)) for each in requests[:_TIMED_RECORDINGS]]
        )
        frames = [len(np.load(matrix)) for matrix in matrices]
        network_seconds *= sum(frames) / sum(frames[:_TIMED_RECORDINGS])
        tuned, peer_tuned = cross_validated(our_errors), cross_validated(peer_errors)
        searched = [(result.recognizer or result).text for result in results]
        rows = [
            ["wav2vec2 alone", said.rate(said.errors(list(map(self._greedy, requests)))), ""],
            ["pyctcdecode, its defaults", said.rate(said.errors(untuned_texts)), untuned_seconds / network_seconds],
            ["pyctcdecode, tuned", said.rate(peer_tuned), tuned_seconds / network_seconds],
            ["The adapter's search, before its lattice is rescored", said.rate(said.errors(searched)), ""],
            ["The adapter, its defaults", said.rate(our_errors[0]), our_seconds / network_seconds],
            ["**The adapter, tuned**", said.rate(tuned), ""],
        ]
        return f"""## CTC with a trained model

{len(requests)} air-travel requests in synthetic speech, {said.words:,} words. The adapter has `air-travel`, and
pyctcdecode has a KenLM trigram of the same training text. Both decode the same scores.

{table(["Decoder", "Word errors, %", "CPU time, as a share of the network's"], rows)}

Tuned, the adapter makes {1 - sum(tuned) / sum(peer_tuned):.0%} fewer errors than pyctcdecode, and is better in
{share_better(tuned, peer_tuned):.1%} of paired resamples. Tuned rows are cross-validated in {FOLDS} folds: the adapter
over {len(ours)} values of `weight`, and pyctcdecode over {len(grid)} settings of `alpha`, `beta` and
`unk_score_offset`, with beams wider than its defaults. The adapter's other defaults were chosen on these recordings,
and the weights of `air-travel` on pocketsphinx's lattices of the same sentences.

{self._out_of_domain()}"""

    def _out_of_domain(self) -> str:
        books = recordings(self._data, "librispeech")
        said = References(self._data / "lattices" / "librispeech" / "text", [each.stem for each in books])
        rows: list[list[object]] = [["none", said.rate(said.errors(list(map(self._greedy, books))))]]
        for name in ("english", "air-travel"):
            results = self._decoded(Decoder(pearl_lattice.load(name), self._network.labels), books)
            rows.append([f"`{name}`", said.rate(said.errors([result.text for result in results]))])
        return f"""### Where the network needs no help

wav2vec2 was trained on these {len(books)} LibriSpeech recordings ({said.words} words), so a model can do little but
harm here.

{table(["Model", "Word errors, %"], rows)}"""

    def _decoded(self, decoder: Decoder, audio: Sequence[Path]) -> list[Result]:
        return [decoder.decode(np.load(self._matrix(each)), each.stem) for each in audio]

    def _matrix(self, recording: Path) -> Path:
        return cached_array(
            f"wav2vec2-base-960h/{recording.stem}", lambda: self._network.log_probs(read_audio(recording))
        )

    def _greedy(self, recording: Path) -> str:
        best = (
            self._network.labels[label] for label, _ in itertools.groupby(np.load(self._matrix(recording)).argmax(1))
        )
        return " ".join("".join(label for label in best if len(label) == 1).lower().split())
