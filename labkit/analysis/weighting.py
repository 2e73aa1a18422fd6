"""Weighted averages of a spectrum: ∫ y G dλ / ∫ G dλ, for a solar or a thermal G."""

from __future__ import annotations

import functools
import importlib.util
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.materials import gap_warnings
from labkit.errors import InputError, RangeError, require_number, suggest
from labkit.spectrum import (
    Band,
    FloatArray,
    Spectrum,
    check_band,
    covers,
    data_frame,
    format_band,
    overlap,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "Blackbody",
    "WeightedValue",
    "Weighting",
    "WeightingTable",
    "named_weighting",
    "solar_weighted",
]

SOLAR_BAND_NM = (320.0, 2500.0)  # SolarPACES Reflectance Guideline 3.1
DEFAULT_SPECTRUM = "g173-direct"
_SECOND_RADIATION_CONSTANT_NM_K = 1.438776877e7
_G173 = {
    "am0": (1, "ASTM G173 extraterrestrial"),
    "g173-global": (2, "ASTM G173 global tilt"),
    "g173-direct": (3, "ASTM G173 direct + circumsolar"),
}


def trapezoid_widths(grid_nm: FloatArray) -> FloatArray:
    half_steps = np.diff(grid_nm) / 2
    return np.asarray(np.append(half_steps, 0) + np.append(0, half_steps))


def with_edges(grid_nm: FloatArray, band_nm: Band) -> FloatArray:
    """The grid's points inside a band, and the band's two ends."""
    return np.concatenate(
        [band_nm[:1], grid_nm[(grid_nm > band_nm[0]) & (grid_nm < band_nm[1])], band_nm[1:]]
    )


class Weighting(ABC):
    """A source spectrum G."""

    name: str
    range_nm: Band

    @abstractmethod
    def density(self, wavelength_nm: FloatArray) -> FloatArray:
        """The share of the source's whole power per nanometre."""

    @abstractmethod
    def grid(self, band_nm: Band) -> FloatArray:
        """The wavelengths to integrate on."""

    def coverage(self, band_nm: Band) -> float:
        """The share of the source's power that lies in the band."""
        grid_nm = self.grid(band_nm)
        return float(trapezoid_widths(grid_nm) @ self.density(grid_nm))

    def weights(self, grid_nm: FloatArray) -> FloatArray:
        """Trapezoid weights on a grid, scaled to sum to 1."""
        weights = trapezoid_widths(grid_nm) * self.density(grid_nm)
        if not weights.sum() > 0:
            band = format_band((grid_nm[0], grid_nm[-1]))
            raise RangeError(
                f"{self.name} has no power within {band}; choose another band or spectrum."
            )
        return np.asarray(weights / weights.sum(), dtype=float)


class WeightingTable(Weighting):
    """A tabulated spectral irradiance (per unit wavelength, on any scale), integrated on its own grid."""

    def __init__(self, name: str, *, wavelength_nm: FloatArray, irradiance: FloatArray) -> None:
        table = Spectrum(name=name, wavelength_nm=wavelength_nm, values=irradiance).distinct()
        if len(table) < 2 or (table.values < 0).any() or not table.values.any():
            raise InputError(
                f"{name}: a weighting table needs two or more rows and no negative weight."
            )
        self.name, self.range_nm = name, table.range_nm
        self._wavelength_nm = table.wavelength_nm
        self._density = table.values / np.trapezoid(table.values, table.wavelength_nm)

    def density(self, wavelength_nm: FloatArray) -> FloatArray:
        return np.asarray(np.interp(wavelength_nm, self._wavelength_nm, self._density), dtype=float)

    def grid(self, band_nm: Band) -> FloatArray:
        if not covers(self.range_nm, band_nm):
            raise RangeError(
                f"{self.name} is tabulated over {format_band(self.range_nm)}, not {format_band(band_nm)}. "
                "Narrow the band with --range-nm, or use --spectrum blackbody:5777."
            )
        return with_edges(self._wavelength_nm, band_nm)


class Blackbody(Weighting):
    """Planck's law."""

    def __init__(self, *, temperature_k: float) -> None:
        require_number("temperature_k", temperature_k, above=0)
        self.temperature_k = temperature_k
        self.name, self.range_nm = f"{temperature_k:g} K blackbody", (0.0, np.inf)

    def density(self, wavelength_nm: FloatArray) -> FloatArray:
        x = _SECOND_RADIATION_CONSTANT_NM_K / (wavelength_nm * self.temperature_k)
        return np.asarray(
            15 / np.pi**4 * x**4 * np.exp(-x) / -np.expm1(-x) / wavelength_nm, dtype=float
        )

    def grid(self, band_nm: Band) -> FloatArray:
        return np.geomspace(*band_nm, 4001)


@functools.cache
def _g173_columns() -> FloatArray:
    # Importing pvlib takes two seconds; reading the table that it ships takes milliseconds.
    package = importlib.util.find_spec("pvlib")
    assert package is not None and package.origin is not None
    path = Path(package.origin).parent / "data" / "ASTMG173.csv"
    if path.is_file():
        return np.loadtxt(path, delimiter=",", skiprows=2, encoding="utf-8").T
    import pvlib

    table = pvlib.spectrum.get_reference_spectra()[["extraterrestrial", "global", "direct"]]
    return np.asarray(table.reset_index().to_numpy(dtype=float).T)


@functools.cache
def named_weighting(name: str | Weighting = DEFAULT_SPECTRUM) -> Weighting:
    """`g173-direct`, `g173-global`, `am0` or `blackbody:KELVIN`. A Weighting passes through."""
    if isinstance(name, Weighting):
        return name
    kind, _, kelvin = name.lower().partition(":")
    if kind == "blackbody":
        try:
            temperature_k = float(kelvin.removesuffix("k"))
        except ValueError:
            raise InputError(
                f"'{name}' gives no temperature; write it as blackbody:5777."
            ) from None
        return Blackbody(temperature_k=temperature_k)
    if kind not in _G173 or kelvin:
        choices = [*_G173, "blackbody:5777"]
        raise InputError(
            f"'{name}' is neither a file nor a known spectrum. {suggest(name, choices)}"
        )
    column, title = _G173[kind]
    return WeightingTable(
        title, wavelength_nm=_g173_columns()[0], irradiance=_g173_columns()[column]
    )


@dataclass(frozen=True, kw_only=True)
class WeightedValue:
    """`sigma` takes the points' errors as independent, so it leaves out any error of scale."""

    name: str
    source: str
    quantity: str
    value: float
    sigma: float | None
    spectrum: str
    range_nm: Band
    coverage: float
    simulated: bool
    steps: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def to_frame(self) -> pd.DataFrame:
        return data_frame([self.to_dict()])


def choose_band(
    label: str, measured_nm: Band, weighting: Weighting, range_nm: Band | None
) -> tuple[Band, list[str]]:
    """The band that was asked for, or as much of the standard solar band as there are data for."""
    if range_nm is not None:
        check_band(range_nm)
        return range_nm, []
    band_nm = overlap(
        [
            (label, measured_nm),
            ("the solar band", SOLAR_BAND_NM),
            (weighting.name, weighting.range_nm),
        ]
    )
    if covers(band_nm, SOLAR_BAND_NM):
        return SOLAR_BAND_NM, []
    return band_nm, [
        f"{label} is weighted over {format_band(band_nm)} only, not the standard {format_band(SOLAR_BAND_NM)}; "
        f"that band holds {weighting.coverage(band_nm):.1%} of the source's power."
    ]


def weighted_mean(
    spectrum: Spectrum, weighting: Weighting, band_nm: Band
) -> tuple[float, float | None]:
    """The weighted value and its standard uncertainty, with the sample interpolated onto G's grid."""
    spectrum.require_range(band_nm)
    rows = spectrum.distinct()
    grid_nm = weighting.grid(band_nm)
    weights = weighting.weights(grid_nm)
    value = float(weights @ rows.at(grid_nm))
    if rows.sigma is None:
        return value, None
    # Grid points share measured points, so each weight goes back to the two that it lies between.
    position = np.interp(grid_nm, rows.wavelength_nm, np.arange(len(rows)))
    left = np.minimum(position.astype(int), len(rows) - 2)
    share = position - left
    sensitivity = np.bincount(left, weights * (1 - share), len(rows))
    sensitivity += np.bincount(left + 1, weights * share, len(rows))
    return value, float(np.linalg.norm(sensitivity * rows.sigma))


def require_fraction(spectrum: Spectrum) -> None:
    refuse_absorbance(spectrum)
    if spectrum.origin.metadata.get("raw_signal"):
        raise InputError(
            f"{spectrum.label} is a raw signal, not R or T. Correct it with --reference and --dark."
        )


def refuse_absorbance(spectrum: Spectrum) -> None:
    if spectrum.quantity == "absorbance":
        raise InputError(
            f"{spectrum.label} is absorbance, a logarithm, which cannot be averaged or fitted as a fraction. "
            "Convert it with --to-transmittance."
        )


def solar_weighted(
    spectrum: Spectrum,
    *,
    weighting: Weighting | str = DEFAULT_SPECTRUM,
    range_nm: Band | None = None,
) -> WeightedValue:
    """Solar-weighted R or T. A band that was asked for must have been measured."""
    require_fraction(spectrum)
    source = named_weighting(weighting)
    band_nm, warnings = choose_band(spectrum.label, spectrum.range_nm, source, range_nm)
    value, sigma = weighted_mean(spectrum, source, band_nm)
    warnings += gap_warnings(spectrum.label, spectrum.distinct().wavelength_nm, band_nm)
    if not 0 <= value <= 1:
        warnings.append(
            f"{spectrum.label}: the weighted value {value:.4g} is impossible; check the baseline."
        )
    return WeightedValue(
        name=spectrum.name,
        source=spectrum.label,
        quantity=spectrum.quantity,
        value=value,
        sigma=sigma,
        spectrum=source.name,
        range_nm=band_nm,
        coverage=source.coverage(band_nm),
        simulated=spectrum.origin.simulated,
        steps=spectrum.origin.steps,
        warnings=(*spectrum.warnings, *warnings),
    )
