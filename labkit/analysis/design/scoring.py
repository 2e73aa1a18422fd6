"""A design's objective, quickly enough for a search."""

from __future__ import annotations

from collections.abc import Callable

from labkit.analysis.design.averaging import for_the_infrared, solar_averager, thermal_averager
from labkit.analysis.design.conditions import Conditions
from labkit.analysis.model import Model

Objective = Callable[[float, float], float]
"""What to maximise, from the solar transmittance and the thermal reflectance."""


class Scorer:
    """The objective on fixed, rough grids: smooth in the design, and quick.

    The grids have `per_fringe` points on each fringe of the `typical` design.
    """

    def __init__(
        self, typical: Model, conditions: Conditions, objective: Objective, *, per_fringe: float
    ) -> None:
        self._thermal_band_nm = conditions.thermal_band_nm
        infrared = for_the_infrared(typical, self._thermal_band_nm, [])
        self._objective = objective
        self._solar = solar_averager(typical, conditions, [])
        self._thermal = thermal_averager(infrared, conditions, [], rough=True)
        self._solar_points = self._solar.points_for(typical, per_fringe)
        self._thermal_points = self._thermal.points_for(infrared, 2 * per_fringe)

    def __call__(self, model: Model) -> float:
        infrared = for_the_infrared(model, self._thermal_band_nm, [])
        _, solar_transmittance = self._solar.on_grid(model, self._solar_points)
        thermal_reflectance, _ = self._thermal.on_grid(infrared, self._thermal_points)
        return self._objective(solar_transmittance, thermal_reflectance)
