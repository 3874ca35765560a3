"""`load`: a built-in name, a trained file or a grammar file becomes a `Model`."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from pearl_lattice.engine.model import Model
from pearl_lattice.engine.paper.pipeline import Given, PaperPipeline
from pearl_lattice.engine.paper.sources import OWN_WEIGHTS
from pearl_lattice.engine.trained.model import TrainedModel
from pearl_lattice.engine.trained.profiles import Additions
from pearl_lattice.errors import InputError, ModelError, log
from pearl_lattice.formats.decoding import PathLike
from pearl_lattice.formats.models.dictionary import read_dictionary
from pearl_lattice.formats.models.idioms import read_idioms
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.model.file import BUILT_IN_FOLDER, MAGIC, ModelFile
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.vocabulary import Vocabulary
from pearl_lattice.options import Options
from pearl_lattice.scoring.sources import SentenceSource, WordSource
from pearl_lattice.scoring.weights import Weights, read_weights
from pearl_lattice.settings.trained import UNTUNED_WEIGHTS, YIELDING_SOURCES

BUILT_IN = ("english", "air-travel")


def load(
    model: PathLike = "english",
    *,
    profile: str = "default",
    weights: PathLike | None = None,
    dictionary: PathLike | None = None,
    idioms: PathLike | None = None,
    arpa: PathLike | None = None,
    neural: str | None = None,
    sources: Iterable[WordSource | SentenceSource] = (),
    limits: Limits = DEFAULT_LIMITS,
    run_tags: bool = False,
) -> Model:
    """Load a `model`: `english`, `air-travel`, a file from `train`, or a grammar file.

    `profile` applies wherever a call names none. `weights` is a file from `tune`. `dictionary` holds lines of
    `word PHONE...`, and `idioms` lines of `CATEGORY word...`. `arpa`, `neural` (the name or folder of a causal
    Hugging Face model) and `sources` add knowledge sources. `run_tags` evaluates a grammar's script tags.

    `limits` bound its inputs and its work. Raises ModelError for a model or weights file that is missing or damaged,
    InputError for a fault in any other file, and MissingExtraError if `neural` or `run_tags` lacks its extra.

    >>> load("examples/grammars/home.gram").parse("turn off the bedroom fan").verdict
    <Verdict.COMPLETE: 'complete'>
    """
    name = os.fspath(model)
    Options(profile=profile)
    own = _own_sources(sources, neural)
    file = ModelFile.read(model_path(name), limits) if _is_model_file(name) else None
    if file is None or "grammar" in file:
        from pearl_lattice.engine.grammar.model import load_grammar

        if idioms is not None or arpa is not None:
            raise InputError("idioms and ARPA files need a trained model", "Put the phrases in the grammar.", name)
        return load_grammar(
            name, profile=profile, weights=weights, dictionary=dictionary, sources=own, limits=limits, run_tags=run_tags
        )
    if run_tags:
        raise InputError("a trained model has no tags to run", "Leave that out, or name a grammar.", name)
    tuned = Weights()
    if "weights" in file:
        with file.section("weights") as section:
            tuned = _yielding_to(own, Weights.from_json(section.meta))
    additions = Additions(
        None if dictionary is None else read_dictionary(dictionary, limits),
        () if idioms is None else read_idioms(idioms, limits),
        None if arpa is None else _arpa(arpa, limits),
        own,
    )
    given = Weights() if weights is None else _given_weights(weights, own)
    short_name = name if name in BUILT_IN else Path(name).stem
    return trained_model(short_name, file, profile, given.over(tuned), additions, limits, given.sources)


def trained_model(
    name: str,
    file: ModelFile,
    profile: str,
    weights: Weights,
    additions: Additions,
    limits: Limits,
    given_weights: Mapping[str, float] | None = None,
) -> TrainedModel:
    """`given_weights` are those of `weights` that came from the user's file, and not with the model."""
    knowledge, added = Knowledge(file), (additions.idioms, additions.arpa, additions.sources)
    only_paper = set(OWN_WEIGHTS) - {source.name for source in additions.sources}
    for_paper = {name: weight for name, weight in weights.sources.items() if name in only_paper}
    given = Given(*added, {**for_paper, **(given_weights or {})}, additions.dictionary is not None, profile == "paper")
    paper = PaperPipeline(knowledge, limits, given)
    weights = replace(weights, sources={name: each for name, each in weights.sources.items() if name not in only_paper})
    return TrainedModel(name, knowledge, paper, profile, weights, additions, limits)


def model_path(name: str) -> Path:
    return BUILT_IN_FOLDER / f"{name}.pearl" if name in BUILT_IN else Path(name)


def is_grammar_model(name: str, limits: Limits) -> bool:
    """Whether `load` would make a grammar of it, trained or not."""
    return not _is_model_file(name) or "grammar" in ModelFile.read(model_path(name), limits)


def _is_model_file(name: str) -> bool:
    """False for a grammar. Anything else is read as a model, so that its fault is named."""
    path = model_path(name)
    if path.is_file():
        with ModelFile(name, {}).refusing(), path.open("rb") as stream:
            if stream.read(len(MAGIC)) == MAGIC:
                return True
    from pearl_lattice.formats.grammars import is_grammar

    if is_grammar(name):
        return False
    if not path.exists():
        raise ModelError("there is no such model", f"Name {' or '.join(BUILT_IN)}, a trained file or a grammar.", name)
    return True


def _own_sources(
    sources: Iterable[WordSource | SentenceSource], neural: str | None
) -> tuple[WordSource | SentenceSource, ...]:
    own = tuple(sources)
    if neural is not None:
        from pearl_lattice.scoring.neural import NeuralSource

        own = (*own, NeuralSource(neural))
    taken = set(UNTUNED_WEIGHTS) - YIELDING_SOURCES
    for source in own:
        if not isinstance(source, WordSource | SentenceSource):
            fix = "Give it a name, a weight, and either start, extend and finish, or score."
            raise InputError(f"{type(source).__name__} is neither a WordSource nor a SentenceSource", fix)
        if source.name in taken:
            raise InputError(f"there is already a source called {source.name!r}", "Give yours another name.")
        taken.add(source.name)
    return own


def _yielding_to(own: Iterable[WordSource | SentenceSource], weights: Weights) -> Weights:
    """Weights that have all of the yielding names mean the built-in sources by them, and not the user's."""
    if not weights.sources.keys() >= YIELDING_SOURCES:
        return weights
    taken = YIELDING_SOURCES.intersection(source.name for source in own)
    return replace(weights, sources={name: value for name, value in weights.sources.items() if name not in taken})


def _given_weights(path: PathLike, own: Iterable[WordSource | SentenceSource]) -> Weights:
    weights = read_weights(path)
    named = set(weights.sources).union(*(weights.replaces or {}).values())
    if absent := sorted(named - {*UNTUNED_WEIGHTS, *YIELDING_SOURCES, *OWN_WEIGHTS} - {source.name for source in own}):
        message = "%r weighs %r, which is no source here. Check the spelling, or load that source too."
        log.warning(message, os.fspath(path), absent[0])
    return weights


def _arpa(path: PathLike, limits: Limits) -> tuple[Vocabulary, Ngram]:
    from pearl_lattice.formats.models.arpa import read_arpa

    tokens, ngram = read_arpa(path, limits)
    return Vocabulary(tokens, ()), ngram
