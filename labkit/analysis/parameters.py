"""Free and tied parameters: numbers inside a model that a fit may change."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from labkit.errors import InputError, require_number

__all__ = ["Free", "Tied"]

Node = TypeVar("Node")


class Free(float):
    """A number that a fit may vary between `min` and `max`, starting from `value`.

    All three are in the unit of the field that holds it. Outside a fit it is just its value.
    """

    min: float
    max: float

    def __new__(cls, value: float, min: float = -math.inf, max: float = math.inf) -> Free:
        require_number("a free parameter's value", value)
        if not (min <= value <= max and min < max):
            raise InputError(
                f"value {value:g} must lie between min {min:g} and a larger max {max:g}."
            )
        number = super().__new__(cls, value)
        number.min, number.max = float(min), float(max)
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        return _revalued, (Free, vars(self), float(self))

    def __repr__(self) -> str:
        return f"Free({float(self)!r}, min={self.min!r}, max={self.max!r})"


class Tied(float):
    """A number that follows another: `scale` times that number, plus `offset`.

    `same_as` is the other's dotted path, such as ``"oxide.thickness_nm"``.
    """

    same_as: str
    scale: float
    offset: float

    def __new__(cls, same_as: str, scale: float = 1.0, offset: float = 0.0) -> Tied:
        # A stand-in that no check looks at, until the Model resolves it.
        number = super().__new__(cls, 0.5)
        vars(number)["is_pending"] = True
        number.same_as = same_as
        number.scale = scale
        number.offset = offset
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        return _revalued, (Tied, vars(self), float(self))


def _revalued(kind: Any, details: dict[str, Any], value: float) -> Any:
    number = float.__new__(kind, value)
    vars(number).update(details)
    return number


@functools.cache
def _field_names(kind: type) -> tuple[str, ...]:
    if not dataclasses.is_dataclass(kind):
        return ()
    return tuple(field.name for field in dataclasses.fields(kind))


def _children(node: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(node, tuple):
        for position, item in enumerate(node, 1):
            yield getattr(item, "name", "") or str(position), item
    else:
        kind: type = type(node)
        for name in _field_names(kind):
            yield name, getattr(node, name)


def numbers_in(node: Any, path: str) -> Iterator[tuple[str, float]]:
    """Every number below `node`, by dotted path, such as `oxide.material.plasma_ev`."""
    if isinstance(node, float | int) and not isinstance(node, bool):
        yield path, node
        return
    for key, child in _children(node):
        if not isinstance(child, str | bool):
            yield from numbers_in(child, f"{path}.{key}")


def paths_in(node: Any, path: str) -> Iterator[str]:
    """The dotted path of everything below `node`, whether it is a number or not."""
    for key, child in _children(node):
        yield f"{path}.{key}"
        yield from paths_in(child, f"{path}.{key}")


def substitute(node: Node, path: str, values: Mapping[str, float], *, fixing: bool = False) -> Node:
    """`node` with the numbers at the given paths replaced.

    Free and tied numbers stay so, unless `fixing`. A branch in which nothing changes is shared.
    """
    if path in values:
        number: Any = values[path]
        if isinstance(node, Free | Tied) and not fixing:
            number = _revalued(type(node), vars(node), number)
            vars(number).pop("is_pending", None)
        return number  # type: ignore[no-any-return]
    prefix = path + "."
    below = {name: value for name, value in values.items() if name.startswith(prefix)}
    if not below:
        return node
    children = {
        key: substitute(child, prefix + key, below, fixing=fixing) for key, child in _children(node)
    }
    if isinstance(node, tuple):
        return tuple(children.values())  # type: ignore[return-value]
    return type(node)(**children)
