"""Which words of one string another lacks."""

from collections.abc import Sequence
from difflib import SequenceMatcher

from pearl_lattice.evaluation.words import normalize
from pearl_lattice.report.markup import escaped


def matches(words: Sequence[str], others: Sequence[str]) -> dict[int, int]:
    """For each word that `others` has in the same place, its index there. Mere spelling is no difference."""
    ours, theirs = ([" ".join(normalize(word)) for word in string] for string in (words, others))
    blocks = SequenceMatcher(None, ours, theirs, autojunk=len(theirs) > 1000).get_matching_blocks()
    return {first + step: second + step for first, second, size in blocks for step in range(size)}


def marked(text: str, other: str, css_class: str) -> str:
    """`text` as HTML, with the words that `other` lacks picked out, and those that it merely drops struck through."""
    words, others = text.split(), other.split()
    shared = matches(words, others) | {-1: -1, len(words): len(others)}
    parts = []
    for index in range(len(words) + 1):
        if index in shared and index - 1 in shared and (dropped := others[shared[index - 1] + 1 : shared[index]]):
            parts.append(f'<del class="{css_class}">{escaped(" ".join(dropped))}</del>')
        if index < len(words):
            word = escaped(words[index])
            parts.append(word if index in shared else f'<mark class="{css_class}">{word}</mark>')
    return " ".join(parts) or '<span class="note">no words</span>'
