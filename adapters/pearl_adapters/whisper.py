"""Whisper with a model: steering its search, or rescoring its N best."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pearl_adapters._answers import answer, as_heard, fits
from pearl_adapters._listening import checked, pretrained, redecoded
from pearl_adapters._steering import WEIGHT, WORD_BONUS, Steering, numeral_tokens, spoken
from pearl_adapters.audio import RATE_HZ, Samples
from pearl_lattice import InputError, Lattice, MissingExtraError, Options, Result

if TYPE_CHECKING:
    from pearl_lattice import Client, Model

__all__ = ["Recognizer", "Steering"]

Hypotheses = list[tuple[str, float]]  # spoken texts with Whisper's own log probabilities, the search's choice first

_DEFAULT_OPTIONS = Options()
_DEFAULT_NETWORK = "openai/whisper-base"
_WINDOW_SECONDS = 30
_MISFIT_NATS = 0.7  # a letter; past this, speech is taken to lie outside the grammar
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
            import torch  # noqa: F401  transformers imports without it
            from transformers import AutoModelForSpeechSeq2Seq
        except ImportError as error:
            raise MissingExtraError("Running Whisper", "whisper") from error
        if not 1 <= beams <= 100:
            raise InputError(f"beams is {beams}", "Give 1 to 100.")
        self._model, self._options, self._beams, self._weight = model, options, beams, weight
        self._processor, self._network = pretrained(AutoModelForSpeechSeq2Seq, name, _DEFAULT_NETWORK)
        self._network._reorder_cache = _reorder_own_past
        tokenizer, config = self._processor.tokenizer, self._network.generation_config
        self._prompt = _prompt(config, language)
        marks = range(tokenizer.eos_token_id + 1, self._network.config.vocab_size)
        self._suppressed = [*(config.suppress_tokens or ()), *marks]
        self._numerals = numeral_tokens(tokenizer)
        self._steering = Steering(model, tokenizer, weight=weight, word_bonus=word_bonus) if steer else None

    def recognize(self, samples: Samples, id: str = "utterance") -> Result:
        """The result for at most 30 seconds of sound."""
        return self._recognize(samples, id, True)

    def stream(
        self, audio: Samples | Iterable[Samples], id: str = "utterance", *, interim: bool = True
    ) -> Iterator[Result]:
        """Interim results while the chunks of one utterance arrive, and then the final one."""
        return redecoded(audio, lambda samples, final: self._recognize(samples, id, final), interim)

    def _recognize(self, samples: Samples, id: str, final: bool) -> Result:
        samples, model, options = checked(samples), self._model, self._options
        seconds = len(samples) / RATE_HZ
        if seconds > _WINDOW_SECONDS:
            cause = f"{id} lasts {seconds:.1f} s, and Whisper hears {_WINDOW_SECONDS} at once"
            raise InputError(cause, "Cut it with pearl_adapters.pauses.utterances.")
        if not samples.any():
            return answer(model, Lattice.from_nbest(id, []), options, final)
        encoded = self._encode(samples)
        hypotheses = self._search(encoded, seconds, self._beams, self._steering)
        if self._steering is None:
            return answer(model, _lattice(id, hypotheses), options, final)
        if self._steering._guide.is_closed:
            [(heard, own_score)] = free = self._search(encoded, seconds, 1, None)
            text, score = hypotheses[0]
            if not (heard and text and fits((own_score - score) / len(heard), _MISFIT_NATS, options)):
                return answer(model, _lattice(id, free), as_heard(options), final)
        return answer(model, replace(_lattice(id, hypotheses), acoustic_scale=1 / self._weight), options, final)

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
            max_length=len(self._prompt) + int(_TOKENS_A_SECOND * (seconds + 1)),
            suppress_tokens=self._suppressed + ([] if steering else self._numerals),
            renormalize_logits=steering is None,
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
            decoder_input_ids=torch.tensor([self._prompt], device=encoded.device),
            logits_processor=LogitsProcessorList([steering] if steering else []),
        )
        totals = output.sequences_scores.tolist() if beams > 1 else [sum(step.max().item() for step in output.scores)]
        decode = self._processor.tokenizer.decode
        return [
            (spoken(decode(row, skip_special_tokens=True)), total - (steering._added(row) if steering else 0.0))
            for row, total in zip(output.sequences.tolist(), totals, strict=True)
            if total > -1e6  # with fewer strings than beams, the rest is filling
        ]


def _lattice(id: str, hypotheses: Hypotheses) -> Lattice:
    """Strings that differ only in case or punctuation are one, and share their probability."""
    merged: dict[str, float] = {}
    for text, score in hypotheses:
        merged[text] = float(np.logaddexp(merged.get(text, -np.inf), score))
    return replace(Lattice.from_nbest(id, merged.items()), first_pass=hypotheses[0][0])


def _prompt(config: Any, language: str) -> list[int]:
    if not hasattr(config, "no_timestamps_token_id"):
        raise InputError("the network is not Whisper", f"Give one such as {_DEFAULT_NETWORK}.")
    multilingual = getattr(config, "is_multilingual", False)
    languages = config.lang_to_id if multilingual else {"<|en|>": None}
    if (mark := f"<|{language}|>") not in languages:
        known = ", ".join(sorted(name.strip("<|>") for name in languages))
        raise InputError(f"this Whisper has no language {language!r}", f"Choose one of {known}.")
    task = [languages[mark], config.task_to_id["transcribe"]] if multilingual else []
    return [config.decoder_start_token_id, *task, config.no_timestamps_token_id]


def _reorder_own_past(cache: Any, beam_order: Any) -> Any:
    """Every beam hears the same audio, so its part of the cache, by far the larger, need not be copied each step."""
    cache.self_attention_cache.reorder_cache(beam_order)
    return cache
