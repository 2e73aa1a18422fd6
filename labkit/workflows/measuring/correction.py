"""From what was read at one position to R or T, with all that can be taken out at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from labkit.analysis.bench.stray import MOSTLY_STRAY
from labkit.analysis.photometry import Ratio, corrected_ratio
from labkit.analysis.scatter import per_steradian
from labkit.db.stored_point import NO_LIGHT, StoredPoint
from labkit.drivers.benches.base import Bench
from labkit.drivers.plan import Sweep
from labkit.workflows.measuring import spheres
from labkit.workflows.measuring.baselines import Baseline, Certified, complexes
from labkit.workflows.measuring.levels import Level, reference_levels

STRAY_LIGHT = "stray light"
# A monitor that is noisier than this would add more error than it takes out.
_NOISIEST_MONITOR = 0.003
# A lamp, or a sphere's throughput, that is down to this share has failed.
_FAILED_BELOW = 0.4


def divided(ratio: Ratio, by: Ratio) -> Ratio:
    """Their quotient, with their uncertainties taken as independent."""
    if ratio.value is None or by.value is None:
        return ratio if ratio.value is None else by
    value = ratio.value / by.value
    if ratio.sigma is None:
        return Ratio(value)
    return Ratio(value, math.hypot(ratio.sigma, value * (by.sigma or 0)) / by.value)


def _ratio(
    sample: Sequence[Any], dark: Sequence[Any], reference: Sequence[Any], **options: float
) -> Ratio:
    return corrected_ratio(complexes(sample), complexes(dark), complexes(reference), **options)


def raw_ratio(
    point: StoredPoint, dark: StoredPoint, reference: StoredPoint, **options: float
) -> Ratio:
    """(point − dark)/(reference − dark). `options` are those of `corrected_ratio`."""
    for prefix, each in (("", point), ("reference ", reference), ("dark ", dark)):
        if each.flag:
            return Ratio(None, flag=each.flag if each.flag == point.flag else prefix + each.flag)
    resolution = point.context.get("resolution", 0.0)
    return _ratio(
        point.readings, dark.readings, reference.readings, resolution=resolution, **options
    )


def lamp_by_monitor(point: StoredPoint, dark: StoredPoint, reference: StoredPoint) -> Ratio | None:
    """The lamp now against the lamp in the reference. None where the monitor cannot tell."""
    now, unlit, then = (each.context.get("monitor") for each in (point, dark, reference))
    if not now or not then:
        return None
    # A beam that was blocked by hand still reaches the monitor, which then has no dark of its own.
    if not unlit or abs(sum(complexes(unlit))) > 0.5 * abs(sum(complexes(then))):
        unlit = [[0.0, 0.0]] * len(then)
    itself = _ratio(then, unlit, then)
    lamp = _ratio(now, unlit, then)
    if itself.value is None or lamp.value is None or (itself.sigma or 0) > _NOISIEST_MONITOR:
        return None
    return lamp


def steady_ratio(
    point: StoredPoint, dark: StoredPoint, reference: StoredPoint, **options: float
) -> tuple[Ratio, float | None]:
    """`raw_ratio` with the lamp's change taken out, and that change, if a monitor shows it."""
    ratio = raw_ratio(point, dark, reference, **options)
    lamp = lamp_by_monitor(point, dark, reference)
    if lamp is None or lamp.value is None:
        return ratio, None
    if lamp.value < _FAILED_BELOW:
        return Ratio(None, flag=NO_LIGHT), lamp.value
    return divided(ratio, lamp), lamp.value


@dataclass(frozen=True, kw_only=True)
class Correction:
    """For the points of one `sweep`.

    `walls` are the sweeps onto a sphere's wall, with the reference and with the sample mounted.
    """

    bench: Bench
    sweep: Sweep
    dark: Baseline
    reference: Baseline
    certified: Certified | None
    walls: tuple[Baseline, Baseline] | None = None

    @cached_property
    def levels(self) -> dict[float, Level]:
        return reference_levels(self.bench, self.dark, self.reference)

    def _scale(self, place: int) -> dict[str, float]:
        position = self.sweep.positions[place]
        if position.scatter_angle_deg is not None:
            scale = per_steradian(
                acceptance_half_angle_deg=self.sweep.geometry.acceptance_half_angle_deg or 0.0,
                scatter_angle_deg=position.scatter_angle_deg,
            )
            return {"certified": scale}
        if self.certified is None:
            return {"certified": 1.0}
        return {
            "certified": self.certified["value"][place],
            "certified_sigma": self.certified["sigma"][place],
        }

    def _in_sphere(
        self, ratio: Ratio, planned_nm: float, standard: float
    ) -> tuple[Ratio, dict[str, float]]:
        """The value without its substitution error, and what the point records of that."""
        assert ratio.value is not None
        if self.walls is not None:
            with_reference, with_sample = (each.points[planned_nm] for each in self.walls)
            gain, _ = steady_ratio(with_sample, self.dark.points[planned_nm], with_reference)
            if gain.value is None:
                return gain, {}
            if gain.value < _FAILED_BELOW:
                return Ratio(None, flag=NO_LIGHT), {}
            return divided(ratio, gain), {"sphere": 1 / gain.value}
        if spheres.substitution(self.bench, self.sweep) != "geometry":
            return ratio, {}
        factor = spheres.geometry_factor(
            self.bench, self.sweep.quantity, planned_nm, measured=ratio.value, standard=standard
        )
        corrected = divided(ratio, Ratio(1 / factor.size))
        return corrected, {"sphere": factor.size, "sphere_sigma": factor.sigma}

    def _overlap(self, raw: StoredPoint, scale: float) -> list[dict[str, Any]]:
        """At a change of detector, the values that the last one and the next one give."""
        found = []
        for each in raw.context.get("overlap", ()):
            dark = self.dark.overlap_at(each["wavelength_nm"])
            reference = self.reference.overlap_at(each["wavelength_nm"])
            if dark is not None and reference is not None:
                ratios = [
                    _ratio(each[side], dark[side], reference[side], certified=scale)
                    for side in ("before", "after")
                ]
                each = each | {
                    "values": [ratio.value for ratio in ratios],
                    "sigmas": [ratio.sigma for ratio in ratios],
                }
            found.append(each)
        return found

    def apply(self, raw: StoredPoint) -> StoredPoint:
        planned_nm = self.sweep.positions[raw.position].wavelength_nm
        scale = self._scale(raw.position)
        ratio, lamp = steady_ratio(
            raw, self.dark.points[planned_nm], self.reference.points[planned_nm], **scale
        )
        context = raw.context | {"checks_before": len(self.reference.checks)}
        if lamp is not None:
            context["lamp"] = lamp
        level = self.levels.get(planned_nm)
        if ratio.value is not None and level is not None and level.stray > MOSTLY_STRAY:
            ratio = Ratio(None, flag=STRAY_LIGHT)
        if ratio.value is not None:
            ratio, of_sphere = self._in_sphere(ratio, planned_nm, scale["certified"])
            context |= of_sphere
        if "overlap" in context:
            context["overlap"] = self._overlap(raw, scale["certified"])
        return replace(
            raw,
            dark_scan_id=self.dark.scan_id,
            reference_scan_id=self.reference.scan_id,
            context=context,
            **vars(ratio),
        )
