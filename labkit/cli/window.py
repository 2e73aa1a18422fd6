"""The command for double glazing."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.commands import ANALYSIS, command
from labkit.cli.reading import Reading

_PANE = "a file, pattern, scan:1-3 or model file. Its front faces outside."
_OVERRIDES = "What a pane's file lacks, or has wrong"
Thickness = Annotated[
    float | None, Option(metavar="MM", help="The pane's thickness.", rich_help_panel=_OVERRIDES)
]
CoatedSide = Annotated[
    str | None,
    Option(
        metavar="SIDE",
        help="front, back, both or neither, before any flip.",
        rich_help_panel=_OVERRIDES,
    ),
]


@command(
    "window",
    panel=o.ANALYSE,
    example="pane.csv coated.csv --gap-mm 16 --argon 90% --emissivity 3=0.05",
    options=ANALYSIS,
)
class Window(Reading):
    """U, solar heat gain and transmittance of double glazing, and what its coating is worth."""

    outer: Annotated[str, Argument(metavar="OUTER", help=f"The outer pane: {_PANE}")]
    inner: Annotated[str, Argument(metavar="INNER", help=f"The inner pane: {_PANE}")]
    gap_mm: Annotated[float, Option(metavar="MM", help="The distance between the panes.")]
    argon: Annotated[
        str, Option(metavar="SHARE", help="Argon in the gap, as 0.9 or 90%. The rest is air.")
    ] = "0"
    flip_outer: Annotated[bool, Option("--flip-outer", help="Turn the outer pane round.")] = False
    flip_inner: Annotated[bool, Option("--flip-inner", help="Turn the inner pane round.")] = False
    emissivity: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="Hemispherical, by surface from outside, after any flip: 2=0.04,4=0.2.",
            rich_help_panel=_OVERRIDES,
        ),
    ] = None
    outer_thickness_mm: Thickness = None
    inner_thickness_mm: Thickness = None
    outer_coated_side: CoatedSide = None
    inner_coated_side: CoatedSide = None
