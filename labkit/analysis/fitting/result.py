"""What a fit found."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from labkit.analysis.model import Model
from labkit.spectrum import Band, FloatArray, Spectrum, data_frame

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class FittedParameter:
    value: float
    stderr: float | None
    min: float
    max: float


@dataclass(frozen=True, kw_only=True)
class FitResult:
    """`rms` is the unweighted root mean square of model minus measurement, as a fraction."""

    model: Model
    parameters: dict[str, FittedParameter]
    rms: float
    range_nm: Band
    measured: tuple[Spectrum, ...]
    predicted: tuple[FloatArray, ...]
    warnings: tuple[str, ...]

    @property
    def simulated(self) -> bool:
        return any(each.origin.simulated for each in self.measured)

    @property
    def layers(self) -> list[dict[str, Any]]:
        rows = []
        for part in self.model.parts:
            fitted = self.parameters.get(f"{part.name}.thickness_nm")
            rows.append(
                {
                    "name": part.name,
                    "material": part.description,
                    "thickness_nm": float(part.total_thickness_nm),
                    "thickness_stderr_nm": fitted and fitted.stderr,
                }
            )
        return rows

    def to_dict(self) -> dict[str, Any]:
        return {
            "rms": self.rms,
            "layers": self.layers,
            "parameters": {name: asdict(each) for name, each in self.parameters.items()},
            "range_nm": self.range_nm,
            "substrate": self.model.substrate.material.label,
            "substrate_thickness_mm": self.model.substrate.thickness_mm,
            "simulated": self.simulated,
        }

    def to_frame(self) -> pd.DataFrame:
        return data_frame([{"name": name, **asdict(each)} for name, each in self.parameters.items()])
