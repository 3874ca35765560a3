"""The error for a call that failed through no fault of its input."""

from pearl_lattice.errors import PearlError, printable


class ServerError(PearlError):
    """A server could not be reached, refused the caller or failed.

    `code` names the gRPC status, as in UNAVAILABLE, and the `message` says more.

    >>> with Client("127.0.0.1:50051", model="gone") as client:
    ...     try:
    ...         client.vocabulary()
    ...     except ServerError as error:
    ...         print(error.code)
    NOT_FOUND
    """

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code

    def __str__(self) -> str:
        return printable(f"{self.code}: {self.args[1]}")
