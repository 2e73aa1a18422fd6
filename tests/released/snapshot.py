"""The public surface, one promise to a line. Run it to add what is new to surface.txt; it removes nothing."""

import dataclasses
import importlib
import inspect
import pkgutil
from pathlib import Path

import typer

import labkit
from labkit import cli
from labkit.cli.app import COMMANDS, build_app

LIST = Path(__file__).with_name("surface.txt")


def _arguments(name, function):
    """An argument that can be given by position is promised its position too."""
    try:
        parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    except ValueError:  # An exception's class has none.
        parameters = []
    shown = (
        f"{place}:{each.name}" if each.kind is each.POSITIONAL_OR_KEYWORD else each.name
        for place, each in enumerate(parameters)
    )
    return name, {each for each in shown if ":_" not in f":{each}"}


def _python():
    for found in [None, *pkgutil.walk_packages(labkit.__path__, "labkit.")]:
        if found and (found.name.endswith("__main__") or ".migrations" in found.name):
            continue
        module = importlib.import_module(found.name) if found else labkit
        for name in getattr(module, "__all__", ()):
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield _arguments(path, value) if inspect.isfunction(value) or inspect.isclass(value) else (path, set())
            if inspect.isclass(value):
                own = [each for each in value.__mro__[::-1] if each.__module__.startswith("labkit")]
                members = {key: each for kind in own for key, each in vars(kind).items() if not key.startswith("_")}
                facts = {key for key, each in members.items() if isinstance(each, property)}
                facts |= {each.name for each in dataclasses.fields(value)} if dataclasses.is_dataclass(value) else set()
                yield f"{path}.*", {each for each in facts if not each.startswith("_")}
                yield from (_arguments(f"{path}.{key}", e) for key, e in members.items() if inspect.isfunction(e))


def _commands():
    assert cli.main  # Importing it registers the commands.
    root = typer.main.get_command(build_app(list(COMMANDS.values()), " ".join(COMMANDS).split()))
    for name, command in COMMANDS.items():
        page = root
        for word in name.split():
            page = page.commands[word]
        yield f"labkit {name}", {flag for each in page.params for flag in (*each.opts, *each.secondary_opts)}
        if "save" in command.shared:
            yield f"saved {name}", set(command.own_parameters)


def present():
    return dict([*_commands(), *_python()])


def released():
    lines = LIST.read_text(encoding="utf-8").splitlines() if LIST.exists() else []
    return {name: set(members.split()) for name, _, members in (line.partition(" =") for line in lines)}


if __name__ == "__main__":
    promised = released()
    for name, members in present().items():
        promised[name] = promised.get(name, set()) | members
    text = "".join(" ".join([name, "=", *sorted(members)]) + "\n" for name, members in sorted(promised.items()))
    LIST.write_text(text, encoding="utf-8", newline="\n")
