"""Certificates, keys and tokens from their files. No message here quotes what a file holds."""

import os
import re

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import read_text
from pearl_lattice.limits import DEFAULT_LIMITS


def read_pem(path: str | os.PathLike[str]) -> bytes:
    text = read_text(path, DEFAULT_LIMITS)
    if "-----BEGIN " not in text or "ENCRYPTED" in text:
        cause = "this is no PEM certificate or unencrypted PEM key"
        raise InputError(cause, "Convert it with `openssl x509` or `openssl pkey`.", os.fspath(path))
    return text.encode()


def read_tokens(path: str | os.PathLike[str]) -> list[str]:
    """One token a line. Several let an old one go on working while clients move to a new one."""
    lines = [line.strip() for line in read_text(path, DEFAULT_LIMITS).split("\n")]
    for number, line in enumerate(lines, 1):
        if not re.fullmatch(r"[!-~]*", line):
            cause = "a token holds a space or a letter outside ASCII"
            raise InputError(cause, "Write one token a line, and nothing else.", os.fspath(path), number)
    if not any(lines):
        raise InputError("there is no token here", "Make one with `openssl rand -hex 32`.", os.fspath(path))
    return [line for line in lines if line]
