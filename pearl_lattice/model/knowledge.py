"""The parts of a model file that choose words, each unpacked on first use."""

import threading
from functools import cached_property

from pearl_lattice.errors import ModelError, log, printable
from pearl_lattice.model.agreement import SECTION as AGREEMENT
from pearl_lattice.model.agreement import Agreement
from pearl_lattice.model.capitals import SECTION as CAPITALS
from pearl_lattice.model.capitals import Capitals
from pearl_lattice.model.classes import WordClasses
from pearl_lattice.model.file import ModelFile
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.prompts import SECTION as PROMPTS
from pearl_lattice.model.prompts import Prompts
from pearl_lattice.model.syntax import Syntax
from pearl_lattice.model.vocabulary import Vocabulary


class Knowledge:
    def __init__(self, file: ModelFile) -> None:
        self.file = file
        self._warned = threading.Lock()  # taken once, and never given back

    @cached_property
    def vocabulary(self) -> Vocabulary:
        with self.file.section("vocabulary") as section:
            return Vocabulary.from_section(section, lambda state, token: self.ngram.machine.step(state, token))

    @cached_property
    def capitals(self) -> Capitals:
        if CAPITALS not in self.file:
            return Capitals()
        with self.file.section(CAPITALS) as section:
            return Capitals.from_section(section)

    @cached_property
    def ngram(self) -> Ngram:
        return self._ngram("ngram", self.vocabulary)

    @cached_property
    def classes(self) -> WordClasses:
        with self.file.section("classes") as section:
            return WordClasses.from_section(section, len(self.vocabulary))

    @cached_property
    def syntax(self) -> Syntax:
        with self.file.section("syntax") as section:
            syntax = Syntax.from_section(section)
            if len(syntax.lexicon.offsets) != len(self.vocabulary) + 1:
                raise ModelError("the model is damaged: its lexicon does not fit its vocabulary", "Train it again.")
            return syntax

    @cached_property
    def agreement(self) -> Agreement | None:
        if AGREEMENT not in self.file:
            return None
        with self.file.section(AGREEMENT) as section:
            return Agreement.from_section(section)

    @cached_property
    def general(self) -> tuple[Vocabulary, Ngram] | None:
        """The tokens and n-gram of the model that this one was trained on top of."""
        if "general.ngram" not in self.file:
            return None
        with self.file.section("general.vocabulary") as section:
            vocabulary = Vocabulary.from_section(section)
        return vocabulary, self._ngram("general.ngram", vocabulary)

    @cached_property
    def prompts(self) -> Prompts | None:
        """What prompts say of their answers, if the model was trained with any."""
        if PROMPTS not in self.file:
            return None
        with self.file.section(PROMPTS) as section:
            return Prompts.from_section(section, self.vocabulary)

    def prompt_ratios(self, prompt: str | None) -> Ngram | None:
        """`Prompts.ratios`, or None if there is no prompt. A model that cannot use one says so the first time."""
        if not prompt:
            return None
        if self.prompts is not None:
            return self.prompts.ratios(prompt)
        if self._warned.acquire(blocking=False):
            message = '%s: the prompt is ignored: the model has no prompts. Train it on JSON Lines with "prompt".'
            log.warning(message, printable(self.file.name))
        return None

    def _ngram(self, name: str, vocabulary: Vocabulary) -> Ngram:
        with self.file.section(name) as section:
            ngram = Ngram.from_section(section)
            if ngram.token_count != len(vocabulary):
                raise ValueError("the n-gram does not fit the vocabulary")
            return ngram
