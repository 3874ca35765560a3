"""The blocking client."""

from collections.abc import Sequence
from typing import Literal, Self

from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.options import DEFAULT_OPTIONS, NO_LISTS, Boost, Lists, Options
from pearl_lattice.results import Judgement, NextWords, Parse, Reading, Result, State, Step
from pearl_lattice.service.remote.base import BaseClient, BaseUtterance
from pearl_lattice.service.remote.blocking import BlockingTransport, run
from pearl_lattice.service.wire.lattices import Voices


class RemoteUtterance(BaseUtterance):
    """Made by `Client.stream`. It has the methods of `Utterance`, and only `interim` and `finish` wait.

    >>> with Client("127.0.0.1:50051", model="air-travel") as client:
    ...     utterance = client.stream("u1")
    ...     utterance.add(Arcs.from_rows([(0, 1, "list", -1.0), (1, 2, "fairs", -1.0), (1, 2, "fares", -1.4)]))
    ...     utterance.finish().text
    'list fares'
    """

    def interim(self) -> Result:
        """The best words in all arcs so far, read as the start of a sentence."""
        return run(self._utterance.interim())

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
        voices = Voices(speaker=speaker, speaker_turns=speaker_turns, channel=channel)
        return run(self._utterance.finish(end, first_pass, written, voices))


class Client(BaseClient[RemoteUtterance]):
    """A model on a server, with the methods of `Model`. Safe to share between threads.

    Bad input raises InputError or LimitError, as it would locally. Any other failure raises ServerError.

    >>> heard = Lattice.from_nbest("u1", [("list the fairs", -1.0), ("list the fares", -1.4)])
    >>> with Client("127.0.0.1:50051", model="air-travel") as client:
    ...     client.rescore(heard).text
    'list the fares'
    """

    _transport_class = BlockingTransport
    _utterance_class = RemoteUtterance

    def rescore(self, lattice: Lattice, options: Options = DEFAULT_OPTIONS) -> Result:
        return run(self._connection.rescore(lattice, options))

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
        return run(self._connection.parse(text, trees, category, span, sentences, profile))

    def count_parses(self, text: str | Sequence[str]) -> int | float:
        return run(self._connection.count_parses(text))

    def judge(
        self,
        text: str,
        assume: Reading = "sentence",
        *,
        prompt: str | None = None,
        boost: Boost = (),
        lists: Lists = NO_LISTS,
    ) -> Judgement:
        return run(self._connection.judge(text, assume, prompt, boost, lists))

    def judge_batch(
        self,
        texts: Sequence[str],
        assume: Reading = "sentence",
        *,
        prompt: str | None = None,
        boost: Boost = (),
        lists: Lists = NO_LISTS,
    ) -> list[Judgement]:
        """`judge` for each of the `texts`, in one round trip. `assume`, `prompt`, `boost` and `lists` hold for all."""
        return run(self._connection.judge_batch(texts, assume, prompt, boost, lists))

    def start(
        self,
        assume: Literal["prefix", "fragment"] = "prefix",
        *,
        prompt: str | None = None,
        boost: Boost = (),
        lists: Lists = NO_LISTS,
    ) -> State:
        return run(self._states.start(assume, prompt, boost, lists))

    def extend(self, state: State, word: str) -> Step:
        return run(self._states.extend_batch((state,), (word,)))[0]

    def extend_batch(self, states: Sequence[State], words: Sequence[str]) -> list[Step]:
        """`extend` for a whole beam, in one round trip."""
        return run(self._states.extend_batch(states, words))

    def next_words(self, state: State, count: int | None = 10) -> NextWords:
        return run(self._states.next_words(state, count))

    def vocabulary(self) -> tuple[str, ...]:
        return run(self._connection.vocabulary())

    def models(self) -> tuple[str, ...]:
        """The names of the server's models, its default first."""
        return run(self._connection.models())

    def close(self) -> None:
        """Cancel whatever is open."""
        run(self._connection.transport.close())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
