"""Latent grammars of a domain, from its sentences. The base model has parsed some, and those teach the rest."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from pearl_lattice.model.file import ModelFile, Section
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.latent import DOMAIN_SECTION
from pearl_lattice.search.latent.parser import LatentParser
from pearl_lattice.settings.trained import LATENT_GRAMMARS
from pearl_lattice.training.examples import Example, texts_of, trees_among
from pearl_lattice.training.latent import Plan, Progress, assemble, split_and_merge
from pearl_lattice.training.latent_nodes import Binarized, Collector
from pearl_lattice.training.syntax_worth import measure_syntax
from pearl_lattice.tree import Tree

_HELD_SHARE, _MOST_HELD, _HELD_RUNS = 0.2, 400, 20  # whole runs are held out, because neighbours share their topic
_SPARE_SHARE = 0.03  # of the sentences: so few are not worth training again for
_MOST_WORDS = 300_000  # that are parsed here
_LONGEST = 30  # words: time grows with the cube of the length
_WORDS_FOR_ONE_GRAMMAR = 150_000  # with so many, a second grammar adds little
_TEACHING_CYCLES = 2
_EDGE_POSTERIOR = 0.01


def domain_syntax(examples: Sequence[Example], model: ModelFile, progress: Progress) -> dict[str, Section]:
    """What the grammars are worth on held-out sentences and, if they help there, the grammars."""
    held = _held_out(len(examples))
    kept = [each for at, each in enumerate(examples) if at not in held]
    if not held or not trees_among(kept):
        return {}
    is_spare = len(held) <= _SPARE_SHARE * len(examples)
    section = _grammars(kept, LATENT_GRAMMARS if is_spare else 1, progress)
    tested = texts_of(examples[at] for at in sorted(held))
    worth = measure_syntax(LatentParser(section), Knowledge(model), texts_of(kept), tested)
    if not worth.helps:
        return worth.to_sections()
    section = section if is_spare else _grammars(examples, LATENT_GRAMMARS, progress)
    return {**worth.to_sections(), DOMAIN_SECTION: section}


def _held_out(count: int) -> set[int]:
    size = min(int(_HELD_SHARE * count), _MOST_HELD)
    runs = min(size, _HELD_RUNS)
    return {count * run // runs + at for run in range(runs) for at in range(size // runs)}


def _grammars(examples: Sequence[Example], count: int, progress: Progress) -> Section:
    binarized = _all_parsed(examples, progress)
    words = sum(len(each.words() if isinstance(each, Tree) else each) for each in examples)
    cycles, done = Plan.for_words(words, 1.0).cycles, itertools.count(1)
    count = count if cycles and words < _WORDS_FOR_ONE_GRAMMAR else 1
    return _trained(binarized, count, cycles, lambda: progress("grammar", next(done), count * cycles))


def _trained(binarized: Binarized, count: int, cycles: int, advance: Callable[[], object]) -> Section:
    runs = [split_and_merge(binarized, cycles, seed, advance, is_hurried=True) for seed in range(count)]
    return assemble(binarized, runs, Section(), {})


def _all_parsed(examples: Sequence[Example], progress: Progress) -> Binarized:
    """A small grammar of the trees parses the other sentences, far faster than the base model would."""
    collector = Collector(trees_among(examples))
    texts = texts_of(each for each in examples if not isinstance(each, Tree) and len(each) <= _LONGEST)
    if texts := texts[:: 1 + sum(map(len, texts)) // _MOST_WORDS]:
        parser = LatentParser(_trained(collector.binarized(), 1, _TEACHING_CYCLES, lambda: None))
        collector.add_derivations(parser.skeleton, _derivations(parser, texts, progress))
    return collector.binarized()


def _derivations(
    parser: LatentParser, texts: Sequence[Sequence[str]], progress: Progress
) -> Iterator[tuple[Sequence[str], Sequence[int]]]:
    counts = Counter(map(tuple, texts))
    for done, (tokens, steps) in enumerate(zip(counts, parser.derivations(counts, _EDGE_POSTERIOR), strict=True), 1):
        yield from [(tokens, steps)] * (counts[tokens] if steps else 0)
        progress("parsing the rest", done, len(counts))
