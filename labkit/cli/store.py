"""Commands that look at files and put them in the store."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.app import VIEW, Outcome, command

if TYPE_CHECKING:
    from labkit.analysis.scatter import ScatterScan
    from labkit.reports.content import Section, Table
    from labkit.spectrum import Spectrum


def scans_table(listed: list[dict[str, Any]]) -> Table:
    from labkit.reports.content import Table

    keys = ("id", "sample", "name", "quantity", "angle_deg", "points", "status", "simulated")
    columns = {
        "Id": "d",
        "Sample": "",
        "Trace": "",
        "Quantity": "",
        "Angle (°)": "g",
        "Points": "d",
        "Status": "",
        "Simulated": "",
    }
    return Table("Scans", columns, [[row[key] for key in keys] for row in listed])


def view_sections(scans: Sequence[Spectrum | ScatterScan]) -> list[Section]:
    from labkit.reports.scatter import scatter_section
    from labkit.reports.spectra import spectra_section
    from labkit.spectrum import Spectrum

    spectra = [each for each in scans if isinstance(each, Spectrum)]
    scatter = [each for each in scans if not isinstance(each, Spectrum)]
    return ([spectra_section("Spectra", spectra)] if spectra else []) + ([scatter_section(scatter)] if scatter else [])


@command("inspect", panel=o.DATA, example="pane.csv", options=VIEW)
def inspect(
    file: Annotated[str, Argument(metavar="FILE", help="A file of any known format, or file#trace.")],
    x_unit: o.XUnit = None,
    y_unit: o.YUnit = None,
    quantity: o.Quantity = None,
    db: o.Db = None,
) -> Outcome:
    """Show how a file is read. Nothing is stored."""
    from labkit.reports.spectra import spectra_section
    from labkit.workflows.sources import load_spectra

    spectra = load_spectra(file, db=db, x_unit=x_unit, y_unit=y_unit, quantity=quantity)
    section = spectra_section(file, spectra)
    section.findings.append(f"Format: {spectra[0].origin.format}")
    return Outcome({"format": spectra[0].origin.format, "spectra": [each.to_dict() for each in spectra]}, [section])


@command("import", panel=o.DATA, example="pane.csv --sample pane-7 --thickness-mm 4")
def import_(
    paths: Annotated[list[str], Argument(metavar="PATH...", help="Files.")],
    sample: o.SampleName = None,
    thickness_mm: o.ThicknessMm = None,
    coated_side: o.CoatedSide = None,
    x_unit: o.XUnit = None,
    y_unit: o.YUnit = None,
    quantity: o.Quantity = None,
    db: o.Db = None,
) -> Outcome:
    """Store each trace of each file as a scan, and keep the file's original bytes."""
    from labkit.cli.output import progress_bar
    from labkit.reports.content import Section, Table
    from labkit.workflows.importing import import_files

    with progress_bar() as progress:
        result = import_files(
            paths,
            db=db,
            sample=sample,
            thickness_mm=thickness_mm,
            coated_side=coated_side,
            x_unit=x_unit,
            y_unit=y_unit,
            quantity=quantity,
            progress=progress,
        )
    rows = [
        [s.id, s.sample, s.name, s.quantity, s.points, "new" if s.is_new else "already stored"] for s in result.scans
    ]
    table = Table("Scans", {"Id": "d", "Sample": "", "Trace": "", "Quantity": "", "Points": "d", "State": ""}, rows)
    errors = [each["error"] for each in result.failed]
    return Outcome(result.to_dict(), [Section(title="Import", tables=[table])], result.warnings, errors=errors)


@command("scans", panel=o.DATA, example="--sample pane-7")
def scans(
    sample: Annotated[str | None, Option(metavar="NAME", help="Only this sample.")] = None,
    baselines: Annotated[bool, Option("--baselines", help="List dark and reference scans too.")] = False,
    db: o.Db = None,
) -> Outcome:
    """List the scans in the store."""
    from pathlib import Path

    from labkit.db.database import default_path
    from labkit.db.store import Store
    from labkit.reports.content import Section

    path = Path(db) if db else default_path()
    if not path.exists():
        return Outcome(
            {"scans": []},
            warnings=[f"There is no store at {path} yet. Import or capture a scan, or give --db."],
        )
    found = Store(path, create=False).scans(sample=sample, baselines=baselines)
    section = Section(title="Scans", tables=[scans_table(found)])
    return Outcome({"scans": found}, [section], messages=[f"{len(found)} scan(s)"])


@command("show", panel=o.DATA, example="scan:1 scan:2 --plot scans.png", options=VIEW)
def show(
    spectra: o.Spectra,
    x_unit: o.XUnit = None,
    y_unit: o.YUnit = None,
    quantity: o.Quantity = None,
    db: o.Db = None,
) -> Outcome:
    """Show spectra with their geometry and origin. With --json, the first one's keys stand at the top."""
    from labkit.workflows.sources import load_scatter, load_spectra

    scatter = {name: scan for name in spectra if (scan := load_scatter(name, db=db))}
    others = [name for name in spectra if name not in scatter]
    loaded: list[Spectrum | ScatterScan] = [
        *load_spectra(*others, db=db, x_unit=x_unit, y_unit=y_unit, quantity=quantity),
        *scatter.values(),
    ]
    sections = view_sections(loaded)
    document = loaded[0].to_dict() | {"spectra": [each.to_dict() for each in loaded]}
    return Outcome(document, sections, messages=[line for section in sections for line in section.inputs])
