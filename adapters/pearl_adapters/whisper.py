"""Whisper with a model: steering its search, or rescoring its N best."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pearl_adapters._answers import answer, fits, verbatim
from pearl_adapters._listening import checked, pretrained, redecoded
from pearl_adapters._steering import WEIGHT, WORD_BONUS, Steering, spoken
from pearl_adapters._whisper_network import SpelledNumbers, share_audio_between_beams, start_tokens
from pearl_adapters.audio import RATE_HZ, Samples
from pearl_lattice import InputError, Lattice, MissingExtraError, Options, Result

if TYPE_CHECKING:
    from pearl_lattice import Client, Model

__all__ = ["Recognizer", "Steering"]


class _Hypothesis(NamedTuple):
    text: str  # as it is spoken
    score: float  # Whisper's own log probability
    written: str


Hypotheses = list[_Hypothesis]  # the search's choice first

_DEFAULT_OPTIONS = Options()
_DEFAULT_NETWORK = "openai/whisper-base"
_WINDOW_SECONDS = 30
_MISFIT_NATS = 0.35  # a letter; past this, speech is taken to lie outside the grammar
_TOKENS_A_SECOND = 10  # beyond any speaker, and it stops Whisper when it repeats itself


class Recognizer:
    """Whisper, by its name on the hub or its folder. With `steer` off the model only rescores. Use one a thread."""

    def __init__(
        self,
        model: Model | Client,
        name: str = _DEFAULT_NETWORK,
        options: Options = _DEFAULT_OPTIONS,
        *,
        steer: bool = True,
        beams: int = 5,
        language: str = "en",
        weight: float = WEIGHT,
        word_bonus: float = WORD_BONUS,
    ) -> None:
        try:
            import torch
            from transformers import AutoModelForSpeechSeq2Seq
        except ImportError as error:
            raise MissingExtraError("Running Whisper", "whisper") from error
        if not 1 <= beams <= 100:
            raise InputError(f"beams is {beams}", "Give 1 to 100.")
        self._model, self._options, self._beams, self._weight = model, options, beams, weight
        self._processor, self._network = pretrained(AutoModelForSpeechSeq2Seq, name, _DEFAULT_NETWORK)
        tokenizer, config = self._processor.tokenizer, self._network.generation_config
        self._start_tokens = start_tokens(config, language)
        share_audio_between_beams(self._network)
        marks = range(tokenizer.eos_token_id + 1, self._network.config.vocab_size)
        self._marks = torch.tensor([*(config.suppress_tokens or ()), *marks], device=self._network.device)
        self._spelled_numbers = SpelledNumbers(tokenizer)
        self._steering = (
            Steering(model, tokenizer, weight=weight, word_bonus=word_bonus, options=options) if steer else None
        )

    def recognize(self, samples: Samples, id: str = "utterance", *, prompt: str | None = None) -> Result:
        """The result for at most 30 seconds of sound.

        `prompt` is what the system had just said. It is for the model alone, and is not Whisper's own prompt.
        """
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
        samples, model, options = checked(samples), self._model, self._options
        seconds = len(samples) / RATE_HZ
        if seconds > _WINDOW_SECONDS:
            cause = f"{id} lasts {seconds:.1f} s, and Whisper hears {_WINDOW_SECONDS} at once"
            raise InputError(cause, "Cut it with pearl_adapters.pauses.utterances.")
        if not samples.any():
            return answer(model, Lattice.from_nbest(id, []), options, final)
        encoded = self._encode(samples)
        if self._steering is not None:
            self._steering.prompt = prompt
        hypotheses = self._search(encoded, seconds, self._beams, self._steering)
        if self._steering is None:
            return answer(model, _lattice(id, hypotheses, prompt), options, final)
        if self._steering._guide.is_closed:
            [(recognized, own_score, _)] = free = self._search(encoded, seconds, 1, None)
            text, score, _ = hypotheses[0]
            # By the shorter text, because Whisper can stop early at little cost.
            if not (
                recognized
                and text
                and fits((own_score - score) / min(len(recognized), len(text)), _MISFIT_NATS, options)
            ):
                return answer(model, _lattice(id, free, prompt), verbatim(options), final)
        lattice = replace(_lattice(id, hypotheses, prompt), acoustic_scale=1 / self._weight)
        return answer(model, lattice, options, final)

    def _encode(self, samples: Samples) -> Any:
        import torch

        features = self._processor.feature_extractor(samples, sampling_rate=RATE_HZ, return_tensors="pt")
        with torch.inference_mode():
            return self._network.get_encoder()(features.input_features.to(self._network.device)).last_hidden_state

    def _search(self, encoded: Any, seconds: float, beams: int, steering: Steering | None) -> Hypotheses:
        import torch
        from transformers import GenerationConfig, GenerationMixin, LogitsProcessorList
        from transformers.modeling_outputs import BaseModelOutput

        end = self._processor.tokenizer.eos_token_id
        settings: dict[str, Any] = {"num_beams": beams, "num_return_sequences": beams, "length_penalty": 0.0}
        config = GenerationConfig(
            **(settings if beams > 1 else {}),
            max_length=len(self._start_tokens) + int(_TOKENS_A_SECOND * (seconds + 1)),
            eos_token_id=end,
            pad_token_id=end,
            output_scores=True,
            return_dict_in_generate=True,
        )
        # Whisper's own `generate` answers a call for N strings with N copies of the best.
        output: Any = GenerationMixin.generate(
            self._network,
            generation_config=config,
            encoder_outputs=BaseModelOutput(encoded),
            decoder_input_ids=torch.tensor([self._start_tokens], device=encoded.device),
            logits_processor=LogitsProcessorList([self._without_marks, steering or self._spelled_numbers]),
        )
        totals = output.sequences_scores.tolist() if beams > 1 else [sum(step.max().item() for step in output.scores)]
        decode = partial(self._processor.tokenizer.decode, skip_special_tokens=True, clean_up_tokenization_spaces=False)
        return [
            _Hypothesis(spoken(text := decode(row)), total - (steering._added(row) if steering else 0.0), text.strip())
            for row, total in zip(output.sequences.tolist(), totals, strict=True)
            if total > -1e6  # with fewer strings than beams, the rest is filling
        ]

    def _without_marks(self, input_ids: Any, scores: Any) -> Any:
        """Rule out times, sound effects and the like."""
        return scores.index_fill(1, self._marks, -np.inf)


def _lattice(id: str, hypotheses: Hypotheses, prompt: str | None) -> Lattice:
    """Strings that differ only in case or punctuation are one, and share their probability."""
    merged: dict[str, float] = {}
    for text, score, _ in hypotheses:
        merged[text] = float(np.logaddexp(merged.get(text, -np.inf), score))
    lattice = Lattice.from_nbest(id, merged.items(), prompt=prompt)
    return replace(lattice, first_pass=hypotheses[0].text, written=hypotheses[0].written)
