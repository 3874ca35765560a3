"""Fragment queries under a grammar whose lists are filled. The grammar takes a whole entry as one terminal."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from pearl_lattice.engine.fragment_queries import bare_word, check_count, foreign_state
from pearl_lattice.engine.grammar.entries import Entries
from pearl_lattice.engine.grammar.fragments import GrammarFragments, Placed, verdict_of
from pearl_lattice.model.grammar import SILENCE
from pearl_lattice.results import NextWords, State, Step
from pearl_lattice.search.prefix import PrefixState
from pearl_lattice.search.terms.phrases import joined

_REMEMBERED = 64  # strings of words


class _Thread(NamedTuple):
    """One way of reading the words so far."""

    state: PrefixState  # inside an entry, that which follows it
    terminal: int = -1  # of the list, inside an entry
    begun: str = ""  # the entry's words so far


class ListState(NamedTuple):
    threads: tuple[tuple[_Thread, float], ...]  # with their probabilities
    is_fragment: bool
    fragments: "ListFragments"

    @property
    def alive(self) -> bool:
        return bool(self.threads)

    @property
    def complete(self) -> bool:
        return any(thread.state.complete and not thread.begun for thread, _ in self.threads)

    @property
    def end_log_prob(self) -> float:
        return _log(sum(p * math.exp(thread.state.end_log_prob) for thread, p in self.threads if not thread.begun))

    @property
    def size(self) -> int:
        return sum(thread.state.size for thread, _ in self.threads)


class ListFragments(GrammarFragments):
    """It shares the parser of `plain`. `owner` tells one model's states from another's."""

    def __init__(self, plain: GrammarFragments, lists: Mapping[int, Entries], owner: object) -> None:
        vars(self).update(vars(plain), parser=plain.parser)
        self.lists, self.owner = lists, owner
        self._found: dict[tuple[str, ...], list[Placed]] = {}  # it is made for one request, which asks several times

    def __hash__(self) -> int:
        return hash(self.parser)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ListFragments) and self.parser is other.parser and self.lists == other.lists

    def extend(self, state: State, word: str) -> Step:
        after, log_prob = self.step(self._own(state), word) or (self._own(state), 0.0)
        return Step(after, log_prob, verdict_of(after))

    def extend_batch(self, states: Sequence[State], words: Sequence[str]) -> list[Step]:
        return list(map(self.extend, states, words))

    def next_words(self, state: State, count: int | None = 10) -> NextWords:
        check_count(count)
        state, chances = self._own(state), defaultdict[str, float](float)
        for thread, share in state.threads:
            for word, chance in self._following(thread):
                chances[word] += share * chance
        likeliest = heapq.nlargest(len(chances) if count is None else count, sorted(chances), chances.__getitem__)
        return NextWords(
            log_probs={word: _log(chances[word]) for word in likeliest},
            end_log_prob=state.end_log_prob,
            assumed="fragment" if state.is_fragment else "prefix",
        )

    def entries_in(self, tokens: Sequence[str]) -> list[Placed]:
        key = tuple(tokens)
        if (found := self._found.get(key)) is None:
            found = self._entries_in(key)
            self._found = {**self._found, key: found} if len(self._found) < _REMEMBERED else {key: found}
        return found

    def _entries_in(self, tokens: Sequence[str]) -> list[Placed]:
        first = _Thread(self.parser.start())
        best: dict[_Thread, tuple[float, int, tuple[Placed, ...]]] = {first: (0.0, 0, ())}  # with the entry's start
        for index, token in enumerate(tokens):
            if self.terminal(token) == SILENCE:
                continue
            before, best = best, {}
            for thread, (score, start, found) in before.items():
                start = start if thread.begun else index
                for after, chance, ended in self._moves(thread, token):
                    more = (
                        (Placed(start, index + 1, ended[0], self.lists[ended[0]].said_as(ended[1])),) if ended else ()
                    )
                    if after not in best or score + _log(chance) > best[after][0]:
                        best[after] = score + _log(chance), start, found + more
        ranked = sorted(best, key=lambda each: (bool(each.begun), not each.state.complete, -best[each][0]))
        return list(best[ranked[0]][2]) if ranked else []

    def first(self, assume: Literal["prefix", "fragment"]) -> ListState:
        return ListState(((_Thread(self.parser.start(assume)), 1.0),), assume == "fragment", self)

    def step(self, state: ListState, word: str) -> tuple[ListState, float] | None:
        if self.terminal(word) == SILENCE:
            return None
        chances: dict[_Thread, float] = {}
        for thread, share in state.threads:
            for after, chance, _ in self._moves(thread, word):
                chances[after] = chances.get(after, 0.0) + share * chance
        total = sum(chances.values())
        threads = tuple((thread, chance / total) for thread, chance in chances.items() if chance)
        return ListState(threads, state.is_fragment, self), _log(total)

    def _moves(self, thread: _Thread, word: str) -> Iterator[tuple[_Thread, float, tuple[int, str] | None]]:
        """Each with its probability, and with the list and the words of an entry that it ends."""
        if not thread.begun:
            state, log_prob = self.parser.extend(thread.state, self.terminal(word))
            if state.alive:
                yield _Thread(state), math.exp(log_prob), None
        words = joined(thread.begun, bare_word(word))
        for terminal in [thread.terminal] if thread.begun else self.lists:
            phrases = self.lists[terminal].phrases
            whole, beyond = phrases.whole(words), phrases.beyond(words)
            if not (whole or beyond):
                continue
            state, log_prob = (thread.state, 0.0) if thread.begun else self.parser.extend(thread.state, terminal)
            chance = math.exp(log_prob) / phrases.beyond(thread.begun)
            if whole and state.alive:
                yield _Thread(state), chance * whole, (terminal, words)
            if beyond and state.alive:
                yield _Thread(state, terminal, words), chance * beyond, None

    def _following(self, thread: _Thread) -> Iterator[tuple[str, float]]:
        terminals, log_probs = ([thread.terminal], [0.0]) if thread.begun else self.parser.next_terminals(thread.state)
        for terminal, log_prob in zip(terminals, log_probs, strict=True):
            if terminal in self.lists:
                phrases = self.lists[terminal].phrases
                total = phrases.beyond(thread.begun)
                yield from (
                    (word, math.exp(log_prob) * weight / total) for word, weight in phrases.following(thread.begun)
                )
            else:
                yield self._cfg.symbols[terminal], math.exp(log_prob)

    def _own(self, state: State) -> ListState:
        if not isinstance(state, ListState) or state.fragments.parser is not self.parser:
            raise foreign_state()
        return state


def _log(probability: float) -> float:
    return math.log(probability) if probability > 0 else -math.inf
