"""The lamp's drift during a scan, from the reference before it and a check of that after it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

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
# As shares of the reference, and of the wavelength.
_BRIGHT = 0.1
_WILD_SIGMA = 0.02
_CLOSE_STEP = 0.03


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


def is_lit(ratio: FloatArray, sigma: FloatArray, faintest: FloatArray) -> NDArray[np.bool_]:
    """Which signals show light. `ratio` is each one's share of the reference's.

    Below `faintest`, it could be the room's light.
    """
    noise = np.where(np.isnan(sigma), _ASSUMED_NOISE, sigma)
    typical = float(np.median(noise))
    # A point that was read while the lamp flickered has a wild sigma, but it did see light.
    return np.asarray(ratio > 5 * np.clip(noise, typical, 10 * typical) + faintest)


def unlit_from(ratio: FloatArray, lit: NDArray[np.bool_], *, only_if_abrupt: bool) -> int | None:
    """The first of the points at the end of a scan that all show no light. None if it ends lit.

    With `only_if_abrupt`, a fall must happen between two points: a sample's own edge seldom does.
    """
    if lit[-1]:
        return None
    if not lit.any():
        return 0
    last_lit = int(np.flatnonzero(lit)[-1])
    # The lamp may have gone out in the middle of a point's repeats.
    was_bright = ratio[max(last_lit - 1, 0) : last_lit + 1].max() > _BRIGHT
    if only_if_abrupt and not was_bright:
        return None
    return last_lit + 1


def dropouts(
    wavelength_nm: FloatArray, ratio: FloatArray, sigma: FloatArray, lit: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """The points at which the light seems to have been cut off, or to have flickered."""
    found = sigma > np.maximum(_WILD_SIGMA, 30 * np.median(sigma))
    changes = np.flatnonzero(np.diff(np.concatenate([[True], lit, [True]]).astype(int)))
    for first, beyond in changes.reshape(-1, 2):
        sides = [(first - 1, first), (beyond, beyond - 1)]
        edges = [(bright, dark) for bright, dark in sides if 0 <= bright < len(lit)]
        # A glass's own ultraviolet edge can be this abrupt at coarse steps, but it has one side.
        is_notch = len(edges) == 2 and all(ratio[bright] > _BRIGHT for bright, _ in edges)
        is_sheer = any(
            ratio[bright] > 5 * _BRIGHT
            and abs(wavelength_nm[bright] / wavelength_nm[dark] - 1) < _CLOSE_STEP
            for bright, dark in edges
        )
        found[first:beyond] |= is_notch or is_sheer
    return np.asarray(found)
