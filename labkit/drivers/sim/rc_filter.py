"""Equal RC stages in a row, as in a lock-in's output filter or a thermal head."""

from __future__ import annotations

import math

from labkit.drivers.sim.optics import Optics

# Times the time constant, for one to four stages.
_NOISE_BANDWIDTH = (1 / 4, 1 / 8, 3 / 32, 5 / 64)
# After this many time constants nothing is left of the past, and exp() does not yet underflow.
_FULLY_SETTLED = 700.0


class RCFilter:
    """A filter on the clock of `optics`. Its output is taken after `order` stages, from 1 to 4."""

    def __init__(self, optics: Optics, *, time_constant_s: float, order: int) -> None:
        self.time_constant_s = time_constant_s
        self.order = order
        self._optics = optics
        self._stages = [0j] * len(_NOISE_BANDWIDTH)
        self._noise = 0j
        self._advanced_at_s = optics.clock.now_s()
        self._sampled_at_s = -math.inf

    @property
    def output(self) -> complex:
        """The filtered signal, without noise."""
        return self._stages[self.order - 1]

    @property
    def noise_bandwidth_hz(self) -> float:
        """The equivalent noise bandwidth, in Hz."""
        return _NOISE_BANDWIDTH[self.order - 1] / self.time_constant_s

    def _time_constants_since(self, then_s: float) -> float:
        if self._optics.instant:
            return _FULLY_SETTLED
        return min((self._optics.clock.now_s() - then_s) / self.time_constant_s, _FULLY_SETTLED)

    def advance(self, steady_input: complex) -> None:
        """Brings the stages up to now, given their input since the last call."""
        elapsed = self._time_constants_since(self._advanced_at_s)
        self._advanced_at_s = self._optics.clock.now_s()
        lags = [stage - steady_input for stage in self._stages]
        weights = [elapsed**back / math.factorial(back) for back in range(len(lags))]
        for stage in range(len(lags)):
            # A stage still feels its own lag, and that of each stage before it.
            felt = sum(lags[stage - back] * weights[back] for back in range(stage + 1))
            self._stages[stage] = steady_input + math.exp(-elapsed) * felt

    def sample(self, *, noise_per_root_hz: float, flicker: float) -> complex:
        """The output with noise, which samples close in time share. `flicker` is a fraction."""
        memory = math.exp(-self._time_constants_since(self._sampled_at_s) / math.sqrt(self.order))
        self._sampled_at_s = self._optics.clock.now_s()
        fresh = complex(*self._optics.random.standard_normal(2))
        self._noise = memory * self._noise + math.sqrt(1 - memory**2) * fresh
        white = noise_per_root_hz * math.sqrt(self.noise_bandwidth_hz)
        return self.output + self._noise * math.hypot(white, flicker * abs(self.output))
