"""What happened between the readings, as the fitted filter tells it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from labkit.analysis.soiling.model import switching
from labkit.analysis.soiling.model.log import Log
from labkit.analysis.soiling.model.switching import Parameters
from labkit.analysis.soiling.model.tuning import filter_of, fit_parameters
from labkit.spectrum import FloatArray

# An upright mirror still gathers some dust.
_LEAST_EXPOSURE = 0.15
_LEAST_DIP = 2.0  # In points. A shallower one stays in, as noise.
_MOST_UNEXPLAINED_RATIO = 2.5


@dataclass(frozen=True, kw_only=True)
class History:
    """The filter's account of a log.

    Attributes
    ----------
    log : Log
        The readings, less the passing dips.
    dips : Log
        Those that were left out.
    exposure : array
        For each row of `log`, its step's dust against that of the dustiest mirror.
    whole, partial, storm : array
        For each row of `log`, the chance that its step held such a cleaning, or a storm.
    loss : array
        How far each row lies below its mirror's clean level.
    parameters : Parameters
    saturation : float
        As in `parameters`, or 0 if the log does not show it.
    saturation_sigmas : float
        By how many standard deviations it does.
    rival_ratio : float
        How many times higher the rate is in another account that fits about as well. That is one
        with more dust, and showers that nobody logged. It is 1 if there is none.
    """

    log: Log
    dips: Log
    exposure: FloatArray
    whole: FloatArray
    partial: FloatArray
    storm: FloatArray
    loss: FloatArray
    parameters: Parameters
    saturation: float
    saturation_sigmas: float
    rival_ratio: float

    @property
    def cleaned(self) -> FloatArray:
        return np.asarray(np.minimum(self.whole + self.partial, 1))

    @property
    def loss_before(self) -> FloatArray:
        """The loss at the start of each row's step."""
        return np.asarray(np.maximum(np.roll(self.loss, 1), 0))

    @cached_property
    def dusty_days(self) -> FloatArray:
        """Each step's days, less what saturation takes off the dust that falls within it."""
        if not self.saturation:
            return self.log.days
        return np.asarray(-np.expm1(-self.saturation * self.log.days) / self.saturation)

    @cached_property
    def clean_drop(self) -> FloatArray:
        """What each step would have lost, had it begun clean: the rate times `dusty_days`."""
        return np.asarray(self.log.drop + self.saturation * self.dusty_days * self.loss_before)


def _exposure_by_tilt(log: Log) -> FloatArray:
    """A first guess of each step's dust, against that of the flattest mirror."""
    if np.isnan(log.cosine).all():
        return np.ones(len(log))
    exposure = np.maximum(
        np.nan_to_num(log.cosine, nan=float(np.nanmean(log.cosine))), _LEAST_EXPOSURE
    )
    return np.asarray(exposure / exposure.max())


def _standing_out(log: Log) -> FloatArray:
    """How far each reading lies below or above the nearest good ones on both sides, at the least.

    Dew may last for two readings, so the second neighbours count too.
    """
    below, above = np.full((2, 2, len(log)), -np.inf)
    for side, sign in enumerate((1, -1)):
        for shift in (sign, 2 * sign):
            is_own = np.roll(log.mirror, shift) == log.mirror
            is_own[: max(shift, 0)] = is_own[len(log) + min(shift, 0) :] = False
            difference = np.roll(log.value, shift) - log.value
            below[side] = np.maximum(below[side], np.where(is_own, difference, -np.inf))
            if abs(shift) == 1:
                above[side] = np.where(is_own, -difference, -np.inf)
    below[1][np.isinf(below[1])] = np.inf  # A last reading has only the one side.
    return np.asarray(np.maximum(below.min(axis=0), above.min(axis=0)))


def _history(log: Log, exposure: FloatArray) -> History:
    parameters, saturation_sigmas, rival_ratio = fit_parameters(log, exposure)
    chances, loss = filter_of(log, exposure).explain(parameters)
    # Where the dust itself comes and goes by that much, a low reading may be true.
    gusts = 3 * parameters.walk * np.sqrt(np.minimum(log.days, 1))
    stands_out = _standing_out(log) > np.maximum(gusts, _LEAST_DIP)
    is_dip = stands_out & (chances[:, switching.DIP] > 0.5)
    # It takes two good readings to show that another is bad.
    is_dip &= np.bincount(log.mirror, ~is_dip)[log.mirror] >= 2
    dips = log.rows(is_dip)
    if is_dip.any():
        log, exposure = log.without(is_dip), exposure[~is_dip]
        chances, loss = filter_of(log, exposure).explain(parameters)
    return History(
        log=log,
        dips=dips,
        exposure=exposure,
        whole=chances[:, switching.WHOLE],
        partial=chances[:, switching.PARTIAL],
        storm=chances[:, switching.STORM],
        loss=loss,
        parameters=parameters,
        saturation=parameters.saturation if saturation_sigmas else 0.0,
        saturation_sigmas=saturation_sigmas,
        rival_ratio=rival_ratio,
    )


def _own_factors(history: History, mirrors: int) -> FloatArray:
    """Each mirror's dry rate over what its exposure gave it, drawn towards 1 by its noise."""
    log, p = history.log, history.parameters
    dry = log.is_quiet * (1 - history.cleaned)
    expected = np.bincount(log.mirror, dry * history.dusty_days * history.exposure, mirrors)
    seen = np.bincount(log.mirror, dry * history.clean_drop, mirrors)
    rate = seen.sum() / max(expected.sum(), 1e-9)
    if rate <= 0:
        return np.ones(mirrors)
    noise_variance = 2 * p.noise**2 * np.bincount(log.mirror, dry, mirrors)
    trust = (rate * expected) ** 2 / ((rate * expected) ** 2 + 4 * noise_variance + 1e-12)
    return np.asarray(1 + trust * (seen / np.maximum(rate * expected, 1e-9) - 1))


def find_history(log: Log) -> History:
    """Fits the filter to a log that has at least one step.

    It is fitted again if the mirrors' rates differ by far more than their tilts explain.
    """
    exposure = _exposure_by_tilt(log)
    history = _history(log, exposure)
    factors = np.maximum(_own_factors(history, log.mirror.max() + 1), _LEAST_EXPOSURE)
    if factors.max() <= _MOST_UNEXPLAINED_RATIO * factors.min():
        return history
    exposure = exposure * factors[log.mirror]
    return _history(log, np.maximum(exposure / exposure.max(), _LEAST_EXPOSURE / 2))
