"""Which words of one string another lacks."""

from collections.abc import Sequence

from pearl_lattice.evaluation.comparing import Compared, plain_words
from pearl_lattice.lattice.differences import Difference, word_differences
from pearl_lattice.report.markup import escaped


def _stretches(words: Sequence[str], others: Sequence[str], compared: Compared) -> list[Difference]:
    return word_differences(words, others, key=lambda word: " ".join(compared(word)))


def matches(words: Sequence[str], others: Sequence[str]) -> dict[int, int]:
    """For each word that `others` has in the same place, its index there. Mere spelling is no difference."""
    stretches = _stretches(words, others, plain_words)
    ours = {at for each in stretches for at in range(each.start, each.end)}
    theirs = {at for each in stretches for at in range(each.first, each.last)}
    return dict(zip(sorted({*range(len(words))} - ours), sorted({*range(len(others))} - theirs), strict=True))


def marked(text: str, other: str, css_class: str, compared: Compared = plain_words) -> str:
    """`text` as HTML, with the words that `other` lacks picked out, and those that it merely drops struck through.

    What `compared` evens out is not marked, so that the marks agree with its count of errors.
    """
    words, others = text.split(), other.split()
    parts = list(map(escaped, words))
    stretches = [] if compared(text) == compared(other) else _stretches(words, others, compared)
    for start, end, first, last in reversed(stretches):
        given, wanted = " ".join(words[start:end]), " ".join(others[first:last])
        if compared(given) != compared(wanted):
            picked = [f'<mark class="{css_class}">{word}</mark>' for word in parts[start:end]]
            parts[start:end] = picked or [f'<del class="{css_class}">{escaped(wanted)}</del>']
    return " ".join(parts) or '<span class="note">no words</span>'
