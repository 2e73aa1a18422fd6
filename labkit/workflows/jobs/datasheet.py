"""Datasheets to the glazing, absorber and mirror standards."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Unpack

from labkit.analysis.datasheet.opaque import WORKING_K
from labkit.analysis.datasheet.sheet import KINDS, Choices, Datasheet, datasheet_of
from labkit.analysis.datasheet.standards import standard_named
from labkit.analysis.model import Model
from labkit.errors import InputError, LabkitError, message_of, require_choice, require_number
from labkit.formats.files import PathLike
from labkit.notices import Notice, as_notices
from labkit.reports.datasheet import datasheet_section
from labkit.spectrum import Progress, check_band
from labkit.workflows import samples
from labkit.workflows.arguments import Cancel, Numbers, band, cancellable, numbers, spelled
from labkit.workflows.batch import failure_notice
from labkit.workflows.delivering import deliver
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.preparing import Preparation, ReadingOptions, preparation_of
from labkit.workflows.samples import Failure, Sample

if TYPE_CHECKING:
    from labkit.db import Store

__all__ = ["DatasheetResult", "datasheet"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DatasheetResult(JobResult):
    """What `labkit.datasheet` returns. It also has everything that a `JobResult` has.

    Attributes
    ----------
    samples : list of Datasheet
        One for each sample, with its `figures`, its `colours` and its own `verdict`.
    failed : list of dict
        The `file` and the `error` of each input that is no sample.

    Examples
    --------
    >>> import labkit
    >>> (pane,) = labkit.datasheet("examples/simulated-pane.csv").samples
    >>> round(pane.figures["visible.T"].value, 1)
    0.9
    """

    samples: list[Datasheet]
    failed: list[dict[str, str]]


def choices_of(
    standard: str,
    *,
    sun: str | None = None,
    kind: str | None = None,
    coated_side: str | None = None,
    temperatures_k: Numbers | None = None,
    photon_range_nm: Sequence[float] | None = None,
) -> Choices:
    """From a job's keywords, which are checked before any file is read."""
    if kind is not None:
        require_choice("kind", spelled(kind), KINDS)
    if coated_side is not None:
        require_choice("coated side", spelled(coated_side), ("front", "back", "both", "neither"))
    working_k = numbers("--temperatures-k", temperatures_k)
    for each in working_k:
        require_number("--temperatures-k", each, at_least=200, at_most=3000)
    photon_nm = band("--photon-range-nm", photon_range_nm)
    if photon_nm is not None:
        check_band(photon_nm)
    return Choices(
        standard=standard_named(standard, sun),
        kind=kind and spelled(kind),
        coated_side=coated_side and spelled(coated_side),
        temperatures_k=tuple(dict.fromkeys(working_k)) or WORKING_K,
        photon_nm=photon_nm,
    )


def sheet_of(sample: Sample, choices: Choices) -> Datasheet:
    sheet = datasheet_of(sample.name, sample.spectra, choices)
    return replace(sheet, warnings=as_notices([*sample.notices, *sheet.warnings]))


@dataclass
class _Batch:
    sheets: list[Datasheet]
    unread: list[Failure]
    without_figures: list[Failure]


def _read_all(
    given: samples.Given,
    preparation: Preparation,
    choices: Choices,
    *,
    as_one: bool,
    progress: Progress,
) -> _Batch:
    batch = _Batch([], [], [])
    if isinstance(given, Model):
        batch.sheets.append(sheet_of(samples.model_sample(given), choices))
        return batch
    _ = preparation.corrections  # A bad reference is the whole run's fault, not each file's.
    families = samples.families_of(given, preparation)
    if as_one:
        families = [{source: named for family in families for source, named in family.items()}]
    for done, family in enumerate(families, 1):
        for found in samples.samples_in(family, preparation, as_one=as_one):
            if isinstance(found, Failure):
                batch.unread.append(found)
                continue
            try:
                batch.sheets.append(sheet_of(found, choices))
            except LabkitError as error:
                file = found.spectra[0].label.partition("#")[0]
                batch.without_figures.append(Failure(file, error, any(family.values())))
        progress("Reading", done, len(families))
    return batch


def _account_for_failures(outcome: Outcome, batch: _Batch) -> None:
    """A folder may hold other files. One that was named, or that is a spectrum, is a failure."""
    failures = [each for each in batch.unread if each.was_named or not batch.sheets]
    others = [each for each in batch.unread if each not in failures]
    failures += batch.without_figures
    if not batch.sheets and len(failures) == 1:
        raise failures[0].error
    notices = [Notice("not-a-sample", f"Not a sample: {message_of(each.error)}") for each in others]
    notices += [
        Notice("sample-left-out", f"Left out: {message_of(each.error)}")
        for each in failures
        if not each.was_named and batch.sheets
    ]
    outcome.errors = [
        message_of(each.error) for each in failures if each.was_named or not batch.sheets
    ]
    if outcome.errors:
        notices.append(failure_notice(len(outcome.errors), any_succeeded=bool(batch.sheets)))
    outcome.warnings = notices


@job
def datasheet(
    spectra: samples.Given,
    *,
    standard: str = "nfrc",
    sun: str | None = None,
    kind: str | None = None,
    coated_side: str | None = None,
    temperatures_k: Numbers | None = None,
    photon_range_nm: Sequence[float] | None = None,
    one_sample: bool = False,
    product: str | None = None,
    title: str | None = None,
    out: PathLike | None = None,
    db: Store | PathLike | None = None,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    **reading: Unpack[ReadingOptions],
) -> DatasheetResult:
    """Solar and visible figures, colour and emissivity, for each sample, to a named standard.

    Parameters
    ----------
    spectra : path, Spectrum, Model, or a list of paths and spectra
        Files, folders, patterns, stored scans or model files. Scans of one sample's name, and files
        whose names differ only by words such as T, R or IR, are taken together.
    standard : {"nfrc", "en410", "e903"}
        ``en410`` also takes its emissivity from EN 12898.
    sun : {"global", "direct"}, optional
        Which table of ASTM G173 the standard ``e903`` uses. The default is the global one.
    kind : {"glazing", "cover", "absorber", "mirror"}, optional
        By default it is judged from what was measured.
    coated_side : {"front", "back", "both", "neither"}, optional
        Overrules the file. It decides which of NFRC's formulas each face's emissivity takes.
    temperatures_k : float or list of float, optional
        An absorber's working temperatures, in kelvin. The default is 100 °C and 400 °C.
    photon_range_nm : (float, float), optional
        The band of the photon-weighted T. The default is 380-1100 nm.
    one_sample : bool
        Takes all the inputs as one sample's, whatever their names.
    product : str, optional
        The product's name, where there is one sample.
    title : str, optional
        The title of the page and the workbook. `labkit lab` sets the name and logo beside it.
    out : path, optional
        Writes a workbook for a customer (.xlsx), or one row of fractions for each sample (.csv).
    db, progress, cancel : optional
        The store, and the callbacks, as for `solar`.
    **reading
        Labels and processing steps, such as `x_unit`, `quantity` and `average`, as for `solar`.

    Returns
    -------
    DatasheetResult

    References
    ----------
    Each figure's `method` names its standard and edition. The manual's page on datasheets says how
    each was checked.

    Examples
    --------
    >>> import labkit
    >>> result = labkit.datasheet("examples/simulated-pane.csv", standard="en410")
    >>> result.samples[0].figures["solar.T"].method
    'prEN 410:1998, air mass 1 global, 320-2500 nm'
    """
    choices = choices_of(
        standard,
        sun=sun,
        kind=kind,
        coated_side=coated_side,
        temperatures_k=temperatures_k,
        photon_range_nm=photon_range_nm,
    )
    batch = _read_all(
        spectra,
        preparation_of(reading, db),
        choices,
        as_one=one_sample,
        progress=cancellable(progress, cancel),
    )
    sheets = batch.sheets
    if product is not None:
        if len(sheets) > 1:
            raise InputError(
                f"--product names one sample, but there are {len(sheets)}. Leave it out."
            )
        sheets = [replace(each, product=product) for each in sheets]
    failed = [each.to_dict() for each in [*batch.unread, *batch.without_figures]]
    document = {
        "standard": choices.standard.key,
        "standard_title": choices.standard.title,
        "samples": [each.to_dict() for each in sheets],
        "failed": failed,
    }
    outcome = Outcome(document, [datasheet_section(sheets)] if sheets else [])
    _account_for_failures(outcome, batch)
    deliver(outcome, sheets, other_files=[each["file"] for each in failed], title=title, out=out)
    return DatasheetResult(outcome, samples=sheets, failed=failed)
