"""A sample before and after ageing, or two samples from one process."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from labkit.analysis.datasheet.changes import Change, compare_samples
from labkit.errors import require_number
from labkit.formats.files import PathLike
from labkit.reports.comparison import comparison_section
from labkit.spectrum import Spectrum
from labkit.workflows.arguments import Numbers
from labkit.workflows.jobs.datasheet import choices_of
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.outputs import records_frame, write_records
from labkit.workflows.preparing import ReadingOptions, preparation_of
from labkit.workflows.samples import Given, one_sample

if TYPE_CHECKING:
    from labkit.db import Store

__all__ = ["CompareResult", "compare"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CompareResult(JobResult):
    """What `labkit.compare` returns. It also has everything that a `JobResult` has.

    Attributes
    ----------
    changes : dict
        By a figure's key, such as ``"solar.T"``. Each has `before`, `after`, `difference`, its
        `sigma`, and whether it `exceeds` twice that.
    delta_e : dict
        The CIE 1976 colour difference for ``"T"``, ``"Rf"`` and ``"Rb"``, or None.
    differences : list of Spectrum
        After less before, for each trace.

    Examples
    --------
    >>> import labkit
    >>> result = labkit.compare("examples/simulated-pane.csv", "examples/simulated-low-e.csv")
    >>> result.changes["solar.T"].exceeds
    True
    """

    changes: dict[str, Change]
    delta_e: dict[str, float | None]
    differences: list[Spectrum]


@job
def compare(
    before: Given,
    after: Given,
    *,
    standard: str = "nfrc",
    sun: str | None = None,
    kind: str | None = None,
    coated_side: str | None = None,
    temperatures_k: Numbers | None = None,
    repeatability: float | None = None,
    out: PathLike | None = None,
    db: Store | PathLike | None = None,
    **reading: Unpack[ReadingOptions],
) -> CompareResult:
    """The change in each figure of a datasheet, and whether it exceeds its uncertainty.

    Parameters
    ----------
    before, after : path, Spectrum, Model, or a list of paths and spectra
        One sample each: a file, a pattern, stored scans or a model.
    standard, sun, kind, coated_side, temperatures_k : optional
        As for `datasheet`.
    repeatability : float, optional
        The standard uncertainty of one trace's level from day to day, as a fraction. A file that
        states no uncertainty is otherwise given 0.002, and 0.005 in the thermal infrared.
    out : path, optional
        Writes the changes, as .csv or .xlsx.
    db : path or Store, optional
        The store that holds the scans.
    **reading
        Labels and processing steps, as for `solar`. They apply to each of the two.

    Returns
    -------
    CompareResult

    References
    ----------
    The difference's uncertainty follows the GUM (JCGM 100:2008), and ΔE*ab is that of CIE 1976.

    Examples
    --------
    >>> import labkit
    >>> pane = "examples/simulated-pane.csv"
    >>> labkit.compare(pane, pane).delta_e["T"]
    0.0
    """
    choices = choices_of(
        standard, sun=sun, kind=kind, coated_side=coated_side, temperatures_k=temperatures_k
    )
    if repeatability is not None:
        require_number("--repeatability", repeatability, at_least=0, at_most=0.1)
    preparation = preparation_of(reading, db)
    earlier, later = (one_sample(each, preparation) for each in (before, after))
    found = compare_samples(
        (earlier.name, earlier.spectra),
        (later.name, later.spectra),
        choices,
        repeatability=repeatability,
    )
    records = [each.to_dict() for each in found.changes]
    document = {
        "before": found.before.name,
        "after": found.after.name,
        "standard": choices.standard.key,
        "kind": found.before.kind,
        "changes": records,
        "delta_e": found.delta_e,
        "differences": [
            {key: getattr(each, key) for key in ("name", "wavelength_nm", "values", "sigma")}
            for each in found.differences
        ],
    }
    outcome = Outcome(document, [comparison_section(found)], [*earlier.notices, *later.notices])
    outcome.frame = lambda: records_frame(records)
    outcome.messages += write_records(out, records)
    return CompareResult(
        outcome,
        changes={each.name: each for each in found.changes},
        delta_e=found.delta_e,
        differences=found.differences,
    )
