"""In-plane scatter scans: BRDF and BTDF."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from labkit.notices import Judged, as_notices
from labkit.spectrum import FloatArray, Geometry, Origin, Sample, data_frame

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["ScatterScan"]


def per_steradian(*, acceptance_half_angle_deg: float, scatter_angle_deg: float) -> float:
    """The factor 1/(Ω cos θs) that turns the detected share of the beam into a BRDF or BTDF."""
    solid_angle_sr = 2 * math.pi * (1 - math.cos(math.radians(acceptance_half_angle_deg)))
    return 1 / (solid_angle_sr * math.cos(math.radians(scatter_angle_deg)))


@dataclass(frozen=True, eq=False, kw_only=True)
class ScatterScan(Judged):
    """A BRDF or BTDF, with one row for each wavelength and scatter angle.

    `values` and their standard uncertainty `sigma` are in 1/sr. On the undeviated beam,
    `scatter_angle_deg` equals the angle of incidence, which is in `geometry`.
    """

    quantity: str
    name: str
    wavelength_nm: FloatArray
    scatter_angle_deg: FloatArray
    values: FloatArray
    sigma: FloatArray | None
    geometry: Geometry
    sample: Sample
    origin: Origin
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", as_notices(self.warnings))

    def _columns(self) -> dict[str, Any]:
        return {
            key: getattr(self, key)
            for key in ("wavelength_nm", "scatter_angle_deg", "values", "sigma")
        }

    def to_dict(self) -> dict[str, Any]:
        """The rows and their description, as plain JSON types."""
        columns = {
            key: None if column is None else column.tolist()
            for key, column in self._columns().items()
        }
        return columns | {
            "name": self.name,
            "quantity": self.quantity,
            "unit": "1/sr",
            "sample": self.sample.name,
            "simulated": self.origin.simulated,
            "geometry": asdict(self.geometry),
            "origin": asdict(self.origin),
        }

    def to_frame(self) -> pd.DataFrame:
        """The rows, as a pandas table."""
        return data_frame(self._columns())
