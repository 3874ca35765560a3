"""Deadlines, retries and the fall-back, and the calls that need no stream."""

import dataclasses
import random
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from google.protobuf.message import Message

from pearl_lattice.errors import InputError, log
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.options import Boost, Lists, Options, bonuses_of
from pearl_lattice.results import Judgement, Parse, Reading, Result, StopReason
from pearl_lattice.service.errors import ServerError
from pearl_lattice.service.fallback import own_answer
from pearl_lattice.service.remote.transport import LostCallError, Transport
from pearl_lattice.service.wire import results
from pearl_lattice.service.wire.fields import AnyMessage, encode_reading
from pearl_lattice.service.wire.lattices import encode_lattice, encode_options
from pearl_lattice.service.wire.lists import with_lists
from pearl_lattice.v1 import pearl_pb2 as pb

Value = TypeVar("Value")
_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 2.0
_LONGEST_TIMEOUT_SECONDS = 1e6  # timers overflow at infinity


class Connection:
    def __init__(self, transport: Transport, model: str, timeout_seconds: float, retries: int, fallback: bool) -> None:
        if not timeout_seconds > 0 or retries < 0:
            cause = f"the timeout is {timeout_seconds} seconds, with {retries} retries"
            raise InputError(cause, "Give a positive timeout, and 0 or more retries.")
        self.transport, self.model = transport, model
        self.timeout_seconds = min(timeout_seconds, _LONGEST_TIMEOUT_SECONDS)
        self._retries, self._fallback = retries, fallback
        self._falling_back = False

    async def retrying(self, attempt: Callable[[float], Awaitable[Value]]) -> Value:
        """Call `attempt` with the seconds left, again while its failure may pass and the deadline allows."""
        deadline = time.monotonic() + self.timeout_seconds
        # While the server is away, a live caller wants the recognizer's answer now, not after the same pauses again.
        retries = 0 if self._falling_back else self._retries
        pause = _FIRST_PAUSE_SECONDS
        while True:
            try:
                value = await attempt(deadline - time.monotonic())
            except LostCallError:
                if retries == 0 or time.monotonic() + pause >= deadline:
                    raise
                await self.transport.sleep(pause * random.uniform(0.5, 1))
                retries, pause = retries - 1, min(2 * pause, _LONGEST_PAUSE_SECONDS)
            else:
                self._falling_back = False
                return value

    def fall_back(self, error: ServerError, recognizer: Callable[[], Result]) -> Result:
        """The recognizer's own answer if that was asked for. A wrong token or model name is never hidden."""
        if not self._fallback or not (isinstance(error, LostCallError) or error.code == "INTERNAL"):
            raise error
        if not self._falling_back:
            log.warning("%s. The recognizer's own answers stand until a server answers.", error)
        self._falling_back = True
        return dataclasses.replace(recognizer(), stop_reason=StopReason.NO_SERVER)

    async def rescore(self, lattice: Lattice, options: Options) -> Result:
        with encoding():
            request = pb.RescoreRequest(
                model=self.model, lattice=encode_lattice(lattice), options=encode_options(options)
            )
        try:
            return results.decode_result(await self._call("Rescore", request, pb.Result))
        except ServerError as error:
            return self.fall_back(error, lambda: own_answer(options, lattice))

    async def parse(
        self,
        text: str | Sequence[str],
        trees: int,
        category: str | None,
        span: tuple[int, int] | None,
        sentences: bool,
        profile: str | None,
    ) -> Parse:
        with encoding():
            request = pb.ParseRequest(
                model=self.model,
                trees=trees,
                category=category,
                span=None if span is None else pb.Span(start=span[0], end=span[1]),
                sentences=sentences,
                profile=profile,
                **_text_or_tokens(text),
            )
        return results.decode_parse(await self._call("Parse", request, pb.ParseResponse))

    async def count_parses(self, text: str | Sequence[str]) -> int | float:
        with encoding():
            request = pb.CountParsesRequest(model=self.model, **_text_or_tokens(text))
        return results.decode_count(await self._call("CountParses", request, pb.CountParsesResponse))

    async def judge(self, text: str, assume: Reading, prompt: str | None, boost: Boost, lists: Lists) -> Judgement:
        with encoding():
            request = pb.JudgeRequest(model=self.model, text=text, assume=encode_reading(assume), prompt=prompt)
            with_lists(request, bonuses_of(boost), lists)
        return results.decode_judgement(await self._call("Judge", request, pb.Judgement))

    async def judge_batch(
        self, texts: Sequence[str], assume: Reading, prompt: str | None, boost: Boost, lists: Lists
    ) -> list[Judgement]:
        with encoding():
            queries = [pb.FragmentQuery(text=text, assume=encode_reading(assume), prompt=prompt) for text in texts]
            request = with_lists(pb.QueryFragmentsRequest(model=self.model, queries=queries), bonuses_of(boost), lists)
        response = await self._call("QueryFragments", request, pb.QueryFragmentsResponse)
        return [results.decode_judgement(answer.judgement) for answer in response.answers]

    async def vocabulary(self) -> tuple[str, ...]:
        request = pb.GetVocabularyRequest(model=self.model)
        return tuple((await self._call("GetVocabulary", request, pb.GetVocabularyResponse)).words)

    async def models(self) -> tuple[str, ...]:
        return tuple((await self._call("ListModels", pb.ListModelsRequest(), pb.ListModelsResponse)).names)

    async def _call(self, method: str, request: Message, response: type[AnyMessage]) -> AnyMessage:
        content = request.SerializeToString()
        return response.FromString(await self.retrying(lambda seconds: self.transport.call(method, content, seconds)))


@contextmanager
def encoding() -> Iterator[None]:
    """Report what protobuf cannot hold as the caller's input."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"this cannot be sent: {error}", "Give valid Unicode, and numbers of 32 bits.") from error


def _text_or_tokens(text: str | Sequence[str]) -> dict[str, Any]:
    return {"text": text} if isinstance(text, str) else {"tokens": pb.Tokens(tokens=text)}
