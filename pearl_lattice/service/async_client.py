"""The asyncio client."""

from collections.abc import Sequence
from typing import Literal, Self

from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.options import DEFAULT_OPTIONS, NO_LISTS, Boost, Lists, Options
from pearl_lattice.results import Judgement, NextWords, Parse, Reading, Result, State, Step
from pearl_lattice.service.remote.base import BaseClient, BaseUtterance
from pearl_lattice.service.remote.nonblocking import AsyncTransport
from pearl_lattice.service.wire.lattices import Voices


class AsyncRemoteUtterance(BaseUtterance):
    """Made by `AsyncClient.stream`. Only `interim` and `finish` wait, so only they are awaited.

    >>> import asyncio
    >>> async def streamed(rows):
    ...     async with AsyncClient("127.0.0.1:50051", model="air-travel") as client:
    ...         utterance = client.stream("u1")
    ...         utterance.add(Arcs.from_rows(rows))
    ...         return (await utterance.finish()).text
    >>> asyncio.run(streamed([(0, 1, "list", -1.0), (1, 2, "fairs", -1.0), (1, 2, "fares", -1.4)]))
    'list fares'
    """

    async def interim(self) -> Result:
        return await self._utterance.interim()

    async def finish(
        self,
        *,
        end: int | None = None,
        first_pass: str | None = None,
        written: str | None = None,
        speaker: str | None = None,
        speaker_turns: Sequence[tuple[float, str]] = (),
        channel: str | None = None,
    ) -> Result:
        voices = Voices(speaker=speaker, speaker_turns=speaker_turns, channel=channel)
        return await self._utterance.finish(end, first_pass, written, voices)


class AsyncClient(BaseClient[AsyncRemoteUtterance]):
    """`Client` for one event loop. Every method but `stream` is awaited.

    >>> import asyncio
    >>> async def verdict(text):
    ...     async with AsyncClient("127.0.0.1:50051", model="air-travel") as client:
    ...         return (await client.judge(text)).verdict.value
    >>> asyncio.run(verdict("list the fares"))
    'complete'
    """

    _transport_class = AsyncTransport
    _utterance_class = AsyncRemoteUtterance

    async def rescore(self, lattice: Lattice, options: Options = DEFAULT_OPTIONS) -> Result:
        return await self._connection.rescore(lattice, options)

    async def parse(
        self,
        text: str | Sequence[str],
        *,
        trees: int = 1,
        category: str | None = None,
        span: tuple[int, int] | None = None,
        sentences: bool = False,
        profile: str | None = None,
    ) -> Parse:
        return await self._connection.parse(text, trees, category, span, sentences, profile)

    async def count_parses(self, text: str | Sequence[str]) -> int | float:
        return await self._connection.count_parses(text)

    async def judge(
        self,
        text: str,
        assume: Reading = "sentence",
        *,
        prompt: str | None = None,
        boost: Boost = (),
        lists: Lists = NO_LISTS,
    ) -> Judgement:
        return await self._connection.judge(text, assume, prompt, boost, lists)

    async def judge_batch(
        self,
        texts: Sequence[str],
        assume: Reading = "sentence",
        *,
        prompt: str | None = None,
        boost: Boost = (),
        lists: Lists = NO_LISTS,
    ) -> list[Judgement]:
        return await self._connection.judge_batch(texts, assume, prompt, boost, lists)

    async def start(
        self,
        assume: Literal["prefix", "fragment"] = "prefix",
        *,
        prompt: str | None = None,
        boost: Boost = (),
        lists: Lists = NO_LISTS,
    ) -> State:
        return await self._states.start(assume, prompt, boost, lists)

    async def extend(self, state: State, word: str) -> Step:
        return (await self._states.extend_batch((state,), (word,)))[0]

    async def extend_batch(self, states: Sequence[State], words: Sequence[str]) -> list[Step]:
        return await self._states.extend_batch(states, words)

    async def next_words(self, state: State, count: int | None = 10) -> NextWords:
        return await self._states.next_words(state, count)

    async def vocabulary(self) -> tuple[str, ...]:
        return await self._connection.vocabulary()

    async def models(self) -> tuple[str, ...]:
        return await self._connection.models()

    async def close(self) -> None:
        await self._connection.transport.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()
