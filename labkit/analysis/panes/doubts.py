"""The notices on a pane's n and k: flagged points, signs of a coating, and detector steps."""

from __future__ import annotations

import numpy as np

from labkit.analysis.panes import errors
from labkit.analysis.panes.behaviour import Behaviour, DetectorStep
from labkit.analysis.panes.curve import FEWEST_POINTS
from labkit.analysis.panes.points import EXCESS, OPAQUE, UNSOLVED, Mask, Points
from labkit.notices import Notice
from labkit.spectrum import format_band

# Noisy ends of a scan cost a few points. A quarter of them means that the scans are at fault.
_MOST_UNSOLVED_SHARE = 0.25
# Germanium, the densest of the usual windows, has n = 4, and the fluoropolymers have 1.29.
_HIGHEST_INDEX = 4.5
_LOWEST_INDEX = 1.25
# Where a bare pane is clear, its n varies by well under this ratio: zinc selenide's, by 1.2.
_WIDEST_INDEX_RATIO = 1.3
_MOST_SCATTER_SIGMAS = 3
# In units of the most that an instrument explains. Real bare panes reach half of this.
_DOUBTFUL_BEND = 0.65
# Two points may differ by 2√2 σ, so a smaller step lies within the stated uncertainty.
_MOST_STEP_SIGMAS = 3


def _about(points: Points, where: Mask, code: str, meaning: str) -> list[Notice]:
    where_nm = points.wavelength_nm[where]
    if not len(where_nm):
        return []
    band = format_band((where_nm[0], where_nm[-1]))
    return [Notice(code, f"{len(where_nm)} point(s) in {band} {meaning}.")]


def flag_notices(points: Points, readings: Points) -> list[Notice]:
    """They count the `points` that are given, but their level rests on the real `readings`."""
    flags, read_flags = points.flags, readings.flags
    has_n, read_has_n = ~np.isnan(points.n), ~np.isnan(readings.n)

    most_depth = (readings.depth + 2 * errors.sigma_of(readings.depth_errors))[read_flags == EXCESS]
    is_beyond_noise = len(most_depth) and np.median(most_depth) < 0
    code = "pane-amplifies" if is_beyond_noise else "k-below-noise"
    meaning = "have R + T > 1, so k is below the noise and is given as 0"
    notices = _about(points, flags == EXCESS, code, meaning)

    is_mostly_opaque = (readings.is_opaque & read_has_n).sum() > 0.5 * read_has_n.sum()
    code = "pane-opaque-n-in-doubt" if is_mostly_opaque else "pane-opaque-in-places"
    meaning = "are opaque, so k is only a lower bound"
    notices += _about(points, flags == OPAQUE, code, meaning)
    meaning = "are opaque where k may be large enough to shape R, so they have no n"
    notices += _about(points, (flags == OPAQUE) & ~has_n, "pane-opaque-no-n", meaning)

    is_widespread = (read_flags == UNSOLVED).mean() > _MOST_UNSOLVED_SHARE
    code = "pane-widely-unsolved" if is_widespread else "pane-unsolved-in-places"
    meaning = "have an R and T that no pane can give, so they have no n or k"
    return notices + _about(points, flags == UNSOLVED, code, meaning)


def _index_notice(readings: Points, behaviour: Behaviour | None) -> Notice | None:
    """The plainest sign that the sample is no bare pane, if there is one."""
    clear_n = readings.n[readings.is_clear]
    typical = np.median(clear_n) if len(clear_n) else np.nanmedian(readings.n)
    if typical > _HIGHEST_INDEX:
        text = f"n is about {typical:.1f}, far above any glass. Are R and T swapped?"
        return Notice("index-above-any-glass", text)
    if not len(clear_n):
        return None
    lowest, highest = np.percentile(clear_n, [5, 95])  # A few noisy points prove nothing.
    if highest > _WIDEST_INDEX_RATIO * lowest:
        text = (
            f"n runs from about {lowest:.1f} to {highest:.1f} where the sample transmits, "
            "which no bare pane's does. Is it coated?"
        )
        return Notice("index-varies-too-much", text)
    if highest < _LOWEST_INDEX:
        text = f"n is about {typical:.2f}, below any dense solid. Is it coated against reflection?"
        return Notice("index-below-any-glass", text)
    if behaviour is not None and behaviour.bend > 1:
        text = (
            f"Where the sample transmits, n departs by {behaviour.rms:.3f} rms from the nearest "
            "normal dispersion, which is more than noise or a detector step explains. Is it coated?"
        )
        return Notice("index-not-normal", text)
    return None


def _step_notice(step: DetectorStep, *, is_smoothed: bool) -> Notice:
    low_nm, high_nm = step.between_nm
    text = (
        f"{step.quantity} steps from {step.before:.3f} to {step.after:.3f} between {low_nm:g} and "
        f"{high_nm:g} nm, as at a detector change"
    )
    if is_smoothed and step.quantity == "n":
        text += ". The smooth n allows for it, and takes the side nearer 550 nm as right."
        return Notice("pane-step-allowed-for", text)
    if step.sigmas <= _MOST_STEP_SIGMAS:
        return Notice("pane-step-small", f"{text}, but within the uncertainty of two points.")
    if step.quantity == "n":
        return Notice("pane-n-steps", f"{text}. --smooth gives an n without it.")
    return Notice("pane-t-steps", f"{text}, and k steps with it. --remove-step takes it out.")


def behaviour_notices(
    readings: Points, behaviour: Behaviour | None, *, is_smoothed: bool
) -> list[Notice]:
    not_bare = _index_notice(readings, behaviour)
    if not_bare is not None:
        return [not_bare]
    if behaviour is None:
        text = (
            f"The sample is clear at fewer than {FEWEST_POINTS} readings, "
            "too few to check that its n is a bare pane's."
        )
        return [Notice("pane-not-checked", text)]
    notices = [_step_notice(step, is_smoothed=is_smoothed) for step in behaviour.steps]
    if behaviour.bend > _DOUBTFUL_BEND:
        text = (
            f"n departs by {behaviour.rms:.3f} rms from the nearest normal dispersion. "
            "A faint film, dirt or a poor baseline would do that."
        )
        notices.append(Notice("index-bends", text))
    elif behaviour.scatter > _MOST_SCATTER_SIGMAS:
        text = (
            f"n scatters about a smooth curve by {behaviour.scatter:.1f} times its uncertainty. "
            "That is noise, or the fringes of a film that the steps are too wide to follow."
        )
        notices.append(Notice("pane-n-scatters", text))
    return notices
