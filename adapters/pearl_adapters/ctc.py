"""CTC decoding with the model inside the beam search: for any matrix of scores, or for a Hugging Face network."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pearl_adapters._answers import answer, fits, verbatim
from pearl_adapters._ctc_labels import Labels, Matrix
from pearl_adapters._ctc_search import Search, Weights
from pearl_adapters._guide import Guide
from pearl_adapters._listening import checked, pretrained, redecoded
from pearl_adapters.audio import RATE_HZ, Samples
from pearl_lattice import Arcs, InputError, Lattice, MissingExtraError, Options, Result

if TYPE_CHECKING:
    from pearl_lattice import Client, Model

__all__ = ["Decoder", "Recognizer"]

_DEFAULT_OPTIONS = Options()
_DEFAULT_NETWORK = "facebook/wav2vec2-base-960h"
_WEIGHT = 1.3
_WORD_BONUS = 2.0
_MISFIT_NATS = 2.0  # a letter; past this, speech is taken to lie outside the grammar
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
        frame_seconds: float = 0.02,
        weight: float = _WEIGHT,
        word_bonus: float = _WORD_BONUS,
    ) -> None:
        if not (1e-3 <= weight <= 1e3 and abs(word_bonus) <= 1e3 and 0 < frame_seconds < math.inf):
            cause = f"weight is {weight}, word_bonus {word_bonus} and frame_seconds {frame_seconds}"
            raise InputError(cause, "Give a weight from 0.001 to 1000, a bonus within 1000, and a positive time.")
        self._model, self._options, self._frame_seconds = model, options, frame_seconds
        self._labels = Labels(labels, blank)
        self._guide = Guide(model, options)
        self._weights = Weights(weight, word_bonus)

    def decode(
        self, scores: ArrayLike, id: str = "utterance", *, final: bool = True, prompt: str | None = None
    ) -> Result:
        """The result for logits or log probabilities, a row a frame. Unless `final`, the speech may go on.

        `prompt` is what the system had just said.
        """
        matrix = self._labels.log_probs(scores)
        greedy = self._greedy_lattice(matrix, id, prompt)
        if not greedy.first_pass:
            return answer(self._model, greedy, self._options, final)
        end = Search(self._guide, self._labels, self._weights, self._options.effort, prompt).run(matrix, final)
        best = end.best_path()
        text = " ".join(arc.word for arc in best if arc.word)
        misfit = (matrix.max(axis=1).sum() - sum(arc.acoustic for arc in best)) / len(greedy.first_pass)
        if not text or (self._guide.is_closed and not fits(misfit, _MISFIT_NATS, self._options)):
            return answer(self._model, greedy, verbatim(self._options), final)
        scale = 1 / self._weights.model
        arcs, penalty = end.as_arcs(self._frame_seconds), self._weights.word_bonus * scale
        lattice = Lattice(id, arcs, end=1, acoustic_scale=scale, word_penalty=penalty, first_pass=text, prompt=prompt)
        return answer(self._model, lattice, self._options, final)

    def _greedy_lattice(self, matrix: Matrix, id: str, prompt: str | None) -> Lattice:
        timed = self._labels.greedy(matrix)
        words, places = [word for word, _, _ in timed], np.arange(len(timed))
        starts, ends = np.reshape([frames for _, *frames in timed], (-1, 2)).T * self._frame_seconds
        arcs = Arcs(words, places, places + 1, places, np.zeros(len(timed)), start_seconds=starts, end_seconds=ends)
        return Lattice(id, arcs, first_pass=" ".join(words), prompt=prompt)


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
        self.labels = tuple(" " if token == space else token for token in tokens)
        self._decoder = Decoder(
            model,
            self.labels,
            options,
            blank=config.pad_token_id,
            frame_seconds=getattr(config, "inputs_to_logits_ratio", 320) / RATE_HZ,
            weight=weight,
            word_bonus=word_bonus,
        )

    def recognize(self, samples: Samples, id: str = "utterance", *, prompt: str | None = None) -> Result:
        return self._decoder.decode(self.log_probs(samples), id, prompt=prompt)

    def stream(
        self,
        audio: Samples | Iterable[Samples],
        id: str = "utterance",
        *,
        interim: bool = True,
        prompt: str | None = None,
    ) -> Iterator[Result]:
        """Interim results while the chunks of one utterance arrive, and then the final one."""

        def decode(samples: Samples, final: bool) -> Result:
            return self._decoder.decode(self.log_probs(samples), id, final=final, prompt=prompt)

        return redecoded(audio, decode, interim)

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
