"""Commands that look at spectra, and move them into and out of the store."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.app import VIEW, Outcome, command
from labkit.cli.reading import Labelling, Reading
from labkit.errors import InputError

if TYPE_CHECKING:
    from labkit.analysis.scatter import ScatterScan
    from labkit.reports.content import Section
    from labkit.spectrum import Spectrum


def view_sections(scans: Sequence[Spectrum | ScatterScan]) -> list[Section]:
    from labkit.reports.scatter import scatter_section
    from labkit.reports.spectra import spectra_section
    from labkit.spectrum import Spectrum

    spectra = [each for each in scans if isinstance(each, Spectrum)]
    scatter = [each for each in scans if not isinstance(each, Spectrum)]
    return ([spectra_section("Spectra", spectra)] if spectra else []) + (
        [scatter_section(scatter)] if scatter else []
    )


def _load_with_scatter(names: list[str], reading: Reading) -> list[Spectrum | ScatterScan]:
    from labkit.workflows.sources import load_scatter

    scatter = {name: scan for name in names if (scan := load_scatter(name, db=reading.db))}
    return [*reading.load(*(name for name in names if name not in scatter)), *scatter.values()]


@command("inspect", panel=o.DATA, example="pane.csv", options=VIEW)
def inspect(
    file: Annotated[
        str, Argument(metavar="FILE", help="A file of any known format, or file#trace.")
    ],
    *,
    reading: Reading,
) -> Outcome:
    """Show how a file is read. Nothing is stored."""
    from labkit.reports.spectra import spectra_section

    spectra = reading.preparation().load(file)
    section = spectra_section(file, spectra)
    facts = {"format": spectra[0].origin.format, **spectra[0].origin.metadata}
    section.findings += [
        f"{key}: {value}" for key, value in facts.items() if not isinstance(value, dict)
    ]
    return Outcome(
        {"format": spectra[0].origin.format, "spectra": [each.to_dict() for each in spectra]},
        [section],
    )


@command("import", panel=o.DATA, example="exports --out summary.csv")
def import_(
    paths: Annotated[list[str], Argument(metavar="PATH", help="Files, folders or patterns.")],
    sample: o.SampleName = None,
    thickness_mm: o.ThicknessMm = None,
    coated_side: o.CoatedSide = None,
    out: o.Summary = None,
    *,
    reading: Labelling,
) -> Outcome:
    """Store each trace of each file as a scan, and keep the file's original bytes."""
    from labkit.cli.output import batch_outcome, progress_bar
    from labkit.reports.content import Section, Table
    from labkit.workflows.importing import import_files

    with progress_bar() as progress:
        result = import_files(
            paths,
            db=reading.db,
            sample=sample,
            thickness_mm=thickness_mm,
            coated_side=coated_side,
            x_unit=reading.x_unit,
            y_unit=reading.y_unit,
            quantity=reading.quantity,
            geometry=reading.preparation().geometry,
            progress=progress,
        )
    rows = [
        [s.id, s.sample, s.name, s.quantity, s.points, "new" if s.is_new else "already stored"]
        for s in result.scans
    ]
    table = Table(
        "Scans",
        {"Id": "d", "Sample": "", "Trace": "", "Quantity": "", "Points": "d", "State": ""},
        rows,
    )
    records = [vars(each) for each in result.scans]
    outcome = batch_outcome(
        result.to_dict(), [Section(title="Import", tables=[table])], records, result.warnings, out
    )
    outcome.messages += [f"Stored campaign:{each['name']}" for each in result.campaigns]
    return outcome


@command("show", panel=o.DATA, example="scan:1 scan:2 --plot scans.png", options=VIEW)
def show(
    spectra: o.Spectra,
    *,
    reading: Reading,
) -> Outcome:
    """Show spectra with their geometry and origin.

    With --json, the first one's keys stand at the top.
    """
    loaded = _load_with_scatter(spectra, reading)
    sections = view_sections(loaded)
    document = loaded[0].to_dict() | {"spectra": [each.to_dict() for each in loaded]}
    return Outcome(
        document, sections, messages=[line for section in sections for line in section.inputs]
    )


@command("export", panel=o.DATA, example="scan:1 scan:2 --out spectra.xlsx", options=VIEW)
def export(
    spectra: o.Spectra,
    out: Annotated[str, Option(metavar="FILE", help="The file to write: .csv, .xlsx or .json.")],
    *,
    reading: Reading,
) -> Outcome:
    """Write spectra to a file, with their units and provenance. labkit reads it back unchanged."""
    from labkit.formats.export import write_scatter, write_spectra
    from labkit.spectrum import Spectrum

    loaded = _load_with_scatter(spectra, reading)
    curves, scatter = (
        [e for e in loaded if isinstance(e, Spectrum)],
        [e for e in loaded if not isinstance(e, Spectrum)],
    )
    if curves and scatter:
        raise InputError("Spectra and scatter scans do not fit in one table. Export them apart.")
    write_spectra(out, curves) if curves else write_scatter(out, scatter)
    return Outcome(
        {"file": out, "spectra": [{"name": each.name} for each in loaded]},
        view_sections(loaded),
        messages=[f"Wrote {out}"],
    )
