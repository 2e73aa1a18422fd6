"""Checking the reference after the sample, which shows whether the lamp has drifted or died."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labkit.analysis.bench import drift
from labkit.db.stored_point import StoredPoint
from labkit.drivers.benches.base import Bench
from labkit.drivers.plan import Sweep
from labkit.spectrum import FloatArray
from labkit.workflows.measuring.baselines import Baseline
from labkit.workflows.measuring.correction import raw_ratio

# All are changes of the reference, as shares of it.
STEADY = 0.005
SUSPECT = 0.03
TOO_FAR = 0.1
_DEAD = -0.9
_POINTS_IN_A_CHECK = 9
_FEWEST_FOR_A_DETECTOR = 4


def _by_detector(bench: Bench, wavelengths_nm: Sequence[float]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, nm in enumerate(wavelengths_nm):
        places.setdefault(bench.detector_name(nm), []).append(place)
    return places


def check_sweep(bench: Bench, reference: Sweep, usable_nm: Sequence[float]) -> Sweep:
    """The reference again, at a few of the wavelengths where it gave good values."""
    usable_nm = sorted(set(usable_nm))
    groups = _by_detector(bench, usable_nm).values()
    count = max(_POINTS_IN_A_CHECK // len(groups), _FEWEST_FOR_A_DETECTOR)
    chosen_nm = set()
    for places in groups:
        spread = np.linspace(0, len(places) - 1, count).round().astype(int)
        chosen_nm |= {usable_nm[places[each]] for each in spread}
    positions = tuple(each for each in reference.positions if each.wavelength_nm in chosen_nm)
    return replace(reference, positions=positions, compares_detectors=False)


def check_points(
    sweep: Sweep, raw: Sequence[StoredPoint], dark: Baseline, reference: Baseline
) -> list[dict[str, Any]]:
    """A check as the store keeps it. A wavelength that gave no ratio has no `change`."""
    points = []
    for position, point in zip(sweep.positions, raw, strict=True):
        nm = position.wavelength_nm
        ratio = raw_ratio(point, dark.points[nm], reference.points[nm])
        points.append(
            {
                "wavelength_nm": nm,
                "time_s": point.context["time_s"],
                "readings": point.readings,
                "change": None if ratio.value is None else ratio.value - 1,
                "sigma": ratio.sigma,
            }
        )
    return points


def _column(points: Sequence[dict[str, Any]], key: str) -> FloatArray:
    return np.array([each[key] for each in points], dtype=float)


@dataclass(frozen=True)
class Check:
    """The stored points of one check of a reference."""

    bench: Bench
    points: Sequence[dict[str, Any]]

    @property
    def _good(self) -> list[dict[str, Any]]:
        return [each for each in self.points if each["change"] is not None]

    @property
    def finds_no_light(self) -> bool:
        """At its last wavelength, since a lamp may go out during the check itself."""
        return bool(self._good) and self._good[-1]["change"] < _DEAD

    def state(self, at_nm: FloatArray) -> drift.LampState:
        """The change is NaN at the wavelengths of a detector that was not checked."""
        columns = np.full((3, len(at_nm)), np.nan)
        good = self._good
        checked = _by_detector(self.bench, [each["wavelength_nm"] for each in good])
        for name, places in _by_detector(self.bench, at_nm.tolist()).items():
            if name not in checked:
                continue
            own = [good[place] for place in checked[name]]
            found = drift.lamp_state(
                at_nm[places],
                checked_nm=_column(own, "wavelength_nm"),
                **{key: _column(own, key) for key in ("time_s", "change", "sigma")},
            )
            columns[:, places] = found.time_s, found.change, found.sigma
        return drift.LampState(*columns)

    @property
    def largest_change(self) -> float:
        """With its sign. A check that gave no ratio at all counts as a change of everything."""
        if not self._good:
            return 1.0
        change = self.state(_column(self._good, "wavelength_nm")).change
        return float(change[np.abs(change).argmax()])

    def reads_like(self, sample_ratio: Callable[[float], float | None]) -> bool:
        """Whether it has the signal of the sample, which was then probably left in the beam."""
        moved = abs(self.largest_change)
        if moved < 2 * STEADY or self.finds_no_light or not self._good:
            return False
        for each in self._good:
            ratio = sample_ratio(each["wavelength_nm"])
            allowed = 0.1 * moved + 6 * (each["sigma"] or 0.001)
            if ratio is None or abs(1 + each["change"] - ratio) > allowed:
                return False
        return True


def has_held(bench: Bench, reference: Baseline) -> bool:
    """Whether a reference is still good, as far as its last check shows."""
    return not reference.checks or abs(Check(bench, reference.checks[-1]).largest_change) <= STEADY


def lamp_during(
    bench: Bench, reference: Baseline, points: Sequence[StoredPoint], planned_nm: FloatArray
) -> tuple[drift.LampState, Check] | None:
    """The lamp at each of these points, which were all measured between the same two checks.

    It comes with the later check. None if there was none.
    """
    done_before = points[0].context.get("checks_before")
    if done_before is None or done_before >= len(reference.checks):
        return None
    after = Check(bench, reference.checks[done_before])
    reference_s = np.array([reference.points[nm].context["time_s"] for nm in planned_nm])
    before = drift.LampState(reference_s, np.zeros(len(points)), np.zeros(len(points)))
    if done_before:
        earlier = Check(bench, reference.checks[done_before - 1]).state(planned_nm)
        if not np.isnan(earlier.change).any():
            before = earlier
    time_s = np.array([point.context["time_s"] for point in points])
    return drift.between(before, after.state(planned_nm), time_s), after
