"""Written values and abbreviations in a grammar's own words: `-5` is `minus five`, if the grammar has that."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Literal, NamedTuple

from pearl_lattice.engine.grammar.fragments import GrammarFragments, Progress
from pearl_lattice.engine.grammar.whole_values import Span
from pearl_lattice.lattice.differences import Difference
from pearl_lattice.results import Word
from pearl_lattice.settings import grammar as settings
from pearl_lattice.text.number_names import fuse
from pearl_lattice.text.protected import is_number
from pearl_lattice.text.ways import Reading, chain, one_way, walk
from pearl_lattice.text.words import spoken_key
from pearl_lattice.text.written import Written, written_in

_CUT = ""  # follows the words of each piece of the text


class Respelling(NamedTuple):
    words: list[str]
    places: list[Difference]  # where the written tokens and the words differ

    @property
    def values(self) -> list[Span]:
        return [(first, last) for _, _, first, last in self.places]

    def token_of(self, word: int) -> int:
        """The index of the token that a word says. One past the end stays so."""
        start, end, _, last = next((each for each in reversed(self.places) if each.first <= word), (0, 0, 0, 0))
        return start if word < last else end + word - last

    def token_after(self, end: int) -> int:
        """One past the last token of the words before `end`."""
        return next((each.end for each in self.places if each.first < end <= each.last), self.token_of(end))

    def timed(self, written: Sequence[Word]) -> tuple[Word, ...]:
        words = list(written)
        for start, end, first, last in reversed(self.places):
            words[start:end] = in_place_of(written[start:end], self.words[first:last])
        return tuple(words)


class _Place(NamedTuple):
    state: Progress
    before: str = ""  # at the start of a piece, the last word of the one before
    is_fused: bool = False  # kept apart, since a built-in rule will refuse `twenty five` for `20 5`


def respellings(
    fragments: GrammarFragments, tokens: Sequence[str], assume: Literal["prefix", "fragment"] = "prefix"
) -> list[Respelling]:
    """Those that the grammar allows: whole sentences first, and then the likeliest."""
    found = written_in(tokens, for_grammar=True)
    if not found:
        return []
    pieces, places = list(_pieces(tokens, found)), {_Place(fragments.first(assume)): Reading()}
    for start, end, ways, _ in pieces:
        as_written = walk(chain(*tokens[start:end]), places, partial(_step, fragments, False), settings.READINGS)
        reached = (
            walk(ways, places, partial(_step, fragments, True), settings.READINGS) | as_written if ways else as_written
        )
        places = {
            place._replace(before=spoken_key(words[-1])): Reading(score, (*words, _CUT))
            for place, (score, words) in reached.items()
        }
        if not places:
            return []
    ranked = sorted(places, key=lambda place: (not place.state.complete, -round(places[place].score, 9)))
    return [_respelling(tokens, pieces, places[place].words) for place in ranked]


def sounds_of_values(fragments: GrammarFragments, tokens: Sequence[str]) -> dict[str, str]:
    """For a search by sound: the words that each token of a value stands for, in the grammar's way if it has one."""
    sounds: dict[str, str] = {}
    for start, end, ways, _ in (each for each in written_in(tokens, for_grammar=True) if each.is_value):
        found = respellings(fragments, tokens[start:end], "fragment")
        words, count = found[0].words if found else one_way(ways), end - start
        cuts = pairwise(len(words) * at // count for at in range(count + 1))
        sounds |= {token: " ".join(words[a:b]) for token, (a, b) in zip(tokens[start:end], cuts, strict=True) if a < b}
    return sounds


def _pieces(tokens: Sequence[str], found: Sequence[Written]) -> Iterator[Written]:
    """With the stretches between them, which have no other way."""
    at = 0
    for each in found:
        yield from [Written(at, each.start, "")] * (at < each.start)
        yield each
        at = each.end
    yield from [Written(at, len(tokens), "")] * (at < len(tokens))


def _step(fragments: GrammarFragments, is_spelled_out: bool, place: _Place, word: str) -> tuple[_Place, float] | None:
    if is_spelled_out and fragments.is_garbage(word) and is_number(word):
        return None
    state, log_prob = fragments.step(place.state, word) or (place.state, 0.0)
    return (_Place(state, "", place.is_fused or fuse(place.before, word)), log_prob) if state.alive else None


def _respelling(tokens: Sequence[str], pieces: Sequence[Written], cut_words: Sequence[str]) -> Respelling:
    cuts, words, places = [-1, *(at for at, word in enumerate(cut_words) if word == _CUT)], list[str](), []
    for (start, end, _, _), (before, after) in zip(pieces, pairwise(cuts), strict=True):
        said = list(cut_words[before + 1 : after])
        if said != list(tokens[start:end]):
            places.append(Difference(start, end, len(words), len(words) + len(said)))
        words += said
    return Respelling(words, places)


def in_place_of(words: Sequence[Word], texts: Sequence[str]) -> Iterator[Word]:
    """The texts share the time of the words that they spell."""
    start, end = words[0].start_seconds, words[-1].end_seconds
    for index, text in enumerate(texts):
        if start is None or end is None:
            yield Word(text=text, sound_alike=True)
        else:
            first, last = (start + (end - start) * edge / len(texts) for edge in (index, index + 1))
            yield Word(text=text, start_seconds=first, end_seconds=last, sound_alike=True)
