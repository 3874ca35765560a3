"""The parts of the two clients' public faces that never wait, and so are the same in both."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from pearl_lattice.lattice.arcs import Arcs
from pearl_lattice.options import DEFAULT_OPTIONS, Options
from pearl_lattice.results import Result
from pearl_lattice.service.remote.connection import Connection
from pearl_lattice.service.remote.states import RemoteStates
from pearl_lattice.service.remote.transport import Endpoint, File, Transport
from pearl_lattice.service.remote.utterances import ReplayedUtterance, StreamPool

AnyUtterance = TypeVar("AnyUtterance")


class BaseUtterance:
    def __init__(self, utterance: ReplayedUtterance) -> None:
        self._utterance = utterance

    def add(self, arcs: Arcs) -> None:
        """Add `arcs`, in any order. They are numbered from 0 as they arrive, for `withdraw`."""
        self._utterance.add(arcs)

    def withdraw(self, arc_numbers: Iterable[int]) -> None:
        """Take back the arcs with these `arc_numbers`. The others keep theirs."""
        self._utterance.withdraw(arc_numbers)

    def replace(self, arcs: Arcs, *, start: int | None = None) -> None:
        """Put these `arcs` in place of all so far, perhaps with a new `start` node. Numbering begins again."""
        self._utterance.replace(arcs, start)

    def newest(self) -> Result | None:
        """The last interim result that has arrived, if any. It may not cover the last arcs sent."""
        return self._utterance.newest()

    def cancel(self) -> None:
        """Give the utterance up, and free what the server holds for it. Dropping this object does the same."""
        self._utterance.cancel()


class BaseClient(Generic[AnyUtterance]):
    _transport_class: Callable[[Endpoint], Transport]
    _utterance_class: Callable[[ReplayedUtterance], AnyUtterance]

    def __init__(
        self,
        address: str,
        *,
        model: str | None = None,
        token: str | None = None,
        tls: bool = False,
        ca_file: File = None,
        cert_file: File = None,
        key_file: File = None,
        timeout_seconds: float = 60.0,
        retries: int = 6,
        fallback: bool = False,
    ) -> None:
        """Use `model`, or the default one, of the server at `address` (HOST:PORT). Nothing connects until a call does.

        `token` is a bearer token. `tls` trusts the system's authorities, and `ca_file` those in a PEM file. `cert_file`
        and `key_file` identify this client. Each call has `timeout_seconds` in all, and is repeated up to `retries`
        times after a lost connection or overload. Then it raises ServerError; or, with `fallback`, an utterance gets
        the recognizer's own answer, whose `stop_reason` is `no_server`.
        """
        endpoint = Endpoint(
            address=address, token=token, tls=tls, ca_file=ca_file, cert_file=cert_file, key_file=key_file
        )
        self._connection = Connection(self._transport_class(endpoint), model or "", timeout_seconds, retries, fallback)
        self._pool = StreamPool(self._connection)
        self._states = RemoteStates(self._connection)

    def stream(
        self,
        id: str,
        options: Options = DEFAULT_OPTIONS,
        *,
        start: int = 0,
        acoustic_scale: float = 1.0,
        word_penalty: float = 0.0,
        prompt: str | None = None,
        live: bool = False,
    ) -> AnyUtterance:
        """As `Model.stream`. After a lost connection the arcs are sent again.

        With `live`, the server sends feedback unasked as arcs arrive, and the utterance's `newest()` has it.
        """
        utterance = ReplayedUtterance(self._pool, id, options, start, acoustic_scale, word_penalty, prompt, live)
        return self._utterance_class(utterance)
