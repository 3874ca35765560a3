"""The CTC adapter on wav2vec2's scores."""

import gzip
import itertools
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pearl_adapters.audio import read_audio
from pearl_adapters.ctc import Decoder, Recognizer

import pearl_lattice
from benchmarks.measuring import fixed_and_broken, table, timed
from benchmarks.recognizers import peers
from benchmarks.recognizers.common import (
    FOLDS,
    Orders,
    References,
    cached_array,
    cross_validated,
    recordings,
    share,
)
from pearl_lattice import Model, Options, Parse, Result, Verdict
from pearl_lattice.engine.grammar.model import load_compiled
from pearl_lattice.evaluation.words import normalize, share_better, word_errors
from pearl_lattice.formats.models.arpa import arpa_lines
from pearl_lattice.formats.transcripts.references import read_transcripts
from pearl_lattice.training.exporting import export_grammar

_OTHER_WEIGHTS = (1.0, 1.7)  # tried beside the default
_PEER_WEIGHTS = {"alpha": (0.6, 0.9), "beta": (3.0, 5.0), "unk_score_offset": (-5.0, -10.0)}
_PEER_GRID = [dict(zip(_PEER_WEIGHTS, values, strict=True)) for values in itertools.product(*_PEER_WEIGHTS.values())]
_PEER_BEAMS = {"token_min_logp": -8.0, "beam_prune_logp": -20.0}
_DRAWN_ORDERS = 20_000
_TIMED_RECORDINGS = 10
_NOISE_DB = (10, 5)  # below the speech
_CUT_WORDS = 3
_FRAME_SECONDS = 0.02


class Spoken(NamedTuple):
    scores: NDArray[np.float32]
    said: str


class CtcTrials:
    def __init__(self, data: Path) -> None:
        self._data = data
        self._network = Recognizer(pearl_lattice.load("air-travel"))

    def coffee(self) -> str:
        path = self._data / "grammars" / "coffee.gram"
        grammar, labelled = pearl_lattice.load(path), Orders(self._data)
        orders = recordings(self._data, "coffee")
        audio = orders + recordings(self._data, "atis") + recordings(self._data, "librispeech")

        def outcomes(answers: Sequence[Parse | Result]) -> list[bool]:
            """Which orders are right, and then which of the others are rejected."""
            refusal = [Verdict.REJECTED] if isinstance(answers[0], Result) else [Verdict.REJECTED, Verdict.VIABLE]
            pairs = zip(orders, answers, strict=False)
            right = [each.verdict is Verdict.COMPLETE and labelled.has(order.stem, each.slots) for order, each in pairs]
            return right + [each.verdict in refusal for each in answers[len(orders) :]]

        trigram = "".join(arpa_lines(*export_grammar(load_compiled(path, grammar.limits).cfg, 3, _DRAWN_ORDERS)))
        peer = partial(peers.pyctcdecode, list(map(self._matrix, audio)), self._network.labels, trigram.encode())
        by_setting = [outcomes([grammar.parse(text) for text in peer(each, _PEER_BEAMS)[0]]) for each in _PEER_GRID]
        alone = outcomes([grammar.parse(self._greedy(each)) for each in audio])
        ways = {
            "wav2vec2 alone, parsed afterwards": alone,
            "pyctcdecode with a trigram of the grammar, parsed afterwards": [
                not wrong for wrong in cross_validated([[not good for good in each] for each in by_setting])
            ],
            "**The adapter**": outcomes(self._decoded(Decoder(grammar, self._network.labels), audio)),
        }
        end = len(orders)
        rows = [
            [name, share(good[:end]), fixed_and_broken(alone[:end], good[:end]), share(good[end:])]
            for name, good in ways.items()
        ]
        return f"""## CTC under a grammar

People ordering coffee, under `coffee.gram`. An order is right when it is accepted and its six slots are exactly the
labelled ones. The other recordings are those of `atis` and `librispeech`. Every row decodes the same scores.

{table(["Decoder", "Orders right", "Orders fixed / broken", "Others rejected"], rows)}

The adapter has its defaults: the weights were chosen on `atis`, and the limit for rejection before any recording was
tried. pyctcdecode has what `export` writes, and is cross-validated over the settings of the next table."""

    def air_travel(self) -> str:
        requests, model = recordings(self._data, "atis"), pearl_lattice.load("air-travel")
        said = References(self._data / "lattices" / "atis" / "text", [each.stem for each in requests])
        labels, matrices = self._network.labels, list(map(self._matrix, requests))
        results, our_seconds = timed(lambda: self._decoded(Decoder(model, labels), requests))
        ours = [results, *(self._decoded(Decoder(model, labels, weight=w), requests) for w in _OTHER_WEIGHTS)]
        our_errors = [said.errors([result.text for result in each]) for each in ours]
        trigram = gzip.decompress((self._data / "treebanks" / "atis" / "trigram.arpa.gz").read_bytes())
        peer = partial(peers.pyctcdecode, matrices, labels, trigram)
        peer_errors = [said.errors(peer(weights, _PEER_BEAMS)[0]) for weights in _PEER_GRID]
        best = _PEER_GRID[int(np.argmin(np.sum(peer_errors, axis=1)))]
        (untuned_texts, untuned_seconds), (_, tuned_seconds) = peer({}, {}), peer(best, _PEER_BEAMS)
        _, network_seconds = timed(
            lambda: [self._network.log_probs(read_audio(each)) for each in requests[:_TIMED_RECORDINGS]]
        )
        frames = [len(np.load(matrix)) for matrix in matrices]
        network_seconds *= sum(frames) / sum(frames[:_TIMED_RECORDINGS])
        tuned, peer_tuned = cross_validated(our_errors), cross_validated(peer_errors)
        unjudged = Decoder(model, labels, Options(profile="recognizer"))
        searched = [result.text for result in self._decoded(unjudged, requests)]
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
over {len(ours)} values of `weight`, and pyctcdecode over {len(_PEER_GRID)} settings of `alpha`, `beta` and
`unk_score_offset`, with beams wider than its defaults. The adapter's other defaults were chosen on these recordings,
and the weights of `air-travel` on pocketsphinx's lattices of the same sentences."""

    def other_domains(self) -> str:
        models = {f"`{name}`": pearl_lattice.load(name) for name in ("english", "air-travel")}
        for title, name in (("Navigation", "navigation"), ("Restaurants", "calls")):
            models[title] = _trained((self._data / "domains" / name / "train.txt").read_text(encoding="utf-8"))
        orders, cut = self._orders()
        sets = {
            "Books": self._transcribed("librispeech"),
            **{f"Books, noise {db} dB below": self._transcribed("librispeech", db) for db in _NOISE_DB},
            "Coffee orders": orders,
            f"{_CUT_WORDS} words cut from each order": cut,
            "Air travel, synthetic speech": self._transcribed("atis"),
        }
        rows = [
            [name, f"{_words(speech):,}", self._cell(None, speech), *(self._cell(m, speech) for m in models.values())]
            for name, speech in sets.items()
        ]
        fitting = _trained("\n".join(each.said for each in orders[::2]))
        return f"""## CTC with a model that does not fit

Word errors in %, and in brackets the utterances with more errors than greedy decoding gives. Only `air-travel` on air
travel fits. The last two models are trained on the sentences of `navigation` and `calls`.

{table(["Speech", "Words", "Greedy", *models], rows)}

All but the last row is real speech. wav2vec2 was trained on the books, and the noise is white. The orders have no
transcripts: theirs are model-labelled, as the adapter's words under `coffee.gram` in the {len(orders)} orders where it
gets every slot right. The limits of [trust](../recognizers.md#when-the-model-does-not-fit) were chosen on these
recordings.

With a model that fits, trained on every second order, the other orders go from {self._cell(None, orders[1::2])} to
{self._cell(fitting, orders[1::2])}."""

    def _transcribed(self, corpus: str, noise_db: int | None = None) -> list[Spoken]:
        said = read_transcripts(self._data / "lattices" / corpus / "text")
        return [
            Spoken(np.load(self._matrix(each, noise_db)), said[each.stem]) for each in recordings(self._data, corpus)
        ]

    def _orders(self) -> tuple[list[Spoken], list[Spoken]]:
        """Whole, and a few words from the middle of each."""
        audio, labelled = recordings(self._data, "coffee"), Orders(self._data)
        decoder = Decoder(pearl_lattice.load(self._data / "grammars" / "coffee.gram"), self._network.labels)
        whole, cut = [], []
        for recording, result in zip(audio, self._decoded(decoder, audio), strict=True):
            if labelled.is_right(result):
                scores = np.load(self._matrix(recording))
                words = result.words[(len(result.words) - _CUT_WORDS) // 2 :][:_CUT_WORDS]
                first, stop = (
                    round((t or 0) / _FRAME_SECONDS) for t in (words[0].start_seconds, words[-1].end_seconds)
                )
                whole.append(Spoken(scores, result.text))
                cut.append(Spoken(scores[first:stop], " ".join(word.text for word in words)))
        return whole, cut

    def _cell(self, model: Model | None, speech: Sequence[Spoken]) -> str:
        greedy = [word_errors(said, self._spelled(scores)) for scores, said in speech]
        if model is None:
            return f"{100 * sum(greedy) / _words(speech):.2f}"
        decoder = Decoder(model, self._network.labels)
        errors = [word_errors(said, decoder.decode(scores).text) for scores, said in speech]
        return f"{100 * sum(errors) / _words(speech):.2f} ({np.greater(errors, greedy).sum()})"

    def _decoded(self, decoder: Decoder, audio: Sequence[Path]) -> list[Result]:
        return [decoder.decode(np.load(self._matrix(each)), each.stem) for each in audio]

    def _matrix(self, recording: Path, noise_db: int | None = None) -> Path:
        def compute() -> NDArray[np.float32]:
            samples = read_audio(recording)
            if noise_db is not None:
                noise = np.random.default_rng(0).standard_normal(len(samples))
                samples = (samples + noise * samples.std() * 10 ** (-noise_db / 20)).astype(np.float32)
            return self._network.log_probs(samples)

        name = recording.stem if noise_db is None else f"{recording.stem}-{noise_db}dB"
        return cached_array(f"wav2vec2-base-960h/{name}", compute)

    def _greedy(self, recording: Path) -> str:
        return self._spelled(np.load(self._matrix(recording)))

    def _spelled(self, scores: NDArray[np.float32]) -> str:
        best = (self._network.labels[label] for label, _ in itertools.groupby(scores.argmax(1)))
        return " ".join("".join(label for label in best if len(label) == 1).lower().split())


def _words(speech: Sequence[Spoken]) -> int:
    return sum(len(normalize(each.said)) for each in speech)


def _trained(sentences: str) -> Model:
    with TemporaryDirectory() as folder:
        text, model = Path(folder, "sentences.txt"), Path(folder, "model.pearl")
        text.write_text(sentences, encoding="utf-8")
        pearl_lattice.train(text, model)
        return pearl_lattice.load(model)
