"""The kinds of file in the folder of corpora."""

import gzip
import json
from collections.abc import Iterable, Mapping
from pathlib import Path


def content_of(path: Path) -> bytes:
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def lines_of(path: Path) -> list[str]:
    return content_of(path).decode().replace("\r\n", "\n").removesuffix("\n").split("\n")


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)


def copy(source: Path, path: Path) -> None:
    write(path, content_of(source))


def write_lines(path: Path, lines: Iterable[str]) -> None:
    write(path, "".join(f"{line}\n" for line in lines).encode())


def write_records(path: Path, records: Iterable[Mapping[str, object]]) -> None:
    write_lines(path, map(json.dumps, records))


def write_texts(path: Path, texts: Mapping[str, str]) -> None:
    write_lines(path, (f"{id} {text}" for id, text in texts.items()))
