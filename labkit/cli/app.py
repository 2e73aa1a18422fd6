"""Building the Typer application, with the options that all commands share."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from labkit._version import __version__
from labkit.cli.commands import COMMANDS as COMMANDS
from labkit.cli.commands import GROUPS as GROUPS
from labkit.cli.commands import Command, keyword


def _output(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Output")


# Each option's type, its default, and its flag.
_SHARED_OPTIONS = {
    "report": (str | None, None, _output("--report", "Write a report: html or pdf.", "FILE")),
    "plot": (
        str | None,
        None,
        _output("--plot", "Write the main figure: png, svg or pdf.", "FILE"),
    ),
    "save": (bool, False, _output("--save", "Record the result, with its inputs, in the store.")),
    "db": (str | None, None, _output("--db", "The store, for --save.", "PATH")),
    "as_json": (bool, False, _output("--json", "Print one JSON document.")),
    "strict": (bool, False, _output("--strict", "Exit with 3 if the result is unreliable.")),
    "debug": (bool, False, _output("--debug", "Show a traceback on an error.")),
}
_ON_EVERY_COMMAND = ("as_json", "strict", "debug")


def _callback(command: Command) -> Callable[..., int]:
    """A function whose signature tells Typer all of a command's options."""

    def invoke(**given: Any) -> int:
        from labkit.cli import output  # It loads the library, which --help can do without.

        own = {name: given[name] for name in command.own_parameters}
        shared = {name: given.get(name) for name in _SHARED_OPTIONS}
        if "report" in own:
            shared["report"] = None  # The job writes it itself.
        return output.carry_out(command, own, shared)

    parameters = dict(command.own_parameters)
    for name in (*command.shared, *_ON_EVERY_COMMAND):
        kind, default, option = _SHARED_OPTIONS[name]
        parameters.setdefault(name, keyword(name, Annotated[kind, option], default))
    invoke.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
    invoke.__annotations__ = {name: each.annotation for name, each in parameters.items()}
    return invoke


class _PlainFlags:
    """Typer would show `<bool>` beside a flag, as if it took a value."""

    def get_params(self, ctx: Any) -> Any:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Page(_PlainFlags, TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        """A flag's second spelling is left out, since the two would not fit in 80 columns."""
        for parameter in self.params:
            first, *others = parameter.opts
            parameter.opts = [first, *(name for name in others if not name.startswith("--"))]
        super().format_help(ctx, formatter)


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
    """Only a command that `words` name gets its options. All would add a third to the start-up."""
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
    for command in commands:
        menu, _, word = command.name.rpartition(" ")
        epilog = f"Example: `{command.example}`"
        if menu not in menus:
            description, panel = GROUPS[menu]
            menus[menu] = typer.Typer()
            app.add_typer(
                menus[menu],
                name=menu,
                cls=_Menu,
                help=description,
                epilog=epilog,
                rich_help_panel=panel,
            )
        register = menus[menu].command(
            word,
            cls=_Page,
            help=inspect.getdoc(command.options),
            epilog=epilog,
            rich_help_panel=command.panel,
        )
        register(_callback(command) if word in words else lambda: 0)
    return app
