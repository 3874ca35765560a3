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
    """`text` as HTML, with the words that `other` lacks picked out."""
    words = text.split()
    shared = matches(words, other.split())
    parts = (
        escaped(word) if index in shared else f'<mark class="{css_class}">{escaped(word)}</mark>'
        for index, word in enumerate(words)
    )
    return " ".join(parts) or '<span class="note">no words</span>'
