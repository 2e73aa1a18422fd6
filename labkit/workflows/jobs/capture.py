"""Measuring a sample on a bench."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

from labkit.analysis.scatter import ScatterScan
from labkit.db import Store
from labkit.drivers.benches.base import Bench
from labkit.drivers.plan import ScanPlan
from labkit.drivers.sim.benches import BENCH_NAMES
from labkit.drivers.sim.samples import SAMPLE_NAMES
from labkit.errors import InputError, in_python, naming_arguments
from labkit.formats.files import PathLike
from labkit.formats.units import spelled_out
from labkit.reports.store import scans_table
from labkit.spectrum import Progress, Sample, Spectrum, no_progress
from labkit.workflows import capture as captures
from labkit.workflows.arguments import Cancel, Numbers, Words, needed_band, numbers, spelled, words
from labkit.workflows.benches import open_bench
from labkit.workflows.capture_run import Captured, CaptureInterrupted, OnPoint, Prompt
from labkit.workflows.jobs.files import view_sections
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.outputs import points_frame
from labkit.workflows.sources import load_certificate, open_store, scan_id_given

__all__ = ["CaptureResult", "capture"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CaptureResult(JobResult):
    """What `labkit.capture` returns. It also has everything that a `JobResult` has.

    Its `to_frame` has a row for each measured point.

    Attributes
    ----------
    scan_ids : tuple of int
        The sample's scans in the store, one for each quantity, angle and polarisation.
    baseline_ids : tuple of int
        The dark and reference scans that corrected them.
    spectra : list of Spectrum
        The sample's scans themselves, apart from any of scatter.

    Examples
    --------
    >>> import labkit
    >>> result = labkit.capture(
    ...     "sim-spectrophotometer", sample="pane", quantity="T,R", range_nm=(500, 600), step_nm=50
    ... )
    >>> [each.name for each in result.spectra]
    ['T', 'Rf']
    """

    scan_ids: tuple[int, ...]
    baseline_ids: tuple[int, ...]
    spectra: list[Spectrum]


def _stored(captured: Captured, db: Store | PathLike | None) -> CaptureResult:
    store = open_store(db, create=False)
    listed = store.scans(ids=captured.scan_ids)
    scans = [store.load_any(each) for each in captured.scan_ids]
    spectra = [each for each in scans if isinstance(each, Spectrum)]
    scatter = [each for each in scans if isinstance(each, ScatterScan)]
    sections = view_sections(spectra, scatter)
    for section in sections:
        section.tables = [scans_table(listed)]
    document = {"scans": listed, "baselines": captured.baseline_ids}
    outcome = Outcome(document, sections, captured.warnings)
    outcome.frame = scatter[0].to_frame if len(scatter) == 1 else lambda: points_frame(spectra)
    if captured.baseline_ids:
        used = ", ".join(f"scan:{each}" for each in captured.baseline_ids)
        outcome.messages.append(f"Dark and reference: {used}")
    return CaptureResult(
        outcome, scan_ids=captured.scan_ids, baseline_ids=captured.baseline_ids, spectra=spectra
    )


def interrupted_result(interruption: CaptureInterrupted, db: Store | PathLike | None) -> JobResult:
    """What there is to show after Ctrl-C: the scans as far as they came."""
    captured = interruption.captured
    listed = open_store(db, create=False).scans(ids=captured.scan_ids)
    outcome = Outcome({"scans": listed, "baselines": captured.baseline_ids}, (), captured.warnings)
    outcome.fail("capture-stopped", interruption.args[0])
    return JobResult(outcome)


def _require(needed: dict[str, Any]) -> None:
    absent = []
    for flag, value in needed.items():
        if value is None or (isinstance(value, str) and not value):
            absent.append(flag)
    missing = ", ".join(absent)
    if missing:
        error = InputError(
            f"capture needs {missing}, or else --resume ID. See `labkit capture --help`."
        )
        raise in_python(error, naming_arguments(f"capture needs {missing}, or else --resume."))


def _opened(
    bench: Bench | PathLike | None, sample_name: str | None, simulation: dict[str, Any]
) -> AbstractContextManager[Bench | None]:
    """A bench that the caller opened is also the caller's to close."""
    if bench is None or isinstance(bench, Bench):
        return nullcontext(bench)
    # With no sim_sample, a sample that is named after a simulated one is that one.
    if os.fspath(bench) in BENCH_NAMES and sample_name in SAMPLE_NAMES:
        simulation = simulation | {"sim_sample": simulation["sim_sample"] or sample_name}
    return open_bench(bench, **simulation)


@job
def capture(
    bench: Bench | PathLike | None = None,
    *,
    sample: str | None = None,
    quantity: Words | None = None,
    range_nm: Sequence[float] | None = None,
    step_nm: float = 5.0,
    collection: str = "specular",
    angles_deg: Numbers | None = None,
    polarisation: Words = "unpolarised",
    scatter_angles_deg: Numbers | None = None,
    side: str = "front",
    thickness_mm: float | None = None,
    coated_side: str | None = None,
    repeats: int | None = None,
    certificate: PathLike | Spectrum | None = None,
    new_baseline: bool = False,
    baseline_only: bool = False,
    resume: int | str | None = None,
    sim_sample: str | None = None,
    sim_seed: int | None = None,
    sim_realtime: bool = False,
    db: Store | PathLike | None = None,
    prompt: Prompt | None = None,
    progress: Progress | None = None,
    on_point: OnPoint | None = None,
    cancel: Cancel | None = None,
) -> CaptureResult:
    """Measures a sample on a bench, and stores each point as it is taken.

    It runs in any thread, and calls its callbacks in that thread. However it ends, the bench is
    made safe and the points so far are kept.

    Parameters
    ----------
    bench : str, path or Bench
        A bench file, or ``"sim-spectrophotometer"``, ``"sim-gonio"`` or ``"sim-shimadzu"``.
    sample : str
        The sample's name.
    quantity : str or list of str
        ``"T"``, ``"R"``, ``"brdf"`` or ``"btdf"``. Several, as ``"T,R"``, are measured in turn.
    range_nm : (float, float)
        The band, in nm.
    step_nm : float
        The wavelength step, in nm.
    collection : {"specular", "hemispherical"}
        Which light the detector collects.
    angles_deg : float or list of float, optional
        The angles of incidence on a gonio bench, in degrees. There is one scan for each.
    polarisation : str or list of str
        ``"s"``, ``"p"``, both, or ``"unpolarised"``.
    scatter_angles_deg : list of float, optional
        The detector's angles for brdf and btdf. The default is every reachable 2° to ±80°.
    side : {"front", "back"}
        The face that the beam meets.
    thickness_mm, coated_side : optional
        The sample's thickness in mm, and its coated side: front, back, both or neither.
    repeats : int, optional
        The number of readings at each point. The default is the bench's.
    certificate : path or Spectrum, optional
        The reflectance standard's certified values. The default is the bench's.
    new_baseline, baseline_only : bool
        The first reuses no dark or reference scan. The second takes those, and then stops.
    resume : int, optional
        The id of an interrupted or failed scan to finish. It needs no other argument.
    sim_sample, sim_seed, sim_realtime : optional
        For a simulated bench: the sample's name or model file, the seed of its noise, and whether
        to wait as long as the hardware would.
    db : path or Store, optional
        The store. The default is $LABKIT_DB, or ./labkit.db.
    prompt : callable, optional
        Is given each instruction for the operator, and returns once it has been carried out.
        Python's ``input`` will do. Without it nobody is asked, so a real bench needs a recent
        baseline and the sample already mounted.
    progress : callable, optional
        Called with the sweep's name, the points finished, and the points in all.
    on_point : callable, optional
        Is given each `labkit.workflows.capture.Point` as it is measured.
    cancel : callable, optional
        Asked after each point and each prompt. If it returns True, the capture stops and raises
        `Cancelled`. An instrument that scans by itself first finishes its present 100 nm.

    Returns
    -------
    CaptureResult

    References
    ----------
    Each value is (signal − dark) / (reference − dark), times the certificate for reflectance.
    The manual's page on benches says how well each instrument's protocol is attested.

    Examples
    --------
    >>> import labkit
    >>> points = []
    >>> result = labkit.capture(
    ...     "sim-spectrophotometer",
    ...     sample="pane",
    ...     quantity="T",
    ...     range_nm=(400, 800),
    ...     step_nm=100,
    ...     on_point=points.append,
    ... )
    >>> [round(point.wavelength_nm) for point in points if point.role == "sample"]
    [400, 500, 600, 700, 800]
    """
    if resume is None:
        named = "baseline" if baseline_only else sample
        _require(
            {"--bench": bench, "--sample": named, "--quantity": quantity, "--range-nm": range_nm}
        )
    simulation = {"sim_sample": sim_sample, "sim_seed": sim_seed, "sim_realtime": sim_realtime}
    shared: dict[str, Any] = {
        "db": db,
        "new_baseline": new_baseline,
        "prompt": prompt,
        "progress": progress or no_progress,
        "on_point": on_point,
        "cancel": cancel,
    }
    with _opened(bench, sample, simulation) as opened:
        if resume is not None:
            scan_id = scan_id_given(resume)
            captured = captures.resume(scan_id, bench=opened, sim_realtime=sim_realtime, **shared)
        else:
            assert opened is not None and range_nm is not None
            plans = [
                ScanPlan(
                    quantity=spelled_out(word),
                    range_nm=needed_band("--range-nm", range_nm),
                    step_nm=step_nm,
                    collection=collection,
                    angles_deg=tuple(numbers("--angles-deg", angles_deg)),
                    polarisations=tuple(map(spelled, words(polarisation))),
                    scatter_angles_deg=tuple(numbers("--scatter-angles-deg", scatter_angles_deg)),
                    side=side,
                    repeats=repeats,
                )
                for word in words(quantity)
            ]
            captured = captures.capture_in_turn(
                opened,
                plans,
                sample=Sample(
                    name=sample or "", thickness_mm=thickness_mm, coated_side=coated_side
                ),
                standard=load_certificate(certificate, db=db) if certificate else None,
                baseline_only=baseline_only,
                **shared,
            )
    return _stored(captured, db)
