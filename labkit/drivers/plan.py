"""What to measure, and the sweeps of positions that a bench turns it into."""

from __future__ import annotations

from dataclasses import dataclass

from labkit.errors import InputError, require_choice, require_number
from labkit.spectrum import Band, Geometry, wavelength_grid

__all__ = ["ScanPlan"]

SCATTER_QUANTITIES = ("brdf", "btdf")


@dataclass(frozen=True, kw_only=True)
class ScanPlan:
    """One scan for each angle and polarisation. `scatter_angles_deg` are the detector's, for `brdf` and `btdf`."""

    quantity: str
    range_nm: Band
    step_nm: float = 5.0
    collection: str = "specular"
    angles_deg: tuple[float, ...] = ()
    polarisations: tuple[str, ...] = ("unpolarised",)
    scatter_angles_deg: tuple[float, ...] = ()
    side: str = "front"
    repeats: int | None = None

    def __post_init__(self) -> None:
        for name in ("range_nm", "angles_deg", "polarisations", "scatter_angles_deg"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        require_choice(
            "quantity", self.quantity, ("reflectance", "transmittance", *SCATTER_QUANTITIES)
        )
        require_choice("collection", self.collection, ("specular", "hemispherical"))
        for polarisation in self.polarisations:
            Geometry(polarisation=polarisation, side=self.side)
        for angle_deg in self.angles_deg:
            require_number("angle_deg", angle_deg, at_least=0, below=90)
        for angle_deg in self.scatter_angles_deg:
            require_number("scatter_angle_deg", angle_deg, above=-90, below=90)
        if self.scatter_angles_deg and self.quantity not in SCATTER_QUANTITIES:
            raise InputError("--scatter-angles-deg goes with --quantity brdf or btdf.")
        if self.repeats is not None:
            require_number("repeats", self.repeats, at_least=1, at_most=1000)
        self.wavelengths_nm()

    def wavelengths_nm(self) -> list[float]:
        if self.range_nm[0] == self.range_nm[1]:
            require_number("the wavelength", self.range_nm[0], above=0)
            return [float(self.range_nm[0])]
        require_number("step_nm", self.step_nm, at_least=0.01)
        return [
            round(each, 3)
            for each in wavelength_grid(range_nm=self.range_nm, step_nm=self.step_nm).tolist()
        ]


@dataclass(frozen=True)
class Position:
    """The angles are a goniometer's: the sample's turn, and the detector arm's angle from the source."""

    wavelength_nm: float
    sample_deg: float | None = None
    arm_deg: float | None = None
    scatter_angle_deg: float | None = None


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """One scan's positions. `role` is `dark`, `reference` or `sample`."""

    name: str
    role: str
    quantity: str
    geometry: Geometry
    positions: tuple[Position, ...]


def trace_name(quantity: str, side: str) -> str:
    return {"transmittance": "T", "reflectance": f"R{side[0]}"}.get(quantity, quantity.upper())
