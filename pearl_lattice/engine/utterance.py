"""An utterance whose arcs arrive in pieces, and may be revised."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from pearl_lattice.errors import InputError
from pearl_lattice.lattice.arcs import Arcs
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.results import Result

Search = Callable[[Lattice, bool], Result]  # the lattice so far, and whether it is final


class Utterance:
    """Made by `Model.stream`. The final result depends on the arcs alone, not on how they were cut. Not thread-safe.

    A method raises InputError for arcs that make no `Lattice`, and LimitError past `max_arcs`.

    >>> utterance = load("air-travel").stream("u1")
    >>> utterance.add(Arcs.from_rows([(0, 1, "list", -1.0), (1, 2, "the", -0.5)]))
    >>> utterance.interim().text
    'list the'
    >>> utterance.add(Arcs.from_rows([(2, 3, "fairs", -1.0), (2, 3, "fares", -1.4)]))
    >>> utterance.finish().text
    'list the fares'
    """

    def __init__(
        self,
        search: Search,
        limits: Limits,
        id: str,
        start: int,
        acoustic_scale: float,
        word_penalty: float,
        prompt: str | None = None,
    ) -> None:
        self._search, self._limits = search, limits
        self._blank = Lattice(
            id, Arcs.from_rows([]), start=start, acoustic_scale=acoustic_scale, word_penalty=word_penalty, prompt=prompt
        )
        self._start = start
        self._pieces: list[Arcs] = []
        self._count = 0
        self._withdrawn: set[int] = set()

    def add(self, arcs: Arcs) -> None:
        """Add `arcs`, in any order. They are numbered from 0 as they arrive, for `withdraw`."""
        self._limits.check("max_arcs", self._count + len(arcs), "arcs")
        if len(arcs):
            self._pieces.append(arcs)
            self._count += len(arcs)

    def withdraw(self, arc_numbers: Iterable[int]) -> None:
        """Take back the arcs with these `arc_numbers`. The others keep theirs."""
        numbers = set(arc_numbers)
        for number in numbers:
            if not 0 <= number < self._count:
                cause = f"arc {number} cannot be withdrawn: {self._count} have arrived"
                raise InputError(cause, "Number arcs from 0 as they are sent, and again after a snapshot.")
        self._withdrawn |= numbers

    def replace(self, arcs: Arcs, *, start: int | None = None) -> None:
        """Put these `arcs` in place of all so far, perhaps with a new `start` node. Numbering begins again."""
        self._limits.check("max_arcs", len(arcs), "arcs")
        self._pieces, self._count, self._withdrawn = [], 0, set()
        self._start = self._start if start is None else start
        self.add(arcs)

    def interim(self) -> Result:
        """The best words so far, read as the start of a sentence."""
        arcs = self._arcs()
        # Arcs may come in any order, so none need leave the start yet.
        begun = (arcs.source == self._start).any()
        return self._search(
            dataclasses.replace(self._blank, arcs=arcs, start=self._start) if begun else self._blank, False
        )

    def finish(
        self,
        *,
        end: int | None = None,
        first_pass: str | None = None,
        written: str | None = None,
        speaker: str | None = None,
        speaker_turns: Sequence[tuple[float, str]] = (),
        channel: str | None = None,
    ) -> Result:
        """The final result.

        `end`, `first_pass`, `written`, `speaker`, `speaker_turns` and `channel` are as in `Lattice`.
        """
        lattice = dataclasses.replace(
            self._blank,
            arcs=self._arcs(),
            start=self._start,
            end=end,
            first_pass=first_pass,
            written=written,
            speaker=speaker,
            speaker_turns=speaker_turns,
            channel=channel,
        )
        return self._search(lattice, True)

    def _arcs(self) -> Arcs:
        if len(self._pieces) != 1:
            self._pieces = [Arcs.concatenate(self._pieces)]
        if not self._withdrawn:
            return self._pieces[0]
        kept = np.ones(self._count, bool)
        kept[list(self._withdrawn)] = False
        return self._pieces[0][kept]
