"""A capture: dark, reference and sample sweeps on a bench, stored point by point, and resumable."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace

from labkit.db.captures import NewScan, StoredPoint
from labkit.db.point_writer import PointWriter, patiently
from labkit.db.store import Store
from labkit.drivers.benches.base import Bench
from labkit.drivers.plan import ScanPlan, Sweep
from labkit.errors import InputError, InstrumentError, StoreError, message_of
from labkit.formats.files import PathLike
from labkit.spectrum import Progress, Sample, Spectrum, no_progress
from labkit.workflows import baselines
from labkit.workflows.baselines import Baseline, Certified, Correction
from labkit.workflows.benches import open_bench
from labkit.workflows.sources import open_store

__all__ = ["CaptureInterrupted", "Captured", "capture", "resume"]

Prompt = Callable[[str], None]
"""Shows the operator an instruction, and returns once it has been carried out."""


@dataclass(frozen=True)
class Captured:
    scan_ids: tuple[int, ...]
    baseline_ids: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()


class CaptureInterrupted(KeyboardInterrupt):
    """Ctrl-C, after the bench was made safe and the points were stored."""

    def __init__(self, message: str, captured: Captured) -> None:
        super().__init__(message)
        self.captured = captured


@dataclass
class _Job:
    """A sample sweep, and how far it has come."""

    sweep: Sweep
    certified: Certified | None
    scan_id: int = 0
    done: int = 0


@dataclass
class _Run:
    bench: Bench
    store: Store
    jobs: list[_Job]
    repeats: int
    sample: Sample
    prompt: Prompt | None
    progress: Progress
    warnings: list[str]
    capture_id: int = 0
    _needed: dict[str, Sweep] = field(default_factory=dict)
    _baselines: dict[str, Baseline] = field(default_factory=dict)
    _baseline_ids: list[int] = field(default_factory=list)
    _last_instruction: str | None = None

    def _baseline_sweep(self, job: _Job, role: str) -> tuple[str, Sweep]:
        sweep = self.bench.baseline_sweep(job.sweep, role)
        return baselines.baseline_key(
            self.bench, sweep, repeats=self.repeats, certified=job.certified
        ), sweep

    def prepare(self, *, reuse_baselines: bool) -> None:
        """Refuses whatever would fail later, before anything moves or is stored."""
        bench = self.bench
        wanted = dict(
            self._baseline_sweep(job, role) for role in ("dark", "reference") for job in self.jobs
        )
        bench.check_travel([*wanted.values(), *(job.sweep for job in self.jobs)])
        max_age_minutes = bench.config.baseline_max_age_minutes if reuse_baselines else 0
        for key, sweep in wanted.items():
            if found := baselines.find_baseline(self.store, key, sweep, max_age_minutes):
                self._baselines[key] = found
            else:
                self._needed[key] = sweep
        # With nobody to swap samples, the reference would be the sample itself and every value would be 1.
        if (
            self.prompt is None
            and bench.robot is None
            and any(bench.instruction(each, "") for each in self._needed.values())
        ):
            raise InputError(
                "There is no recent baseline for this scan, and taking one needs an operator. Run it without --yes, "
                "or first with --baseline-only."
            )

    def new_scan(
        self, sweep: Sweep, certified: Certified | None = None, key: str | None = None
    ) -> NewScan:
        details = {
            "instruments": self.bench.instruments,
            "repeats": self.repeats,
            "planned_points": len(sweep.positions),
        }
        is_sample = sweep.role == "sample"
        if not is_sample:
            details |= {
                "raw_signal": True,
                "planned_nm": [position.wavelength_nm for position in sweep.positions],
            }
        return NewScan(
            name=sweep.name,
            role=sweep.role,
            quantity=sweep.quantity if is_sample else "signal",
            sample=self.sample if is_sample else Sample(name=sweep.role),
            geometry=sweep.geometry,
            simulated=self.bench.simulated,
            bench=self.bench.config.name,
            details=details | ({"certificate": certified} if certified else {}),
            warnings=self.warnings if is_sample else (),
            baseline_key=key,
        )

    def _set_up(self, sweep: Sweep) -> None:
        instruction = self.bench.instruction(sweep, self.sample.name)
        if self.bench.robot is not None:
            self.bench.robot(sweep)
        elif self.prompt is not None and instruction not in (None, self._last_instruction):
            self.bench.pause()
            self.prompt(str(instruction))
            self._last_instruction = instruction

    def _measure(
        self,
        writer: PointWriter,
        sweep: Sweep,
        scan_id: int,
        start: int = 0,
        correction: Correction | None = None,
    ) -> None:
        self._set_up(sweep)
        task = f"Measuring {sweep.name}"
        self.progress(task, start, len(sweep.positions))
        for place, (reached, signal) in enumerate(
            self.bench.measure(sweep, repeats=self.repeats, start=start), start
        ):
            point = StoredPoint(
                position=place,
                wavelength_nm=reached.wavelength_nm,
                scatter_angle_deg=reached.scatter_angle_deg,
                readings=[[each.real, each.imag] for each in signal.readings],
                dark_scan_id=correction.dark.scan_id if correction else None,
                reference_scan_id=correction.reference.scan_id if correction else None,
                **vars(
                    correction.apply(place, signal) if correction else baselines.raw_level(signal)
                ),
            )
            writer.add(scan_id, point)
            self.progress(task, place + 1, len(sweep.positions))
        writer.flush()
        patiently(lambda: self.store.captures.set_status([scan_id], "complete"))

    def _take_baseline(self, writer: PointWriter, key: str, sweep: Sweep) -> None:
        scan = self.new_scan(sweep, key=key)
        scan_id = patiently(lambda: self.store.captures.add_scan(self.capture_id, scan))
        self._baseline_ids.append(scan_id)
        self._measure(writer, sweep, scan_id)
        self._baselines[key] = patiently(
            lambda: Baseline.load(self.store, scan_id, scan.details["planned_nm"])
        )

    def _measure_all(self, jobs: Sequence[_Job]) -> None:
        with PointWriter(self.store.captures) as writer:
            try:
                for key, sweep in self._needed.items():
                    self._take_baseline(writer, key, sweep)
                for job in jobs:
                    dark, reference = (
                        self._baselines[self._baseline_sweep(job, role)[0]]
                        for role in ("dark", "reference")
                    )
                    self._measure(
                        writer,
                        job.sweep,
                        job.scan_id,
                        job.done,
                        Correction(job.sweep, dark, reference, job.certified),
                    )
            finally:
                # Before the last write, which may have to wait for the store.
                self.warnings += self.bench.make_safe()

    def _stop(self, scan_ids: Sequence[int], status: str, note: str) -> None:
        # If even this fails, the scans read as interrupted once the capture's lock is gone.
        with suppress(StoreError):
            self.store.captures.set_status([*scan_ids, *self._baseline_ids], status, note=note)

    def execute(self, jobs: Sequence[_Job]) -> Captured:
        scan_ids = tuple(job.scan_id for job in jobs)
        advice = (
            f" The points so far are stored; finish with `labkit capture --resume {scan_ids[0]}`."
            if jobs
            else ""
        )
        known = len(self.warnings)
        try:
            self._measure_all(jobs)
        except KeyboardInterrupt:
            self._stop(scan_ids, "interrupted", "interrupted by the operator")
            message = " ".join([f"The capture was interrupted.{advice}", *self.warnings[known:]])
            raise CaptureInterrupted(
                message, Captured(scan_ids, warnings=tuple(self.warnings))
            ) from None
        except StoreError as error:
            raise StoreError(
                " ".join([f"{message_of(error)}{advice}", *self.warnings[known:]])
            ) from error
        except InstrumentError as error:
            self._stop(scan_ids, "failed", message_of(error))
            raise InstrumentError(
                " ".join([f"{message_of(error)}{advice}", *self.warnings[known:]])
            ) from error
        finally:
            self.store.captures.release(self.capture_id)
        flagged = [text for each in scan_ids for text in self.store.load_any(each).warnings]
        used = tuple(each.scan_id for each in self._baselines.values())
        return Captured(scan_ids, used, tuple(dict.fromkeys([*self.warnings, *flagged])))


def capture(
    bench: Bench,
    plan: ScanPlan,
    *,
    sample: Sample,
    db: Store | PathLike | None = None,
    prompt: Prompt | None = None,
    standard: Spectrum | None = None,
    new_baseline: bool = False,
    baseline_only: bool = False,
    progress: Progress = no_progress,
) -> Captured:
    """Measures a plan. Without `prompt` nobody is asked, so a real bench needs a recent baseline.

    `standard` is the reflectance standard's certificate, where the bench file names none.
    """
    warnings: list[str] = []
    jobs = [
        _Job(each, baselines.certified_values(bench, each, standard, warnings))
        for each in bench.sweeps(plan)
    ]
    repeats = plan.repeats or bench.config.repeats
    if repeats == 1:
        warnings.append(
            "With one reading at each point there is no uncertainty; use --repeats 3 or more."
        )
    bench.connect()
    store = open_store(db, create=True)
    if bench.mounted_sample is not None:
        sample = replace(
            bench.mounted_sample, **{fact: value for fact, value in asdict(sample).items() if value}
        )
    else:
        sample = store.complete_sample(sample)
    run = _Run(bench, store, jobs, repeats, sample, prompt, progress, warnings)
    run.prepare(reuse_baselines=not (new_baseline or baseline_only))
    jobs = [] if baseline_only else jobs
    run.capture_id, scan_ids = store.captures.begin(
        asdict(replace(plan, repeats=repeats)),
        {"recipe": bench.recipe, "config": bench.config.model_dump()},
        [run.new_scan(job.sweep, job.certified) for job in jobs],
    )
    for job, scan_id in zip(jobs, scan_ids, strict=True):
        job.scan_id = scan_id
    return run.execute(jobs)


def resume(
    scan_id: int,
    *,
    db: Store | PathLike | None = None,
    bench: Bench | None = None,
    prompt: Prompt | None = None,
    new_baseline: bool = False,
    sim_realtime: bool = False,
    progress: Progress = no_progress,
) -> Captured:
    """Finishes the capture that a scan belongs to, on the bench that it began on unless another is given."""
    store = open_store(db, create=False)
    stored = store.captures.unfinished(scan_id)
    if bench is None:
        if not stored.bench["recipe"]:
            raise InputError(
                f"scan:{scan_id} was begun on a bench that has no file. Name one with --bench."
            )
        with open_bench(**stored.bench["recipe"], sim_realtime=sim_realtime) as opened:
            return resume(
                scan_id,
                db=store,
                bench=opened,
                prompt=prompt,
                new_baseline=new_baseline,
                progress=progress,
            )
    plan = ScanPlan(**stored.plan)
    sweeps = bench.sweeps(plan)
    # Claimed first: a capture that is still running must not have its instruments set up again.
    store.captures.claim(stored.id)
    try:
        scans = store.captures.unfinished(scan_id).scans
        bench.connect()
        jobs = [
            _Job(sweeps[each.trace], each.details.get("certificate"), each.id, each.points)
            for each in scans
        ]
        for job, each in zip(jobs, scans, strict=True):
            was = (each.geometry, each.details["planned_points"], each.simulated)
            if was != (job.sweep.geometry, len(job.sweep.positions), bench.simulated):
                raise InputError(
                    f"The bench is not the one that scan:{each.id} began on. Restore its file, or start anew."
                )
        run = _Run(
            bench, store, jobs, plan.repeats or 1, scans[0].sample, prompt, progress, [], stored.id
        )
        run.prepare(reuse_baselines=not new_baseline)
        store.captures.reopen(stored.id)
    except BaseException:
        store.captures.release(stored.id)
        raise
    return run.execute(jobs)
