"""The command that compares two measurements."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.commands import ANALYSIS, command
from labkit.cli.datasheets import Kind, Standard, Sun, Temperatures
from labkit.cli.reading import Reading


@command("compare", panel=o.ANALYSE, example="clean.csv soiled.csv", options=ANALYSIS)
class Compare(Reading):
    """The change in each figure and in colour, and whether it exceeds its uncertainty."""

    before: Annotated[
        str, Argument(metavar="BEFORE", help="One sample: a file, pattern, scan:1-3 or model file.")
    ]
    after: Annotated[str, Argument(metavar="AFTER", help="The same, later.")]
    standard: Standard = "nfrc"
    sun: Sun = None
    kind: Kind = None
    coated_side: o.CoatedSide = None
    temperatures_k: Temperatures = None
    repeatability: Annotated[
        float | None,
        Option(
            metavar="U", help="How well a trace's level repeats from day to day, as a fraction."
        ),
    ] = None
    out: o.Summary = None
