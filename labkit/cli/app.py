"""What all commands share: --json, --debug, --report, --plot and --save."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from inspect import Parameter
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

import typer
from typer.core import TyperCommand, TyperGroup

from labkit._version import __version__
from labkit.errors import InputError

if TYPE_CHECKING:
    from labkit.analysis.materials import Material
    from labkit.reports.content import Section


_OUTPUT = "Output"
_SHARED_OPTIONS = {
    "report": (
        str | None,
        None,
        typer.Option(
            "--report", metavar="FILE.html", help="Write a report.", rich_help_panel=_OUTPUT
        ),
    ),
    "plot": (
        str | None,
        None,
        typer.Option(
            "--plot",
            metavar="FILE",
            help="Write the main figure: png, svg or pdf.",
            rich_help_panel=_OUTPUT,
        ),
    ),
    "save": (
        bool,
        False,
        typer.Option(
            "--save",
            help="Record the result, with its inputs, in the store.",
            rich_help_panel=_OUTPUT,
        ),
    ),
    "db": (
        str | None,
        None,
        typer.Option(
            "--db", metavar="PATH", help="The store, for --save.", rich_help_panel=_OUTPUT
        ),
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


@dataclass(frozen=True)
class Command:
    """`name` is one word, or a group and a word. `shared` names the shared options that it takes."""

    name: str
    function: Callable[..., Outcome]
    example: str
    panel: str | None
    shared: tuple[str, ...]

    @cached_property
    def _signature(self) -> inspect.Signature:
        return inspect.signature(self.function, eval_str=True)

    @cached_property
    def own_parameters(self) -> dict[str, Parameter]:
        """A parameter whose type is a dataclass stands for that class's fields, so that commands can share options."""
        found = []
        for each in self._signature.parameters.values():
            if is_dataclass(each.annotation):
                hints = get_type_hints(each.annotation, include_extras=True)
                found += [
                    _keyword(f.name, hints[f.name], f.default) for f in fields(each.annotation)
                ]
            else:
                found.append(each.replace(kind=Parameter.KEYWORD_ONLY))
        return {each.name: each for each in found}

    def __call__(self, **given: Any) -> Outcome:
        for key, each in self._signature.parameters.items():
            if is_dataclass(kind := each.annotation) and isinstance(kind, type):
                given[key] = kind(
                    **{f.name: given.pop(f.name) for f in fields(kind) if f.name in given}
                )
        return self.function(**given)

    def with_saved(self, saved: dict[str, Any], db: str | None) -> Outcome:
        """Runs it on the parameters that --save recorded."""
        if unknown := saved.keys() - self.own_parameters.keys():
            raise InputError(
                f"This labkit's {self.name} has no option {min(unknown)}. Upgrade labkit to run it again."
            )
        pairs = {
            key: tuple(value) for key, value in saved.items() if key.endswith("range_nm") and value
        }
        return self(**saved | pairs | ({"db": db} if "db" in self.own_parameters else {}))

    def callback(self) -> Callable[..., int]:
        """A function whose signature tells Typer all the options."""

        def invoke(**given: Any) -> int:
            from labkit.cli.output import carry_out

            own, shared = (
                {key: given.get(key) for key in keys}
                for keys in (self.own_parameters, _SHARED_OPTIONS)
            )
            return carry_out(self, own, shared)

        parameters = dict(self.own_parameters)
        for key in (*self.shared, "as_json", "debug"):
            kind, default, option = _SHARED_OPTIONS[key]
            parameters.setdefault(key, _keyword(key, Annotated[kind, option], default))
        invoke.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
        invoke.__annotations__ = {key: each.annotation for key, each in parameters.items()}
        return invoke


def _keyword(name: str, annotation: Any, default: Any) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


COMMANDS: dict[str, Command] = {}
GROUPS: dict[str, tuple[str, str]] = {}


def group(name: str, description: str, *, panel: str) -> None:
    GROUPS[name] = description, panel


def command(
    name: str, *, example: str, panel: str | None = None, options: tuple[str, ...] = ()
) -> Callable[[Callable[..., Outcome]], Callable[..., Outcome]]:
    """Registers a function as `name`, or as `group name`, with the shared options that it asks for."""

    def register(function: Callable[..., Outcome]) -> Callable[..., Outcome]:
        COMMANDS[name] = Command(name, function, f"labkit {name} {example}", panel, options)
        return function

    return register


class _PlainFlags:
    """Typer would show `<bool>` beside a flag, as if it took a value."""

    def get_params(self, ctx: Any) -> Any:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for each in (each for each in parameters if getattr(each, "is_flag", False)):
            each.metavar = ""
        return parameters


class _Page(_PlainFlags, TyperCommand):
    pass


class _Menu(_PlainFlags, TyperGroup):
    pass


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"labkit {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """From the instrument to the report, for solar-optics labs."""


def build_app(commands: Sequence[Command], words: Sequence[str]) -> typer.Typer:
    """Only a command that `words` name gets its options. Building them all would add a third to the start-up."""
    app = typer.Typer(
        cls=_Menu,
        callback=_root,
        epilog="Example: `labkit demo`",
        context_settings={"help_option_names": ["--help", "-h"]},
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
    )
    menus: dict[str, typer.Typer] = {"": app}
    for each in commands:
        menu, _, word = each.name.rpartition(" ")
        epilog = f"Example: `{each.example}`"
        if menu not in menus:
            menus[menu], (description, panel) = typer.Typer(), GROUPS[menu]
            app.add_typer(
                menus[menu],
                name=menu,
                cls=_Menu,
                help=description,
                epilog=epilog,
                rich_help_panel=panel,
            )
        add = menus[menu].command(
            word,
            cls=_Page,
            help=inspect.getdoc(each.function),
            epilog=epilog,
            rich_help_panel=each.panel,
        )
        add(each.callback() if word in words else lambda: 0)
    return app
