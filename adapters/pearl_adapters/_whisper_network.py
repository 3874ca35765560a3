"""Whisper's own side of a search: its prompt, its way with numbers, and sharing the audio between beams."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from pearl_lattice import InputError

if TYPE_CHECKING:
    import torch

_NUMERAL = re.compile(r"[0-9$%]")
_SMALL = (
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten",
    "eleven", "twelve", "thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen",
)  # fmt: skip
_TENS = ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
_LETTERS = re.compile(r"[^\W\d\u0120]")  # U+0120 is how its tokens spell a space


class SpelledNumbers:
    """A logits processor that makes Whisper write numbers as they were said, and returns log probabilities.

    What it would give to digits goes to the tokens with letters: shared among all, it would mostly end the sentence. In
    English, half of it goes to the word that the digits start with.
    """

    def __init__(self, tokenizer: Any) -> None:
        import torch

        tokens = tokenizer.convert_ids_to_tokens(list(range(tokenizer.eos_token_id)))
        numerals = [index for index, token in enumerate(tokens) if _NUMERAL.search(token)]
        first_words = [f" {_first_word(tokens[index])}" for index in numerals]
        self._numerals = torch.tensor(numerals)
        first_tokens = [ids[0] for ids in tokenizer(first_words, add_special_tokens=False).input_ids]
        self._words, self._word_of_numeral = map(torch.tensor, np.unique(first_tokens, return_inverse=True))
        self._has_letters = torch.tensor([float(bool(_LETTERS.search(token))) for token in tokens])
        self._has_letters[self._numerals] = 0.0
        self._english, self._last_language = tokenizer.convert_tokens_to_ids(["<|en|>", "<|translate|>"])

    def __call__(self, input_ids: torch.Tensor, scores: torch.Tensor) -> torch.Tensor:
        log_probs, has_letters = scores.float().log_softmax(-1), self._has_letters.to(scores.device)
        text = log_probs[:, : len(has_letters)]
        foreign = ((input_ids > self._english) & (input_ids < self._last_language)).any(-1, keepdim=True)
        digits = text[:, self._numerals].exp()
        named = digits * ~foreign / 2
        words = (text.exp() @ has_letters).clamp(min=1e-30)
        text += ((digits - named).sum(-1) / words).log1p()[:, None] * has_letters
        targets, places = self._words.to(scores.device), self._word_of_numeral.to(scores.device)
        gained = named.new_zeros(len(named), len(targets)).index_add(1, places, named)
        text[:, targets] = text[:, targets].logaddexp(gained.log())
        text[:, self._numerals] = -math.inf
        return log_probs


def _first_word(numeral: str) -> str:
    """`813` is said as eight thirteen, and `1991` as nineteen ninety one."""
    digits = re.sub(r"[^0-9]", "", numeral)
    if not digits:
        return "percent" if "%" in numeral else "a"  # `$` comes before its number: a hundred dollars
    lead = int(digits[: 1 if len(digits) % 2 or digits[0] == "0" or digits[1:] == "000" else 2])
    return _SMALL[lead] if lead < len(_SMALL) else _TENS[lead // 10 - 2]


def start_tokens(config: Any, language: str) -> list[int]:
    """The tokens that ask for a transcript without times."""
    if not hasattr(config, "no_timestamps_token_id"):
        raise InputError("the network is not Whisper", "Give one such as openai/whisper-base.")
    multilingual = getattr(config, "is_multilingual", False)
    languages: dict[str, Any] = config.lang_to_id if multilingual else {"<|en|>": None}
    if (mark := f"<|{language}|>") not in languages:
        known = ", ".join(sorted(name.strip("<|>") for name in languages))
        raise InputError(f"this Whisper has no language {language!r}", f"Choose one of {known}.")
    task = [languages[mark], config.task_to_id["transcribe"]] if multilingual else []
    return [config.decoder_start_token_id, *task, config.no_timestamps_token_id]


def share_audio_between_beams(network: Any) -> None:
    """Every beam hears the same audio, so keep one copy of its keys and values, and let the beams ask as one row.

    The scores stay the same. The network can then decode only one recording at a time.
    """
    shapes: list[torch.Size] = []

    def as_one_row(_: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[tuple[Any, ...], dict[str, Any]]:
        queries = args[0] if args else kwargs.pop("hidden_states")
        shapes[:] = [queries.shape]
        return (queries.flatten(0, 1)[None],), {**kwargs, "key_value_states": kwargs["key_value_states"][:1]}

    def as_beams(_: Any, args: tuple[Any, ...], output: tuple[Any, ...]) -> tuple[Any, ...]:
        return (output[0].reshape(shapes[0]), *output[1:])

    def reorder_own_past(cache: Any, beam_order: torch.Tensor) -> Any:
        cache.self_attention_cache.reorder_cache(beam_order)
        return cache

    for layer in network.get_decoder().layers:
        layer.encoder_attn.register_forward_pre_hook(as_one_row, with_kwargs=True)
        layer.encoder_attn.register_forward_hook(as_beams)
    network._reorder_cache = reorder_own_past  # the hook that `generate` looks for
