"""The network's own answer: the likeliest label in each frame, as words and as written text."""

import itertools
import re
from typing import NamedTuple

from pearl_adapters._ctc_labels import Labels, Matrix
from pearl_adapters._guide import spelling

_OPENING = '"(\u00a1\u00bf\u00ab\u201c\u201e\u2018\u2026\u2013\u2014'
_CLOSING = '.,;:!?")\u00bb\u201d\u2026\u2013\u2014\u3001\u3002\uff01\uff0c\uff1f'
_INITIALS = re.compile(r"(?:[^\W\d]\.){2,}")
# WordPiece cuts at every mark. These say, from the text on both sides, which cuts were no spaces.
_CUT_INSIDE = re.compile(
    r"\d [.,:/-] \d|[$\u00a3\u20ac] \d|\d %"  # 2.5, $5, 5%
    r"|[^\W\d] - [^\W\d]"  # round-trip
    r"|[^\Ws] ['\u2019] \w|s ['\u2019](?: s\b)?"  # don't, boss's, pilots'
    r"|\S [.,;:!?]",
    re.IGNORECASE,
)


class Heard(NamedTuple):
    """A word in lower case, without the punctuation around it."""

    text: str
    first_frame: int
    stop_frame: int

    @property
    def is_value(self) -> bool:
        """A number or a sign, whose meaning its letters do not hold."""
        return any(map(str.isdigit, self.text)) or not (spelling(self.text) or self.text == "-")


class Greedy(NamedTuple):
    words: list[Heard]
    written: str

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)


def greedy(log_probs: Matrix, labels: Labels) -> Greedy:
    tokens: list[Heard] = []
    frame, parted = 0, True
    for label, run in itertools.groupby(log_probs.argmax(axis=1).tolist()):
        first, frame = frame, frame + len(list(run))
        parted |= labels.opens[label]
        if text := labels.texts[label]:
            tokens.append(Heard(text, first, frame) if parted else _joined(tokens.pop(), Heard(text, first, frame)))
            parted = False
    if labels.marks_inside:
        tokens = _with_marks_joined(tokens)
    words = [token._replace(text=bare) for token in tokens if (bare := _bare(token.text))]
    return Greedy(words, " ".join(token.text for token in tokens))


def _joined(left: Heard, right: Heard) -> Heard:
    """Punctuation is often written late in a pause, which is no part of the word."""
    stop = right.stop_frame if right.text.strip(_CLOSING) else left.stop_frame
    return Heard(left.text + right.text, left.first_frame, stop)


def _with_marks_joined(tokens: list[Heard]) -> list[Heard]:
    text, closed = " ".join(token.text for token in tokens), set[int]()
    for start in range(len(text)):
        if found := _CUT_INSIDE.match(text, start):
            closed.update(range(*found.span()))
    joined: list[Heard] = []
    space = -1
    for token in tokens:
        joined.append(_joined(joined.pop(), token) if space in closed else token)
        space += len(token.text) + 1
    return joined


def _bare(token: str) -> str:
    opened = token.lower().replace("\u2019", "'").lstrip(_OPENING)
    bare = opened.rstrip(_CLOSING)
    return bare + "." if opened.startswith(bare + ".") and _INITIALS.fullmatch(bare + ".") else bare
