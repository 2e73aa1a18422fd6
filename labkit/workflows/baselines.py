"""Dark and reference scans: when one may be reused, and how it corrects a sample's signal."""

from __future__ import annotations

import hashlib
import json
from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Any

from labkit.analysis.photometry import Ratio, corrected_ratio, mean_and_variance
from labkit.analysis.scatter import per_steradian
from labkit.db.store import Store
from labkit.db.stored_point import StoredPoint
from labkit.drivers.benches.base import Bench
from labkit.drivers.plan import Position, Sweep
from labkit.drivers.roles import Signal
from labkit.errors import InputError, RangeError
from labkit.notices import Notice
from labkit.spectrum import Spectrum, covers, format_band

Certified = dict[str, Any]
"""A certificate as a scan keeps it: `source`, `sha256`, and each position's `value` and `sigma`."""

# These may differ between a baseline and a sample without changing the signal.
_INCIDENTAL = (
    "resource",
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
    settings = {}
    for name, table in tables.items():
        settings[name] = {key: value for key, value in table.items() if key not in _INCIDENTAL}
    standard = certified and (certified["sha256"] or certified["source"])
    facts = [
        bench.config.name,
        bench.simulated,
        settings,
        sweep.role,
        sweep.quantity,
        asdict(sweep.geometry),
        repeats,
        standard,
    ]
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()


@dataclass(frozen=True)
class Baseline:
    """A stored dark or reference scan, by planned wavelength."""

    scan_id: int
    points: dict[float, StoredPoint]

    @staticmethod
    def load(store: Store, scan_id: int, planned_nm: list[float]) -> Baseline:
        return Baseline(scan_id, dict(zip(planned_nm, store.captures.points(scan_id), strict=True)))


def find_baseline(store: Store, key: str, sweep: Sweep, max_age_minutes: float) -> Baseline | None:
    """The newest baseline that is young enough, and good at every wavelength of the sweep."""
    wanted_nm = {position.wavelength_nm for position in sweep.positions}
    for scan_id, details in store.captures.recent_baselines(
        key, timedelta(minutes=max_age_minutes)
    ):
        if wanted_nm <= set(details["planned_nm"]):
            baseline = Baseline.load(store, scan_id, details["planned_nm"])
            if not any(baseline.points[nm].flag for nm in wanted_nm):
                return baseline
    return None


def raw_level(signal: Signal) -> Ratio:
    """What a baseline scan shows: the size of its mean signal."""
    if signal.flag:
        return Ratio(None, flag=signal.flag)
    mean = sum(signal.readings) / len(signal.readings)
    # A lock-in's readings have a phase. Turning the mean onto the real axis leaves its size.
    turned = [each * abs(mean) / mean if mean else each for each in signal.readings]
    level, variance = mean_and_variance([each.real for each in turned])
    return Ratio(level, variance**0.5 if len(signal.readings) > 1 else None)


@dataclass(frozen=True)
class Correction:
    sweep: Sweep
    dark: Baseline
    reference: Baseline
    certified: Certified | None

    def apply(self, place: int, signal: Signal) -> Ratio:
        position: Position = self.sweep.positions[place]
        dark = self.dark.points[position.wavelength_nm]
        reference = self.reference.points[position.wavelength_nm]
        if signal.flag:
            return Ratio(None, flag=signal.flag)
        if reference.flag:
            return Ratio(None, flag=f"reference {reference.flag}")
        if dark.flag:
            return Ratio(None, flag=f"dark {dark.flag}")
        scale, scale_sigma = 1.0, 0.0
        if self.certified is not None:
            scale, scale_sigma = self.certified["value"][place], self.certified["sigma"][place]
        if position.scatter_angle_deg is not None:
            scale = per_steradian(
                acceptance_half_angle_deg=self.sweep.geometry.acceptance_half_angle_deg or 0.0,
                scatter_angle_deg=position.scatter_angle_deg,
            )
        return corrected_ratio(
            signal.readings,
            [complex(*pair) for pair in dark.readings],
            [complex(*pair) for pair in reference.readings],
            certified=scale,
            certified_sigma=scale_sigma,
            resolution=signal.resolution,
        )
