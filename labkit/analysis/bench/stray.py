"""Telling where a reference signal is only stray light.

Real light fades steadily towards each end of a detector's band. Stray light does not fade: it is a
floor on which the signal lands, and a ratio measured there is the sample's at other wavelengths.
"""

from __future__ import annotations

import math

import numpy as np

from labkit.spectrum import FloatArray

# Levels are shares of the detector's brightest reference signal.
_USUAL_FLOOR = 0.003
_HIGHEST_FLOOR = 0.03
_HIGHEST_FLOOR_WITHOUT_CLIFF = 0.005
# Slopes are of ln(level) against ln(wavelength), taken over at least these spans of the latter.
_SLOPE_SPANS = (0.04, 0.12)
_FLAT = 1.5
_MILD = 4.0
_MOST_RISE = 2.0
_LIGHT_AGAIN = 6.0
# A detector's band edge takes the signal down tenfold within this span.
_CLIFF_SPAN = 0.15
_CLIFF_FALL = 10.0
_LEAST_LEVEL = 1e-9
# A point is lost once stray light is this share of its signal.
MOSTLY_STRAY = 0.2


def _fall(distance: FloatArray, level: FloatArray, here: int, span: float) -> float:
    """The slope outwards from a point, positive where the signal falls. Infinite near the end."""
    further = int(np.searchsorted(distance, distance[here] + span))
    if further == len(level):
        return math.inf
    return math.log(level[here] / level[further]) / float(distance[further] - distance[here])


def _is_past_cliff(distance: FloatArray, level: FloatArray, here: int) -> bool:
    earlier = min(int(np.searchsorted(distance, distance[here] - _CLIFF_SPAN)), here - 1)
    spans = max(float(distance[here] - distance[earlier]) / _CLIFF_SPAN, 1)
    return bool(level[earlier] / level[here] > _CLIFF_FALL**spans)


def _landing(distance: FloatArray, level: FloatArray, *, needs_cliff: bool) -> int | None:
    """The first point of a floor, going outwards from the peak. `distance` is in ln(wavelength)."""
    last_bright = int(np.flatnonzero(level >= _HIGHEST_FLOOR)[-1])
    for here in range(last_bright + 1, len(level) - 1):
        # Beyond an absorption band of the air, the light comes back.
        if level[here:].max() > _MOST_RISE * level[here]:
            continue
        near, far = (_fall(distance, level, here, span) for span in _SLOPE_SPANS)
        if near < _MILD and _is_past_cliff(distance, level, here):
            return here
        is_flat = max(abs(near), abs(far)) < _FLAT
        if is_flat and level[here] < _HIGHEST_FLOOR_WITHOUT_CLIFF and not needs_cliff:
            return here
    return None


def _first_blind(distance: FloatArray, level: FloatArray) -> int | None:
    """The first point past a cliff that is down at the usual floor, with no real light beyond."""
    has_fallen = False
    for here in range(1, len(level)):
        has_fallen = has_fallen or _is_past_cliff(distance, level, here)
        if level[here:].max() > _LIGHT_AGAIN * level[here]:
            has_fallen = False  # It was an absorption band of the air.
        if has_fallen and level[here] < _USUAL_FLOOR:
            return here
    return None


def stray_floor(
    wavelength_nm: FloatArray, level: FloatArray, *, needs_cliff: bool = False
) -> FloatArray:
    """The share of each signal that a floor beside it shows to be stray light, from 0 to 1.

    `level` is one detector's reference less its dark, at ascending wavelengths. Use `needs_cliff`
    where a lab has stated the detector's band, since a dim and flat signal may then be real.
    """
    share = np.zeros(len(level))
    if not len(level) or level.max() <= 0:
        return share
    peak = int(level.argmax())
    level = np.maximum(level / level[peak], _LEAST_LEVEL)
    for outwards in (np.arange(peak, len(level)), np.arange(peak, -1, -1)):
        distance = np.abs(np.log(wavelength_nm[outwards] / wavelength_nm[peak]))
        blind = _first_blind(distance, level[outwards])
        if blind is not None:
            share[outwards[blind:]] = 1
        landing = _landing(distance, level[outwards], needs_cliff=needs_cliff)
        if landing is None:
            continue
        # It comes from the monochromator, so it lies under every other wavelength too.
        share = np.maximum(share, np.minimum(level[outwards[landing]] / level, 1))
        share[outwards[landing:]] = 1
    return share


def stray_error(
    values: FloatArray, level: FloatArray, share: FloatArray, *, has_peak: bool
) -> FloatArray:
    """How far stray light of this `share` moves each value: towards the mean over bright light.

    That mean is known only if the scan `has_peak`, the detector's brightest wavelength.
    """
    if has_peak:
        contrast = np.abs(np.average(values, weights=np.maximum(level, _LEAST_LEVEL)) - values)
    else:
        contrast = np.maximum(values, 1 - values) / math.sqrt(3)
    return np.asarray(contrast * share / (1 - np.minimum(share, 0.5)))
