"""The slots of a derivation: the words of each rule, and the values that tags and built-in rules give them."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pearl_lattice.engine.grammar.meaning import Match, Meaning
from pearl_lattice.engine.grammar.tags import Setting, script_of, settings_of, touched_by
from pearl_lattice.model.grammar import GARBAGE, Tag
from pearl_lattice.text.values import READERS
from pearl_lattice.text.words import fold


class Slots(NamedTuple):
    texts: dict[str, str]
    values: dict[str, Any]


@dataclass(slots=True)
class _Slot:
    name: str
    text: str | None = None  # None takes the slot away
    value: Any = None
    is_property: bool = False


@dataclass(slots=True)
class _OpenRule:
    match: Match
    number: int  # among the matches
    first: int  # of the slots that it and its parts make
    slot: _Slot | None
    own: Setting | None = None
    child: tuple[str | None, Any] = (None, None)  # the text and the value that its last part was given
    properties: set[str] = field(default_factory=set)
    is_scripted: bool = False


def built_in_value(meaning: Meaning, match: Match) -> Any:
    return READERS[match.kind]([fold(word) for word in meaning.spelled[match.start : match.end] if word])


def slots_of(meaning: Meaning, results: Mapping[int, Any] | None = None) -> Slots:
    """`results` has what the scripts made of each match, by its number, if they were run.

    A name that comes again is numbered: `city`, `city.2`.
    """
    seen, slots = Counter[str](), Slots({}, {})
    for slot in _Filler(meaning, results).slots:
        if slot.text is not None:
            seen[slot.name] += 1
            name = slot.name if seen[slot.name] == 1 else f"{slot.name}.{seen[slot.name]}"
            slots.texts[name] = slot.text
            slots.values.update({} if slot.value is None else {name: slot.value})
    return slots


class _Filler:
    def __init__(self, meaning: Meaning, results: Mapping[int, Any] | None) -> None:
        self._meaning, self._results, self.slots = meaning, results, list[_Slot]()
        self._open, self._depths, self._count = [_OpenRule(Match("", 0), -1, 0, None)], Counter[str](), 0
        for event in meaning.events:
            if event is None:
                self._close(self._open.pop())
            elif isinstance(event, Match):
                self._begin(event)
            else:
                self._pass(event, self._open[-1])

    def _begin(self, match: Match) -> None:
        # Inside itself a rule would only repeat a part of its slot.
        slot = _Slot(match.label) if not self._depths[match.label] and match.label != GARBAGE else None
        self._open.append(_OpenRule(match, self._count, len(self.slots), slot))
        self.slots += [slot] if slot else []
        self._depths[match.label] += 1
        self._count += 1

    def _pass(self, tag: Tag, rule: _OpenRule) -> None:
        settings = settings_of(tag)
        if self._results is not None:
            rule.is_scripted |= bool(script_of(tag))
            settings = tuple(each for each in settings or () if each.name and not each.is_property)
        elif settings is None and (names := touched_by(tag.text)):
            # A script that is not run may have changed these, so what literals said of them is stale.
            rule.own, rule.is_scripted = None, True
            self._take_back(rule, names | (rule.properties if "" in names else set()))
        for each in settings or ():
            if each.name is None:
                self._take_back(rule, rule.properties if "=" in tag.text else set())
                rule.own = each
                continue
            if each.is_property:
                self._take_back(rule, {each.name})
                rule.properties.add(each.name)
            self.slots.append(_Slot(each.name, each.text, each.value, each.is_property))

    def _take_back(self, rule: _OpenRule, names: set[str]) -> None:
        """These properties, of the rule and of its parts."""
        for slot in self.slots[rule.first :] if names else ():
            slot.text = None if slot.is_property and slot.name in names else slot.text

    def _close(self, rule: _OpenRule) -> None:
        match, text, value = rule.match, None, None
        self._depths[match.label] -= 1
        if match.kind:
            value = built_in_value(self._meaning, match)
        elif rule.own:
            text, value = rule.own.text, rule.own.value
        elif not rule.is_scripted and len(match.children) == 1:
            text, value = rule.child
        if self._results is not None and not match.kind:
            value = self._results.get(rule.number)
            text = text if not rule.is_scripted else None if isinstance(value, dict | list | None) else _as_text(value)
        if rule.slot:
            words = " ".join(filter(None, self._meaning.heard[match.start : match.end]))
            rule.slot.text, rule.slot.value = (words or None) if text is None else text, value
        if self._results is not None and rule.is_scripted and isinstance(value, dict):
            self._spread(rule, value)
        if match.children:
            self._open[-1].child = text, value

    def _spread(self, rule: _OpenRule, properties: Mapping[str, Any]) -> None:
        """A rule has the last word on its properties, over any slots of those names inside it."""
        new = [_Slot(name, _as_text(value), value) for name, value in _leaves(properties, "")]
        names = {slot.name for slot in new}
        for slot in self.slots[rule.first :]:
            slot.text = None if slot.name in names else slot.text
        self.slots += new


def _leaves(properties: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in properties.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name, value


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
