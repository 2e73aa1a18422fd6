"""Commands that look at spectra, and move them into and out of the store."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.commands import VIEW, command
from labkit.cli.reading import Labelling, Reading


@command("inspect", panel=o.DATA, example="pane.csv", options=VIEW)
class Inspect(Reading):
    """Show how a file is read. Nothing is stored."""

    file: Annotated[
        str, Argument(metavar="FILE", help="A file of any known format, or file#trace.")
    ]


@command("import", panel=o.DATA, example="exports --out summary.csv")
class Import(Labelling):
    """Store each trace of each file as a scan, and keep the file's original bytes."""

    paths: Annotated[list[str], Argument(metavar="PATH", help="Files, folders or patterns.")]
    sample: o.SampleName = None
    thickness_mm: o.ThicknessMm = None
    coated_side: o.CoatedSide = None
    out: o.Summary = None


@command("show", panel=o.DATA, example="scan:1 scan:2 --plot scans.png", options=VIEW)
class Show(Reading):
    """Show spectra with their geometry and origin.

    With --json, the first one's keys stand at the top.
    """

    spectra: o.Spectra
    range_nm: o.RangeNm = None


@command("export", panel=o.DATA, example="scan:1 scan:2 --out spectra.xlsx", options=VIEW)
class Export(Reading):
    """Write spectra to a file, with their units and provenance. labkit reads it back unchanged."""

    spectra: o.Spectra
    out: Annotated[str, Option(metavar="FILE", help="The file to write: .csv, .xlsx or .json.")]
    percent: Annotated[bool, Option("--percent", help="Write percent, not fractions.")] = False
    plain: Annotated[
        bool, Option("--plain", help="Only headings and numbers, for Excel and Origin.")
    ] = False
