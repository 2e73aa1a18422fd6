"""An acceptance test's raw readings as ratios, at the wavelengths where the bench has light."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from labkit.analysis.bench.stray import MOSTLY_STRAY
from labkit.analysis.bench.verification import Line
from labkit.drivers.benches.base import Bench
from labkit.spectrum import FloatArray
from labkit.workflows.measuring.baselines import Baseline
from labkit.workflows.measuring.correction import steady_ratio
from labkit.workflows.measuring.levels import reference_levels
from labkit.workflows.verifying.procedure import Points, Readings

# Dimmer wavelengths are too noisy to judge a bench by.
_WELL_LIT = 0.02


class Lines:
    """`lost_nm` gave no value or only stray light. The rest, where `well_lit`, are `grid_nm`."""

    def __init__(self, bench: Bench, readings: Readings) -> None:
        self._readings = readings
        first = readings.clear[0]
        self.levels = reference_levels(bench, Baseline(0, readings.dark), Baseline(0, first))
        self.lost_nm: list[float] = []
        well_lit_nm = []
        sweeps = [readings.blocked, readings.window, readings.reflected, *readings.clear]
        for nm in first:
            level = self.levels.get(nm)
            values = [
                steady_ratio(sweep[nm], readings.dark[nm], reference[nm])[0].value
                for sweep in filter(None, sweeps)
                for reference in readings.clear[:2]
            ]
            if None in values or (level and level.stray > MOSTLY_STRAY):
                self.lost_nm.append(nm)
            elif level is None or level.relative >= _WELL_LIT:
                well_lit_nm.append(nm)
        self.grid_nm = np.array(well_lit_nm)

    @property
    def relative(self) -> FloatArray | None:
        """Each signal as a share of its detector's brightest. None where the bench hides that."""
        if not self.levels:
            return None
        return np.array([self.levels[nm].relative for nm in self.grid_nm])

    def ratio(
        self, points: Points, reference: Points, wavelengths_nm: Sequence[float] | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The values and their sigmas. Each wavelength takes the nearest dark."""
        dark = self._readings.dark
        ratios = []
        for nm in self.grid_nm if wavelengths_nm is None else wavelengths_nm:
            nearest_nm = min(dark, key=lambda each: abs(each - nm))
            ratios.append(steady_ratio(points[nm], dark[nearest_nm], reference[nm])[0])
        values = np.array([each.value for each in ratios], dtype=float)
        return values, np.array([each.sigma for each in ratios], dtype=float)

    def times_s(self, points: Points) -> FloatArray:
        return np.array([points[nm].context["time_s"] for nm in self.grid_nm])

    def line(self, points: Points, reference: Points, truth: float) -> Line:
        values, sigma = self.ratio(points, reference)
        return Line(self.grid_nm, values - truth, sigma)

    def sandwiched(self, points: Points, truth: FloatArray) -> Line:
        """Against the empty beam before it and after it, which takes out a steady drift."""
        _, before, after = self._readings.clear
        values, sigma = self.ratio(points, before)
        lamp, _ = self.ratio(after, before)
        began_s = self.times_s(before)
        passed = (self.times_s(points) - began_s) / np.maximum(self.times_s(after) - began_s, 1e-3)
        lamp_then = np.maximum(1 + np.clip(passed, 0, 1) * (lamp - 1), 0.01)
        return Line(self.grid_nm, values / lamp_then - truth, sigma)
