"""`Model.parse` for trained models: text to tokens, and tokens to the latent parser."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

from pearl_lattice.engine.parse_request import ONE_TREE, ParseRequest
from pearl_lattice.engine.trained.latent_parsing import TokenParsing
from pearl_lattice.engine.trained.slots import INTENT, SLOT
from pearl_lattice.limits import Limits
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.vocabulary import UNKNOWN, Vocabulary
from pearl_lattice.results import Parse, Verdict
from pearl_lattice.search.latent.parser import LatentParser
from pearl_lattice.text.ways import Ways, chain, one_way
from pearl_lattice.text.words import fold, is_silence, spoken_key
from pearl_lattice.text.written import ways_alone, written_in

_WORD = re.compile(r"[\w$'&%](?:.*[\w'&%])?")
_SEVERAL = ""  # among the turns, counts the values of several words
_MARK = re.compile(r"\.\.\.|--|.", re.DOTALL)


class TextParser:
    """The parser is unpacked on first use. Safe to share between threads."""

    def __init__(self, knowledge: Knowledge, limits: Limits, idioms: Iterable[Idiom] = ()) -> None:
        self._knowledge, self._limits, self._idioms = knowledge, limits, tuple(idioms)

    @cached_property
    def latent(self) -> LatentParser:
        with self._knowledge.file.section("latent") as section:
            parser = LatentParser(section)
        for idiom in self._idioms:
            parser.symbol(idiom.category)  # refuses an unknown one, whether or not the input holds the idiom
        return parser

    @cached_property
    def finds_slots(self) -> bool:
        """Whether the model was trained on trees of intents and slots."""
        return any(label.startswith((INTENT, SLOT)) for label in self._knowledge.syntax.labels)

    def tokens(self, text: str | Sequence[str]) -> list[str]:
        self._limits.check("max_words", len(text.split() if isinstance(text, str) else text), "words")
        tokens = tokens_of(text, self._knowledge.vocabulary) if isinstance(text, str) else list(text)
        self._limits.check("max_words", len(tokens), "words")
        return tokens

    def parse(self, text: str | Sequence[str], request: ParseRequest = ONE_TREE) -> Parse:
        tokens = self.tokens(text)
        start, end = request.checked_span(len(tokens))
        if not tokens:
            return Parse(tokens=(), verdict=Verdict.EMPTY)
        parsing = TokenParsing(self.latent, tokens, self._idioms, request.trees, self._limits.max_theories)
        if request.is_partial:
            return parsing.phrase(request.category, start, end)
        return parsing.sentences() if request.sentences else parsing.sentence()


def tokens_of(text: str, vocabulary: Vocabulary, turns: Counter[str] | None = None) -> list[str]:
    """Text as the model's treebank would have it. Capitals and punctuation stay only if it was kept in written form.

    Written values are said the usual way. With `turns`, each that comes again is said in the next of its common ways.
    """
    chunks = [chunk for chunk in text.replace("\u2019", "'").split() if not is_silence(chunk)]
    is_written = any(vocabulary.id(mark) != UNKNOWN for mark in ".,?")
    found = written_in(chunks) if vocabulary.spells_numbers and not is_written else []
    tokens, at = list[str](), 0
    for start, end, ways, is_value in found:
        key = " ".join(map(spoken_key, chunks[start:end]))
        # A model may have `st` for a word, and text in small letters is written as a recognizer would.
        if (is_value or chunks[start].islower()) and end == start + 1 and _is_token(key, is_value, vocabulary):
            continue
        tokens += [token for chunk in chunks[at:start] for token in _chunk_tokens(chunk, vocabulary, False)]
        tokens += vocabulary.tokens_of(one_way(ways) if turns is None else _in_turn(chunks[start:end], ways, turns))
        at = end
    return tokens + [token for chunk in chunks[at:] for token in _chunk_tokens(chunk, vocabulary, is_written)]


def _in_turn(chunks: Sequence[str], ways: Ways, turns: Counter[str]) -> list[str]:
    """A search reads `July 25` a word at a time, so every other value of several words is learned like that too."""
    key = " ".join(map(spoken_key, chunks))
    turns.update([key, *[_SEVERAL] * (len(chunks) > 1)])
    if len(chunks) > 1 and not turns[_SEVERAL] % 2:
        ways = chain(*(ways_alone(chunk) or spoken_key(chunk) for chunk in chunks))
    return one_way(ways, turns[key] - 1)


def _is_token(key: str, is_value: bool, vocabulary: Vocabulary) -> bool:
    return any(
        vocabulary.id(form) != UNKNOWN for form in ([key] if is_value else [key, f"{key}.", key.replace(".", "")])
    )


def _chunk_tokens(chunk: str, vocabulary: Vocabulary, is_written: bool) -> list[str]:
    if not is_written and vocabulary.id(fold(chunk)) != UNKNOWN:
        return list(vocabulary.split(chunk))
    found = _WORD.search(chunk)
    word = chunk if vocabulary.id(fold(chunk)) != UNKNOWN else found[0] if found else ""
    before, _, after = chunk.partition(word) if word else (chunk, "", "")
    parts = vocabulary.split(word) if word else ()
    return [*_MARK.findall(before), *_as_typed(parts, word), *_MARK.findall(after)] if is_written else list(parts)


def _as_typed(parts: Sequence[str], word: str) -> list[str]:
    """The parts with the word's own capitals, if they merely cut it up."""
    if "".join(parts) != fold(word) or len(word) != len(fold(word)):
        return list(parts)
    letters = iter(word)
    return ["".join(next(letters) for _ in part) for part in parts]
