"""The sources that weight a spectrum: the sun's tables, a user's table, and Planck's law."""

from __future__ import annotations

import functools
import importlib.util
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np

from labkit.analysis import standard_tables
from labkit.errors import InputError, RangeError, require_number, suggest
from labkit.notices import Notice
from labkit.spectrum import Band, FloatArray, Spectrum, covers, format_band

DEFAULT_SPECTRUM = "g173-direct"
SOLAR_BAND_NM = (320.0, 2500.0)  # SolarPACES Reflectance Guideline 3.1
_OF_STANDARDS = {
    "e891": (300.0, 2500.0),
    "en410": (300.0, 2500.0),
    "visible": (380.0, 780.0),
    "photon": (380.0, 1100.0),
}
_SECOND_RADIATION_CONSTANT_NM_K = 1.438776877e7
# Each name's column in the table, and its title.
_G173 = {
    "am0": (1, "ASTM G173 extraterrestrial"),
    "g173-global": (2, "ASTM G173 global tilt"),
    "g173-direct": (3, "ASTM G173 direct + circumsolar"),
}


def trapezoid_widths(grid_nm: FloatArray) -> FloatArray:
    """The width, in nm, that each point stands for in the trapezoid rule."""
    half_steps = np.diff(grid_nm) / 2
    return np.asarray(np.append(half_steps, 0) + np.append(0, half_steps))


def with_edges(grid_nm: FloatArray, band_nm: Band) -> FloatArray:
    """The grid's points inside a band, and the band's two ends."""
    return np.concatenate(
        [band_nm[:1], grid_nm[(grid_nm > band_nm[0]) & (grid_nm < band_nm[1])], band_nm[1:]]
    )


class Weighting(ABC):
    """A source spectrum G. It has a `name`, and is known over `range_nm`.

    `usual_nm` is the band that it weights unless another is asked for.
    """

    name: str
    range_nm: Band
    usual_nm: Band = SOLAR_BAND_NM
    notices: tuple[Notice, ...] = ()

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
    """A tabulated source, integrated on its own grid.

    `irradiance` is the power per unit wavelength at each of `wavelength_nm`, on any scale.
    `name` is what results call it. With `summed`, each row already holds its interval, as in the
    tables of EN 410, and the weighted value over the whole table is Σ w y / Σ w.
    """

    def __init__(
        self, name: str, *, wavelength_nm: FloatArray, irradiance: FloatArray, summed: bool = False
    ) -> None:
        table = Spectrum(name=name, wavelength_nm=wavelength_nm, values=irradiance).distinct()
        if len(table) < 2 or (table.values < 0).any() or not table.values.any():
            raise InputError(
                f"{name}: a weighting table needs two or more rows and no negative weight."
            )
        self.name = name
        self.range_nm = table.range_nm
        self._wavelength_nm = table.wavelength_nm
        density = table.values
        if summed:
            density = density / trapezoid_widths(table.wavelength_nm)
            text = f"The weights of {name} already hold their intervals, so they are summed."
            self.notices = (Notice("weighting-summed", text),)
        self._density = density / np.trapezoid(density, table.wavelength_nm)

    def density(self, wavelength_nm: FloatArray) -> FloatArray:
        return np.asarray(np.interp(wavelength_nm, self._wavelength_nm, self._density), dtype=float)

    def grid(self, band_nm: Band) -> FloatArray:
        if not covers(self.range_nm, band_nm):
            raise RangeError(
                f"{self.name} is tabulated over {format_band(self.range_nm)}, "
                f"not {format_band(band_nm)}. "
                "Narrow the band with --range-nm, or use --spectrum blackbody:5777."
            )
        return with_edges(self._wavelength_nm, band_nm)


class Blackbody(Weighting):
    """Planck's law at `temperature_k`, in kelvin."""

    def __init__(self, *, temperature_k: float) -> None:
        require_number("temperature_k", temperature_k, above=0)
        self.temperature_k = temperature_k
        self.name = f"{temperature_k:g} K blackbody"
        self.range_nm = (0.0, np.inf)

    def density(self, wavelength_nm: FloatArray) -> FloatArray:
        # The photon's energy in units of kT.
        energy = _SECOND_RADIATION_CONSTANT_NM_K / (wavelength_nm * self.temperature_k)
        per_log_wavelength = 15 / np.pi**4 * energy**4 * np.exp(-energy) / -np.expm1(-energy)
        return np.asarray(per_log_wavelength / wavelength_nm, dtype=float)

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


def _of_a_standard(kind: str) -> Weighting:
    if kind == "e891":
        title, (wavelength_nm, weights) = "ASTM E891 direct", standard_tables.e891()
    elif kind == "en410":
        title, (wavelength_nm, weights) = "prEN 410:1998 global", standard_tables.en410()
    elif kind == "visible":
        title = "D65 daylight as the eye sees it"
        wavelength_nm, weights = standard_tables.VISIBLE_NM, standard_tables.daylight_seen_by(2)[1]
    else:
        title, wavelength_nm = "Photons of ASTM G173 global tilt", _g173_columns()[0]
        weights = wavelength_nm * _g173_columns()[_G173["g173-global"][0]]
    table = WeightingTable(
        title, wavelength_nm=wavelength_nm, irradiance=weights, summed=kind == "en410"
    )
    table.usual_nm, table.notices = _OF_STANDARDS[kind], ()
    return table


@functools.cache
def named_weighting(name: str | Weighting = DEFAULT_SPECTRUM) -> Weighting:
    """`g173-direct`, `g173-global`, `am0`, `e891`, `en410`, `visible`, `photon`, `blackbody:K`.

    A Weighting passes through.
    """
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
    if kind in _OF_STANDARDS and not kelvin:
        return _of_a_standard(kind)
    if kind not in _G173 or kelvin:
        choices = [*_G173, *_OF_STANDARDS, "blackbody:5777"]
        raise InputError(
            f"'{name}' is neither a file nor a known spectrum. {suggest(name, choices)}"
        )
    column, title = _G173[kind]
    return WeightingTable(
        title, wavelength_nm=_g173_columns()[0], irradiance=_g173_columns()[column]
    )
