"""What all commands share: --json, --debug, --report, --plot and --save."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from inspect import Parameter
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

import typer

from labkit.errors import InputError

if TYPE_CHECKING:
    from labkit.analysis.materials import Material
    from labkit.reports.content import Section

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown")

_OUTPUT = "Output"
_SHARED_OPTIONS = {
    "report": (
        str | None,
        None,
        typer.Option("--report", metavar="FILE.html", help="Write a report.", rich_help_panel=_OUTPUT),
    ),
    "plot": (
        str | None,
        None,
        typer.Option("--plot", metavar="FILE", help="Write the main figure: png, svg or pdf.", rich_help_panel=_OUTPUT),
    ),
    "save": (
        bool,
        False,
        typer.Option("--save", help="Record the result, with its inputs, in the store.", rich_help_panel=_OUTPUT),
    ),
    "db": (
        str | None,
        None,
        typer.Option("--db", metavar="PATH", help="The store, for --save.", rich_help_panel=_OUTPUT),
    ),
    "as_json": (
        bool,
        False,
        typer.Option("--json", help="Print one JSON document.", rich_help_panel=_OUTPUT),
    ),
    "debug": (
        bool,
        False,
        typer.Option("--debug", help="Show a traceback on an error.", rich_help_panel=_OUTPUT),
    ),
}
VIEW = ("report", "plot")
ANALYSIS = (*VIEW, "save", "db")


@dataclass
class Outcome:
    """What a command found. `document` is its JSON; `sections` are what the terminal and a report show."""

    document: dict[str, Any]
    sections: Sequence[Section] = ()
    warnings: Sequence[str] = ()
    messages: list[str] = field(default_factory=list)
    errors: Sequence[str] = ()
    materials: Sequence[Material] = ()
    afterwards: Callable[[], None] | None = None


Command = Callable[..., Outcome]
SAVABLE: dict[str, Callable[[dict[str, Any], str | None], Outcome]] = {}
"""The commands that take --save. Each is called with its saved parameters and the store."""


def group(name: str, description: str, *, panel: str) -> None:
    app.add_typer(typer.Typer(), name=name, help=description, rich_help_panel=panel)


def _flatten(function: Callable[..., Any]) -> tuple[list[Parameter], dict[str, Any]]:
    """A parameter whose type is a dataclass stands for that class's fields, so that commands can share options."""
    parameters, groups_of_options = [], {}
    for each in inspect.signature(function, eval_str=True).parameters.values():
        if is_dataclass(each.annotation):
            groups_of_options[each.name] = each.annotation
            hints = get_type_hints(each.annotation, include_extras=True)
            parameters += [
                Parameter(f.name, Parameter.KEYWORD_ONLY, default=f.default, annotation=hints[f.name])
                for f in fields(each.annotation)
            ]
        else:
            parameters.append(each.replace(kind=Parameter.KEYWORD_ONLY))
    return parameters, groups_of_options


def command(
    name: str, *, example: str, panel: str | None = None, options: tuple[str, ...] = ()
) -> Callable[[Command], Command]:
    """Registers a function as `name`, or as `group name`, with the shared options that it asks for."""

    def register(function: Command) -> Command:
        parameters, groups_of_options = _flatten(function)
        own = [each.name for each in parameters]
        for key in (each for each in (*options, "as_json", "debug") if each not in own):
            kind, default, option = _SHARED_OPTIONS[key]
            parameters.append(
                Parameter(key, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option])
            )

        def call(**given: Any) -> Outcome:
            for key, kind in groups_of_options.items():
                given[key] = kind(**{each.name: given.pop(each.name) for each in fields(kind) if each.name in given})
            return function(**given)

        def call_again(saved: dict[str, Any], db: str | None) -> Outcome:
            if unknown := saved.keys() - set(own):
                raise InputError(f"This labkit's {name} has no option {min(unknown)}. Upgrade labkit to run it again.")
            # JSON has no tuples.
            pairs = {key: tuple(value) for key, value in saved.items() if key.endswith("range_nm") and value}
            return call(**saved | pairs | ({"db": db} if "db" in own else {}))

        def invoke(**given: Any) -> int:
            from labkit.cli.output import carry_out

            return carry_out(
                name, call, {key: given[key] for key in own}, {key: given.get(key) for key in _SHARED_OPTIONS}
            )

        invoke.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        invoke.__annotations__ = {each.name: each.annotation for each in parameters}
        *groups, word = name.split()
        home = next((each.typer_instance for each in app.registered_groups if [each.name] == groups), None) or app
        epilog = f"Example: `labkit {name} {example}`"
        home.command(word, help=inspect.getdoc(function), epilog=epilog, rich_help_panel=panel)(invoke)
        if "save" in options:
            SAVABLE[name] = call_again
        return function

    return register
