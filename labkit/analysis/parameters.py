"""Free and tied parameters: numbers inside a model that a fit may change."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from labkit.errors import InputError, require_number

__all__ = ["Free", "Tied"]

Node = TypeVar("Node")


class Free(float):
    """A number that a fit may vary between `min` and `max`. Everywhere else it is just its value."""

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
    """A number that follows another: `scale` times the number at the path `same_as`, plus `offset`."""

    same_as: str
    scale: float
    offset: float

    def __new__(cls, same_as: str, scale: float = 1.0, offset: float = 0.0) -> Tied:
        number = super().__new__(
            cls, 0.5
        )  # A stand-in that every check accepts, until the Model resolves it.
        number.same_as, number.scale, number.offset = same_as, scale, offset
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        return _revalued, (Tied, vars(self), float(self))


def _revalued(kind: Any, details: dict[str, Any], value: float) -> Any:
    number = float.__new__(kind, value)
    vars(number).update(details)
    return number


def _children(node: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(node, tuple):
        yield from (
            (getattr(item, "name", "") or str(position), item)
            for position, item in enumerate(node, 1)
        )
    elif dataclasses.is_dataclass(node):
        yield from ((field.name, getattr(node, field.name)) for field in dataclasses.fields(node))


def numbers_in(node: Any, path: str) -> Iterator[tuple[str, float]]:
    """Every number below `node`, by dotted path, such as `oxide.material.plasma_ev`."""
    if isinstance(node, float | int) and not isinstance(node, bool):
        yield path, node
    for key, child in _children(node):
        yield from numbers_in(child, f"{path}.{key}")


def substitute(node: Node, path: str, values: Mapping[str, float]) -> Node:
    """`node` with the numbers at the given paths replaced. Free and tied ones stay so; untouched branches are kept."""
    if path in values:
        return (
            _revalued(type(node), vars(node), values[path])  # type: ignore[return-value]
            if isinstance(node, Free | Tied)
            else values[path]
        )
    prefix = path + "."
    below = {name: value for name, value in values.items() if name.startswith(prefix)}
    if not below:
        return node
    children = {key: substitute(child, prefix + key, below) for key, child in _children(node)}
    if isinstance(node, tuple):
        return tuple(children.values())  # type: ignore[return-value]
    return type(node)(**children)
