"""Dark and reference scans: what they hold, and when one may be reused."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Any

from labkit.analysis.photometry import Ratio, mean_and_variance
from labkit.db.store import Store
from labkit.db.stored_point import StoredPoint
from labkit.drivers.benches.base import Bench, Measured
from labkit.drivers.benches.detectors import OUT_OF_BAND
from labkit.drivers.plan import Sweep
from labkit.drivers.roles import Signal
from labkit.errors import InputError, RangeError
from labkit.notices import Notice
from labkit.spectrum import Spectrum, covers, format_band

Certified = dict[str, Any]
"""A certificate as a scan keeps it: `source`, `sha256`, and each position's `value` and `sigma`."""

# These may differ between a baseline and a sample without changing the signal.
_INCIDENTAL = (
    "resource",
    "interface",
    "read_end",
    "write_end",
    "timeout_s",
    "move_timeout_s",
    "scan_timeout_s",
    "reference_hz",
    "range_nm",
)


def certified_values(
    bench: Bench, sweep: Sweep, standard: Spectrum | None, warnings: list[Notice]
) -> Certified | None:
    if not bench.needs_standard(sweep):
        if standard is not None:
            raise InputError(
                "This scan is referred to the bare beam, and uses no standard. "
                "Leave out --certificate."
            )
        return None
    collection = str(sweep.geometry.collection)
    standard = bench.standards.get(collection) if standard is None else standard
    if standard is None:
        raise InputError(
            f"Reflectance needs the certificate of your {collection} standard. "
            "Add --certificate FILE, or name it under [standards] in the bench file."
        )
    wavelengths_nm = [position.wavelength_nm for position in sweep.positions]
    if not covers(standard.range_nm, (wavelengths_nm[0], wavelengths_nm[-1])):
        raise RangeError(
            f"The certificate {standard.label} covers only {format_band(standard.range_nm)}. "
            "Narrow --range-nm."
        )
    warnings += standard.notices
    sigma = standard.sigma_at(wavelengths_nm)
    if sigma is None and not standard.origin.simulated:
        text = (
            f"The certificate {standard.label} has no sigma column, "
            "so its uncertainty is not included."
        )
        warnings.append(Notice("certificate-without-sigma", text))
    return {
        "source": standard.label,
        "sha256": standard.origin.sha256,
        "value": standard.at(wavelengths_nm).tolist(),
        "sigma": [0.0] * len(wavelengths_nm) if sigma is None else sigma.tolist(),
    }


def baseline_key(bench: Bench, sweep: Sweep, *, repeats: int, certified: Certified | None) -> str:
    """Equal keys mean the same instruments, settings, geometry and standard."""
    config = bench.config.model_dump()
    tables = bench.instruments | {"optics": config["optics"], "gonio": config["gonio"] or {}}
    settings: dict[str, Any] = {}
    for name, table in tables.items():
        settings[name] = {key: value for key, value in table.items() if key not in _INCIDENTAL}
    settings["detectors"] = bench.detector_bands()
    standard = certified and (certified["sha256"] or certified["source"])
    facts = [
        bench.config.name,
        bench.simulated,
        settings,
        sweep.role,
        sweep.on_wall,
        sweep.quantity,
        asdict(sweep.geometry),
        repeats,
        standard,
    ]
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()


def complexes(readings: Sequence[Any]) -> list[complex]:
    """From the pairs that the store keeps."""
    return [complex(*pair) for pair in readings]


def pairs(signal: Signal) -> list[list[float]]:
    """A signal's readings as the store keeps them."""
    return [[each.real, each.imag] for each in signal.readings]


@dataclass(frozen=True)
class Baseline:
    """A stored dark or reference scan, by planned wavelength.

    A reference also has a `survey` of other wavelengths, and the `checks` made of it so far.
    """

    scan_id: int
    points: dict[float, StoredPoint]
    survey: Sequence[dict[str, Any]] = ()
    checks: Sequence[Sequence[dict[str, Any]]] = ()

    @staticmethod
    def load(store: Store, scan_id: int) -> Baseline:
        details = store.captures.details(scan_id)
        points = dict(zip(details["planned_nm"], store.captures.points(scan_id), strict=True))
        checks = store.captures.records.checks(scan_id)
        return Baseline(scan_id, points, details.get("survey", ()), checks)

    def overlap_at(self, wavelength_nm: float) -> dict[str, Any] | None:
        """What both detectors read where they change."""
        for point in self.points.values():
            for overlap in point.context.get("overlap", ()):
                if overlap["wavelength_nm"] == wavelength_nm:
                    return dict(overlap)
        return None


def find_baseline(store: Store, key: str, sweep: Sweep, max_age_minutes: float) -> Baseline | None:
    """The newest baseline that is young enough, and good at every wavelength that can be."""
    wanted_nm = {position.wavelength_nm for position in sweep.positions}
    for scan_id, details in store.captures.recent_baselines(
        key, timedelta(minutes=max_age_minutes)
    ):
        if wanted_nm <= set(details["planned_nm"]):
            baseline = Baseline.load(store, scan_id)
            if all(baseline.points[nm].flag in ("", OUT_OF_BAND) for nm in wanted_nm):
                return baseline
    return None


def _level(signal: Signal) -> Ratio:
    """What a baseline scan shows: the size of its mean signal."""
    if signal.flag:
        return Ratio(None, flag=signal.flag)
    mean = sum(signal.readings) / len(signal.readings)
    # A lock-in's readings have a phase. Turning the mean onto the real axis leaves its size.
    turned = [each * abs(mean) / mean if mean else each for each in signal.readings]
    level, variance = mean_and_variance([each.real for each in turned])
    return Ratio(level, variance**0.5 if len(signal.readings) > 1 else None)


def raw_point(place: int, measured: Measured) -> StoredPoint:
    """A point as a baseline keeps it, and as a sample's is before its correction."""
    context: dict[str, Any] = {"time_s": round(measured.time_s, 3)}
    if measured.signal.resolution:
        context["resolution"] = measured.signal.resolution
    if measured.monitor is not None and not measured.monitor.flag:
        context["monitor"] = pairs(measured.monitor)
    for wavelength_nm, (before, after) in measured.overlap.items():
        if not before.flag and not after.flag:
            both = {"wavelength_nm": wavelength_nm, "before": pairs(before), "after": pairs(after)}
            context["overlap"] = [both]
    return StoredPoint(
        position=place,
        wavelength_nm=measured.position.wavelength_nm,
        scatter_angle_deg=measured.position.scatter_angle_deg,
        readings=pairs(measured.signal),
        context=context,
        **vars(_level(measured.signal)),
    )
