"""The one interface to trained models and grammar files."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

from pearl_lattice.engine.fragment_queries import Fragments, check_batch
from pearl_lattice.engine.parse_request import ParseRequest
from pearl_lattice.engine.stopped import or_stop_reason, within_budget
from pearl_lattice.engine.utterance import Search, Utterance
from pearl_lattice.errors import InputError
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.options import DEFAULT_OPTIONS, NO_LISTS, Boost, Lists, Options
from pearl_lattice.results import Judgement, NextWords, Parse, Reading, Result, State, Step, Verdict


class Model(ABC):
    """Made by `load`. Immutable, and safe to share between threads.

    A method raises InputError for an argument that the model cannot act on, and LimitError past its `limits`.

    >>> heard = Lattice.from_nbest("u1", [("list the fairs", -1.0), ("list the fares", -1.4)])
    >>> model = load("air-travel")
    >>> model.rescore(heard).text
    'list the fares'
    """

    name: str
    limits: Limits
    _fragments: Fragments

    def rescore(self, lattice: Lattice, options: Options = DEFAULT_OPTIONS) -> Result:
        """The best words in a `lattice`, with feedback, under these `options`."""
        return self._answer(self._search, lattice, options)

    def stream(
        self,
        id: str,
        options: Options = DEFAULT_OPTIONS,
        *,
        start: int = 0,
        acoustic_scale: float = 1.0,
        word_penalty: float = 0.0,
        prompt: str | None = None,
    ) -> Utterance:
        """Begin an utterance whose arcs arrive in pieces, to be searched under these `options`.

        `id`, `start`, `acoustic_scale`, `word_penalty` and `prompt` mean what they do in `Lattice`.
        """
        search = partial(within_budget, self._search(options), options, self.limits)
        return Utterance(search, self.limits, id, start, acoustic_scale, word_penalty, prompt)

    def parse(
        self,
        text: str | Sequence[str],
        *,
        trees: int = 1,
        category: str | None = None,
        span: tuple[int, int] | None = None,
        sentences: bool = False,
        profile: str | None = None,
    ) -> Parse:
        """The best `trees` for a line of `text`, or for tokens, which are kept as they are.

        `category` and `span` (first token, one past the last) ask for a partial parse. `sentences` lets the input
        hold several. `profile` overrules the model's.
        """
        request = ParseRequest(trees, category, span, sentences)
        if isinstance(found := or_stop_reason(lambda: self._parse(text, request, profile)), Parse):
            return found
        return Parse(
            tokens=tuple(text.split() if isinstance(text, str) else text), verdict=Verdict.VIABLE, stop_reason=found
        )

    def count_parses(self, text: str | Sequence[str]) -> int | float:
        """How many trees a grammar file gives the `text`; infinity if a cycle of rules gives no end of them."""
        raise InputError(f"{self.name} is a trained model, which has no fixed count of parses", "Use a grammar file.")

    @abstractmethod
    def judge(
        self,
        text: str,
        assume: Reading = "sentence",
        *,
        prompt: str | None = None,
        boost: Boost = (),
        lists: Lists = NO_LISTS,
    ) -> Judgement:
        """How good the `text` is as what you `assume`: a `sentence`, a `prefix` of one, or a `fragment` from inside.

        `prompt` is what the system had just said. It and `boost` change `log_prob` alone. `boost` and `lists` mean
        what they do in `Options`.
        """

    def start(
        self,
        assume: Literal["prefix", "fragment"] = "prefix",
        *,
        prompt: str | None = None,
        boost: Boost = (),
        lists: Lists = NO_LISTS,
    ) -> State:
        """The state before any word, if you `assume` a `prefix` of a sentence, or a `fragment` from inside one.

        `prompt` is what the system had just said. Its likely answers are likelier in every state that follows.
        So are the terms of `boost`. `lists` fills rules of a grammar, as in `Options`.
        """
        if boost or lists:
            raise InputError(f"{self.name} takes no boost and no lists", "Leave them out.")
        return self._fragments.start(assume, prompt)

    def extend(self, state: State, word: str) -> Step:
        """The state after one more `word`. `state` is unchanged, so a decoder can branch from it."""
        return self._fragments.extend(state, word)

    def extend_batch(self, states: Sequence[State], words: Sequence[str]) -> list[Step]:
        """`extend` for a whole beam: each of the `states` by the one of the `words` at the same index."""
        check_batch(states, words)
        return list(map(self.extend, states, words))

    def next_words(self, state: State, count: int | None = 10) -> NextWords:
        """The `count` likeliest words after a `state`, or all for None, and the chance of ending there."""
        return self._fragments.next_words(state, count)

    @abstractmethod
    def vocabulary(self) -> tuple[str, ...]:
        """The words that the model knows, as a recognizer would say them, in lower case."""

    def _parse(self, text: str | Sequence[str], request: ParseRequest, profile: str | None) -> Parse:
        raise NotImplementedError  # not abstract, so a subclass may override `parse` instead

    def _answer(self, make: Callable[[Options], Search], lattice: Lattice, options: Options) -> Result:
        self.limits.check("max_arcs", len(lattice.arcs), "arcs")
        # Making the search takes time too, where it compiles a list.
        return within_budget(lambda *given: make(options)(*given), options, self.limits, lattice, True)

    def _word_search(self, options: Options) -> Search:
        """A search whose results need be right only in `text`, `display` and `stop_reason`."""
        return self._search(options)

    @abstractmethod
    def _search(self, options: Options) -> Search:
        """A search for one utterance, which may keep work from one call for the next."""


def rescore_words(model: Model, lattice: Lattice, options: Options) -> Result:
    """`Model.rescore`, for a caller that reads only `text`, `display` and `stop_reason`."""
    return model._answer(model._word_search, lattice, options)
