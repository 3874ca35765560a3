"""A name among many is taken for what was heard only if it is liker than the best of so many would be by chance."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from pearl_lattice.engine.grammar.fragments import Placed
from pearl_lattice.engine.grammar.heard import Heard
from pearl_lattice.engine.grammar.protection import Edit
from pearl_lattice.model.calibration import weigh
from pearl_lattice.model.general_english import UNLISTED_NATS, general_english
from pearl_lattice.search.terms.likeness import Likeness
from pearl_lattice.settings import grammar as settings
from pearl_lattice.text.terms import said
from pearl_lattice.text.words import spoken_key

_STRANGER = "it is not enough like what was heard, for one of so many names"


class Checked(NamedTuple):
    edits: tuple[Edit, ...]
    shortfall: float = 0.0  # in nats, of the entries against what was heard


class _Fit(NamedTuple):
    margin: float  # in nats: under 0, a stranger is likelier
    shortfall: float


class NameCheck:
    """For one utterance. It serves a list's entries, and a grammar's own words where it has many to choose from."""

    def __init__(self, heard: Heard, likeness: Callable[[], Likeness]) -> None:
        self._heard, self._likeness = heard, likeness

    def checked(
        self, words: Sequence[str], choices: Sequence[float], entries: Sequence[Placed], edits: Sequence[Edit]
    ) -> Checked:
        """`choices` has the grammar's log probability of each word."""
        found, shortfall = [], 0.0
        for edit in edits:
            _, _, first, last = edit.place
            entry = next((each for each in entries if each.meets(first, last)), None)
            wide = sum(nats < settings.WIDE_CHOICE_NATS for nats in choices[first:last])
            is_wide = wide and last - first - wide <= settings.WORDS_BESIDE_A_NAME
            if not edit.is_respelling and (entry or is_wide):
                fit = max(self._fits(words, choices, entry, edit))
                shortfall += fit.shortfall if entry else 0.0
                if not edit.objection and fit.margin < 0 and fit.margin + self._doubt(edit) < 0:
                    edit = edit._replace(objection=_STRANGER)
            found.append(edit)
        return Checked(tuple(found), shortfall)

    def _doubt(self, edit: Edit) -> float:
        """A weak recognizer's best string says little of what it heard, and the search has read all of its lattice."""
        heard, places = self._heard, range(edit.place.start, edit.place.end)
        if heard.breadth >= settings.DENSE_BREADTH:
            return float("inf")
        return settings.DOUBTED_NAME_NATS * (1 - min(map(heard.sureness, places), default=1.0))

    def _fits(self, words: Sequence[str], choices: Sequence[float], entry: Placed | None, edit: Edit) -> Iterator[_Fit]:
        start, end, first, last = edit.place
        if end - start == last - first:  # the words line up, so those beside the name need not be like theirs
            wide = [at for at in range(first, last) if choices[at] < settings.WIDE_CHOICE_NATS]
            low, high = (max(first, entry.start), min(last, entry.end)) if entry else (wide[0], wide[-1] + 1)
            start, end, first, last = start + low - first, end + high - last, low, high
        heard = self._heard.words[start:end]
        # Whatever follows in an entry narrows the choice too, as a surname does that of a first name.
        is_followed = entry is not None and last < entry.end
        nats = (
            [max(each, settings.WIDE_CHOICE_NATS) for each in choices[first:last]]
            if is_followed
            else choices[first:last]
        )
        yield self._fit(heard, words[first:last], nats)
        if entry and (entry.entry.ways[1:] or len(entry.entry.ways[0].split()) != entry.end - entry.start):
            whole = [*words[entry.start : first], *heard, *words[last : entry.end]]
            for way in entry.entry.ways:
                given = [*words[first : entry.start], *way.split(), *words[entry.end : last]]
                yield self._fit(*_less_shared(whole, given), [sum(nats)])

    def _fit(self, heard: Sequence[str], given: Sequence[str], choices: Sequence[float]) -> _Fit:
        """Word by word where the two line up, so that a good half does not carry a bad one."""
        if not heard and not given:
            return _Fit(0.0, 0.0)
        pairs = [(heard, given, sum(choices))]
        if len(heard) == len(given) > 1:
            nats = choices if len(choices) == len(given) else [sum(choices) / len(given)] * len(given)
            by_word = [([old], [new], choice) for old, new, choice in zip(heard, given, nats, strict=True)]
            pairs = [*pairs, *by_word]
        compared = self._likeness().compare([_said(old) for old, _, _ in pairs], [_said(new) for _, new, _ in pairs])
        shortfalls = (compared.phones.perfect + compared.letters.perfect - compared.odds).tolist()
        rows = zip(pairs, compared.odds.tolist(), shortfalls, compared.phones.edits.tolist(), strict=True)
        margins = [
            name_margin(odds, shortfall, choice, heard) if edits else max(odds, 0.0)
            for (heard, _, choice), odds, shortfall, edits in rows
        ]
        whole = margins[0] if compared.phones.edits[0] else float("inf")
        # Words may also have been cut elsewhere, so a whole that is plainly the same needs no more.
        is_plain = whole > 0 and shortfalls[0] < settings.RECUT_NATS
        return _Fit(whole if is_plain else min(margins[1:] or margins), settings.NAME_ODDS_WEIGHT * shortfalls[0])


def name_margin(odds: float, shortfall: float, choice: float, heard: Sequence[str]) -> float:
    """Roughly the log odds that the name was said, and not a stranger's."""
    return weigh(settings.NAME_MARGIN, name_features(odds, shortfall, heard)) + min(choice, settings.LEAST_CHOICE_NATS)


def name_features(odds: float, shortfall: float, heard: Sequence[str]) -> tuple[float, ...]:
    """A known name or word is the likelier to be what it seems, the commoner it is."""
    entries = [general_english().entry(spoken_key(word)) for word in heard]
    fame = entries[0].log_frequency - UNLISTED_NATS if len(entries) == 1 else 0.0
    is_name, is_plain = any(entry.is_name for entry in entries), any(entry.is_plain for entry in entries)
    return 1.0, odds, odds / max(odds + shortfall, 1.0), fame * is_name, fame * is_plain


def _said(words: Sequence[str]) -> str:
    """A name in capitals is no initialism."""
    return " ".join(said(word.lower() if len(word) > 2 and word.isupper() else word) for word in words)


def _less_shared(heard: list[str], given: list[str]) -> tuple[list[str], list[str]]:
    for edge in (0, -1):
        while heard and given and said(heard[edge]) == said(given[edge]):
            heard, given = (heard[1:], given[1:]) if edge == 0 else (heard[:-1], given[:-1])
    return heard, given
