"""The parts of a model file that choose words, each unpacked on first use."""

from functools import cached_property

from pearl_lattice.errors import ModelError
from pearl_lattice.model.classes import WordClasses
from pearl_lattice.model.file import ModelFile
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.syntax import Syntax
from pearl_lattice.model.vocabulary import Vocabulary


class Knowledge:
    def __init__(self, file: ModelFile) -> None:
        self.file = file

    @cached_property
    def vocabulary(self) -> Vocabulary:
        with self.file.section("vocabulary") as section:
            return Vocabulary.from_section(section)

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
    def general(self) -> tuple[Vocabulary, Ngram] | None:
        """The tokens and n-gram of the model that this one was trained on top of."""
        if "general.ngram" not in self.file:
            return None
        with self.file.section("general.vocabulary") as section:
            vocabulary = Vocabulary.from_section(section)
        return vocabulary, self._ngram("general.ngram", vocabulary)

    def _ngram(self, name: str, vocabulary: Vocabulary) -> Ngram:
        with self.file.section(name) as section:
            ngram = Ngram.from_section(section)
            if len(ngram.grams[0]) != len(vocabulary):
                raise ValueError("the n-gram does not fit the vocabulary")
            return ngram
