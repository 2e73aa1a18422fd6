"""What to measure, and the sweeps of positions that a bench turns it into."""

from __future__ import annotations

from dataclasses import dataclass

from labkit.errors import InputError, require_choice, require_number
from labkit.spectrum import Band, Geometry, wavelength_grid

__all__ = ["ScanPlan"]

SCATTER_QUANTITIES = ("brdf", "btdf")


@dataclass(frozen=True, kw_only=True)
class ScanPlan:
    """What to measure. There is one scan for each angle and polarisation.

    Parameters
    ----------
    quantity : {"reflectance", "transmittance", "brdf", "btdf"}
    range_nm : (float, float)
        The first and the last wavelength, in nm. Give one twice to measure only there.
    step_nm : float
        The step between wavelengths, in nm.
    collection : {"specular", "hemispherical"}
        ``hemispherical`` needs a bench with an integrating sphere.
    angles_deg : tuple of float
        Angles of incidence, in degrees from the normal. The default is the bench's own.
    polarisations : tuple of {"s", "p", "unpolarised"}
    scatter_angles_deg : tuple of float
        For ``brdf`` and ``btdf``: the detector's angles, in degrees from the normal. The default
        is every 2° from -80° to 80° that the bench can reach.
    side : {"front", "back"}
        The side of the sample that faces the beam.
    repeats : int, optional
        Readings at each point. The default is the bench's own.
    """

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
        """The wavelengths to measure at, rounded to 0.001 nm."""
        if self.range_nm[0] == self.range_nm[1]:
            require_number("the wavelength", self.range_nm[0], above=0)
            return [float(self.range_nm[0])]
        require_number("step_nm", self.step_nm, at_least=0.01)
        grid_nm = wavelength_grid(range_nm=self.range_nm, step_nm=self.step_nm)
        return [round(each, 3) for each in grid_nm.tolist()]


@dataclass(frozen=True)
class Position:
    """Where one point is measured. Only a goniometer has the angles.

    `sample_deg` is the sample's turn, and `arm_deg` is the detector arm's angle from the source.
    `scatter_angle_deg` is the detector's angle from the sample's normal. An `order_filter` replaces
    the one that the wavelength calls for.
    """

    wavelength_nm: float
    sample_deg: float | None = None
    arm_deg: float | None = None
    scatter_angle_deg: float | None = None
    order_filter: int | None = None


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """One scan's positions. `role` is `dark`, `reference` or `sample`.

    With `on_wall` the beam meets a sphere's wall, and not what is at its port. With
    `compares_detectors`, both detectors are read wherever one takes over from another.
    `is_blocked_by_hand` takes a dark sweep with the shutter open. `specimen` tells a simulated
    operator what to mount in place of its own sample.
    """

    name: str
    role: str
    quantity: str
    geometry: Geometry
    positions: tuple[Position, ...]
    on_wall: bool = False
    compares_detectors: bool = True
    is_blocked_by_hand: bool = False
    specimen: str = ""


def trace_name(quantity: str, side: str) -> str:
    """T, Rf, Rb, BRDF or BTDF."""
    if quantity == "transmittance":
        return "T"
    if quantity == "reflectance":
        return f"R{side[0]}"
    return quantity.upper()
