"""What only a whole scan can show: stray light, steps, and its errors of scale."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np

from labkit.analysis.bench.stray import MOSTLY_STRAY, stray_error
from labkit.db.stored_point import StoredPoint
from labkit.workflows.measuring import spheres
from labkit.workflows.measuring.cautions import GRATING_S_SHARE, polarisation_error
from labkit.workflows.measuring.correction import STRAY_LIGHT
from labkit.workflows.measuring.lamp_review import look_for_dropouts, take_out_drift
from labkit.workflows.measuring.under_review import Review

# These are in R or T, as fractions.
_NOTICEABLE = 0.003
_LARGEST_STRAY_ERROR = 0.01
_SMALLEST_VALUE = 1e-4
# These are shares of a detector's brightest signal. The first is usual in a single monochromator.
_ASSUMED_STRAY = 0.001
_DIM = 0.02
_VERY_DIM = 0.003


def judge_stray_light(scan: Review) -> None:
    """From a floor in the reference, or the last verification, or else from what is usual."""
    levels = scan.levels
    measured = (scan.verification or {}).get("stray_light", {})
    shares: dict[int, float] = {}
    doubtful: list[StoredPoint] = []
    for name, group in groupby(
        (point for point in scan.good if point.position in levels),
        key=lambda point: scan.bench.detector_name(scan.planned_nm([point])[0]),
    ):
        points = list(group)
        own = [levels[point.position] for point in points]
        relative = np.maximum([each.relative for each in own], 1e-9)
        share = np.maximum([each.stray for each in own], measured.get(name, 0.0) / relative)
        if scan.is_scatter:
            # Its values are no fractions, so only the share of stray light can be judged.
            scan.flag([points[at] for at in np.flatnonzero(share > MOSTLY_STRAY)], STRAY_LIGHT)
            continue
        values = scan.values(points)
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
        scan.flag([points[place] for place in np.flatnonzero(is_lost)], STRAY_LIGHT)
    scan.add_error("Stray light", shares, kind="level")
    if doubtful:
        scan.note(
            "reference-dim",
            f"at {len(doubtful)} point(s) in {scan.band(doubtful)} the reference is so dim "
            "that the usual 0.1 % of stray light would move the value by 0.01 or more.",
        )


def _judge_step(scan: Review, overlap: Mapping[str, Any]) -> None:
    at_nm = overlap["wavelength_nm"]
    before, after = overlap.get("values", (None, None))
    if before is None or after is None:
        text = f"one of the two detectors gave no value at {at_nm:g} nm, where they change."
        scan.note("detector-step-unchecked", text)
        return
    step = after - before
    noise = math.hypot(*(each or 0.001 for each in overlap["sigmas"]))
    text = f"at {at_nm:g} nm the second detector differs from the first by {step:+.4f}."
    is_large = abs(step) > _NOTICEABLE + 3 * noise
    scan.note("detectors-disagree" if is_large else "detectors-agree", text)
    if abs(step) > 4 * noise + 0.001:
        # Either detector may be the wrong one.
        share = abs(step) / max(abs(before + after) / 2, 0.1) / np.sqrt(2)
        shares = dict.fromkeys(range(len(scan.points)), float(share))
        scan.add_error("Step between detectors", shares, kind="level")


def compare_detectors(scan: Review) -> None:
    for point in scan.points:
        for overlap in point.context.get("overlap", ()):
            _judge_step(scan, overlap)
    changes = {scan.bench.detector_name(nm) for nm in scan.planned_nm(scan.good)}
    compared = sum(len(point.context.get("overlap", ())) for point in scan.points)
    if compared < len(changes) - 1 and not scan.is_scatter:
        text = "its detectors share no wavelength, so the step between them was not checked."
        scan.note("detector-step-unchecked", text)


def judge_sphere(scan: Review) -> None:
    method = spheres.substitution(scan.bench, scan.sweep)
    if method not in ("uncorrected", "geometry"):
        return
    good = scan.good
    values = scan.values(good)
    if method == "geometry":
        size = np.array([each.context.get("sphere_sigma", 0.0) for each in good])
    else:
        factors = [
            spheres.typical_factor(scan.sweep.quantity, value, scan.standard(point))
            for point, value in zip(good, values, strict=True)
        ]
        size = np.array(factors) - 1
    key = f"sphere of {scan.bench.config.name}"
    shares = {point.position: float(each) for point, each in zip(good, size, strict=True)}
    scan.add_error("Substitution in the sphere", shares, kind="scale", key=key)
    shifts = size * values
    worst = float(shifts[np.abs(shifts).argmax()])
    if method == "uncorrected":
        scan.note(
            "sphere-uncorrected",
            "the sample changes a single-beam sphere's throughput, and that is not corrected. "
            f"In a 150 mm sphere with 25 mm ports, it would read up to {abs(worst):.3f} too "
            f"{'low' if worst > 0 else 'high'}.",
        )
    elif scan.sweep.quantity == "transmittance" and worst > _NOTICEABLE:
        scan.note(
            "sphere-correction-rough",
            "the sphere's correction of T rests on how much the sample reflects, which this "
            f"scan does not measure. That leaves an uncertainty of up to {worst:.3f}.",
        )


def allow_for_polarisation(scan: Review) -> None:
    """Neither s nor p can differ from their mean by more than it is from 0 or from 1."""
    of_glass = polarisation_error(scan.bench, scan.sweep)
    if not of_glass or scan.is_scatter:
        return
    shares = {}
    for point, value in zip(scan.good, scan.values(scan.good), strict=True):
        most = 2 * (GRATING_S_SHARE - 0.5) * max(min(value, 1 - value), 0)
        shares[point.position] = min(of_glass, most) / max(value, _SMALLEST_VALUE)
    scan.add_error("Polarisation of the light", shares, kind="level")


def take_scale_from_verification(scan: Review) -> None:
    scale = (scan.verification or {}).get("scale")
    if scale and scan.verification:
        key = f"verification {scan.verification['created_at']}"
        everywhere = dict.fromkeys(range(len(scan.points)), scale["proportional"])
        scan.add_error("Bench verification", everywhere, kind="scale", key=key)
        shares = {}
        for point in scan.good:
            # A power law: of all smooth non-linearities, it is the worst at low values.
            ratio = 0 if scan.is_scatter else (point.value or 0) / scan.standard(point)
            shares[point.position] = -scale["non_linear"] * math.log(max(ratio, _SMALLEST_VALUE))
        scan.add_error("Bench verification", shares, kind="scale", key=f"{key} linearity")
    is_known = bool(scale)
    if scan.certified is not None:
        is_known = any(scan.certified["sigma"]) or (is_known and scan.bench.simulated)
    if not is_known and any(error.kind == "scale" for error in scan.errors):
        everywhere = dict.fromkeys(range(len(scan.points)), 1.0)
        scan.add_error("Error of scale", everywhere, kind="unknown", key="not known")


def look_for_impossible_values(scan: Review) -> None:
    good = scan.good
    above = [each for each in good if (each.value or 0) > 1.005 + 4 * (each.sigma or 0.002)]
    if scan.is_scatter or not above:
        return
    code = "capture-above-one" if 2 * len(above) > len(good) else "capture-partly-above-one"
    scan.note(
        code,
        f"{len(above)} of {len(good)} values are above 1, up to "
        f"{scan.values(above).max():.3f}. The lamp or the beam has changed since the "
        "reference, or the reference was not what was asked for.",
    )


def finish(scan: Review) -> None:
    """Every step in turn, for as long as the scan has any value left."""
    for step in (
        look_for_dropouts,
        take_out_drift,
        judge_stray_light,
        compare_detectors,
        judge_sphere,
        allow_for_polarisation,
        take_scale_from_verification,
        look_for_impossible_values,
    ):
        if scan.good:
            step(scan)
    if not scan.good:
        scan.note("capture-has-no-values", "every point is flagged, so it has no value.")
