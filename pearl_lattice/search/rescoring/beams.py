"""How much each stage of the lattice search keeps. All are counts or nats, so a run repeats exactly."""

import math
from dataclasses import astuple, dataclass, replace


@dataclass(frozen=True, slots=True, kw_only=True)
class Beams:
    # Sound-alikes: strings spelled out as phones for each word, their regret, and what a word's edits may cost.
    phone_paths: float = 1.2
    phone_path_nats: float = 9.0
    edit_nats: float = 5.5
    edit_nats_per_phone: float = 2.1
    # Before the n-gram, judged with unigrams.
    unigram_nats: float = 25.0
    unigram_edges: float = 300.0  # like every count of edges, for each word of the best path
    # At each node, while a word source is applied.
    state_nats: float = 10.0
    states: float = 12.0
    # After it.
    word_nats: float = 10.0
    timed_edges: float = 60.0
    # What the chart is given, with timing merged.
    chart_word_nats: float = 6.0
    word_edges: float = 5.0
    tagged_nats: float = 8.0
    tagged_edges: float = 6.0
    # At each place in the chart.
    chart_nats: float = 4.0
    theories: float = 12.0
    # Whole strings taken from the chart.
    strings: float = 8.0

    def scaled(self, effort: float) -> "Beams":
        """Counts grow with the effort, and nats with its cube root. Sound-alikes have no exhaustive setting."""
        if effort == 1:
            return self
        values = dict(zip(self.__slots__, astuple(self), strict=True))
        for name in values:
            factor = min(effort, 8.0) if name.startswith(("phone_path", "edit")) else effort
            values[name] = values[name] * math.cbrt(factor) if "nats" in name else values[name] * factor
        for name, least in (("states", 1), ("theories", 8), ("strings", 1)):
            values[name] = max(least, values[name])
        return Beams(**values)

    def with_room_for(self, strings: int) -> "Beams":
        """Wider where the chart is, if more strings are wanted than these beams would give."""
        if strings <= self.strings:
            return self
        factor = strings / self.strings
        wider = {
            name: getattr(self, name) * math.sqrt(factor) for name in ("word_nats", "chart_word_nats", "tagged_nats")
        }
        more = {name: getattr(self, name) * factor for name in ("word_edges", "tagged_edges", "theories", "strings")}
        return replace(self, **wider, **more)

    @property
    def grain_nats(self) -> float:
        """Paths this close in score are merged as if equal. Their final scores are still exact."""
        return 2.0 / self.word_edges
