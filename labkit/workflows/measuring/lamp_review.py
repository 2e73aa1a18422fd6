"""What the lamp did during a scan: whether it drifted, flickered or went out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from labkit.analysis.bench import drift
from labkit.db.stored_point import NO_LIGHT, StoredPoint
from labkit.workflows.measuring import lamp, spheres
from labkit.workflows.measuring.baselines import Baseline
from labkit.workflows.measuring.under_review import Review

# As shares of a detector's brightest signal, and of the reference.
_ROOM_LIGHT = 1e-4
_MOST_ROOM_LIGHT = 0.01
# A comparison is taken so close to its sweep that only this share of the drift is left.
_DRIFT_LEFT_BY_COMPARISON = 0.3


def _between_checks(scan: Review) -> list[tuple[Baseline, list[StoredPoint]]]:
    """The points that no monitor has seen to, in runs that lie between the same two checks."""
    runs = groupby(
        (point for point in scan.good if "lamp" not in point.context),
        key=lambda point: (point.reference_scan_id or 0, point.context.get("checks_before")),
    )
    return [(scan.baselines[scan_id], list(points)) for (scan_id, _), points in runs]


def _lit(scan: Review, points: Sequence[StoredPoint]) -> NDArray[np.bool_]:
    levels = scan.levels
    relative = [levels[p.position].relative if p.position in levels else 1.0 for p in points]
    faintest = np.minimum(_ROOM_LIGHT / np.maximum(relative, 1e-9), _MOST_ROOM_LIGHT)
    return drift.is_lit(scan.values(points), scan.sigmas(points), faintest)


def look_for_dropouts(scan: Review) -> None:
    points = [point for point in scan.good if "lamp" not in point.context]
    if scan.is_scatter or not points:
        return
    found = drift.dropouts(
        scan.planned_nm(points), scan.values(points), scan.sigmas(points), _lit(scan, points)
    )
    if found.any():
        band = scan.band([points[place] for place in np.flatnonzero(found)])
        scan.note(
            "signal-drops-out",
            f"the signal vanishes or flickers at {found.sum()} point(s) in {band}. Unless the "
            "sample is a sharp filter, the lamp went out or the beam was blocked.",
        )


def has_lost_its_light(scan: Review) -> bool:
    """Flags the points at its end that show no light, unless the lamp is known to be on."""
    runs = _between_checks(scan)
    if not runs or runs[-1][1][-1] is not scan.good[-1]:
        return False
    reference, points = runs[-1]
    found = lamp.lamp_during(scan.bench, reference, points, scan.planned_nm(points))
    if found is not None and not found[1].finds_no_light:
        return False
    lit = _lit(scan, points)
    first = drift.unlit_from(scan.values(points), lit, only_if_abrupt=found is None)
    # Most of a scatter scan may well be dark.
    if first is None or (scan.is_scatter and first and found is None):
        return False
    # The lamp may have gone out while the point before was being read.
    scan.flag(points[max(first - 1, 0) :], NO_LIGHT)
    return True


def _divide(scan: Review, point: StoredPoint, lamp_share: float) -> None:
    assert point.value is not None
    scan.points[point.position] = replace(
        point,
        value=point.value / lamp_share,
        sigma=None if point.sigma is None else point.sigma / lamp_share,
        context=point.context | {"lamp": lamp_share},
    )


def _note_drift(scan: Review, unchecked: Sequence[StoredPoint], largest: float) -> None:
    if unchecked:
        scan.note(
            "reference-not-checked",
            f"the reference was not checked after the sample, so any drift of the lamp is in "
            f"its values ({scan.band(unchecked)}), and not in their uncertainty.",
        )
    moved = f"after the sample, the reference had changed by up to {100 * largest:+.1f} %."
    if abs(largest) > lamp.TOO_FAR:
        scan.note("reference-changed", f"{moved} That is too much to correct.")
    elif largest:
        code = "lamp-drift-corrected" if abs(largest) <= lamp.STEADY else "lamp-drifted"
        scan.note(code, f"{moved} It is taken out as a steady drift, and sigma covers a jump.")


def take_out_drift(scan: Review) -> None:
    unchecked: list[StoredPoint] = []
    shares: dict[int, float] = {}
    largest = 0.0
    for reference, points in _between_checks(scan):
        found = lamp.lamp_during(scan.bench, reference, points, scan.planned_nm(points))
        if found is None or found[1].finds_no_light or np.isnan(found[0].change).any():
            unchecked += points
            continue
        state, check = found
        largest = max(largest, check.largest_change, key=abs)
        if abs(check.largest_change) > lamp.TOO_FAR:
            continue
        for point, change, sigma in zip(points, state.change, state.sigma, strict=True):
            shares[point.position] = float(sigma)
            if spheres.is_by_comparison(scan.bench, scan.sweep):
                shares[point.position] *= _DRIFT_LEFT_BY_COMPARISON
            elif change:
                _divide(scan, point, 1 + float(change))
    scan.add_error("Lamp drift", shares, kind="level")
    _note_drift(scan, unchecked, largest)
