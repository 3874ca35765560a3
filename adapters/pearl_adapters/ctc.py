"""CTC decoding with the model inside the beam search: for any matrix of scores, or for a Hugging Face network."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pearl_adapters._answers import answer, fits, verbatim
from pearl_adapters._ctc_greedy import Greedy, greedy
from pearl_adapters._ctc_labels import Labels, Matrix, labels_by_width, read_scores
from pearl_adapters._ctc_search import Search, Weights
from pearl_adapters._ctc_trust import trust_in, wary
from pearl_adapters._guide import Guide
from pearl_adapters._listening import checked, pretrained, redecoded
from pearl_adapters.audio import RATE_HZ, Samples
from pearl_lattice import Arcs, InputError, Lattice, MissingExtraError, Options, Result

if TYPE_CHECKING:
    from pearl_lattice import Client, Model

__all__ = ["Decoder", "Recognizer"]

_DEFAULT_OPTIONS = Options()
_DEFAULT_NETWORK = "facebook/wav2vec2-base-960h"
_FRAME_SECONDS = 0.02
_WEIGHT = 1.3
_WORD_BONUS = 2.0
_MISFIT_NATS = 2.0  # a letter; past this, speech is taken to lie outside the grammar
_PAUSE_SECONDS = 0.25  # with less after it, a word may be unfinished
_HOPS_A_SECOND = 100  # networks stride by whole hops of 10 ms
_EDGE_FRAMES = 3  # that a network's windows and padding may add or lose
_SHORTEST_SAMPLES = RATE_HZ // 10  # the convolutions need some input


class Decoder:
    """Decodes matrices whose columns are `labels`. It keeps the model's answers, so use one decoder a thread."""

    def __init__(
        self,
        model: Model | Client,
        labels: Sequence[str],
        options: Options = _DEFAULT_OPTIONS,
        *,
        blank: int | None = None,
        frame_seconds: float = _FRAME_SECONDS,
        weight: float = _WEIGHT,
        word_bonus: float = _WORD_BONUS,
    ) -> None:
        if not (1e-3 <= weight <= 1e3 and abs(word_bonus) <= 1e3 and 0 < frame_seconds < math.inf):
            cause = f"weight is {weight}, word_bonus {word_bonus} and frame_seconds {frame_seconds}"
            raise InputError(cause, "Give a weight from 0.001 to 1000, a bonus within 1000, and a positive time.")
        self._model, self._options, self._frame_seconds = model, options, frame_seconds
        self._labels = labels_by_width(labels, blank)
        self._guide = Guide(model, options)
        self._weights = Weights(weight, word_bonus)
        self._is_judged = not self._guide.is_closed and options.profile not in ("recognizer", "paper")

    def decode(
        self,
        scores: ArrayLike,
        id: str = "utterance",
        *,
        final: bool = True,
        prompt: str | None = None,
        seconds: float | None = None,
    ) -> Result:
        """The result for logits or log probabilities, a row a frame. Unless `final`, the speech may go on.

        `prompt` is what the system had just said. `seconds` is the length of the audio, which gives the frames' own.
        """
        model, options, weights = self._model, self._options, self._weights
        log_probs, labels = read_scores(scores, self._labels)
        stride = self._stride(seconds, len(log_probs))
        if not (final or self._guide.is_closed):
            log_probs = self._without_unfinished_word(log_probs, labels, stride)
        heard = greedy(log_probs, labels)
        own = _greedy_lattice(id, heard, stride, prompt)
        if not heard.words:
            return answer(model, own, options, final)
        matrix = labels.for_search(log_probs)
        end = Search(self._guide, labels, matrix, weights, options.effort, prompt).run(heard.words, final)
        if end is None:  # the library knows the ways to say a written value, and changes none
            return answer(model, own, options, final)
        best, scale = end.best_path(), 1 / weights.model
        regret = matrix.max(axis=1).sum() - sum(arc.acoustic for arc in best)
        text = " ".join(arc.word for arc in best if arc.word)
        if self._guide.is_closed and not (text and fits(regret / len(heard.text), _MISFIT_NATS, options)):
            return answer(model, own, verbatim(options), final)

        def searched(say: float) -> Lattice:
            penalty = say * weights.word_bonus * scale
            return replace(own, arcs=end.as_arcs(stride, say), end=1, acoustic_scale=scale, word_penalty=penalty)

        if not self._is_judged:
            return answer(model, replace(searched(1.0), first_pass=text, written=None), options, final)
        language = sum(arc.language for arc in best if arc.word)
        trust = trust_in(text, heard.text, -language, regret * scale, options)
        if trust < 1:
            # An interim result takes no first pass, so there the network's own words must be the lattice's best.
            with suppress(InputError):  # a model whose own profile has no judge takes no caution
                return answer(model, searched(trust if final else 0.0), wary(options, trust), final)
        return answer(model, searched(trust), options, final)

    def _without_unfinished_word(self, log_probs: Matrix, labels: Labels, stride: float) -> Matrix:
        for last in greedy(log_probs, labels).words[-1:]:
            if not self._guide.knows(last.text) and (len(log_probs) - last.stop_frame) * stride < _PAUSE_SECONDS:
                return log_probs[: last.first_frame]
        return log_probs

    def _stride(self, seconds: float | None, frames: int) -> float:
        """Measured, since each family of networks states it in its own way, or not at all."""
        if seconds is not None and not (0 < seconds < math.inf or seconds == frames == 0):
            raise InputError(f"seconds is {seconds}", "Give the length of the audio.")
        if seconds is None or not frames:
            return self._frame_seconds
        is_stated = self._frame_seconds != _FRAME_SECONDS
        stride = self._frame_seconds if is_stated else round(seconds / frames * _HOPS_A_SECOND) / _HOPS_A_SECOND
        if abs(seconds - frames * stride) <= _EDGE_FRAMES * stride:
            return stride
        if is_stated:
            raise InputError(f"{frames} frames of {stride} s do not last {seconds} s", "Leave out frame_seconds.")
        return seconds / frames


def _greedy_lattice(id: str, heard: Greedy, stride: float, prompt: str | None) -> Lattice:
    words, places = [word.text for word in heard.words], np.arange(len(heard.words))
    starts, ends = np.reshape([frames for _, *frames in heard.words], (-1, 2)).T * stride
    arcs = Arcs(words, places, places + 1, places, np.zeros(len(words)), start_seconds=starts, end_seconds=ends)
    return Lattice(id, arcs, first_pass=heard.text, prompt=prompt, written=heard.written if words else None)


class Recognizer:
    """A Hugging Face CTC network, by its name on the hub or its folder, in front of a `Decoder`."""

    def __init__(
        self,
        model: Model | Client,
        name: str = _DEFAULT_NETWORK,
        options: Options = _DEFAULT_OPTIONS,
        *,
        weight: float = _WEIGHT,
        word_bonus: float = _WORD_BONUS,
    ) -> None:
        try:
            import torch  # noqa: F401  transformers imports without it
            from transformers import AutoModelForCTC
        except ImportError as error:
            raise MissingExtraError("Running a CTC network", "ctc") from error
        self._processor, self._network = pretrained(AutoModelForCTC, name, _DEFAULT_NETWORK)
        config, tokenizer = self._network.config, self._processor.tokenizer
        space = getattr(tokenizer, "word_delimiter_token", None)
        tokens = tokenizer.convert_ids_to_tokens(list(range(config.vocab_size)))
        self.labels = tuple("" if token is None else " " if token == space else token for token in tokens)
        self._decoder = Decoder(
            model, self.labels, options, blank=config.pad_token_id, weight=weight, word_bonus=word_bonus
        )

    def recognize(self, samples: Samples, id: str = "utterance", *, prompt: str | None = None) -> Result:
        return self._recognize(samples, id, True, prompt)

    def stream(
        self,
        audio: Samples | Iterable[Samples],
        id: str = "utterance",
        *,
        interim: bool = True,
        prompt: str | None = None,
    ) -> Iterator[Result]:
        """Interim results while the chunks of one utterance arrive, and then the final one."""
        return redecoded(audio, lambda samples, final: self._recognize(samples, id, final, prompt), interim)

    def _recognize(self, samples: Samples, id: str, final: bool, prompt: str | None) -> Result:
        scores = self.log_probs(samples)
        return self._decoder.decode(scores, id, final=final, prompt=prompt, seconds=len(samples) / RATE_HZ)

    def log_probs(self, samples: Samples) -> NDArray[np.float32]:
        """The network's own output: a row for each frame, and a column for each of `labels`."""
        import torch

        samples = checked(samples)
        if len(samples) < _SHORTEST_SAMPLES or not samples.any():
            return np.zeros((0, len(self.labels)), np.float32)
        features = self._processor.feature_extractor(samples, sampling_rate=RATE_HZ, return_tensors="pt")
        with torch.inference_mode():
            logits = self._network(**features.to(self._network.device)).logits[0]
        return np.asarray(logits.log_softmax(-1).cpu())
