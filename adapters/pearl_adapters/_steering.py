"""A logits processor that adds a model's scores to Whisper's, token by token."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from pearl_adapters._guide import Context, Guide, spelling
from pearl_adapters._whisper_network import SpelledNumbers
from pearl_lattice import InputError

if TYPE_CHECKING:
    import torch

    from pearl_lattice import Client, Model, Options

WEIGHT = 0.45
WORD_BONUS = 1.5

_TOKENS_TRIED = 24  # Whisper's likeliest, beside those that spell the model's likeliest words
_HOPELESS_NATS = 20.0  # a trained model seldom prefers one token to another by more
_AHEAD_SHARE = 0.5  # in full, it favours short tokens that many words start with, and they fill a narrow beam
_CUT_OFF_NATS = 100.0  # for ending inside a grammar's word: the last resort, so that some token is always left
_BREAK = re.compile(r"[\s,;:!?/\u2013\u2014-]+")  # not the full stop, or `p.m.` would be two words


def spoken(text: str) -> str:
    """Whisper's written text as the words that were said."""
    return " ".join(word for piece in _BREAK.split(text) if (word := spelling(piece).strip("'")))


class Place(NamedTuple):
    """Where a text has got to."""

    context: Context  # after its finished words
    score: float  # their weighted score
    letters: str = ""  # of the word in progress
    pending: tuple[int, ...] = ()  # tokens that hold part of a character


class Steering:
    """Pass it to `generate` as `logits_processor=[steering]`, for greedy or beam search. Use one a thread.

    Over a whole text it adds `weight` times the model's log probability, and `word_bonus` for each word. The terms
    and the lists of `options` count in that probability.
    """

    prompt: str | None = None  # what the system had just said, for the model alone; set it before `generate`

    def __init__(
        self,
        model: Model | Client,
        tokenizer: Any,
        *,
        weight: float = WEIGHT,
        word_bonus: float = WORD_BONUS,
        options: Options | None = None,
    ) -> None:
        if not (1e-3 <= weight <= 1e3 and abs(word_bonus) <= 1e3):
            cause = f"weight is {weight} and word_bonus {word_bonus}"
            raise InputError(cause, "Give a weight from 0.001 to 1000, and a bonus within 1000.")
        self._guide, self._weight, self._word_bonus = Guide(model, options), weight, word_bonus
        self._end: int = tokenizer.eos_token_id  # text tokens lie below it, and marks and times above
        self._begin: int = tokenizer.convert_tokens_to_ids("<|startoftranscript|>")
        writes_digits = self._guide.is_closed and any(letters.isdigit() for letters in self._guide.prefixes)
        self._spelled_numbers = None if writes_digits else SpelledNumbers(tokenizer)
        self._text_of = lru_cache(2**16)(
            lambda tokens: tokenizer.decode(list(tokens), clean_up_tokenization_spaces=False)
        )
        self._first_token = lru_cache(2**16)(lambda text: tokenizer.encode(text, add_special_tokens=False)[0])
        self._places: dict[tuple[int, ...], Place] = {}  # of the rows in the last call

    def __call__(self, input_ids: torch.Tensor, scores: torch.Tensor) -> torch.Tensor:
        own = self._spelled_numbers(input_ids, scores) if self._spelled_numbers else scores.float().log_softmax(-1)
        texts = [self._text_tokens(row) for row in input_ids.tolist()]
        self._places = {text: self._place(text) for text in texts}
        guide, places = self._guide, [self._places[text] for text in texts]
        guide.extend([(place.context, place.letters) for place in places if place.letters])  # one batch for the beam
        steered = own.clone()
        steered[:, : self._end] = -math.inf
        for row, (place, likeliest) in enumerate(zip(places, own.topk(_TOKENS_TRIED).indices.tolist(), strict=True)):
            so_far = self._estimate(place)
            if so_far == -math.inf:  # a beam that was filled up with a token ruled out
                steered[row, self._end] = -_CUT_OFF_NATS
                continue
            tokens = sorted({token for token in (*likeliest, *self._suggestions(place)) if token < self._end})
            if not guide.is_closed:
                behind = (own[row, likeliest[0]] - own[row, tokens]).tolist()
                tokens = [
                    token for token, nats in zip(tokens, behind, strict=True) if nats < _HOPELESS_NATS * self._weight
                ]
            gains = [self._estimate(self._advance(place, token)) - so_far for token in tokens]
            steered[row, tokens] = own[row, tokens] + own.new_tensor(gains)
            steered[row, self._end] += self._total(place) - so_far
        return steered

    def _added(self, row: Sequence[int]) -> float:
        """All that steering added to a generated row."""
        place = self._place(self._text_tokens(row))
        return self._total(place) if self._end in row else self._estimate(place)

    def _text_tokens(self, row: Sequence[int]) -> tuple[int, ...]:
        first = row.index(self._begin) if self._begin in row else 0  # Whisper's own prompt comes before it
        return tuple(token for token in row[first:] if token < self._end)

    def _place(self, text: tuple[int, ...]) -> Place:
        known = next((length for length in range(len(text), 0, -1) if text[:length] in self._places), 0)
        place = self._places[text[:known]] if known else Place(self._guide.start(self.prompt), 0.0)
        for token in text[known:]:
            place = self._advance(place, token)
        return place

    def _advance(self, place: Place, token: int) -> Place:
        tokens = (*place.pending, token)
        text = self._text_of(tokens)
        if text.endswith("\ufffd") and len(tokens) < 4:
            return place._replace(pending=tokens)
        for index, piece in enumerate(_BREAK.split(text)):
            place = self._after_word(place) if index else place
            place = Place(place.context, place.score, place.letters + spelling(piece))
        return place

    def _after_word(self, place: Place) -> Place:
        if not place.letters:
            return place
        [(context, log_prob)] = self._guide.extend([(place.context, place.letters)])
        return Place(context, place.score + self._weight * log_prob + self._word_bonus)

    def _estimate(self, place: Place) -> float:
        if not place.letters or place.score == -math.inf:
            return place.score
        ahead = _AHEAD_SHARE * self._guide.ahead(place.context, place.letters)
        return place.score + self._weight * ahead + self._word_bonus

    def _total(self, place: Place) -> float:
        ended = self._after_word(place)
        if ended.score == -math.inf:
            return place.score - _CUT_OFF_NATS
        return ended.score + self._weight * self._guide.end(ended.context)

    def _suggestions(self, place: Place) -> Iterator[int]:
        """Tokens that go on with, or start, one of the model's likeliest words."""
        done = place.letters
        for letters in self._guide.outlook(place.context).spellings if done else ():
            if letters.startswith(done) and letters != done:
                yield self._first_token(letters[len(done) :])
        ended = self._after_word(place)
        for letters in self._guide.outlook(ended.context).spellings if ended.score > -math.inf else ():
            yield self._first_token(f" {letters}")
            yield self._first_token(f" {letters.capitalize()}")
