"""The paper's measures of a parser, on ATIS dev, for any function from tokens to a `Parse`."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pearl_lattice.evaluation.brackets import bracket_scores
from pearl_lattice.evaluation.dependencies import heads_of
from pearl_lattice.formats.decoding import read_text
from pearl_lattice.formats.trees.conllu import rows_of
from pearl_lattice.formats.trees.treebanks import read_treebank
from pearl_lattice.results import Parse

Parser = Callable[[Sequence[str]], Parse]

PREPOSITIONS = ("from", "to", "on")
PAPERS_CHOICE = {"PRON": 1, "NOUN": 2, "VERB": 2}  # the paper took out one pronoun, two nouns and two verbs
NONCE_WORDS = ("blick", "wug", "dax", "fep", "toma")  # invented words, which no lexicon holds

METHOD = """\
Every figure is from words alone. Heads are compared with the treebank's own, crossing arcs included. A `from`, `to`
or `on` phrase is right when its noun has the right head. A whole tree is right when every head and relation is. As
in the paper, one pronoun, two nouns and two verbs are taken out of the lexicon, here the commonest of each in
training. One at a time, each is replaced by an invented word wherever dev has it, so neither the lexicon nor its
spelling can give its tag away."""


@dataclass(frozen=True, slots=True)
class AtisScores:
    """Percentages, and the mean number of theories built for a sentence."""

    heads: float
    attachment: float
    strict_attachment: float  # the preposition must have the right noun too
    unknown_tags: float
    whole_trees: float
    whole_heads: float  # sentences with every head right, whatever the relations
    theories: float


class AtisDev:
    def __init__(self, data: Path) -> None:
        folder = data / "treebanks" / "atis"
        self.train = list(read_treebank(folder / "train.conllu.gz"))
        self.trees = list(read_treebank(folder / "dev.conllu.gz"))
        self.heads = _heads_as_given(folder / "dev.conllu.gz")

    def measure(self, parse: Parser) -> AtisScores:
        parses = [parse(tree.words()) for tree in self.trees]
        heads, attached, whole = [], [], []
        for tree, expected, answer in zip(self.trees, self.heads, parses, strict=True):
            got = heads_of(answer.tree) or [-1] * len(expected)
            right = [ours == theirs for ours, theirs in zip(got, expected, strict=True)]
            heads += right
            whole.append((all(right), all(right) and bracket_scores([(tree, answer.tree)]).exact == 100))
            attached += [
                (right[expected[place] - 1], right[place])
                for place, row in enumerate(rows_of(tree))
                if row.relation == "case" and row.word in PREPOSITIONS
            ]
        return AtisScores(
            heads=_percent(heads),
            attachment=_percent([noun for noun, _ in attached]),
            strict_attachment=_percent([noun and preposition for noun, preposition in attached]),
            unknown_tags=self.tags_without(self.commonest(PAPERS_CHOICE), parse),
            whole_trees=_percent([labelled for _, labelled in whole]),
            whole_heads=_percent([unlabelled for unlabelled, _ in whole]),
            theories=sum(answer.theories for answer in parses) / len(parses),
        )

    def commonest(self, counts: dict[str, int]) -> list[str]:
        """So many of the commonest training words of each tag."""
        tagged = Counter((tag.label, str(tag.children[0])) for tree in self.train for tag in tree.tags())
        ranked = [pair for pair, _ in tagged.most_common()]
        return [word for label, count in counts.items() for word in [w for tag, w in ranked if tag == label][:count]]

    def tags_without(self, words: Sequence[str], parse: Parser) -> float:
        """The percentage of these words' tags that are right when the parser does not know the word."""
        right = []
        for word in words:
            for number, tree in enumerate(tree for tree in self.trees if word in tree.words()):
                nonce = NONCE_WORDS[number % len(NONCE_WORDS)]
                found = parse([nonce if token == word else token for token in tree.words()]).tree
                got = [tag.label for tag in found.tags()] if found else [""] * len(tree.words())
                right += [tag.label == ours for tag, ours in zip(tree.tags(), got, strict=True) if word in tag.children]
        return _percent(right)


def _heads_as_given(path: Path) -> list[list[int]]:
    """A tree cannot give back every crossing arc, and those that it loses must count as errors too."""
    blocks = (block.splitlines() for block in read_text(path).split("\n\n") if block.strip())
    return [[int(line.split("\t")[6]) for line in lines if not line.startswith("#")] for lines in blocks]


def _percent(outcomes: Sequence[bool]) -> float:
    return 100 * sum(outcomes) / len(outcomes)
