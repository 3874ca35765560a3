"""A reference that is one running text, cut where the recognizer cut its own."""

from bisect import bisect_left
from collections.abc import Sequence
from difflib import SequenceMatcher
from itertools import accumulate, pairwise

from pearl_lattice.text.sentence_ends import END
from pearl_lattice.text.words import spoken_key

_LEAST_SHARED = 0.4  # of the words of both; with fewer, they are not of the same speech


def cut_like(text: str, pieces: Sequence[str]) -> list[str] | None:
    """The stretch of `text` that each piece stands for. None if the two have too little in common."""
    words, heard = text.split(), [piece.split() for piece in pieces]
    matcher = SequenceMatcher(None, [spoken_key(w) for each in heard for w in each], list(map(spoken_key, words)))
    if not words or matcher.ratio() < _LEAST_SHARED:
        return None
    blocks = matcher.get_opcodes()
    ends = [end for _, _, end, _, _ in blocks]

    def cut_at(place: int) -> int:
        at = bisect_left(ends, place)
        near = [each for each in blocks[at : at + 2] if each[1] <= place]
        kind, start, end, first, last = next((each for each in near if each[0] != "equal"), near[0])
        if kind == "equal":
            return first + place - start
        even = first + (last - first) * ((place - start) / (end - start) if end > start else 0.5)
        cuts = range(first, last + 1)
        return min([cut for cut in cuts if cut and END.search(words[cut - 1])] or cuts, key=lambda cut: abs(cut - even))

    cuts = accumulate(map(cut_at, accumulate(map(len, heard[:-1]))), max, initial=0)
    return [" ".join(words[first:last]) for first, last in pairwise([*cuts, len(words)])]
