"""`Model.parse` for trained models: text to tokens, tokens to the profile's parser, and slots from the best tree."""

import dataclasses
import re
from collections.abc import Iterable, Sequence
from functools import cached_property

from pearl_lattice.engine.paper.pipeline import PaperEngine
from pearl_lattice.engine.trained.latent_parsing import TokenParsing
from pearl_lattice.engine.trained.slots import INTENT, SLOT, slots_of
from pearl_lattice.errors import InputError
from pearl_lattice.limits import Limits
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.vocabulary import UNKNOWN, Vocabulary
from pearl_lattice.options import MAX_ALTERNATIVES, Options
from pearl_lattice.results import Parse, Verdict
from pearl_lattice.search.latent.parser import LatentParser
from pearl_lattice.text.words import fold, is_silence

_WORD = re.compile(r"[\w$'&%](?:.*[\w'&%])?")
_MARK = re.compile(r"\.\.\.|--|.", re.DOTALL)


class TextParser:
    """Each parser is unpacked on first use. Safe to share between threads."""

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
    def paper(self) -> PaperEngine:
        return PaperEngine(self._knowledge, self._limits, self._idioms)

    @cached_property
    def finds_slots(self) -> bool:
        """Whether the model was trained on trees of intents and slots."""
        return any(label.startswith((INTENT, SLOT)) for label in self._knowledge.syntax.labels)

    def parse(
        self,
        text: str | Sequence[str],
        *,
        trees: int = 1,
        category: str | None = None,
        span: tuple[int, int] | None = None,
        sentences: bool = False,
        profile: str | None = None,
    ) -> Parse:
        """As `Model.parse`. A model that was trained without trees has only the parser of profile `paper`."""
        self._limits.check("max_words", len(text.split() if isinstance(text, str) else text), "words")
        tokens = tokens_of(text, self._knowledge.vocabulary) if isinstance(text, str) else list(text)
        if Options(profile=profile).profile == "paper" or "latent" not in self._knowledge.file:
            answer = self.paper.parse(tokens, trees=trees, category=category, span=span, sentences=sentences)
        else:
            answer = self._parse_tokens(tokens, trees, category, span, sentences)
        return dataclasses.replace(answer, slots=slots_of(answer.tree))

    def _parse_tokens(
        self, tokens: list[str], trees: int, category: str | None, span: tuple[int, int] | None, sentences: bool
    ) -> Parse:
        self._limits.check("max_words", len(tokens), "words")
        start, end = span or (0, len(tokens))
        if not 1 <= trees <= MAX_ALTERNATIVES:
            raise InputError(f"trees is {trees}", f"Ask for 1 to {MAX_ALTERNATIVES}.")
        if span is not None and not 0 <= start < end <= len(tokens):
            cause = f"the span {start} to {end} does not lie in {len(tokens)} tokens"
            raise InputError(cause, "Give the first token, counted from 0, and one past the last.")
        if not tokens:
            return Parse(tokens=(), verdict=Verdict.EMPTY)
        parsing = TokenParsing(self.latent, tokens, self._idioms, trees, self._limits.max_theories)
        if category is not None or span is not None:
            return parsing.phrase(category, start, end)
        return parsing.sentences() if sentences else parsing.sentence()


def tokens_of(text: str, vocabulary: Vocabulary) -> list[str]:
    """Text as the model's treebank would have it. Capitals and punctuation stay only if it was kept in written form."""
    written = any(vocabulary.id(mark) != UNKNOWN for mark in ".,?")
    tokens: list[str] = []
    for chunk in text.replace("\u2019", "'").split():
        if is_silence(chunk):
            continue
        found = _WORD.search(chunk)
        word = chunk if vocabulary.id(fold(chunk)) != UNKNOWN else found[0] if found else ""
        before, _, after = chunk.partition(word) if word else (chunk, "", "")
        parts = vocabulary.split(word) if word else ()
        tokens += [*_MARK.findall(before), *_as_typed(parts, word), *_MARK.findall(after)] if written else parts
    return tokens


def _as_typed(parts: Sequence[str], word: str) -> list[str]:
    """The parts with the word's own capitals, if they merely cut it up."""
    if "".join(parts) != fold(word) or len(word) != len(fold(word)):
        return list(parts)
    letters = iter(word)
    return ["".join(next(letters) for _ in part) for part in parts]
