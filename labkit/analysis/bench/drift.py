"""The lamp's drift during a scan, from the reference before it and a check of that after it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from labkit.spectrum import FloatArray

# In standard errors, and as a share. A smaller change is noise, or too small to matter.
_SURE = 4.0
_SMALLEST_CHANGE = 0.0005
# The noise that a single reading is taken to have.
_ASSUMED_NOISE = 0.001
# Drift differs between wavelengths by about this share of itself.
_SPREAD_OVER_WAVELENGTH = 0.5
# The lamp may have jumped at any moment, so even a point close to either end keeps some doubt.
_CLOSEST_TO_AN_END = 0.1


@dataclass(frozen=True)
class LampState:
    """At each point of a scan: how much brighter the lamp was at `time_s` than in the reference."""

    time_s: FloatArray
    change: FloatArray
    sigma: FloatArray


def lamp_state(
    at_nm: FloatArray,
    *,
    checked_nm: FloatArray,
    time_s: FloatArray,
    change: FloatArray,
    sigma: FloatArray,
) -> LampState:
    """One detector's check at a few wavelengths, carried to the wavelengths `at_nm`.

    A noisy wavelength is drawn towards the mean of all. A change within the noise counts as none.
    """
    sigma = np.where(np.isnan(sigma), _ASSUMED_NOISE, sigma)
    # A variance from a few repeats can be far too small by chance.
    sigma = np.maximum(sigma, max(float(np.median(sigma)), 1e-6))
    weights = 1 / sigma**2
    mean = float(np.average(change, weights=weights))
    mean_sigma = 1 / math.sqrt(weights.sum())
    has_moved = abs(mean) > max(_SURE * mean_sigma, _SMALLEST_CHANGE)
    scatter = math.sqrt(float(np.average((change - mean) ** 2, weights=weights)))
    differs = bool((np.abs(change - mean) > 1.5 * _SURE * sigma + _SMALLEST_CHANGE).any())
    times_s = np.interp(at_nm, checked_nm, time_s)
    if not has_moved and not differs:
        return LampState(times_s, np.zeros(len(at_nm)), np.zeros(len(at_nm)))
    spread = max(_SPREAD_OVER_WAVELENGTH * abs(mean), scatter)
    trust = spread**2 / (spread**2 + sigma**2)
    smoothed = mean + trust * (change - mean)
    smoothed_sigma = np.hypot(np.sqrt(trust) * sigma, (1 - trust) * mean_sigma)
    return LampState(
        times_s,
        np.interp(at_nm, checked_nm, smoothed),
        np.interp(at_nm, checked_nm, smoothed_sigma),
    )


def between(before: LampState, after: LampState, time_s: FloatArray) -> LampState:
    """The lamp at `time_s`, if it moved steadily from one state to the other.

    Its `sigma` is that of one jump at an unknown moment instead: the whole change times
    √(f(1 − f)), where f is the share of the time that had passed.
    """
    span_s = after.time_s - before.time_s
    is_in_order = (before.time_s <= time_s) & (time_s <= after.time_s) & (span_s > 0)
    # If the computer's clock was set back, the middle is the best guess.
    passed = np.divide(
        time_s - before.time_s, span_s, out=np.full(len(time_s), 0.5), where=is_in_order
    )
    moved = after.change - before.change
    doubt = np.clip(passed, _CLOSEST_TO_AN_END, 1 - _CLOSEST_TO_AN_END)
    variance = moved**2 * doubt * (1 - doubt)
    variance += (passed * after.sigma) ** 2 + ((1 - passed) * before.sigma) ** 2
    return LampState(time_s, before.change + passed * moved, np.sqrt(variance))


def unlit_from(ratio: FloatArray, sigma: FloatArray, *, only_if_abrupt: bool) -> int | None:
    """The first of the points at the end of a scan that all show no light. None if it ends lit.

    `ratio` is the signal as a share of the reference's, in the order of measurement. With
    `only_if_abrupt`, a fall must happen between two points: a sample's own edge seldom does.
    """
    noise = np.where(np.isnan(sigma), _ASSUMED_NOISE, sigma)
    noise = np.maximum(noise, np.median(noise))
    is_lit = ratio > 5 * noise + 1e-6
    if is_lit[-1]:
        return None
    if not is_lit.any():
        return 0
    last_lit = int(np.flatnonzero(is_lit)[-1])
    # The lamp may have gone out in the middle of a point's repeats.
    was_bright = ratio[max(last_lit - 1, 0) : last_lit + 1].max() > 0.1
    if only_if_abrupt and not was_bright:
        return None
    return last_lit + 1
