"""The numbers that a fit varies, with their bounds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.setup import Trace
from labkit.analysis.model import Model
from labkit.analysis.parameters import Free
from labkit.errors import InputError
from labkit.spectrum import FloatArray

BANDWIDTH = "bandwidth_nm"
SPREAD = "thickness_spread"


def _free_blurs(measurement: Measurement) -> dict[str, Free]:
    widths = {BANDWIDTH: measurement.bandwidth_nm, SPREAD: measurement.thickness_spread}
    return {name: width for name, width in widths.items() if isinstance(width, Free)}


def _free_scales(traces: Sequence[Trace], error: float) -> dict[str, Free]:
    if not error:
        return {}
    return {
        f"scale of {place} {trace.spectrum.name}".strip(): Free(1, 1 - error, 1 + error)
        for place, trace in enumerate(traces, 1)
    }


class Unknowns:
    """In the order of `names`: the model's own, the free blurs, and a scale for each trace.

    Each has a `start`, a `lower` and an `upper` bound, and a `typical` size.
    """

    def __init__(self, model: Model, traces: Sequence[Trace], measurement: Measurement) -> None:
        self.model = model
        own = model.free_parameters()
        blurs = _free_blurs(measurement)
        free = own | blurs | _free_scales(traces, measurement.scale_error)
        self.names = list(free)
        self._own_names = list(own)
        self.first_scale = len(own) + len(blurs)
        self.start = np.array(list(free.values()), dtype=float)
        self.lower = np.array([self._lowest(name, number) for name, number in free.items()])
        self.upper = np.array([self._highest(name, number) for name, number in free.items()])
        width = self.upper - self.lower
        self.typical = np.where(np.isfinite(width), width, np.maximum(np.abs(self.start), 1e-3))
        self.is_thickness = np.array([name.endswith("thickness_nm") for name in self.names], bool)
        self.is_substrate = np.array([name.startswith("substrate.") for name in self.names], bool)

    @property
    def finite_bounds(self) -> tuple[FloatArray, FloatArray]:
        """Where a bound is missing, these reach as far again as the starting value."""
        reach = np.maximum(np.abs(self.start), 1e-3)
        low = np.where(np.isfinite(self.lower), self.lower, self.start - reach)
        return low, np.where(np.isfinite(self.upper), self.upper, self.start + reach)

    def _lowest(self, name: str, number: Free) -> float:
        """A number with no `min` still may not go negative if the model forbids that."""
        if name not in self._own_names:
            return max(number.min, 0.0)
        # The glass has 16 of these, which may all be negative.
        if number.min < 0 and ".extra_per_mm." not in name:
            try:
                self.model.with_values({name: -1e-9})
            except InputError:
                return 0.0
        return number.min

    def _highest(self, name: str, number: Free) -> float:
        is_a_share = name.endswith((".fraction", ".porosity"))
        return min(number.max, 1.0) if is_a_share else number.max

    def model_at(self, values: FloatArray) -> Model:
        """The model with its own parameters at these values."""
        return self.model.with_values(dict(zip(self._own_names, values.tolist(), strict=False)))
