"""The type of each field of a weights file, so that a wrong one is refused by its name."""

import json
from collections.abc import Callable, Mapping
from typing import NamedTuple

from pearl_lattice.formats.lattices.scales import stated_number
from pearl_lattice.model.phones import PHONES

GAP = "-"


class _Value(NamedTuple):
    wanted: str
    fits: Callable[[object], bool]


class _Each(NamedTuple):
    """An object with keys of any name, or a list."""

    container: type[dict[str, object]] | type[list[object]]
    of: "_Shape"


class _Fields(NamedTuple):
    required: Mapping[str, "_Shape"]
    optional: Mapping[str, "_Shape"] = {}


_Shape = _Value | _Each | _Fields


def _is_number(value: object, least: float = -1e6, most: float = 1e6) -> bool:
    """It may stand in a string."""
    return least <= stated_number(value) <= most


def _is_row(value: object) -> bool:
    return isinstance(value, str) and all(map(_is_number, value.split()))


def _is_costs(value: object) -> bool:
    costs = value.split() if isinstance(value, str) else []
    return len(costs) == len(PHONES) + 1 and all(_is_number(cost, 0) for cost in costs)


def _is_count(value: object) -> bool:
    digits = value if isinstance(value, str) else str(value).removesuffix(".0")
    return _is_number(value, 0, 1e9) and digits.isdecimal()


def _is_share(value: object) -> bool:
    return isinstance(value, str) and value.count("/") == 1 and all(_is_count(n.strip()) for n in value.split("/"))


_VERSION = _Value("a number, without quotes", lambda value: not isinstance(value, str) and _is_number(value))
_NUMBERS = _Each(dict, _Value("a number from -1e6 to 1e6", _is_number))
_ROW = _Value("a string of numbers from -1e6 to 1e6", _is_row)
_COSTS = _Value(f"a string of {len(PHONES) + 1} costs from 0 to 1e6", _is_costs)
_HABITS = {
    "said": _Each(dict, _Each(dict, _Value("a count from 0 to 1e9", _is_count))),
    "written": _Each(dict, _Value('two counts, as in "3/4"', _is_share)),
}
_FILE = _Fields(
    {"format_version": _VERSION, "sources": _NUMBERS},
    {
        "sound_alikes": _Value("true or false", lambda value: isinstance(value, bool | None)),
        "replaces": _Each(dict, _Each(list, _Value("the name of a source", lambda value: isinstance(value, str)))),
        "calibration": _Each(dict, _NUMBERS),
        "confusions": _Fields(dict.fromkeys((*PHONES, GAP), _COSTS)),
        "judge": _Fields({"features": _Each(dict, _ROW), "bias": _ROW, "outputs": _Each(list, _ROW)}),
        "habits": _Fields(_HABITS),
    },
)


def check_version(content: object) -> None:
    """Apart from the rest, since a later version may have other types."""
    _check(content, _Fields({"format_version": _VERSION}), "")


def check_types(content: object) -> None:
    """Raises KeyError with the path of a missing field, and ValueError for a wrong one."""
    _check(content, _FILE, "")


def _check(value: object, shape: _Shape, path: str) -> None:
    if isinstance(shape, _Value):
        if not shape.fits(value):
            raise _wrong(path, value, shape.wanted)
    elif isinstance(shape, _Each) and shape.container is list:
        if not isinstance(value, list):
            raise _wrong(path, value, "a list in [ ]")
        for index, item in enumerate(value):
            _check(item, shape.of, f"{path}[{index}]")
    elif not isinstance(value, Mapping):
        raise _wrong(path or "the file", value, "an object in { }")
    else:
        prefix = path and f"{path}."
        shapes = dict.fromkeys(value, shape.of) if isinstance(shape, _Each) else {**shape.required, **shape.optional}
        for name, inner in shapes.items():
            if name in value:
                _check(value[name], inner, prefix + name[:40])
            elif isinstance(shape, _Fields) and name in shape.required:
                raise KeyError(prefix + name)


def _wrong(path: str, value: object, wanted: str) -> ValueError:
    shown = "an object" if isinstance(value, Mapping) else "a list" if isinstance(value, list) else json.dumps(value)
    return ValueError(f"{path} is {shown[:40]}{'...' * (len(shown) > 40)}, and must be {wanted}")
