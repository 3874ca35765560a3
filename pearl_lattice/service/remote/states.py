"""Fragment states that a server holds. Each remembers its words and opening, so it outlives the stream that made it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from pearl_lattice.engine.fragment_queries import check_batch
from pearl_lattice.errors import InputError
from pearl_lattice.options import Boost, Lists, bonuses_of
from pearl_lattice.results import NextWords, State, Step
from pearl_lattice.service.remote.connection import Connection, encoding
from pearl_lattice.service.remote.transport import Duplex
from pearl_lattice.service.wire.fields import VERDICTS, encode_reading, encode_word_count
from pearl_lattice.service.wire.lists import with_lists
from pearl_lattice.service.wire.results import decode_next_words
from pearl_lattice.v1 import pearl_pb2 as pb

Value = TypeVar("Value")
History = tuple[Any, Any]  # the history before, and a word; at the start, None and the Opening


class _Lease:
    """A handle on one stream. When the last state that holds it goes, the server is told with the next request."""

    __slots__ = ("__weakref__", "handle", "identity", "session")

    def __init__(self, session: _Session, handle: int, identity: object) -> None:
        self.session, self.handle, self.identity = session, handle, identity

    def __del__(self) -> None:
        self.session.released.append(self.handle)


class RemoteState:
    __slots__ = ("history", "identity", "lease")

    def __init__(self, lease: _Lease, history: History) -> None:
        self.lease, self.history, self.identity = lease, history, lease.identity

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RemoteState) and self.identity is other.identity

    def __hash__(self) -> int:
        return hash(self.identity)

    def __copy__(self) -> RemoteState:
        return self

    def __deepcopy__(self, memo: object) -> RemoteState:
        return self

    def opening(self) -> pb.Opening:
        words = []
        before, last = self.history
        while before is not None:
            words.append(last)
            before, last = before
        opening = pb.Opening(words=words[::-1])
        opening.MergeFrom(last)
        return opening


class _Session:
    """One stream and its handles."""

    def __init__(self, stream: Duplex[pb.FragmentResponse], model: str) -> None:
        self.stream, self._model = stream, model
        self.released: deque[int] = deque()
        self._leases: WeakValueDictionary[int, _Lease] = WeakValueDictionary()

    def lease(self, handle: int, identity: object = None) -> _Lease:
        lease = self._leases.get(handle)
        if lease is None:
            lease = self._leases[handle] = _Lease(self, handle, identity or object())
        return lease

    async def exchange(self, request: pb.FragmentRequest, timeout_seconds: float) -> pb.FragmentResponse:
        if self._model:
            request.model, self._model = self._model, ""
        if self.released:
            dropped = [self.released.popleft() for _ in range(len(self.released))]
            # The server may have returned a handle again since it was dropped here.
            request.release.extend([handle for handle in dropped if handle not in self._leases])
        self.stream.send(request.SerializeToString())
        return await self.stream.receive(timeout_seconds)


class RemoteStates:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._lock = connection.transport.lock()
        self._session: _Session | None = None

    def __del__(self) -> None:
        if self._session is not None:
            self._session.stream.cancel()

    async def start(self, assume: str, prompt: str | None, boost: Boost, lists: Lists) -> State:
        with encoding():
            opening = with_lists(pb.Opening(assume=encode_reading(assume), prompt=prompt), bonuses_of(boost), lists)
        request = pb.FragmentRequest(open=[opening])

        def state(session: _Session, response: pb.FragmentResponse) -> State:
            return RemoteState(session.lease(response.opened[0]), (None, opening))

        return await self._ask([], request, "states", state)

    async def extend_batch(self, states: Sequence[State], words: Sequence[str]) -> list[Step]:
        check_batch(states, words)
        parents = _remote(states)
        with encoding():
            request = pb.FragmentRequest(words=words)

        def steps(session: _Session, response: pb.FragmentResponse) -> list[Step]:
            rows = zip(parents, words, response.states[:], response.log_probs[:], response.verdicts[:], strict=True)
            return [
                Step(RemoteState(session.lease(handle), (parent.history, word)), log_prob, VERDICTS[verdict])
                for parent, word, handle, log_prob, verdict in rows
            ]

        return await self._ask(parents, request, "states", steps)

    async def next_words(self, state: State, count: int | None) -> NextWords:
        request = pb.FragmentRequest(next_word_count=encode_word_count(count))
        return await self._ask(
            _remote([state]), request, "predict", lambda _, response: decode_next_words(response.next_words[0])
        )

    async def _ask(
        self,
        states: Sequence[RemoteState],
        request: pb.FragmentRequest,
        handles_field: str,
        read: Callable[[_Session, pb.FragmentResponse], Value],
    ) -> Value:
        """Send `request` with the states' handles in one of its fields, and `read` the response."""

        async def attempt(timeout_seconds: float) -> Value:
            async with self._lock:
                session = self._open_session()
                try:
                    if lost := [state for state in states if state.lease.session is not session]:
                        await _reopen(session, lost, timeout_seconds)
                    getattr(request, handles_field)[:] = [state.lease.handle for state in states]
                    return read(session, await session.exchange(request, timeout_seconds))
                except BaseException:
                    # A late answer must not be taken for the next one, and these handles mean nothing on another call.
                    session.stream.cancel()
                    self._session = None
                    request.ClearField("release")
                    raise

        return await self._connection.retrying(attempt)

    def _open_session(self) -> _Session:
        if self._session is None or self._session.stream.failure is not None:
            stream = self._connection.transport.open("StreamFragments", pb.FragmentResponse)
            self._session = _Session(stream, self._connection.model)
        return self._session


async def _reopen(session: _Session, states: Sequence[RemoteState], timeout_seconds: float) -> None:
    request = pb.FragmentRequest(open=[state.opening() for state in states])
    response = await session.exchange(request, timeout_seconds)
    for state, handle in zip(states, response.opened, strict=True):
        state.lease = session.lease(handle, state.identity)


def _remote(states: Sequence[State]) -> list[RemoteState]:
    remote = [state for state in states if isinstance(state, RemoteState)]
    if len(remote) != len(states):
        raise InputError("this state did not come from a client", "Begin with the client's own `start()`.")
    return remote
