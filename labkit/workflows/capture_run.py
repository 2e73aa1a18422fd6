"""One run of a capture: its dark, reference and sample sweeps, stored point by point."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from labkit.db.captures import NewScan
from labkit.db.point_writer import PointWriter, patiently
from labkit.db.store import Store
from labkit.db.stored_point import StoredPoint
from labkit.drivers.benches.base import Bench
from labkit.drivers.plan import Sweep
from labkit.errors import (
    Cancelled,
    InputError,
    InstrumentError,
    StoreError,
    in_python,
    message_of,
    naming_arguments,
)
from labkit.notices import Judged, Notice, as_notices
from labkit.spectrum import Progress, Sample
from labkit.workflows import baselines
from labkit.workflows.arguments import Cancel
from labkit.workflows.baselines import Baseline, Certified, Correction


@dataclass(frozen=True, kw_only=True)
class Point:
    """One measured point, as an `on_point` callback gets it.

    `role` is `dark`, `reference` or `sample`. A sample's `value` and `sigma` are corrected
    fractions, and the others' are the detector's raw signal. A flagged point has no value.
    """

    scan_id: int
    name: str
    role: str
    wavelength_nm: float
    scatter_angle_deg: float | None
    value: float | None
    sigma: float | None
    flag: str


Prompt = Callable[[str], object]
"""Shows the operator an instruction, and returns once it has been carried out."""
OnPoint = Callable[[Point], object]


@dataclass(frozen=True)
class Captured(Judged):
    """The ids of the sample's scans, and of the dark and reference scans that they used."""

    scan_ids: tuple[int, ...]
    baseline_ids: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()


class CaptureInterrupted(KeyboardInterrupt):
    """Ctrl-C, after the bench was made safe and the points were stored."""

    def __init__(self, message: str, captured: Captured) -> None:
        super().__init__(message)
        self.captured = captured

    def __str__(self) -> str:
        return naming_arguments(super().__str__())


class CaptureCancelled(Cancelled):
    """The `cancel` callback stopped it. The bench is safe, and `captured` names the scans."""

    def __init__(self, message: str, captured: Captured) -> None:
        super().__init__(message)
        self.captured = captured


@dataclass(frozen=True, kw_only=True)
class Callbacks:
    prompt: Prompt | None
    progress: Progress
    on_point: OnPoint | None
    cancel: Cancel | None


@dataclass
class SampleSweep:
    """A sweep of the sample, its scan in the store, and how many of its points are done."""

    sweep: Sweep
    certified: Certified | None
    scan_id: int = 0
    done: int = 0


@dataclass(kw_only=True)
class Run:
    bench: Bench
    store: Store
    sweeps: list[SampleSweep]
    repeats: int
    sample: Sample
    callbacks: Callbacks
    warnings: list[Notice] = field(default_factory=list)
    capture_id: int = 0
    _needed: dict[str, Sweep] = field(default_factory=dict)
    _baselines: dict[str, Baseline] = field(default_factory=dict)
    _baseline_ids: list[int] = field(default_factory=list)
    _last_instruction: str | None = None
    _not_made_safe: Sequence[Notice] = ()

    def _baseline_sweep(self, of: SampleSweep, role: str) -> tuple[str, Sweep]:
        """The key that equal baselines share, and the sweep that takes one."""
        sweep = self.bench.baseline_sweep(of.sweep, role)
        key = baselines.baseline_key(
            self.bench, sweep, repeats=self.repeats, certified=of.certified
        )
        return key, sweep

    def prepare(self, *, reuse_baselines: bool) -> None:
        """Refuses whatever would fail later, before anything moves or is stored."""
        bench = self.bench
        wanted: dict[str, Sweep] = {}
        for role in ("dark", "reference"):
            wanted.update(self._baseline_sweep(each, role) for each in self.sweeps)
        bench.check_travel([*wanted.values(), *(each.sweep for each in self.sweeps)])
        max_age_minutes = bench.config.baseline_max_age_minutes if reuse_baselines else 0
        for key, sweep in wanted.items():
            found = baselines.find_baseline(self.store, key, sweep, max_age_minutes)
            if found is None:
                self._needed[key] = sweep
            else:
                self._baselines[key] = found
        # With nobody to swap samples, the reference would be the sample, and every value 1.
        is_unattended = self.callbacks.prompt is None and bench.robot is None
        if is_unattended and any(bench.instruction(each, "") for each in self._needed.values()):
            cause = "There is no recent baseline for this scan, and taking one needs an operator."
            error = InputError(f"{cause} Run it without --yes, or first with --baseline-only.")
            raise in_python(error, f"{cause} Give `prompt=input`, here or with `baseline_only`.")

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
            details["raw_signal"] = True
            details["planned_nm"] = [position.wavelength_nm for position in sweep.positions]
        if certified:
            details["certificate"] = certified
        return NewScan(
            name=sweep.name,
            role=sweep.role,
            quantity=sweep.quantity if is_sample else "signal",
            sample=self.sample if is_sample else Sample(name=sweep.role),
            geometry=sweep.geometry,
            simulated=self.bench.simulated,
            bench=self.bench.config.name,
            details=details,
            warnings=self.warnings if is_sample else (),
            baseline_key=key,
        )

    def _stop_if_cancelled(self) -> None:
        if self.callbacks.cancel is not None and self.callbacks.cancel():
            raise Cancelled

    def _set_up(self, sweep: Sweep) -> None:
        self._stop_if_cancelled()
        instruction = self.bench.instruction(sweep, self.sample.name)
        prompt = self.callbacks.prompt
        if self.bench.robot is not None:
            self.bench.robot(sweep)
        elif prompt is not None and instruction and instruction != self._last_instruction:
            self.bench.pause()
            prompt(instruction)
            self._last_instruction = instruction
            self._stop_if_cancelled()

    def _tell(self, scan_id: int, sweep: Sweep, point: StoredPoint) -> None:
        if self.callbacks.on_point is None:
            return
        told = Point(
            scan_id=scan_id,
            name=sweep.name,
            role=sweep.role,
            wavelength_nm=point.wavelength_nm,
            scatter_angle_deg=point.scatter_angle_deg,
            value=point.value,
            sigma=point.sigma,
            flag=point.flag,
        )
        self.callbacks.on_point(told)

    def _measure(
        self,
        writer: PointWriter,
        sweep: Sweep,
        scan_id: int,
        start: int = 0,
        correction: Correction | None = None,
    ) -> None:
        self._set_up(sweep)
        task, total = f"Measuring {sweep.name}", len(sweep.positions)
        self.callbacks.progress(task, start, total)
        measured = self.bench.measure(sweep, repeats=self.repeats, start=start)
        for place, (reached, signal) in enumerate(measured, start):
            ratio = correction.apply(place, signal) if correction else baselines.raw_level(signal)
            point = StoredPoint(
                position=place,
                wavelength_nm=reached.wavelength_nm,
                scatter_angle_deg=reached.scatter_angle_deg,
                readings=[[each.real, each.imag] for each in signal.readings],
                dark_scan_id=correction.dark.scan_id if correction else None,
                reference_scan_id=correction.reference.scan_id if correction else None,
                **vars(ratio),
            )
            writer.add(scan_id, point)
            self._tell(scan_id, sweep, point)
            self.callbacks.progress(task, place + 1, total)
            if place + 1 < total:
                self._stop_if_cancelled()
        writer.flush()
        patiently(lambda: self.store.captures.set_status([scan_id], "complete"))

    def _take_baseline(self, writer: PointWriter, key: str, sweep: Sweep) -> None:
        scan = self.new_scan(sweep, key=key)
        scan_id = patiently(lambda: self.store.captures.add_scan(self.capture_id, scan))
        self._baseline_ids.append(scan_id)
        self._measure(writer, sweep, scan_id)
        planned_nm = scan.details["planned_nm"]
        self._baselines[key] = patiently(lambda: Baseline.load(self.store, scan_id, planned_nm))

    def _correction(self, of: SampleSweep) -> Correction:
        dark_key, _ = self._baseline_sweep(of, "dark")
        reference_key, _ = self._baseline_sweep(of, "reference")
        dark, reference = self._baselines[dark_key], self._baselines[reference_key]
        return Correction(of.sweep, dark, reference, of.certified)

    def _measure_all(self, sweeps: Sequence[SampleSweep]) -> None:
        with PointWriter(self.store.captures) as writer:
            try:
                for key, sweep in self._needed.items():
                    self._take_baseline(writer, key, sweep)
                for each in sweeps:
                    correction = self._correction(each)
                    self._measure(writer, each.sweep, each.scan_id, each.done, correction)
            finally:
                # Before the last write, which may have to wait for the store.
                self._not_made_safe = as_notices(self.bench.make_safe())
                self.warnings += self._not_made_safe

    def _mark(self, scan_ids: Sequence[int], status: str, note: str) -> None:
        # If even this fails, the scans read as interrupted once the capture's lock is gone.
        with suppress(StoreError):
            self.store.captures.set_status([*scan_ids, *self._baseline_ids], status, note=note)

    def _with_advice(self, cause: str, scan_ids: Sequence[int]) -> str:
        sentences = [cause]
        if scan_ids:
            command = f"`labkit capture --resume {scan_ids[0]}`"
            sentences.append(f"The points so far are stored; finish with {command}.")
        return " ".join([*sentences, *self._not_made_safe])

    def execute(self, sweeps: Sequence[SampleSweep]) -> Captured:
        """Takes the baselines that are needed, and then these sweeps of the sample."""
        scan_ids = tuple(each.scan_id for each in sweeps)
        try:
            self._measure_all(sweeps)
        except (KeyboardInterrupt, Cancelled) as stop:
            self._mark(scan_ids, "interrupted", "interrupted by the operator")
            so_far = Captured(scan_ids, warnings=tuple(self.warnings))
            message = self._with_advice("The capture was interrupted.", scan_ids)
            kind = CaptureCancelled if isinstance(stop, Cancelled) else CaptureInterrupted
            raise kind(message, so_far) from None
        except StoreError as error:
            raise StoreError(self._with_advice(message_of(error), scan_ids)) from error
        except InstrumentError as error:
            self._mark(scan_ids, "failed", message_of(error))
            raise InstrumentError(self._with_advice(message_of(error), scan_ids)) from error
        finally:
            self.store.captures.release(self.capture_id)
        flagged = [text for each in scan_ids for text in self.store.load_any(each).warnings]
        used = tuple(each.scan_id for each in self._baselines.values())
        return Captured(scan_ids, used, as_notices([*self.warnings, *flagged]))
