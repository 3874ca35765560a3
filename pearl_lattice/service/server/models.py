"""The models that a server has loaded, by name. A client's choice is only ever a key here, never a path."""

from collections.abc import Callable, Mapping

import grpc

from pearl_lattice.engine.model import Model
from pearl_lattice.errors import InputError, ModelError
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.service.server.refusals import Refusal

Loader = Callable[[], Mapping[str, Model]]  # the default first


class Models:
    """Immutable. A reload makes another, and an utterance keeps the model that it began with."""

    def __init__(self, load: Loader) -> None:
        self._models = dict(load())
        self.names = tuple(self._models)
        for model in self._models.values():
            _warm_up(model)

    def find(self, name: str) -> tuple[str, Model]:
        name = name or self.names[0]
        if name not in self._models:
            loaded = ", ".join(self.names)
            raise Refusal(grpc.StatusCode.NOT_FOUND, f"no model of that name is loaded. Choose one of {loaded}.")
        return name, self._models[name]


def _warm_up(model: Model) -> None:
    """Models unpack their parts at first use. The operator should meet that cost, and any damage, before a caller."""
    text = " ".join(model.vocabulary()[-2:])
    uses: list[Callable[[], object]] = [
        lambda: model.rescore(Lattice.from_nbest("warm-up", [(text, 0.0)])),
        lambda: model.parse(text),
        lambda: model.next_words(model.start()),
    ]
    for use in uses:
        try:
            use()
        except ModelError:
            raise
        except InputError:  # a tight limit may refuse even this
            continue
