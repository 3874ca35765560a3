"""Which reader takes which format. Each is imported when first needed, which keeps a cold start short."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pearl_lattice.formats.source import Pending, Source

_READERS = {
    "slf": "slf.read_slf",
    "binary-slf": "slf.read_binary_slf",
    "sphinx": "sphinx.read_sphinx",
    "kaldi": "kaldi.read_kaldi",
    "binary-kaldi": "kaldi.read_kaldi",
    **dict.fromkeys(("openfst", "openfst-acceptor", "openfst-transducer", "k2"), "openfst.read_openfst"),
    "mesh": "srilm.read_mesh",
    "srilm-nbest": "srilm.read_nbest",
    "plf": "plf.read_plf",
    **dict.fromkeys(
        ("json", "nbest", "aws", "azure", "deepgram", "google", "vosk", "watson", "whisper"), "json_results.read_json"
    ),
    "ctm": "sclite.read_ctm",
    "trn": "sclite.read_trn",
    "text": "sclite.read_text_lines",
}
FORMATS = (*(name for name in _READERS if not name.startswith("binary-")), "scp")


def reader_of(format: str) -> Callable[[Source], Iterator[Pending]]:
    module, name = _READERS[format].split(".")
    reader: Callable[[Source], Iterator[Pending]] = getattr(import_module(f"{__package__}.{module}"), name)
    return reader
