"""One run of a capture: its dark, reference and sample sweeps, stored point by point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from labkit.db.captures import NewScan
from labkit.db.point_writer import PointWriter, patiently
from labkit.db.store import Store
from labkit.db.stored_point import NO_LIGHT, StoredPoint
from labkit.drivers.benches.base import Bench
from labkit.drivers.plan import Sweep
from labkit.errors import (
    Cancelled,
    InputError,
    InstrumentError,
    StoreError,
    in_python,
    message_of,
)
from labkit.notices import Notice, as_notices
from labkit.spectrum import Sample
from labkit.workflows.measuring import baselines, cautions, lamp, spheres
from labkit.workflows.measuring.baselines import Baseline, Certified
from labkit.workflows.measuring.concluding import ReferenceCheck, SampleSweep, conclude
from labkit.workflows.measuring.correction import Correction, raw_ratio
from labkit.workflows.measuring.guide import Guide, NoAnswer, needs_operator, raw_points
from labkit.workflows.measuring.interface import (
    Callbacks,
    CaptureCancelled,
    Captured,
    CaptureInterrupted,
    Point,
)
from labkit.workflows.measuring.levels import survey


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
    _not_made_safe: Sequence[Notice] = ()

    @cached_property
    def _guide(self) -> Guide:
        return Guide(self.bench, self.callbacks.prompt, self.callbacks.cancel)

    def _baseline_sweeps(self, of: SampleSweep) -> dict[str, tuple[str, Sweep]]:
        """By name, the key that equal baselines share, and the sweep that takes one."""
        sweeps = [self.bench.baseline_sweep(of.sweep, role) for role in ("dark", "reference")]
        if spheres.is_by_comparison(self.bench, of.sweep):
            # Wall before port, as with the sample, so that a steady drift cancels.
            sweeps.insert(1, replace(sweeps[1], name="reference on wall", on_wall=True))
        key_of = partial(
            baselines.baseline_key, self.bench, repeats=self.repeats, certified=of.certified
        )
        return {sweep.name: (key_of(sweep), sweep) for sweep in sweeps}

    def _baselines_of(self, of: SampleSweep) -> dict[str, Baseline]:
        return {name: self._baselines[key] for name, (key, _) in self._baseline_sweeps(of).items()}

    def _find_baselines(self, of: SampleSweep, max_age_minutes: float) -> None:
        wanted = self._baseline_sweeps(of)
        found = {
            name: baselines.find_baseline(self.store, key, sweep, max_age_minutes)
            for name, (key, sweep) in wanted.items()
        }
        lit = [each for name, each in found.items() if name != "dark"]
        if not all(each and lamp.has_held(self.bench, each) for each in lit):
            found = {"dark": found["dark"]}
        for name, (key, sweep) in wanted.items():
            baseline = found.get(name)
            if baseline is None:
                self._needed[key] = sweep
            else:
                self._baselines[key] = baseline

    def _refuse_if_unattended(self) -> None:
        if self._guide.has_operator:
            return
        for each in self.sweeps:
            if self.bench.changes_detector_by_hand(each.sweep):
                raise needs_operator("Changing the detector", ", or narrow --range-nm")
            if spheres.is_by_comparison(self.bench, each.sweep):
                raise needs_operator("The sphere's comparison measurement")
        # With nobody to swap samples, the reference would be the sample, and every value 1.
        if any(self.bench.instruction(each, "") for each in self._needed.values()):
            cause = "There is no recent baseline for this scan, and taking one needs an operator."
            error = InputError(f"{cause} Run it without --yes, or first with --baseline-only.")
            raise in_python(error, f"{cause} Give `prompt=input`, here or with `baseline_only`.")

    def prepare(self, *, reuse_baselines: bool) -> None:
        """Refuses whatever would fail later, before anything moves or is stored."""
        bench = self.bench
        travel = [each.sweep for each in self.sweeps]
        for each in self.sweeps:
            spheres.require_wall(bench, each.sweep)
            travel += [sweep for _, sweep in self._baseline_sweeps(each).values()]
        bench.check_travel(travel)
        max_age_minutes = bench.config.baseline_max_age_minutes if reuse_baselines else 0
        for each in self.sweeps:
            self._find_baselines(each, max_age_minutes)
        # All that needs a blocked beam comes first, so that the operator blocks it once.
        self._needed = dict(sorted(self._needed.items(), key=lambda item: item[1].role != "dark"))
        self._refuse_if_unattended()

    def new_scan(
        self, sweep: Sweep, certified: Certified | None = None, key: str | None = None
    ) -> NewScan:
        bench = self.bench
        details: dict[str, Any] = {
            "instruments": bench.instruments,
            "repeats": self.repeats,
            "planned_points": len(sweep.positions),
        }
        if bench.detector_bands():
            details["detectors"] = bench.detector_bands()
            details["detector_change_nm"] = [each["from_nm"] for each in details["detectors"][1:]]
        warnings = []
        is_sample = sweep.role == "sample" and not sweep.on_wall
        if is_sample:
            details["verification"] = cautions.last_verification(bench, self.store)
            warnings = [*self.warnings, *cautions.polarisation_notices(bench, sweep)]
            warnings += cautions.verification_notices(bench, details["verification"])
        else:
            details["raw_signal"] = True
            details["planned_nm"] = [position.wavelength_nm for position in sweep.positions]
        if certified:
            details["certificate"] = certified
        role = "reference" if sweep.on_wall else sweep.role
        return NewScan(
            name=sweep.name,
            role=role,
            quantity=sweep.quantity if is_sample else "signal",
            sample=self.sample if is_sample else Sample(name=role),
            geometry=sweep.geometry,
            simulated=bench.simulated,
            bench=bench.config.name,
            details=details,
            warnings=warnings,
            baseline_key=key,
        )

    def _tell(self, scan_id: int, sweep: Sweep, point: StoredPoint) -> None:
        if self.callbacks.on_point is None:
            return
        told = Point(
            scan_id=scan_id,
            name=sweep.name,
            role="reference" if sweep.on_wall else sweep.role,
            wavelength_nm=point.wavelength_nm,
            scatter_angle_deg=point.scatter_angle_deg,
            value=point.value,
            sigma=point.sigma,
            flag=point.flag,
        )
        self.callbacks.on_point(told)

    def _raw_points(self, sweep: Sweep, task: str, start: int = 0) -> Iterator[StoredPoint]:
        return raw_points(
            self.bench,
            sweep,
            guide=self._guide,
            repeats=self.repeats,
            start=start,
            progress=partial(self.callbacks.progress, task),
        )

    def _take_raw_scan(self, writer: PointWriter, sweep: Sweep, key: str | None) -> Baseline:
        scan = self.new_scan(sweep, key=key)
        scan_id = patiently(lambda: self.store.captures.add_scan(self.capture_id, scan))
        self._baseline_ids.append(scan_id)
        self._guide.set_up(sweep, self.sample.name)
        points = {}
        for point in self._raw_points(sweep, f"Measuring {sweep.name}"):
            writer.add(scan_id, point)
            self._tell(scan_id, sweep, point)
            points[sweep.positions[point.position].wavelength_nm] = point
        writer.flush()
        details = {}
        if sweep.name == "reference":
            self._require_light(points, key)
            details["survey"] = survey(self.bench, sweep, self._guide.ask)
        patiently(lambda: self.store.captures.conclude(scan_id, details=details))
        return Baseline(scan_id, points, details.get("survey", ()))

    def _require_light(self, reference: dict[float, StoredPoint], key: str | None) -> None:
        for each in self.sweeps:
            wanted = self._baseline_sweeps(each)
            if wanted["reference"][0] != key:
                continue
            dark = self._baselines[wanted["dark"][0]].points
            flags = {raw_ratio(point, dark[nm], point).flag for nm, point in reference.items()}
            if flags == {"no reference signal"}:
                raise InstrumentError(
                    "The reference has no light at any wavelength. Check that the lamp is on, that "
                    "the beam is clear, and that the detector can see this band."
                )

    def _measure_sample(self, writer: PointWriter, of: SampleSweep) -> None:
        used = self._baselines_of(of)
        walls = None
        if "reference on wall" in used:
            on_wall = replace(of.sweep, name=f"{of.sweep.name} on wall", on_wall=True)
            walls = used["reference on wall"], self._take_raw_scan(writer, on_wall, None)
        correction = Correction(
            bench=self.bench,
            sweep=of.sweep,
            dark=used["dark"],
            reference=used["reference"],
            certified=of.certified,
            walls=walls,
        )
        self._guide.set_up(of.sweep, self.sample.name)
        for raw in self._raw_points(of.sweep, f"Measuring {of.sweep.name}", of.done):
            point = correction.apply(raw)
            writer.add(of.scan_id, point)
            if point.flag == NO_LIGHT:
                raise InstrumentError(
                    f"The light failed at {point.wavelength_nm:g} nm, and that point is flagged. "
                    "Check the lamp."
                )
            of.done += 1
            self._tell(of.scan_id, of.sweep, point)

    def _check_references(self, sweeps: Sequence[SampleSweep]) -> None:
        users: dict[str, list[SampleSweep]] = {}
        for each in sweeps:
            users.setdefault(self._baseline_sweeps(each)["reference"][0], []).append(each)
        for sharing in users.values():
            used = self._baselines_of(sharing[0])
            check = ReferenceCheck(
                bench=self.bench,
                store=self.store,
                sweep=self._baseline_sweeps(sharing[0])["reference"][1],
                dark=used["dark"],
                reference=used["reference"],
                users=sharing,
            )
            self.warnings += check.make(self._guide, lambda *what: list(self._raw_points(*what)))

    def _measure_all(self, sweeps: Sequence[SampleSweep]) -> None:
        with PointWriter(self.store.captures) as writer:
            try:
                for key, sweep in self._needed.items():
                    self._baselines[key] = self._take_raw_scan(writer, sweep, key)
                for each in sweeps:
                    if not each.is_measured:
                        self._measure_sample(writer, each)
                writer.flush()
                if self._guide.has_operator:
                    with suppress(NoAnswer):  # The scans then say that they were not checked.
                        self._check_references(sweeps)
                self.bench.park()
            finally:
                # Before the last write, which may have to wait for the store.
                self._not_made_safe = as_notices(self.bench.make_safe())
                self.warnings += self._not_made_safe

    def _conclude(self, sweeps: Sequence[SampleSweep]) -> list[int]:
        """Seals each scan that has all its points. Returns the ids of those left open."""
        left_open = []
        for each in sweeps:
            seal = partial(conclude, self.bench, self.store, each)
            if not each.is_measured or not patiently(seal):
                left_open.append(each.scan_id)
        return left_open

    def _stop(self, sweeps: Sequence[SampleSweep], status: str, note: str) -> list[int]:
        """Returns the ids of the scans that are not whole."""
        left_open = [each.scan_id for each in sweeps]
        # If even this fails, the scans read as interrupted once the capture's lock is gone.
        with suppress(StoreError):
            left_open = self._conclude(sweeps)
            self.store.captures.set_status([*left_open, *self._baseline_ids], status, note=note)
        return left_open

    def _with_advice(self, cause: str, left_open: Sequence[int], has_scans: bool = True) -> str:
        sentences = [cause]
        if left_open:
            command = f"`labkit capture --resume {left_open[0]}`"
            sentences.append(f"The points so far are stored; finish with {command}.")
        elif has_scans:
            sentences.append("Every point is stored, but the reference was not checked after them.")
        return " ".join([*sentences, *self._not_made_safe])

    def _no_light(self, scan_id: int) -> str:
        first = next(each for each in self.store.captures.points(scan_id) if each.flag == NO_LIGHT)
        cause = f"No light reached the detector from {first.wavelength_nm:g} nm on"
        if self._guide.has_operator:
            return (
                f"{cause}, nor did a check of the reference find any, so those points are flagged. "
                "Check the lamp, and that the beam was clear."
            )
        return (
            f"{cause}, so those points are flagged. Check the lamp. If the sample is opaque, "
            "measure it with an operator, whose check of the reference can show that."
        )

    def execute(self, sweeps: Sequence[SampleSweep]) -> Captured:
        """Takes the baselines that are needed, and then these sweeps of the sample."""
        scan_ids = tuple(each.scan_id for each in sweeps)
        try:
            self._measure_all(sweeps)
            unlit = self._conclude(sweeps)
            if unlit:
                cause = self._no_light(unlit[0])
                self.store.captures.set_status(unlit, "failed", note=cause)
        except (KeyboardInterrupt, Cancelled) as stop:
            left_open = self._stop(sweeps, "interrupted", "interrupted by the operator")
            so_far = Captured(scan_ids, warnings=tuple(self.warnings))
            message = self._with_advice("The capture was interrupted.", left_open, bool(sweeps))
            kind = CaptureCancelled if isinstance(stop, Cancelled) else CaptureInterrupted
            raise kind(message, so_far) from None
        except StoreError as error:
            raise StoreError(self._with_advice(message_of(error), scan_ids, False)) from error
        except InstrumentError as error:
            left_open = self._stop(sweeps, "failed", message_of(error))
            message = self._with_advice(message_of(error), left_open, bool(sweeps))
            raise InstrumentError(message) from error
        finally:
            self.store.captures.release(self.capture_id)
        if unlit:
            raise InstrumentError(self._with_advice(cause, unlit))
        stored = [text for each in scan_ids for text in self.store.load_any(each).warnings]
        used = dict.fromkeys(
            [*(each.scan_id for each in self._baselines.values()), *self._baseline_ids]
        )
        return Captured(scan_ids, tuple(used), as_notices([*self.warnings, *stored]))
