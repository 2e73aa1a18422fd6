"""Measuring a sample on a bench."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

from labkit.analysis.scatter import ScatterScan
from labkit.db import Store
from labkit.drivers.benches.base import Bench
from labkit.drivers.confirming import Confirm
from labkit.drivers.plan import ScanPlan
from labkit.drivers.sim.benches import BENCH_NAMES
from labkit.drivers.sim.samples import SAMPLE_NAMES
from labkit.errors import InputError, in_python, naming_arguments
from labkit.formats.files import PathLike
from labkit.formats.units import spelled_out
from labkit.reports import captured as shown
from labkit.reports.store import scans_table
from labkit.spectrum import Progress, Sample, Spectrum, no_progress
from labkit.workflows import capture as captures
from labkit.workflows.arguments import Cancel, Numbers, Words, needed_band, numbers, spelled, words
from labkit.workflows.benches import attended, logging_traffic, open_bench
from labkit.workflows.jobs.files import view_sections
from labkit.workflows.measuring import methods
from labkit.workflows.measuring.guide import Prompt
from labkit.workflows.measuring.interface import Captured, CaptureInterrupted, OnPoint
from labkit.workflows.outcome import JobResult, Outcome, job, outcome_of
from labkit.workflows.outputs import points_frame, wrote
from labkit.workflows.sources import load_certificate, open_store, scan_id_given

__all__ = ["CaptureResult", "capture"]

_DEFAULTS: dict[str, Any] = {
    "step_nm": 5.0,
    "collection": "specular",
    "polarisation": "unpolarised",
    "side": "front",
}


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
    if not captured.scan_ids and not captured.baseline_ids:
        nothing = Outcome({"scans": [], "baselines": []})
        return CaptureResult(nothing, scan_ids=(), baseline_ids=(), spectra=[])
    store = open_store(db, create=False)
    listed = store.scans(ids=captured.scan_ids)
    scans = [store.load_any(each) for each in captured.scan_ids]
    spectra = [each for each in scans if isinstance(each, Spectrum)]
    scatter = [each for each in scans if isinstance(each, ScatterScan)]
    sections = view_sections(spectra, scatter)
    for section in sections:
        section.tables = [scans_table(listed)]
    measured = [each for each in spectra if len(each)]
    if measured:
        sections[0].findings = [shown.summary(each) for each in measured]
        sections[0].tables.append(shown.values_table(measured))
    if scatter:
        sections[-1].findings += [
            shown.scatter_summary(each) for each in scatter if each.values.size
        ]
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
    bench: Bench | PathLike, names: Sequence[str], simulation: dict[str, Any]
) -> AbstractContextManager[Bench]:
    """A bench that the caller opened is also the caller's to close."""
    if isinstance(bench, Bench):
        return nullcontext(bench)
    # With no sim_sample, a sample that is named after a simulated one is that one.
    if os.fspath(bench) in BENCH_NAMES and names and names[0] in SAMPLE_NAMES:
        simulation = simulation | {"sim_sample": simulation["sim_sample"] or names[0]}
    return open_bench(bench, **simulation)


def _plain(given: Mapping[str, Any]) -> dict[str, Any]:
    """A scan's settings as numbers, words and lists, with the defaults filled in."""
    settings = _DEFAULTS | dict(given)
    return settings | {
        "quantity": [spelled_out(word) for word in words(settings["quantity"])],
        "range_nm": list(needed_band("--range-nm", settings["range_nm"])),
        "angles_deg": numbers("--angles-deg", settings.get("angles_deg")),
        "polarisation": [spelled(word) for word in words(settings["polarisation"])],
        "scatter_angles_deg": numbers("--scatter-angles-deg", settings.get("scatter_angles_deg")),
    }


def _plans(settings: Mapping[str, Any]) -> list[ScanPlan]:
    shared = {key: settings[key] for key in settings.keys() - {"bench", "certificate", "quantity"}}
    shared["polarisations"] = shared.pop("polarisation")
    return [ScanPlan(quantity=quantity, **shared) for quantity in settings["quantity"]]


def _sample_names(sample: str | Sequence[str] | None, queue: PathLike | None) -> list[str]:
    names = [sample] if isinstance(sample, str) else list(sample or ())
    return [name for name in names if name] + (methods.load_queue(queue) if queue else [])


@job
def capture(
    bench: Bench | PathLike | None = None,
    *,
    sample: str | Sequence[str] | None = None,
    queue: PathLike | None = None,
    method: PathLike | None = None,
    save_method: PathLike | None = None,
    quantity: Words | None = None,
    range_nm: Sequence[float] | None = None,
    step_nm: float | None = None,
    collection: str | None = None,
    angles_deg: Numbers | None = None,
    polarisation: Words | None = None,
    scatter_angles_deg: Numbers | None = None,
    side: str | None = None,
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
    sim_faults: Mapping[str, float] | Words | None = None,
    log_traffic: PathLike | None = None,
    db: Store | PathLike | None = None,
    prompt: Prompt | None = None,
    confirm: Confirm | None = None,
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
        A bench file, or a simulated bench such as ``"sim-spectrophotometer"`` or ``"sim-gonio"``.
    sample : str or list of str
        The sample's name. Several are measured in turn, and share one baseline.
    queue : path, optional
        A text file with the name of a further sample on each line.
    method : path or str, optional
        A method file, or ``"scan:ID"``, whose settings stand in for those that are not given.
    save_method : path, optional
        Writes the settings as a method file. With no sample, nothing is measured.
    quantity : str or list of str
        ``"T"``, ``"R"``, ``"brdf"`` or ``"btdf"``. Several, as ``"T,R"``, are measured in turn.
    range_nm : (float, float)
        The band, in nm.
    step_nm : float, optional
        The wavelength step, in nm. The default is 5.
    collection : {"specular", "hemispherical"}
        Which light the detector collects. The default is specular.
    angles_deg : float or list of float, optional
        The angles of incidence on a gonio bench, in degrees. There is one scan for each.
    polarisation : str or list of str
        ``"s"``, ``"p"``, both, or by default ``"unpolarised"``.
    scatter_angles_deg : list of float, optional
        The detector's angles for brdf and btdf. The default is every reachable 2° to ±80°.
    side : {"front", "back"}
        The face that the beam meets. The default is the front.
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
    sim_faults : dict or str, optional
        Faults to give a simulated bench, such as ``{"drift": 0.02}``.
    log_traffic : path, optional
        A file to which every byte to and from the instruments is added, with its time.
    db : path or Store, optional
        The store. The default is $LABKIT_DB, or ./labkit.db.
    prompt : callable, optional
        Is given each instruction for the operator, and returns once it has been carried out.
        Python's ``input`` will do. Without it nobody is asked, so a real bench needs a recent
        baseline and the sample already mounted, and the reference cannot be checked afterwards.
    confirm : callable, optional
        Is given a question about where a stage stands, and returns True for yes. Without it, one
        that must be answered is asked on standard input.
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
    The manual's page on instruments says how well each instrument's protocol is attested.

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
    simulation = {
        "sim_sample": sim_sample,
        "sim_seed": sim_seed,
        "sim_realtime": sim_realtime,
        "sim_faults": sim_faults,
    }
    shared: dict[str, Any] = {
        "db": db,
        "new_baseline": new_baseline,
        "prompt": prompt,
        "progress": progress or no_progress,
        "on_point": on_point,
        "cancel": cancel,
    }
    names = _sample_names(sample, queue)
    if resume is not None:
        scan_id = scan_id_given(resume)
        with (
            (
                captures.open_bench_of(scan_id, db, sim_realtime=sim_realtime)
                if bench is None
                else _opened(bench, names, simulation)
            ) as opened,
            logging_traffic(opened, log_traffic),
            attended(opened, confirm),
        ):
            return _stored(captures.resume(scan_id, bench=opened, **shared), db)

    given = {
        "bench": bench,
        "quantity": quantity,
        "range_nm": range_nm,
        "step_nm": step_nm,
        "collection": collection,
        "angles_deg": angles_deg,
        "polarisation": polarisation,
        "scatter_angles_deg": scatter_angles_deg,
        "side": side,
        "repeats": repeats,
        "certificate": certificate,
    }
    settings = methods.load_method(method, db) if method else {}
    settings |= {key: value for key, value in given.items() if value is not None}
    _require(
        {
            "--bench": settings.get("bench"),
            "--sample": names or baseline_only or save_method or None,
            "--quantity": settings.get("quantity"),
            "--range-nm": settings.get("range_nm"),
        }
    )
    settings = _plain(settings)
    plans = _plans(settings)
    named = settings.get("certificate")
    standard = load_certificate(named, db=db) if named else None
    captured = Captured(())
    with _opened(settings["bench"], names, simulation) as opened:
        if save_method:
            for plan in plans:
                opened.sweeps(plan)  # A method that the bench would refuse is not written.
            methods.save_method(save_method, settings)
        if names or baseline_only:
            facts: dict[str, Any] = {"thickness_mm": thickness_mm, "coated_side": coated_side}
            with logging_traffic(opened, log_traffic), attended(opened, confirm), opened.held():
                captured = captures.capture_in_turn(
                    opened,
                    plans,
                    samples=[
                        Sample(name=name, **facts) for name in ([""] if baseline_only else names)
                    ],
                    standard=standard,
                    baseline_only=baseline_only,
                    mounts_by_name=not sim_sample and not isinstance(bench, Bench),
                    **shared,
                )
    result = _stored(captured, db)
    if save_method:
        outcome_of(result).document["method"] = save_method
        outcome_of(result).messages += wrote(save_method)
    return result
