"""Looking at spectra, and moving them into and out of the store."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Unpack

from labkit.analysis.scatter import ScatterScan
from labkit.errors import InputError, RangeError
from labkit.formats.export import write_scatter, write_spectra
from labkit.formats.files import PathLike
from labkit.notices import Notice, judgement
from labkit.reports.content import Section, Table
from labkit.reports.scatter import scatter_section
from labkit.reports.spectra import spectra_section
from labkit.reports.verdicts import with_verdicts
from labkit.spectrum import Band, Progress, Spectrum, check_band, format_band
from labkit.workflows import importing
from labkit.workflows.arguments import Cancel, as_list, band, cancellable
from labkit.workflows.batch import batch_outcome, failure_notice
from labkit.workflows.importing import Imported
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.outputs import wrote
from labkit.workflows.preparing import LabelOptions, Preparation, ReadingOptions, preparation_of
from labkit.workflows.sources import OneOrMany, all_sources, load_scatter

if TYPE_CHECKING:
    from labkit.db import Store

_POLL_S = 0.5


def view_sections(spectra: Sequence[Spectrum], scatter: Sequence[ScatterScan]) -> list[Section]:
    sections = []
    if spectra:
        sections.append(spectra_section("Spectra", spectra))
    if scatter:
        sections.append(scatter_section(scatter))
    return sections


def _load(given: OneOrMany, preparation: Preparation) -> tuple[list[Spectrum], list[ScatterScan]]:
    others, scatter = [], []
    for source in all_sources(given, preparation.db):
        scan = load_scatter(source, db=preparation.db)
        if scan is None:
            others.append(source)
        else:
            scatter.append(scan)
    return preparation.load(others), scatter


def _row(scan: Spectrum | ScatterScan) -> dict[str, Any]:
    return scan.to_dict() | judgement(scan.warnings)


@job
def inspect(
    file: PathLike, *, db: Store | PathLike | None = None, **reading: Unpack[ReadingOptions]
) -> JobResult:
    """How a file is read. Nothing is stored."""
    spectra = preparation_of(reading, db).load(file)
    origin = spectra[0].origin
    section = spectra_section(os.fspath(file), spectra)
    section.findings_always = True
    for key, value in {"format": origin.format, **origin.metadata}.items():
        if not isinstance(value, dict):
            section.findings.append(f"{key}: {value}")
    document = {"format": origin.format, "spectra": [_row(each) for each in spectra]}
    return JobResult(Outcome(document, [section]))


def _cut_to(spectrum: Spectrum, band_nm: Band) -> Spectrum:
    check_band(band_nm)
    part = spectrum.between(band_nm)
    if not len(part):
        raise RangeError(
            f"{spectrum.label} covers {format_band(spectrum.range_nm)}, and has no point in "
            f"{format_band(band_nm)}. Change --range-nm."
        )
    return part.derive(f"cut to {format_band(band_nm)}")


@job
def show(
    spectra: OneOrMany,
    *,
    range_nm: Sequence[float] | None = None,
    db: Store | PathLike | None = None,
    **reading: Unpack[ReadingOptions],
) -> JobResult:
    """Spectra with their geometry and origin, over `range_nm` if it is given."""
    curves, scatter = _load(spectra, preparation_of(reading, db))
    band_nm = band("--range-nm", range_nm)
    if band_nm is not None:
        if scatter:
            raise InputError("A scatter scan runs over angle. Show it without --range-nm.")
        curves = [_cut_to(each, band_nm) for each in curves]
    sections = view_sections(curves, scatter)
    rows = [*map(_row, curves), *map(_row, scatter)]
    origins = [line for section in sections for line in section.inputs]
    return JobResult(Outcome(rows[0] | {"spectra": rows}, sections, messages=origins))


@job
def export(
    spectra: OneOrMany,
    *,
    out: PathLike,
    percent: bool = False,
    plain: bool = False,
    db: Store | PathLike | None = None,
    **reading: Unpack[ReadingOptions],
) -> JobResult:
    """Writes spectra to a .csv, .xlsx or .json file, with their units and provenance.

    A table is in fractions, or with `percent` in percent. With `plain` it has only one row of
    headings and the numbers, for Excel and Origin.
    """
    curves, scatter = _load(spectra, preparation_of(reading, db))
    if curves and scatter:
        raise InputError("Spectra and scatter scans do not fit in one table. Export them apart.")
    if curves:
        write_spectra(out, curves, percent=percent, plain=plain)
    elif percent or plain:
        raise InputError(
            "Scatter is written per steradian, in one layout. Leave out --percent and --plain."
        )
    else:
        write_scatter(out, scatter)
    scans: list[Spectrum | ScatterScan] = [*curves, *scatter]
    rows = [{"name": each.name} | judgement(each.warnings) for each in scans]
    sections = view_sections(curves, scatter)
    outcome = Outcome({"file": out, "spectra": rows}, sections, messages=wrote(out))
    if str(reading.get("y_unit")).lower() in ("percent", "%") and not percent:
        text = (
            f"--y-unit is the unit of the input; {out} holds fractions. For percent, add --percent."
        )
        outcome.warnings = [Notice("exported-as-fractions", text)]
    return JobResult(outcome)


def _import_options(labels: LabelOptions) -> dict[str, Any]:
    preparation = preparation_of(labels, None)
    return {
        "x_unit": preparation.x_unit,
        "y_unit": preparation.y_unit,
        "quantity": preparation.quantity,
        "relabel": preparation.relabel,
        "geometry": preparation.geometry,
    }


def _imported_table(imported: Imported) -> Table:
    columns = {"Scan": "d", "Sample": "", "Trace": "", "Quantity": "", "Points": "d", "State": ""}
    rows = []
    for scan in imported.scans:
        state = "new" if scan.is_new else "already stored"
        rows.append([scan.id, scan.sample, scan.name, scan.quantity, scan.points, state])
    verdicts = [scan.verdict for scan in imported.scans]
    return with_verdicts(Table("Scans", columns, rows, lesser=("Points", "Quantity")), verdicts)


@job
def import_files(
    paths: PathLike | Sequence[PathLike],
    *,
    sample: str | None = None,
    thickness_mm: float | None = None,
    coated_side: str | None = None,
    out: PathLike | None = None,
    db: Store | PathLike | None = None,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    **labels: Unpack[LabelOptions],
) -> JobResult:
    """Stores each trace of each file as a scan, and keeps the file's original bytes."""
    imported = importing.import_files(
        as_list(paths),
        db=db,
        sample=sample,
        thickness_mm=thickness_mm,
        coated_side=coated_side,
        progress=cancellable(progress, cancel),
        **_import_options(labels),
    )
    document = imported.to_dict()
    section = Section(title="Import", tables=[_imported_table(imported)])
    outcome = batch_outcome(document, [section], document["scans"], imported.warnings, out)
    outcome.messages += [f"Stored campaign:{each['name']}" for each in imported.campaigns]
    return JobResult(outcome)


@job
def watch(
    folder: PathLike,
    *,
    pattern: str = "*",
    quiet_s: float = 3.0,
    once: bool = False,
    sample: str | None = None,
    db: Store | PathLike | None = None,
    on_poll: Callable[[Imported], None] | None = None,
    cancel: Cancel | None = None,
    **labels: Unpack[LabelOptions],
) -> JobResult:
    """Imports each file in a folder once it has been written.

    It ends when `cancel` says so or Ctrl-C is pressed, and returns all that it imported. With
    `once`, it ends when the files that are there have been dealt with. `on_poll` is told what was
    new at each look.
    """
    from labkit.workflows.watching import Watcher  # It loads SQLAlchemy, which `show` can skip.

    options = _import_options(labels)
    watcher = Watcher(folder, db=db, pattern=pattern, quiet_s=quiet_s, sample=sample, **options)
    total = Imported()
    with suppress(KeyboardInterrupt):
        while True:
            new = watcher.poll(patient=not once)
            total.scans += new.scans
            total.failed += new.failed
            total.warnings += new.warnings
            total.campaigns += new.campaigns
            if on_poll is not None:
                on_poll(new)
            if (once and not watcher.waiting) or (cancel is not None and cancel()):
                break
            time.sleep(_POLL_S)
    if total.failed:
        total.warnings.append(failure_notice(len(total.failed), any_succeeded=True))
    summary = f"Imported {len(total.scans)} scan(s); passed over {len(total.failed)} file(s)."
    return JobResult(Outcome(total.to_dict(), warnings=total.warnings, messages=[summary]))
