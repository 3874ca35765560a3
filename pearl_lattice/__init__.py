"""Grammar for speech recognizers: Pearl, a probabilistic chart parser, over word lattices.

    model = pearl_lattice.load("air-travel")
    for lattice in pearl_lattice.read("utterance.slf.gz"):
        print(model.rescore(lattice).text)

The names here are the public interface. The modules under them may change.
"""

from importlib import import_module as _import
from typing import TYPE_CHECKING

from pearl_lattice.drawn import Drawn as _Drawn

if TYPE_CHECKING:
    from pearl_lattice.engine.loading import load as load
    from pearl_lattice.engine.model import Model as Model
    from pearl_lattice.engine.utterance import Utterance as Utterance
    from pearl_lattice.errors import InputError as InputError
    from pearl_lattice.errors import LimitError as LimitError
    from pearl_lattice.errors import MissingExtraError as MissingExtraError
    from pearl_lattice.errors import ModelError as ModelError
    from pearl_lattice.errors import PearlError as PearlError
    from pearl_lattice.formats.reading import read as read
    from pearl_lattice.lattice.arcs import Arcs as Arcs
    from pearl_lattice.lattice.graph import Lattice as Lattice
    from pearl_lattice.limits import Limits as Limits
    from pearl_lattice.options import Options as Options
    from pearl_lattice.results import Alternative as Alternative
    from pearl_lattice.results import Change as Change
    from pearl_lattice.results import Judgement as Judgement
    from pearl_lattice.results import NextWords as NextWords
    from pearl_lattice.results import Parse as Parse
    from pearl_lattice.results import Phrase as Phrase
    from pearl_lattice.results import Result as Result
    from pearl_lattice.results import ScoredTree as ScoredTree
    from pearl_lattice.results import State as State
    from pearl_lattice.results import Step as Step
    from pearl_lattice.results import StopReason as StopReason
    from pearl_lattice.results import Verdict as Verdict
    from pearl_lattice.results import Word as Word
    from pearl_lattice.scoring.sources import SentenceSource as SentenceSource
    from pearl_lattice.scoring.sources import WordSource as WordSource
    from pearl_lattice.service.async_client import AsyncClient as AsyncClient
    from pearl_lattice.service.async_client import AsyncRemoteUtterance as AsyncRemoteUtterance
    from pearl_lattice.service.client import Client as Client
    from pearl_lattice.service.client import RemoteUtterance as RemoteUtterance
    from pearl_lattice.service.errors import ServerError as ServerError
    from pearl_lattice.training.training import train as train
    from pearl_lattice.tree import Tree as Tree

__version__ = "0.1.0"

_NAMES = {
    "engine.loading": "load",
    "engine.model": "Model",
    "engine.utterance": "Utterance",
    "errors": "InputError LimitError MissingExtraError ModelError PearlError",
    "formats.reading": "read",
    "lattice.arcs": "Arcs",
    "lattice.graph": "Lattice",
    "limits": "Limits",
    "options": "Options",
    "results": "Alternative Change Judgement NextWords Parse Phrase Result ScoredTree "
    "State Step StopReason Verdict Word",
    "scoring.sources": "SentenceSource WordSource",
    "service.async_client": "AsyncClient AsyncRemoteUtterance",
    "service.client": "Client RemoteUtterance",
    "service.errors": "ServerError",
    "training.training": "train",
    "tree": "Tree",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)
_Drawn._draw = lambda answer: _import(f"{__name__}.report.notebook").answer_html(answer)


def __getattr__(name: str) -> object:
    """Import on first use, so that a command pays only for what it runs."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(_import(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
