"""A model with its tied numbers written out, so that its parts can be changed one by one."""

from __future__ import annotations

import dataclasses
from typing import Any

from labkit.analysis.model import Model
from labkit.analysis.parameters import Tied, numbers_in


def _written_out(node: Any) -> Any:
    if isinstance(node, Tied):
        return float(node)
    if not any(isinstance(number, Tied) for _, number in numbers_in(node, "")):
        return node
    if isinstance(node, tuple):
        return tuple(_written_out(item) for item in node)
    names = [field.name for field in dataclasses.fields(node)]
    return dataclasses.replace(node, **{name: _written_out(getattr(node, name)) for name in names})


def untied(model: Model) -> Model:
    """The same coating, in which each tied number is a plain one of its present value."""
    if not model.ties:
        return model
    plain: Model = _written_out(model)
    return plain
