"""What only a whole scan can show: drift, stray light, steps, and its errors of scale."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labkit.analysis.bench import drift
from labkit.analysis.bench.stray import MOSTLY_STRAY, stray_error
from labkit.db.stored_point import NO_LIGHT, StoredPoint
from labkit.drivers.benches.base import Bench
from labkit.drivers.plan import SCATTER_QUANTITIES, Sweep
from labkit.notices import Notice
from labkit.shared_error import ErrorKind, SharedError
from labkit.spectrum import FloatArray, format_band
from labkit.workflows.measuring import lamp, spheres
from labkit.workflows.measuring.baselines import Baseline, Certified
from labkit.workflows.measuring.cautions import GRATING_S_SHARE, polarisation_error
from labkit.workflows.measuring.correction import STRAY_LIGHT
from labkit.workflows.measuring.levels import Level, reference_levels

# These are in R or T, as fractions.
_NOTICEABLE = 0.003
_LARGEST_STRAY_ERROR = 0.01
_SMALLEST_VALUE = 1e-4
# These are shares of a detector's brightest signal. The first is usual in a single monochromator.
_ASSUMED_STRAY = 0.001
_ROOM_LIGHT = 1e-4
_DIM = 0.02
_VERY_DIM = 0.003
# A comparison is taken so close to its sweep that only this share of the drift is left.
_DRIFT_LEFT_BY_COMPARISON = 0.3


@dataclass(kw_only=True)
class Review:
    """One scan of a sample. Its steps change `points`, and add `errors` and `notices`.

    `baselines` holds each dark and reference that it used, by scan id. `label` names the scan.
    """

    bench: Bench
    sweep: Sweep
    label: str
    points: list[StoredPoint]
    baselines: Mapping[int, Baseline]
    certified: Certified | None
    verification: Mapping[str, Any] | None
    errors: list[SharedError] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def good(self) -> list[StoredPoint]:
        return [point for point in self.points if point.value is not None]

    @property
    def _is_scatter(self) -> bool:
        return self.sweep.quantity in SCATTER_QUANTITIES

    def _planned_nm(self, points: Sequence[StoredPoint]) -> FloatArray:
        return np.array([self.sweep.positions[each.position].wavelength_nm for each in points])

    @staticmethod
    def _values(points: Sequence[StoredPoint]) -> FloatArray:
        return np.array([point.value for point in points], dtype=float)

    def _band(self, points: Sequence[StoredPoint]) -> str:
        planned_nm = self._planned_nm(points)
        if planned_nm.min() == planned_nm.max():
            return f"{planned_nm[0]:g} nm"
        return format_band((planned_nm.min(), planned_nm.max()))

    def _note(self, code: str, text: str) -> None:
        self.notices.append(Notice(code, f"{self.label}: {text}"))

    def _flag(self, points: Sequence[StoredPoint], flag: str) -> None:
        for point in points:
            self.points[point.position] = replace(point, value=None, sigma=None, flag=flag)

    def _add_error(
        self, name: str, shares: Mapping[int, float], *, kind: ErrorKind, key: str = ""
    ) -> None:
        """`shares` are of the value, by position. Each point's own sigma holds the total."""
        good = self.good
        size = np.array([shares.get(point.position, 0.0) for point in good])
        if not size.any():
            return
        if kind != "unknown":
            for point, share in zip(good, size, strict=True):
                if point.sigma is not None and point.value is not None:
                    sigma = float(np.hypot(point.sigma, share * point.value))
                    self.points[point.position] = replace(point, sigma=sigma)
        if self._is_scatter:
            return
        error = SharedError(
            name=name,
            key=key or f"{name} {good[0].context.get('time_s')}",
            kind=kind,
            wavelength_nm=np.array([point.wavelength_nm for point in good]),
            size=size,
        )
        self.errors.append(error)

    def _between_checks(self) -> list[tuple[Baseline, list[StoredPoint]]]:
        """The points that no monitor has seen to, in runs that lie between the same two checks."""
        runs = groupby(
            (point for point in self.good if "lamp" not in point.context),
            key=lambda point: (point.reference_scan_id or 0, point.context.get("checks_before")),
        )
        return [(self.baselines[scan_id], list(points)) for (scan_id, _), points in runs]

    @staticmethod
    def _sigmas(points: Sequence[StoredPoint]) -> FloatArray:
        return np.array([point.sigma for point in points], dtype=float)

    def _lit(self, points: Sequence[StoredPoint]) -> NDArray[np.bool_]:
        levels = self._levels()
        relative = [levels[p.position].relative if p.position in levels else 1.0 for p in points]
        faintest = np.minimum(_ROOM_LIGHT / np.maximum(relative, 1e-9), _LARGEST_STRAY_ERROR)
        return drift.is_lit(self._values(points), self._sigmas(points), faintest)

    def look_for_dropouts(self) -> None:
        points = [point for point in self.good if "lamp" not in point.context]
        if self._is_scatter or not points:
            return
        found = drift.dropouts(
            self._planned_nm(points), self._values(points), self._sigmas(points), self._lit(points)
        )
        if found.any():
            band = self._band([points[place] for place in np.flatnonzero(found)])
            self._note(
                "signal-drops-out",
                f"the signal vanishes or flickers at {found.sum()} point(s) in {band}. Unless the "
                "sample is a sharp filter, the lamp went out or the beam was blocked.",
            )

    def allow_for_polarisation(self) -> None:
        """Neither s nor p can differ from their mean by more than it is from 0 or from 1."""
        of_glass = polarisation_error(self.bench, self.sweep)
        if not of_glass or self._is_scatter:
            return
        shares = {}
        for point, value in zip(self.good, self._values(self.good), strict=True):
            most = 2 * (GRATING_S_SHARE - 0.5) * max(min(value, 1 - value), 0)
            shares[point.position] = min(of_glass, most) / max(value, _SMALLEST_VALUE)
        self._add_error("Polarisation of the light", shares, kind="level")

    def has_lost_its_light(self) -> bool:
        """Flags the points at its end that show no light, unless the lamp is known to be on."""
        runs = self._between_checks()
        if not runs or runs[-1][1][-1] is not self.good[-1]:
            return False
        reference, points = runs[-1]
        found = lamp.lamp_during(self.bench, reference, points, self._planned_nm(points))
        if found is not None and not found[1].finds_no_light:
            return False
        lit = self._lit(points)
        first = drift.unlit_from(self._values(points), lit, only_if_abrupt=found is None)
        # Most of a scatter scan may well be dark.
        if first is None or (self._is_scatter and first and found is None):
            return False
        # The lamp may have gone out while the point before was being read.
        self._flag(points[max(first - 1, 0) :], NO_LIGHT)
        return True

    def take_out_drift(self) -> None:
        unchecked: list[StoredPoint] = []
        shares: dict[int, float] = {}
        largest = 0.0
        for reference, points in self._between_checks():
            found = lamp.lamp_during(self.bench, reference, points, self._planned_nm(points))
            if found is None or found[1].finds_no_light or np.isnan(found[0].change).any():
                unchecked += points
                continue
            state, check = found
            largest = max(largest, check.largest_change, key=abs)
            if abs(check.largest_change) > lamp.TOO_FAR:
                continue
            for point, change, sigma in zip(points, state.change, state.sigma, strict=True):
                shares[point.position] = float(sigma)
                if spheres.is_by_comparison(self.bench, self.sweep):
                    shares[point.position] *= _DRIFT_LEFT_BY_COMPARISON
                elif change:
                    self._divide(point, 1 + float(change))
        self._add_error("Lamp drift", shares, kind="level")
        self._note_drift(unchecked, largest)

    def _divide(self, point: StoredPoint, lamp_share: float) -> None:
        assert point.value is not None
        self.points[point.position] = replace(
            point,
            value=point.value / lamp_share,
            sigma=None if point.sigma is None else point.sigma / lamp_share,
            context=point.context | {"lamp": lamp_share},
        )

    def _note_drift(self, unchecked: Sequence[StoredPoint], largest: float) -> None:
        if unchecked:
            self._note(
                "reference-not-checked",
                f"the reference was not checked after the sample, so any drift of the lamp is in "
                f"its values ({self._band(unchecked)}), and not in their uncertainty.",
            )
        moved = f"after the sample, the reference had changed by up to {100 * largest:+.1f} %."
        if abs(largest) > lamp.TOO_FAR:
            self._note("reference-changed", f"{moved} That is too much to correct.")
        elif largest:
            code = "lamp-drift-corrected" if abs(largest) <= lamp.STEADY else "lamp-drifted"
            self._note(code, f"{moved} It is taken out as a steady drift, and sigma covers a jump.")

    def _levels(self) -> dict[int, Level]:
        """By position."""
        by_baselines: dict[tuple[int, int], dict[float, Level]] = {}
        levels = {}
        for point, nm in zip(self.good, self._planned_nm(self.good), strict=True):
            ids = point.dark_scan_id or 0, point.reference_scan_id or 0
            if ids not in by_baselines:
                dark, reference = (self.baselines[each] for each in ids)
                by_baselines[ids] = reference_levels(self.bench, dark, reference)
            if nm in by_baselines[ids]:
                levels[point.position] = by_baselines[ids][nm]
        return levels

    def judge_stray_light(self) -> None:
        """From a floor in the reference, or the last verification, or else from what is usual."""
        levels = self._levels()
        measured = (self.verification or {}).get("stray_light", {})
        shares: dict[int, float] = {}
        doubtful: list[StoredPoint] = []
        for name, group in groupby(
            (point for point in self.good if point.position in levels),
            key=lambda point: self.bench.detector_name(self._planned_nm([point])[0]),
        ):
            points = list(group)
            own = [levels[point.position] for point in points]
            relative = np.maximum([each.relative for each in own], 1e-9)
            share = np.maximum([each.stray for each in own], measured.get(name, 0.0) / relative)
            if self._is_scatter:
                # Its values are no fractions, so only the share of stray light can be judged.
                self._flag([points[at] for at in np.flatnonzero(share > MOSTLY_STRAY)], STRAY_LIGHT)
                continue
            values = self._values(points)
            has_peak = bool(relative.max() > 0.5)
            error = stray_error(values, relative, share, has_peak=has_peak)
            is_lost = (share > MOSTLY_STRAY) | (error > _LARGEST_STRAY_ERROR) & (relative < _DIM)
            for place, point in enumerate(points):
                shares[point.position] = error[place] / max(abs(values[place]), _SMALLEST_VALUE)
            if name not in measured and not share.all():
                usual = stray_error(values, relative, _ASSUMED_STRAY / relative, has_peak=has_peak)
                limit = np.where(relative < _DIM, 1, 2) * _LARGEST_STRAY_ERROR
                matters = ((relative < _VERY_DIM) | (usual > limit)) & ~is_lost
                doubtful += [points[place] for place in np.flatnonzero(matters)]
            self._flag([points[place] for place in np.flatnonzero(is_lost)], STRAY_LIGHT)
        self._add_error("Stray light", shares, kind="level")
        if doubtful:
            self._note(
                "reference-dim",
                f"at {len(doubtful)} point(s) in {self._band(doubtful)} the reference is so dim "
                "that the usual 0.1 % of stray light would move the value by 0.01 or more.",
            )

    def compare_detectors(self) -> None:
        for point in self.points:
            for overlap in point.context.get("overlap", ()):
                self._judge_step(overlap)
        changes = {self.bench.detector_name(nm) for nm in self._planned_nm(self.good)}
        compared = sum(len(point.context.get("overlap", ())) for point in self.points)
        if compared < len(changes) - 1 and not self._is_scatter:
            text = "its detectors share no wavelength, so the step between them was not checked."
            self._note("detector-step-unchecked", text)

    def _judge_step(self, overlap: Mapping[str, Any]) -> None:
        at_nm = overlap["wavelength_nm"]
        before, after = overlap.get("values", (None, None))
        if before is None or after is None:
            text = f"one of the two detectors gave no value at {at_nm:g} nm, where they change."
            self._note("detector-step-unchecked", text)
            return
        step = after - before
        noise = math.hypot(*(each or 0.001 for each in overlap["sigmas"]))
        text = f"at {at_nm:g} nm the second detector differs from the first by {step:+.4f}."
        is_large = abs(step) > _NOTICEABLE + 3 * noise
        self._note("detectors-disagree" if is_large else "detectors-agree", text)
        if abs(step) > 4 * noise + 0.001:
            # Either detector may be the wrong one.
            share = abs(step) / max(abs(before + after) / 2, 0.1) / np.sqrt(2)
            shares = dict.fromkeys(range(len(self.points)), float(share))
            self._add_error("Step between detectors", shares, kind="level")

    def judge_sphere(self) -> None:
        method = spheres.substitution(self.bench, self.sweep)
        if method not in ("uncorrected", "geometry"):
            return
        good = self.good
        values = self._values(good)
        if method == "geometry":
            size = np.array([each.context.get("sphere_sigma", 0.0) for each in good])
        else:
            standard = self.certified["value"] if self.certified else [1.0] * len(self.points)
            factors = [
                spheres.typical_factor(self.sweep.quantity, value, standard[point.position])
                for point, value in zip(good, values, strict=True)
            ]
            size = np.array(factors) - 1
        key = f"sphere of {self.bench.config.name}"
        shares = {point.position: float(each) for point, each in zip(good, size, strict=True)}
        self._add_error("Substitution in the sphere", shares, kind="scale", key=key)
        shifts = size * values
        worst = float(shifts[np.abs(shifts).argmax()])
        if method == "uncorrected":
            self._note(
                "sphere-uncorrected",
                "the sample changes a single-beam sphere's throughput, and that is not corrected. "
                f"In a 150 mm sphere with 25 mm ports, it would read up to {abs(worst):.3f} too "
                f"{'low' if worst > 0 else 'high'}.",
            )
        elif self.sweep.quantity == "transmittance" and worst > _NOTICEABLE:
            self._note(
                "sphere-correction-rough",
                "the sphere's correction of T rests on how much the sample reflects, which this "
                f"scan does not measure. That leaves an uncertainty of up to {worst:.3f}.",
            )

    def take_scale_from_verification(self) -> None:
        scale = (self.verification or {}).get("scale")
        if scale and self.verification:
            key = f"verification {self.verification['created_at']}"
            everywhere = dict.fromkeys(range(len(self.points)), scale["proportional"])
            self._add_error("Bench verification", everywhere, kind="scale", key=key)
            standard = self.certified["value"] if self.certified else [1.0] * len(self.points)
            shares = {}
            for point in self.good:
                # A power law: of all smooth non-linearities, it is the worst at low values.
                ratio = 0 if self._is_scatter else (point.value or 0) / standard[point.position]
                shares[point.position] = -scale["non_linear"] * math.log(
                    max(ratio, _SMALLEST_VALUE)
                )
            self._add_error("Bench verification", shares, kind="scale", key=f"{key} linearity")
        is_known = bool(scale)
        if self.certified is not None:
            is_known = any(self.certified["sigma"]) or (is_known and self.bench.simulated)
        if not is_known and any(error.kind == "scale" for error in self.errors):
            everywhere = dict.fromkeys(range(len(self.points)), 1.0)
            self._add_error("Error of scale", everywhere, kind="unknown", key="not known")

    def look_for_impossible_values(self) -> None:
        good = self.good
        above = [each for each in good if (each.value or 0) > 1.005 + 4 * (each.sigma or 0.002)]
        if self._is_scatter or not above:
            return
        code = "capture-above-one" if 2 * len(above) > len(good) else "capture-partly-above-one"
        self._note(
            code,
            f"{len(above)} of {len(good)} values are above 1, up to "
            f"{self._values(above).max():.3f}. The lamp or the beam has changed since the "
            "reference, or the reference was not what was asked for.",
        )

    def finish(self) -> None:
        """Every step in turn, for as long as the scan has any value left."""
        for step in (
            self.look_for_dropouts,
            self.take_out_drift,
            self.judge_stray_light,
            self.compare_detectors,
            self.judge_sphere,
            self.allow_for_polarisation,
            self.take_scale_from_verification,
            self.look_for_impossible_values,
        ):
            if self.good:
                step()
        if not self.good:
            self._note("capture-has-no-values", "every point is flagged, so it has no value.")
