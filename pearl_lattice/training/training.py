"""`train`: from a user's files to a model file."""

import os
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pearl_lattice.engine.grammar.model import load_compiled
from pearl_lattice.engine.loading import model_path
from pearl_lattice.errors import InputError, ModelError, OnError, log, printable
from pearl_lattice.formats.decoding import PathLike
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.model.capitals import SECTION as CAPITALS
from pearl_lattice.model.file import ModelFile, Section
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.mixture import Domain
from pearl_lattice.model.paper import PaperTables
from pearl_lattice.model.prompts import SECTION as PROMPTS
from pearl_lattice.model.vocabulary import MARKS, Vocabulary
from pearl_lattice.scoring.weights import Weights, read_weights
from pearl_lattice.training.capitals import count_capitals
from pearl_lattice.training.domain import parsed_sentences, settled_trees, tokenized_sentences
from pearl_lattice.training.domain_syntax import domain_syntax
from pearl_lattice.training.examples import Example, trees_among
from pearl_lattice.training.grammar_weights import train_grammar
from pearl_lattice.training.inputs import Inputs, read_inputs
from pearl_lattice.training.latent import Progress, train_latent
from pearl_lattice.training.prompts import train_prompts
from pearl_lattice.training.supervised import knowledge_sections, train_model, with_agreement
from pearl_lattice.training.syntax_worth import SyntaxWorth
from pearl_lattice.training.unsupervised import grammar_tables
from pearl_lattice.tree import Tree

_DEFAULT_BASE = "english"
_MANY_NEW_WORDS = 0.06  # of held-out words: with more, it is the text that is short, and not the domain that is wide


def train(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    base: PathLike | None = None,
    spoken: bool = True,
    unsupervised: bool = False,
    weights: PathLike | None = None,
    limits: Limits = DEFAULT_LIMITS,
    on_error: OnError | None = None,
    progress: Callable[[str, int, int], object] | None = None,
) -> None:
    """Write a model to `output`, trained on `inputs`: files of trees, of sentences, or of sentences and one grammar.

    Sentences stand one a line or in subtitles, or as `text` in JSON Lines, CSV or TSV, with the `prompt` that each
    answered if there was one.
    The model keeps the general knowledge of `base`, which for sentences alone is `english`. `spoken` gives trees the
    words of a recognizer. `unsupervised` learns the counts of profile `paper` from the sentences, starting from the
    grammar or the base. `weights` is a file from `tune`. A bad tree, sentence or file goes to `on_error` and is left
    out, or is raised without it. `progress` gets the name of a stage, its steps done and its steps in all.

    Raises InputError if there is nothing to train on, LimitError past the `limits`, and ModelError for a bad `base`.

    >>> train("examples/training/requests.txt", "home.pearl", base="air-travel")
    >>> "bedroom" in load("home.pearl").vocabulary()
    True
    """
    training = Training(base, spoken, unsupervised, weights, limits, on_error or _raise, progress or _ignore)
    _, syntax = training.run([inputs] if isinstance(inputs, str | os.PathLike) else list(inputs), output)
    if syntax:
        log.info("%s", syntax.described())


@dataclass(frozen=True, slots=True)
class Training:
    """The arguments of `train`, and the way to count trees, which a command may hand to a cluster."""

    base: PathLike | None
    spoken: bool
    unsupervised: bool
    weights: PathLike | None
    limits: Limits
    on_error: OnError
    progress: Progress
    count: Callable[[Sequence[Tree]], Section] | None = None

    def run(self, paths: Sequence[PathLike], output: PathLike) -> tuple[Domain | None, SyntaxWorth | None]:
        """Says how predictable the domain is, unless the model is a grammar, and what syntax adds to it."""
        _check_output(Path(output), paths)
        tuned = None if self.weights is None else read_weights(self.weights)
        base = None if self.base is None else self._read_base(self.base)
        inputs = read_inputs(paths, self.spoken, self.limits, self.on_error)
        self._check(inputs)
        if inputs.grammars:
            model = self._from_grammar(inputs)
        elif inputs.trees:
            model = self._from_trees(inputs)
        else:
            base = base or self._read_base(_DEFAULT_BASE)
            model = self._from_sentences(inputs, base)
        general = {f"general.{name}": _section(base, name) for name in ("vocabulary", "ngram")} if base else {}
        if tuned:
            with model.section("weights") as section:
                model = model.with_sections({"weights": tuned.over(Weights.from_json(section.meta)).to_section()})
        capitals = count_capitals(sentence.text for sentence in inputs.sentences if "vocabulary" in model)
        cased = {CAPITALS: capitals.to_section()} if capitals.words or capitals.pairs else {}
        model.with_sections(general | cased | self._prompts(inputs, model)).write(output)
        return _domain_of(model), SyntaxWorth.of(model)

    def _check(self, inputs: Inputs) -> None:
        if not inputs.trees and not inputs.sentences:
            fix = "Add a file of sentences." if inputs.grammars else "Give trees, or a sentence a line."
            raise InputError("there is nothing to train on", fix)
        if len(inputs.grammars) > 1:
            raise InputError("this is a second grammar", "Give one, which may import others.", inputs.grammars[1])
        if inputs.grammars and inputs.trees:
            raise InputError("a grammar is trained on sentences, not on trees", "Give one or the other.")
        if inputs.grammars and not self.unsupervised and (self.base, self.weights) != (None, None):
            raise InputError("a trained grammar holds no base and no weights file", "Leave them out.")
        if self.unsupervised and inputs.trees:
            raise InputError("unsupervised training takes no trees", "Train on them first, and name that as the base.")

    def _prompts(self, inputs: Inputs, model: ModelFile) -> dict[str, Section]:
        prompted = next((sentence for sentence in inputs.sentences if sentence.prompt), None)
        if prompted is None:
            return {}
        if "vocabulary" not in model:
            message = "%s: the prompts are ignored: a grammar takes none. Train without the grammar to use them."
            log.warning(message, printable(prompted.path))
            return {}
        vocabulary = Knowledge(model).vocabulary
        # A sentence that is refused here has been reported already.
        tokenized = tokenized_sentences(inputs.sentences, vocabulary, self.limits, lambda error: None)
        sentences = [(sentence.prompt, tokens) for sentence, tokens in tokenized]
        prompts = train_prompts([*sentences, *(("", tree.words()) for tree in inputs.trees)], vocabulary)
        return {} if prompts is None else {PROMPTS: prompts.to_section()}

    def _read_base(self, name: PathLike) -> ModelFile:
        base = ModelFile.read(model_path(os.fspath(name)), self.limits)
        if "ngram" not in base:
            raise ModelError("a grammar cannot be a base", "Name a model made from trees or sentences.", base.name)
        return base

    def _from_trees(self, inputs: Inputs) -> ModelFile:
        """Any sentences are parsed in the style of the trees, and counted with them."""
        if not inputs.sentences:
            return self._model(inputs.trees, None)
        latent = train_latent(inputs.trees, self.progress)
        parser = Knowledge(ModelFile.from_sections({**knowledge_sections(inputs.trees), "latent": latent}))
        parsed = parsed_sentences(inputs.sentences, parser, self.limits, self.on_error, self.progress)
        return with_agreement(self._model([*inputs.trees, *parsed], latent), inputs.trees, self.progress)

    def _from_sentences(self, inputs: Inputs, base: ModelFile) -> ModelFile:
        """The base's parser is kept for `parse`: one trained on its own output would only repeat its errors."""
        knowledge = Knowledge(base)
        if self.unsupervised:
            with base.section("paper") as section:
                tables = PaperTables.from_section(section)
            trees, paper = self._settled(inputs, tables, knowledge.vocabulary)
            return self._model(trees, _section(base, "latent"), paper)
        parsed = parsed_sentences(inputs.sentences, knowledge, self.limits, self.on_error, self.progress)
        return self._model(parsed, _section(base, "latent"))

    def _from_grammar(self, inputs: Inputs) -> ModelFile:
        if self.unsupervised:
            tables = grammar_tables(load_compiled(inputs.grammars[0], self.limits).cfg)
            trees, paper = self._settled(inputs, tables, Vocabulary([*MARKS, *tables.words], ()))
            return self._model(trees, None, paper)

        def placed(error: InputError) -> None:
            sentence = inputs.sentences[(error.line or 1) - 1]
            self.on_error(type(error)(error.cause, error.fix, sentence.path, sentence.line))

        texts = [sentence.text for sentence in inputs.sentences]
        return train_grammar(inputs.grammars[0], texts, limits=self.limits, on_error=placed)

    def _settled(self, inputs: Inputs, tables: PaperTables, vocabulary: Vocabulary) -> tuple[list[Tree], Section]:
        trees, tables = settled_trees(inputs.sentences, tables, vocabulary, self.limits, self.on_error, self.progress)
        return trees, tables.to_section()

    def _model(self, examples: Sequence[Example], latent: Section | None, paper: Section | None = None) -> ModelFile:
        if not (trees := trees_among(examples)):
            raise InputError("no sentence is left to train on", "Give lines with words that can be parsed.")
        paper = paper or (self.count(trees) if self.count else None)
        model = train_model(examples, latent=latent, progress=self.progress)
        if latent or self.base is not None:  # else the parser's own grammars know all the text
            model = model.with_sections(domain_syntax(examples, model, self.progress))
        return model.with_sections({"paper": paper}) if paper else model


def _domain_of(model: ModelFile) -> Domain | None:
    if "ngram" not in model:
        return None
    domain = Domain.of(model, Knowledge(model).ngram)
    if domain.new_words > _MANY_NEW_WORDS and not domain.is_narrow:
        message = (
            "there is too little text to help much: %.0f%% of the words of held-out sentences are new to the rest. "
            "The model will change few words. Add sentences, a few thousand if you can."
        )
        log.warning(message, 100 * domain.new_words)
    return domain


def _check_output(output: Path, inputs: Sequence[PathLike]) -> None:
    """Found now, so that no training is lost."""
    fix = "Choose another path."
    try:
        if output.exists() and not output.is_file():
            raise ModelError("cannot write here: it is no plain file", fix, str(output))
        if output.exists() and any(os.path.exists(path) and output.samefile(path) for path in inputs):
            raise ModelError("the model would replace one of its inputs", fix, str(output))
        tempfile.TemporaryFile(dir=output.parent).close()
    except OSError as error:
        raise ModelError(f"cannot write here: {error.strerror}", fix, str(output)) from error


def _section(file: ModelFile, name: str) -> Section:
    with file.section(name) as section:
        return section


def _raise(error: InputError) -> None:
    raise error


def _ignore(stage: str, done: int, total: int) -> None:
    pass
