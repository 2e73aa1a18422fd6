"""The command that demonstrates the rest."""

from typing import Annotated

from typer import Option

from labkit.cli.commands import command


@command("demo", example="--out labkit-demo")
class Demo:
    """Run the whole job on simulated benches and write one report. Needs no hardware or network."""

    out: Annotated[str, Option(metavar="DIR", help="The folder to write to.")] = "labkit-demo"
