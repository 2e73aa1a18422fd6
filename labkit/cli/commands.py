"""Declaring a command. Each is a class whose attributes are its options, as Typer reads them."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from inspect import Parameter
from typing import Any, TypeVar

VIEW = ("report", "plot")
ANALYSIS = (*VIEW, "save", "db")

Options = TypeVar("Options", bound=type)


def keyword(name: str, annotation: Any, default: Any) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


@dataclass(frozen=True)
class Command:
    """`name` is one word, or a group and a word. `shared` names its shared options."""

    name: str
    options: type
    example: str
    panel: str | None
    shared: tuple[str, ...]

    @cached_property
    def own_parameters(self) -> dict[str, Parameter]:
        """The class's options, then those that it inherits. They are its job's keywords."""
        own, *inherited = self.options.__mro__
        found = {}
        for group in (own, *reversed(inherited)):
            for name, annotation in inspect.get_annotations(group).items():
                found[name] = keyword(name, annotation, getattr(group, name, Parameter.empty))
        return found


COMMANDS: dict[str, Command] = {}
GROUPS: dict[str, tuple[str, str]] = {}


def group(name: str, description: str, *, panel: str) -> None:
    GROUPS[name] = description, panel


def command(
    name: str, *, example: str, panel: str | None = None, options: tuple[str, ...] = ()
) -> Callable[[Options], Options]:
    """Registers a class as a command. Its docstring is the help, and its job has the same name."""

    def register(declared: Options) -> Options:
        COMMANDS[name] = Command(name, declared, f"labkit {name} {example}", panel, options)
        return declared

    return register
