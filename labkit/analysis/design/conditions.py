"""The conventions that a coating is judged by."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from labkit.analysis.light_sources import DEFAULT_SPECTRUM
from labkit.analysis.weighting import Weighting
from labkit.errors import require_choice, require_number
from labkit.spectrum import Band, check_band

Polarisation = Literal["s", "p", "unpolarised"]

# Wavelength × temperature, between which a blackbody emits 99.3 % of its power.
_THERMAL_START_NM_K = 1.1e6
_THERMAL_END_NM_K = 2.8e7


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The light that a coating meets. The defaults flatter nothing.

    Thermal radiation meets the model's front, so the coating faces the receiver.

    Parameters
    ----------
    receiver_k : float
        The temperature of the receiver, which radiates as a blackbody.
    spectrum : str or Weighting
        The sunlight. By default, ASTM G173 direct.
    range_nm : (float, float), optional
        The solar band. By default 320-2500 nm, or as much of it as the materials cover.
    thermal_range_nm : (float, float), optional
        The thermal band. By default it holds 99.3 % of the receiver's power.
    thermal : {"hemispherical", "normal", "directional"}
        The directions of the thermal radiation: all, the normal, or the sunlight's own angle
        and polarisation.
    step_nm : float, optional
        A fixed wavelength step. By default the grid is refined until the figures converge.
    angle_deg : float
        The sunlight's angle from the normal.
    polarisation : {"s", "p", "unpolarised"}
        The sunlight's.
    """

    receiver_k: float = 500.0
    spectrum: Weighting | str = DEFAULT_SPECTRUM
    range_nm: Band | None = None
    thermal_range_nm: Band | None = None
    thermal: str = "hemispherical"
    step_nm: float | None = None
    angle_deg: float = 0.0
    polarisation: Polarisation = "unpolarised"

    def __post_init__(self) -> None:
        require_number("receiver_k", self.receiver_k, above=0, at_most=6000)
        require_number("angle_deg", self.angle_deg, at_least=0, at_most=90)
        require_choice("--thermal", self.thermal, ("hemispherical", "normal", "directional"))
        require_choice("polarisation", self.polarisation, ("s", "p", "unpolarised"))
        if self.step_nm is not None:
            require_number("step_nm", self.step_nm, above=0)
        for band_nm in (self.range_nm, self.thermal_range_nm):
            if band_nm:
                check_band(band_nm)

    @property
    def thermal_band_nm(self) -> Band:
        """`thermal_range_nm` if it was given, or else the band that suits `receiver_k`."""
        if self.thermal_range_nm:
            return self.thermal_range_nm
        return _THERMAL_START_NM_K / self.receiver_k, _THERMAL_END_NM_K / self.receiver_k
