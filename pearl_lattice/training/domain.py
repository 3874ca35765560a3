"""Trees for plain sentences, from a parser or from the paper's unsupervised passes."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from pearl_lattice.engine.trained.parsing import TextParser, tokens_of
from pearl_lattice.errors import InputError, OnError, log
from pearl_lattice.formats.transcripts.sentences import Sentence
from pearl_lattice.limits import Limits
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.paper import PaperTables
from pearl_lattice.model.vocabulary import Vocabulary
from pearl_lattice.text.words import fold
from pearl_lattice.training.examples import Example
from pearl_lattice.training.latent import Progress
from pearl_lattice.training.unsupervised import SETTLED, passes
from pearl_lattice.tree import Tree

# Trees take most of the time. Past so many words they add little, since a parser only repeats what it knew.
_PARSED_WORDS = 20_000


def parsed_sentences(
    sentences: Sequence[Sentence], knowledge: Knowledge, limits: Limits, on_error: OnError, progress: Progress
) -> list[Example]:
    """A model's best tree for each sentence, over phrases where it finds no whole parse. Of a long text, only some
    sentences are parsed, and the others stay tokens.
    """
    parser, trees = TextParser(knowledge, limits), dict[tuple[str, ...], Tree | None]()
    texts = [tokens for _, tokens in tokenized_sentences(sentences, knowledge.vocabulary, limits, on_error)]
    chosen = _worth_parsing(texts)
    for done, at in enumerate(sorted(chosen), 1):
        if texts[at] not in trees:
            trees[texts[at]] = parser.parse(texts[at]).tree
        progress("parsing", done, len(chosen))
    return [(trees[tokens] or tokens) if at in chosen else tokens for at, tokens in enumerate(texts)]


def _worth_parsing(texts: Sequence[Sequence[str]]) -> set[int]:
    """An even sample, and for each word that it lacks and the text repeats, the shortest sentence that has it."""
    share = min(_PARSED_WORDS / max(sum(map(len, texts)), 1), 1.0)
    chosen = {at for at in range(len(texts)) if int((at + 1) * share) > int(at * share)}
    counts = Counter(fold(token) for text in texts for token in text)
    seen = {fold(token) for at in chosen for token in texts[at]} | {word for word in counts if counts[word] == 1}
    for at in sorted(range(len(texts)), key=lambda at: len(texts[at])):
        if not seen.issuperset(words := list(map(fold, texts[at]))):
            chosen.add(at)
            seen.update(words)
    return chosen


def settled_trees(
    sentences: Sequence[Sentence],
    tables: PaperTables,
    vocabulary: Vocabulary,
    limits: Limits,
    on_error: OnError,
    progress: Progress,
) -> tuple[list[Tree], PaperTables]:
    """The trees and counts of the last unsupervised pass."""
    tokenized, steps = list(tokenized_sentences(sentences, vocabulary, limits, on_error)), itertools.count()

    def advance() -> None:
        passes_done, done = divmod(next(steps), len(tokenized))
        progress(f"pass {passes_done + 1}", done + 1, len(tokenized))

    for last in passes(tables, [tokens for _, tokens in tokenized], limits, advance):  # noqa: B007
        pass
    if last.moved > SETTLED:
        message = "the counts did not settle: %.1f%% of them moved in the last pass"
        log.warning(message, 100 * last.moved)
    for (sentence, _), tree in zip(tokenized, last.trees, strict=True):
        if tree is None:
            fix = "It was left out; mend it, extend the grammar, or raise --max-theories."
            on_error(InputError("the sentence got no parse", fix, sentence.path, sentence.line))
    return [tree for tree in last.trees if tree is not None], last.tables


def tokenized_sentences(
    sentences: Sequence[Sentence], vocabulary: Vocabulary, limits: Limits, on_error: OnError
) -> Iterator[tuple[Sentence, tuple[str, ...]]]:
    turns = Counter[str]()
    for sentence in sentences:
        try:
            tokens = tuple(tokens_of(sentence.text, vocabulary, turns))
            limits.check("max_words", len(tokens), "words in a sentence")
        except InputError as error:
            on_error(error.at(sentence.path, sentence.line))
        else:
            if tokens:
                yield sentence, tokens
