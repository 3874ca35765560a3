"""A whole model from trees, and from any further sentences."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, pairwise

from pearl_lattice.errors import InputError
from pearl_lattice.model.agreement import SECTION as AGREEMENT
from pearl_lattice.model.calibration import Calibration
from pearl_lattice.model.file import BUILT_IN_FOLDER, ModelFile, Section
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.mixture import SECTION as DOMAIN
from pearl_lattice.model.mixture import Mixture
from pearl_lattice.model.vocabulary import MARKS, Vocabulary, is_clitic
from pearl_lattice.scoring.weights import Weights, read_weights
from pearl_lattice.settings import trained as settings
from pearl_lattice.training.agreement import train_agreement
from pearl_lattice.training.classes import train_classes
from pearl_lattice.training.examples import Example, texts_of, trees_among
from pearl_lattice.training.grammaticality import train_grammaticality
from pearl_lattice.training.heads import HeadFinder
from pearl_lattice.training.held_out import measure_domain
from pearl_lattice.training.latent import Progress, train_latent
from pearl_lattice.training.ngram import train_ngram
from pearl_lattice.training.paper import train_paper
from pearl_lattice.training.syntax import train_syntax
from pearl_lattice.tree import Tree

_BROAD_WORDS, _BROAD_NOVELTY = 20_000, 0.37  # the share of word pairs that are new: MASC has 0.46, ATIS 0.13
_WORDS_FOR_TRIGRAM = 150_000  # a corpus past this size is too varied for 4-grams to repay their space
_WORDS_FOR_AGREEMENT = 50_000


def train_model(
    examples: Sequence[Example],
    *,
    latent: Section | None = None,
    progress: Progress | None = None,
    effort: float = 1.0,
) -> ModelFile:
    """Every section of a model. A `latent` section is used as given; otherwise `effort` scales its training.

    With a given parser the trees may be its own work, so agreement is not learned from them.
    """
    if not (trees := trees_among(examples)):
        raise InputError("there are no trees to train on", "Give a treebank in CoNLL-U or Penn brackets.")
    steps: list[Callable[[], dict[str, Section]]] = [
        lambda: knowledge_sections(examples),
        lambda: {DOMAIN: domain_section(examples)},
        lambda: {"paper": train_paper(trees)},
        lambda: {"grammaticality": train_grammaticality(examples, knowledge_of)},
    ]
    sections: dict[str, Section] = {}
    for done, step in enumerate(steps):
        if progress:
            progress("counting", done, len(steps))
        sections |= step()
    sections["weights"] = _built_in_weights(examples).to_section()
    model = ModelFile.from_sections({**sections, "latent": latent or train_latent(trees, progress, effort)})
    return model if latent else with_agreement(model, trees, progress, effort)


def with_agreement(
    model: ModelFile, trees: Sequence[Tree], progress: Progress | None = None, effort: float = 1.0
) -> ModelFile:
    """The model as it is if the trees are few, or if its domain is so narrow that the n-grams know all this."""
    is_narrow = Calibration.from_file(model).syntax_share < settings.USEFUL_SYNTAX_SHARE
    if is_narrow or effort * sum(len(tree.words()) for tree in trees) < _WORDS_FOR_AGREEMENT:
        return model
    return model.with_sections({AGREEMENT: train_agreement(trees, Knowledge(model), progress)})


def _built_in_weights(examples: Sequence[Example]) -> Weights:
    """Those of the built-in model that is most like the new one.

    A large corpus that seldom repeats itself is general language, of which a recognizer knows more. Its model must
    count for little. A corpus of one domain repeats its phrasing, however many names it has.
    """
    pairs = [pair for text in texts_of(examples) for pair in pairwise(text)]
    broad = len(pairs) > _BROAD_WORDS and len(set(pairs)) > _BROAD_NOVELTY * len(pairs)
    return read_weights(BUILT_IN_FOLDER / f"{'english' if broad else 'air-travel'}.weights.json")


def knowledge_sections(examples: Sequence[Example]) -> dict[str, Section]:
    """The sections that choose words: vocabulary, n-gram, classes and syntax."""
    vocabulary, sentences, order = _numbered(texts_of(examples))
    heads = HeadFinder(trees := trees_among(examples))
    return {
        "vocabulary": vocabulary.to_section(),
        "ngram": train_ngram(sentences, len(vocabulary), order).to_section(),
        "classes": train_classes(examples, sentences, len(vocabulary), heads, order).to_section(),
        "syntax": train_syntax(trees, vocabulary, heads).to_section(),
    }


def domain_section(examples: Sequence[Example]) -> Section:
    def mixture_of(texts: Sequence[Sequence[str]]) -> Mixture:
        vocabulary, sentences, order = _numbered(texts)
        return Mixture(vocabulary, train_ngram(sentences, len(vocabulary), order))

    return measure_domain(texts_of(examples), mixture_of).to_section()


def _numbered(texts: Sequence[Sequence[str]]) -> tuple[Vocabulary, list[list[int]], int]:
    """A vocabulary, the texts in its ids, and the order of n-gram that suits them."""
    vocabulary = train_vocabulary(texts)
    sentences = [list(map(vocabulary.id, text)) for text in texts]
    return vocabulary, sentences, 3 if sum(map(len, sentences)) > _WORDS_FOR_TRIGRAM else 4


def knowledge_of(examples: Sequence[Example]) -> Knowledge:
    return Knowledge(ModelFile.from_sections(knowledge_sections(examples)))


def train_vocabulary(texts: Iterable[Sequence[str]]) -> Vocabulary:
    """Tokens come most frequent first. A clitic is spoken only with the words that it was seen on."""
    tokens: Counter[str] = Counter()
    spoken: Counter[str] = Counter()
    for (token, following), count in Counter(chain.from_iterable(pairwise([*text, ""]) for text in texts)).items():
        if token not in MARKS:
            tokens[token] += count
        if not is_clitic(token) and token not in MARKS:
            spoken[token + following if is_clitic(following) else token] += count
    return Vocabulary([*MARKS, *_ranked(tokens)], [word for word in _ranked(spoken) if any(map(str.isalnum, word))])


def _ranked(counts: Counter[str]) -> list[str]:
    return sorted(counts, key=lambda word: (-counts[word], word))
