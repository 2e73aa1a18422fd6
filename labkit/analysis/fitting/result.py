"""What a fit found."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.performance import solar_figures, thermal_figures
from labkit.analysis.model import Model
from labkit.spectrum import Band, FloatArray, Spectrum, data_frame

if TYPE_CHECKING:
    import pandas as pd

Limits = tuple[float | None, float | None]


@dataclass(frozen=True, kw_only=True)
class FittedParameter:
    """Both intervals are for 95 %. A profile limit of None means that a bound came first."""

    value: float
    stderr: float | None
    interval: tuple[float, float] | None
    profile_interval: Limits | None
    min: float
    max: float
    at_bound: bool
    determined: bool


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """Another minimum that fits about as well."""

    rms: float
    parameters: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class FitResult:
    """`rms` is the unweighted root mean square of model minus measurement, as a fraction."""

    model: Model
    measurement: Measurement
    parameters: dict[str, FittedParameter]
    correlation: FloatArray
    alternatives: tuple[Alternative, ...]
    rms: float
    reduced_chi_square: float | None
    range_nm: Band
    measured: tuple[Spectrum, ...]
    predicted: tuple[FloatArray, ...]
    seed: int | None
    warnings: tuple[str, ...]

    @property
    def simulated(self) -> bool:
        return any(each.origin.simulated for each in self.measured)

    @cached_property
    def solar(self) -> dict[str, Any] | None:
        return solar_figures(self.model, self.range_nm)

    @cached_property
    def thermal(self) -> dict[str, Any] | None:
        return thermal_figures(self.model, self.range_nm)

    @property
    def layers(self) -> list[dict[str, Any]]:
        rows, ties = [], self.model.ties
        for part in self.model.parts:
            tie = ties.get(path := f"{part.name}.thickness_nm")
            fitted = self.parameters.get(tie.same_as if tie else path)
            stderr_nm = (
                None
                if fitted is None or fitted.stderr is None
                else fitted.stderr * abs(tie.scale if tie else 1)
            )
            rows.append(
                {
                    "name": part.name,
                    "material": part.description,
                    "thickness_nm": float(part.total_thickness_nm),
                    "thickness_stderr_nm": stderr_nm,
                }
            )
        return rows

    def to_dict(self) -> dict[str, Any]:
        names = list(self.parameters)
        return {
            "rms": self.rms,
            "layers": self.layers,
            "parameters": {name: asdict(each) for name, each in self.parameters.items()},
            "correlations": {
                name: dict(zip(names, row, strict=True))
                for name, row in zip(names, self.correlation.tolist(), strict=True)
            },
            "alternatives": [asdict(each) for each in self.alternatives],
            "reduced_chi_square": self.reduced_chi_square,
            "range_nm": self.range_nm,
            "solar": self.solar,
            "thermal": self.thermal,
            "substrate": self.model.substrate.material.label,
            "substrate_thickness_mm": self.model.substrate.thickness_mm,
            "seed": self.seed,
            "inputs": [each.describe() for each in self.measured],
            "simulated": self.simulated,
        }

    def to_frame(self) -> pd.DataFrame:
        return data_frame(
            [{"name": name, **asdict(each)} for name, each in self.parameters.items()]
        )
