"""A capture: dark, reference and sample sweeps on a bench, stored point by point."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace

from labkit.analysis.photometry import Ratio, corrected_ratio
from labkit.db.captures import NewScan, StoredPoint
from labkit.db.store import Store
from labkit.drivers.benches.base import Bench
from labkit.drivers.plan import ScanPlan, Sweep
from labkit.formats.files import PathLike
from labkit.spectrum import Progress, Sample, no_progress
from labkit.workflows.sources import open_store

__all__ = ["Captured", "capture"]


@dataclass(frozen=True)
class Captured:
    scan_ids: tuple[int, ...]
    warnings: tuple[str, ...]


def capture(
    bench: Bench,
    plan: ScanPlan,
    *,
    sample: Sample,
    db: Store | PathLike | None = None,
    progress: Progress = no_progress,
) -> Captured:
    (sweep,) = bench.sweeps(plan)
    bench.connect()
    store = open_store(db, create=True)
    sample = replace(bench.mounted_sample or sample, name=sample.name)

    def new_scan(each: Sweep) -> NewScan:
        return NewScan(
            name=each.name,
            role=each.role,
            quantity=each.quantity if each.role == "sample" else "signal",
            sample=sample,
            geometry=each.geometry,
            simulated=bench.simulated,
            bench=bench.config.name,
            details={"instruments": bench.instruments},
        )

    capture_id, (scan_id,) = store.captures.begin(asdict(plan), bench.config.model_dump(), [new_scan(sweep)])
    standard = bench.standards[plan.collection] if bench.needs_standard(sweep) else None
    baselines: list[list[tuple[complex, ...]]] = []
    try:
        for each in (bench.baseline_sweep(sweep, "dark"), bench.baseline_sweep(sweep, "reference"), sweep):
            target = scan_id if each is sweep else store.captures.add_scan(capture_id, new_scan(each))
            if bench.robot is not None:
                bench.robot(each)
            points, taken = [], []
            for at, (reached, signal) in enumerate(bench.measure(each, repeats=plan.repeats or bench.config.repeats)):
                ratio = Ratio(abs(sum(signal.readings)) / len(signal.readings))
                if signal.flag:
                    ratio = Ratio(None, flag=signal.flag)
                elif each is sweep:
                    certified = 1.0 if standard is None else float(standard.at(reached.wavelength_nm))
                    ratio = corrected_ratio(signal.readings, baselines[0][at], baselines[1][at], certified=certified)
                pairs = [[one.real, one.imag] for one in signal.readings]
                points.append(
                    (
                        target,
                        StoredPoint(position=at, wavelength_nm=reached.wavelength_nm, readings=pairs, **vars(ratio)),
                    )
                )
                taken.append(signal.readings)
                progress(f"Measuring the {each.role}", at + 1, len(each.positions))
            baselines.append(taken)
            store.captures.add_points(points)
            store.captures.set_status([target], "complete")
    finally:
        problems = bench.make_safe()
        store.captures.release(capture_id)
    return Captured((scan_id,), (*problems, *store.load(scan_id).warnings))
