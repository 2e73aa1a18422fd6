"""Which of the structures that were fitted to believe, and why."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from labkit.analysis.fitting.candidates import CONDUCTING_OXIDE, OXIDE_PLASMA_EV, Candidate
from labkit.analysis.fitting.misfit import ORDINARY_ACCURACY
from labkit.analysis.fitting.solving import Solved
from labkit.notices import Notice

# A richer structure must beat a simpler one's misfit by this factor, and by this much.
GAIN_FACTOR = 1.5
_LEAST_GAIN = 0.001
# A misfit this small may be the instrument's own, and is no ground to claim a film or a conductor.
_INSTRUMENTAL = 0.003


class Attempt(NamedTuple):
    """`side` is the face that was taken as coated, if the scans do not say."""

    candidate: Candidate
    side: str | None
    solved: Solved

    @property
    def rms(self) -> float:
        return self.solved.misfit.rms

    @property
    def excess(self) -> float:
        return self.solved.misfit.excess

    @property
    def conducts(self) -> bool:
        return self.candidate.model.fit_infrared

    @property
    def is_oxide(self) -> bool:
        return self.candidate.structure == CONDUCTING_OXIDE

    @property
    def has_silver(self) -> bool:
        return self.conducts and not self.is_oxide


class Choice(NamedTuple):
    attempt: Attempt
    why: str
    warnings: list[Notice]


def _best(attempts: list[Attempt]) -> Attempt:
    return min(attempts, key=lambda each: each.rms)


def _plasma_ev(oxide: Attempt) -> float:
    at = oxide.solved.problem.names.index("conducting oxide.material.plasma_ev")
    return float(oxide.solved.minima[0].values[at])


def _has_most_carriers(oxide: Attempt) -> bool:
    return _plasma_ev(oxide) > 0.99 * OXIDE_PLASMA_EV[1]


def _is_sensible(attempt: Attempt, attempts: list[Attempt]) -> bool:
    """An oxide with as few carriers as it may have is only a transparent film.

    One with as many is standing in for silver, unless it beats every silver stack clearly.
    """
    if not attempt.is_oxide:
        return True
    if _has_most_carriers(attempt):
        return attempt.rms * GAIN_FACTOR < _best_silver(attempts).rms
    return _plasma_ev(attempt) > 1.1 * OXIDE_PLASMA_EV[0]


def _best_silver(attempts: list[Attempt]) -> Attempt:
    return _best([each for each in attempts if each.has_silver])


def _has_overgrown_silver(attempt: Attempt) -> bool:
    """A silver as thick as it may be is standing in for two."""
    problem, values = attempt.solved.problem, attempt.solved.minima[0].values
    is_silver = np.array([name.startswith("silver") for name in problem.names])
    return bool((is_silver & problem.is_thickness & (values > 0.99 * problem.upper)).any())


def _will_do(attempt: Attempt, best: Attempt) -> bool:
    if _has_overgrown_silver(attempt):
        return attempt.excess <= best.excess + _LEAST_GAIN / 2
    allowed = GAIN_FACTOR * best.excess
    if best.excess <= ORDINARY_ACCURACY:  # A rough fit is not to be preferred to a good one.
        allowed = min(allowed, ORDINARY_ACCURACY)
    allowed = max(allowed, best.excess + _LEAST_GAIN, 0 if attempt.conducts else _INSTRUMENTAL)
    return attempt.excess <= allowed


def _reasons(chosen: Attempt, attempts: list[Attempt], sensible: list[Attempt]) -> str:
    simpler = attempts[: [each.candidate.name for each in attempts].index(chosen.candidate.name)]
    reasons = []
    if simpler:
        nearest = _best(simpler)
        reasons.append(f"Of the simpler ones, {nearest.candidate.name} leaves {nearest.rms:.4f}.")
    best = _best(sensible)
    if best.candidate is chosen.candidate:
        reasons.append("No other plausible one fits better.")
    else:
        reasons.append(
            f"The best of all, {best.candidate.name}, reaches {best.rms:.4f}: "
            "too small a gain to be evidence for it."
        )
    return " ".join(reasons)


def choose(attempts: list[Attempt]) -> Choice:
    """The simplest of `attempts`, which are in that order, that fits nearly as well as the best.

    An oxide is not a simpler kind of silver. Between those two the better fit wins.
    """
    # Of each candidate's two faces, only the better is in the running.
    running = [
        each
        for each in attempts
        if each is _best([other for other in attempts if other.candidate is each.candidate])
    ]
    sensible = [each for each in running if _is_sensible(each, running)]
    adequate = [each for each in sensible if _will_do(each, _best(sensible))]
    chosen, warnings = adequate[0], []
    silvers = [each for each in adequate if each.has_silver]
    if chosen.is_oxide and silvers:
        chosen, other = sorted([chosen, silvers[0]], key=lambda each: each.rms)
        text = (
            f"The sample may be {other.candidate.structure} instead, which fits with an rms of "
            f"{other.rms:.4f} against {chosen.rms:.4f}."
        )
        warnings.append(Notice("structure-ambiguous", text))
    elif chosen.is_oxide and _has_most_carriers(chosen):
        text = "The oxide needs more carriers than any has, so the sample may hold a metal instead."
        warnings.append(Notice("structure-ambiguous", text))
    return Choice(chosen, _reasons(chosen, running, sensible), warnings)
