"""Training sentences from SRT and WebVTT, whose cues are cut to fit a screen and not where a sentence ends."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from pearl_lattice.errors import InputError
from pearl_lattice.formats.source import Settings, Source, located
from pearl_lattice.formats.transcripts.sentences import Sentence
from pearl_lattice.formats.transcripts.subtitles import cue_texts, looks_like_srt, looks_like_vtt
from pearl_lattice.limits import Limits
from pearl_lattice.text.sentence_ends import END, ends_sentence

# Bounded, so that a stray bracket takes little with it. `(555)` and `401(k)` are said.
_SOUND = re.compile(
    r"\[[^\[\]]{0,120}\]|(?<!\w)\((?![\d\s]*+\))[^()]{0,120}\)|(?<!\S)\*[^*\n]{1,120}\*(?!\S)|[\u2669-\u266c]"
)
_DASH = r"[-\u2013\u2014](?![-\d])"
_NEXT_DASH = re.compile(rf"(?<!\S){_DASH}")
_NEXT_VOICE = re.compile(rf">>+|(?<=[.?!] ){_DASH}")
_NAME = re.compile(r"^\s*[A-Z][A-Z.'-]+(?: [A-Z\d.'-]+){0,2} ?:(?!\S)")
_MOST_WORDS = 80  # a longer run is text without punctuation, in which only the cues hint at sentences


class _Piece(NamedTuple):
    """A cue, a voice's share of one, or a word."""

    text: str
    line: int
    opens: bool  # nothing before it is of the same sentence


def is_subtitles(text: str) -> bool:
    return looks_like_srt(text) or looks_like_vtt(text)


def read_subtitle_sentences(text: str, name: str, limits: Limits) -> list[Sentence | InputError]:
    cues, errors = _cues(text, name, limits)
    words = list(_words(_without_sounds(_unrolled(cues))))
    is_punctuated = any(END.search(word.text) for word in words)
    sentences = []
    for run in _runs(words):
        is_sentence = is_punctuated and len(run) <= _MOST_WORDS
        for part in [run] if is_sentence else (list(cue) for _, cue in groupby(run, lambda word: word.line)):
            if any(letter.isalnum() for word in part for letter in word.text):
                sentences.append(Sentence(" ".join(word.text for word in part), name, part[0].line))
    return [*errors, *sentences] or [InputError("no cue holds any words", "Give subtitles of speech.", name)]


def _cues(text: str, name: str, limits: Limits) -> tuple[list[_Piece], list[InputError]]:
    cues, errors, before = list[_Piece](), list[InputError](), None
    with located(name, None):
        for cue in cue_texts(Source(iter([text.encode()]), name, name, Settings(limits=limits))):
            if isinstance(cue, InputError):
                errors.append(cue)
                before = None
            else:
                line, said = cue
                cues.append(_Piece(said, line, before in (None, line)))
                before = line
    return cues, errors


def _unrolled(cues: list[_Piece]) -> list[_Piece]:
    """Live captions scroll: most cues begin with the end of the one before, which was said only once."""
    words = [cue.text.split() for cue in cues]
    repeats = [0, *(_overlap(before, after) for before, after in pairwise(words))][: len(cues)]
    growing = sum(1 < count < len(each) for count, each in zip(repeats, words, strict=True))
    if growing < 2 or 2 * sum(map(bool, repeats)) <= len(cues):
        return cues
    return [cue._replace(text=" ".join(each[count:])) for cue, each, count in zip(cues, words, repeats, strict=True)]


def _overlap(before: list[str], after: list[str]) -> int:
    most = min(len(before), len(after), _MOST_WORDS)
    return next((count for count in range(most, 0, -1) if before[-count:] == after[:count]), 0)


def _without_sounds(cues: list[_Piece]) -> Iterator[_Piece]:
    text = "\n".join(cue.text for cue in cues)
    for _ in range(2):  # a description may hold another
        text = _SOUND.sub(lambda sound: " " + "\n" * sound[0].count("\n"), text)
    return (cue._replace(text=" ".join(said.split())) for cue, said in zip(cues, text.split("\n"), strict=False))


def _words(cues: Iterable[_Piece]) -> Iterator[_Piece]:
    """Subtitlers mark a new voice with a dash, `>>` or a name in capitals."""
    opens = False
    for cue in cues:
        opens = opens or cue.opens
        turns = (_NEXT_DASH if _NEXT_DASH.match(cue.text) else _NEXT_VOICE).split(cue.text)
        for index, turn in enumerate(turns):
            said, names = _NAME.subn("", turn)
            opens = opens or bool(index or names)
            for word in said.split():
                yield _Piece(word, cue.line, opens)
                opens = False


def _runs(words: list[_Piece]) -> Iterator[list[_Piece]]:
    start = 0
    for index, (word, following) in enumerate(pairwise(words), 1):
        if following.opens or ends_sentence(word.text, following.text):
            yield words[start:index]
            start = index
    if words:
        yield words[start:]
