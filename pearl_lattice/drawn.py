"""The hook for notebooks. It stands apart from `results`, so that `import pearl_lattice` stays quick."""

from collections.abc import Callable
from typing import Any, ClassVar


class Drawn:
    """An answer that a notebook can show. The package supplies the drawing, since `report` depends on the answers."""

    __slots__ = ()
    _draw: ClassVar[Callable[[Any], str]]

    def _repr_html_(self) -> str:
        return Drawn._draw(self)
