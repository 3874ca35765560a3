"""A grammar's list of contacts: strangers, misheard entries, and the cost of sending it with each request."""

import random
import statistics
from collections.abc import Sequence
from pathlib import Path

from benchmarks.grammars.trials import grammar_of
from benchmarks.measuring import timed
from benchmarks.terms.strangers import misheard_names, surnames
from pearl_lattice import Lattice, Options, Verdict

_CONTACTS, _STRANGERS, _TRIED, _TIMED = 5000, 100, 300, 40
_GRAMMAR = "#JSGF V1.0; grammar phone; public <command> = call <contact> [at (home | work)]; <contact> = {};"
_FIRST_NAMES = """
Aaron Alice Amy Andrew Anna Ben Brian Carl Claire Dan David Diana Edward Ellen Eric Frank Grace Greg Hannah Henry Irene
Jack James Jane John Julia Karen Kate Kevin Laura Lisa Luke Maria Mary Matt Nancy Nick Olivia Paul Peter Rachel Robert
Ruth Sam Sarah Simon Steve Susan Tom Victor
"""


class Phone:
    """One grammar twice: with its contacts compiled in, and with an empty list in their place."""

    def __init__(self, data: Path) -> None:
        draw, self._data = random.Random(0), data
        drawn = draw.sample(surnames(), _CONTACTS + _STRANGERS)
        people = [f"{draw.choice(_FIRST_NAMES.split())} {surname.title()}" for surname in drawn]
        self.contacts, self.strangers = people[:_CONTACTS], list(map(_request, people[_CONTACTS:]))
        self.compiled = grammar_of(_GRAMMAR.format(" | ".join(self.contacts)))
        self.empty = grammar_of(_GRAMMAR.format("<VOID>"))

    def accepted_strangers(self) -> tuple[int, int]:
        """Of the hundred: with the contacts compiled in, and sent."""
        ways = (self.compiled, Options()), (self.empty, Options(lists={"contact": self.contacts}))
        compiled, sent = (
            sum(model.rescore(each, options).verdict is not Verdict.REJECTED for each in self.strangers)
            for model, options in ways
        )
        return compiled, sent

    def row(self, size: int) -> list[str]:
        """Each request has its own list. Its surname is an entry's as a recognizer misheard it, or a stranger's."""
        draw, names, found, other, accepted = random.Random(0), surnames(), 0, 0, 0
        for heard, said in draw.sample(misheard_names(self._data, ("books", "dictation")), _TRIED):
            entry = f"{(first := draw.choice(_FIRST_NAMES.split()))} {said.title()}"
            options = Options(lists={"contact": [entry, *draw.sample(self.contacts, size - 1)]})
            slot = self.empty.rescore(_request(f"{first} {heard}"), options).slots.get("contact")
            found, other = found + (slot == entry), other + (slot not in (None, entry))
            if (stranger := f"{first} {draw.choice(names).title()}") not in options.lists["contact"]:
                accepted += self.empty.rescore(_request(stranger), options).verdict is Verdict.COMPLETE
        return [f"{size:,}", *(f"{count / _TRIED:.1%}" for count in (found, other, accepted))]

    def cost_rows(self) -> list[list[object]]:
        exact = [_request(contact) for contact in self.contacts[:_TIMED]]
        misheard = [
            _request(f"{contact[:-1]}{'a' if contact[-1] != 'a' else 'o'}") for contact in self.contacts[:_TIMED]
        ]
        kinds = {
            "An entry, heard right": exact,
            "Its last letter wrong": misheard,
            "A stranger": self.strangers[:_TIMED],
        }
        seconds = {name: self._seconds(lattices) for name, lattices in kinds.items()}
        seconds["The three alike"] = [statistics.fmean(column) for column in zip(*seconds.values(), strict=True)]
        return [[name, 1000 * plain, first / plain, after / plain] for name, (plain, first, after) in seconds.items()]

    def _seconds(self, lattices: Sequence[Lattice]) -> list[float]:
        """The medians: with the contacts compiled in, with a list that is new, and with that list again."""
        rows = []
        for lattice in lattices:
            random.Random(lattice.id).shuffle(contacts := list(self.contacts))
            sent = self.empty, Options(lists={"contact": contacts})
            self.compiled.rescore(lattice)
            ways = (self.compiled, Options()), sent, sent
            rows.append([timed(lambda: model.rescore(lattice, options))[1] for model, options in ways])  # noqa: B023
        return [statistics.median(column) for column in zip(*rows, strict=True)]


def _request(name: str) -> Lattice:
    return Lattice.from_nbest(name, [(f"call {name.lower()}", 0.0)])
