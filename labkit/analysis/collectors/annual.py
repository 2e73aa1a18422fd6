"""A year at a site: the angles that a mount gives, and what they cost a clean and a soiled mirror."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.errors import InputError, require_choice, require_number
from labkit.spectrum import FloatArray, data_frame

if TYPE_CHECKING:
    import pandas as pd

# Solar Two's, from Sargent & Lundy's table as MIT OpenCourseWare 2.997, lecture 9, shows it.
SOLAR_TWO = {
    "receiver": 0.76,
    "power cycle": 0.317,
    "parasitics": 0.73,
    "storage": 0.97,
    "piping": 0.99,
    "availability": 0.90,
}
_BEST_ENGINE = 0.6
ANGLES_DEG = np.linspace(0, 90, 46)
Reflectance = Callable[[FloatArray], FloatArray]
"""A clean mirror's solar reflectance at angles of incidence, in degrees."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Site:
    """`dni_w_m2` is a year of direct normal irradiance, timed mid-step. Without it the sky is clear."""

    latitude_deg: float
    longitude_deg: float = 0.0
    altitude_m: float = 0.0
    dni_w_m2: pd.Series | None = None

    def __post_init__(self) -> None:
        require_number("latitude_deg", self.latitude_deg, at_least=-90, at_most=90)
        require_number("longitude_deg", self.longitude_deg, at_least=-180, at_most=180)
        require_number("altitude_m", self.altitude_m, at_least=-500, at_most=5500)

    def sun(self) -> pd.DataFrame:
        """The daylight steps: `apparent_zenith`, `azimuth`, and `energy_kwh_m2` of direct sunlight."""
        import pandas as pd
        import pvlib

        place = pvlib.location.Location(
            self.latitude_deg, self.longitude_deg, altitude=self.altitude_m
        )
        dni = self.dni_w_m2
        times = (
            pd.date_range("2023-01-01 00:10", periods=365 * 72, freq="20min", tz="UTC")
            if dni is None
            else dni.index
        )
        position = place.get_solarposition(times)
        if dni is None:
            # Day numbers and monthly turbidities keep pvlib off a name that pandas 3.1 deprecates.
            above_w_m2 = pvlib.irradiance.get_extra_radiation(times.day_of_year.to_numpy())
            dni = place.get_clearsky(
                times, solar_position=position, dni_extra=above_w_m2, interp_turbidity=False
            ).dni
        steps = position.assign(energy_kwh_m2=dni.to_numpy() * 8760 / len(times) / 1000)
        return steps[(steps["apparent_zenith"] < 90) & (steps["energy_kwh_m2"] > 0)]


def incidence_deg(sun: pd.DataFrame, mount: str, tilt_deg: float, azimuth_deg: float) -> FloatArray:
    """On the aperture. For `one-axis`, the tilt and azimuth are the axis's, and it turns without limit."""
    zenith, bearing = (
        np.radians(sun["apparent_zenith"].to_numpy()),
        np.radians(sun["azimuth"].to_numpy() - azimuth_deg),
    )
    tilt, ahead, up = math.radians(tilt_deg), np.sin(zenith) * np.cos(bearing), np.cos(zenith)
    if mount == "fixed":
        return np.asarray(
            np.degrees(np.arccos(np.clip(up * math.cos(tilt) + ahead * math.sin(tilt), 0, 1)))
        )
    along_axis = ahead * math.cos(tilt) - up * math.sin(tilt)
    return np.asarray(np.degrees(np.arcsin(np.abs(along_axis).clip(max=1))) * (mount == "one-axis"))


@dataclass(frozen=True, kw_only=True)
class Annual:
    """Averages are weighted by the light on the aperture. `chain` holds each stage's efficiency, clean and soiled."""

    mount: str
    tilt_deg: float
    azimuth_deg: float
    dni_kwh_m2: float
    cosine_factor: float
    mean_incidence_deg: float
    clean_reflectance: float
    soiled_reflectance: float
    chain: dict[str, tuple[float, float]]
    energy_by_angle: FloatArray
    reflectance_by_angle: tuple[FloatArray, FloatArray]
    monthly_kwh_m2: dict[str, list[float]]
    warnings: tuple[str, ...]

    @property
    def efficiencies(self) -> tuple[float, float]:
        """From direct sunlight to electricity, clean and soiled."""
        clean, soiled = np.prod(list(self.chain.values()), axis=0).tolist()
        return clean, soiled

    def to_dict(self) -> dict[str, Any]:
        clean, soiled = self.efficiencies
        return {
            key: value
            for key, value in vars(self).items()
            if not key.endswith(("by_angle", "warnings", "chain"))
        } | {
            "cosine_loss": 1 - self.cosine_factor,
            "soiling_loss": 1 - self.soiled_reflectance / self.clean_reflectance,
            "stages": [
                {"name": name, "clean": pair[0], "soiled": pair[1]}
                for name, pair in self.chain.items()
            ],
            "clean_efficiency": clean,
            "efficiency": soiled,
            "electricity_kwh_m2": soiled * self.dni_kwh_m2,
            "lost_to_soiling_kwh_m2": (clean - soiled) * self.dni_kwh_m2,
        }

    def to_frame(self) -> pd.DataFrame:
        return data_frame(self.to_dict()["stages"])


def annual_performance(
    site: Site,
    reflectance: Reflectance,
    *,
    mount: str = "one-axis",
    tilt_deg: float | None = None,
    azimuth_deg: float | None = None,
    cleanliness: float = 1.0,
    soiling_exponent: float = 1.0,
    stages: Mapping[str, float] | None = None,
    collector_efficiency: float | None = None,
) -> Annual:
    """`cleanliness` is at normal incidence, and goes as its power 1/cos^d θ (Heimsath and Nitz 2019).

    A fixed mount faces the equator at the latitude's tilt, and one axis lies level from north to south, unless
    told otherwise. `stages` are all those after the mirror; the default is Solar Two's. `collector_efficiency`
    replaces the computed cosine and mirror stages in the chain.
    """
    require_choice("mount", mount, ("fixed", "one-axis", "two-axis"))
    if mount == "two-axis" and (tilt_deg, azimuth_deg) != (None, None):
        raise InputError(
            "A two-axis mount follows the sun, so it has no tilt or azimuth. Leave them out."
        )
    tilt_deg = (
        (abs(site.latitude_deg) if mount == "fixed" else 0.0) if tilt_deg is None else tilt_deg
    )
    azimuth_deg = (180.0 if site.latitude_deg >= 0 else 0.0) if azimuth_deg is None else azimuth_deg
    require_number("tilt_deg", tilt_deg, at_least=0, at_most=90)
    require_number("azimuth_deg", azimuth_deg, at_least=0, at_most=360)
    require_number("cleanliness", cleanliness, above=0, at_most=1)
    require_number("soiling_exponent", soiling_exponent, at_least=0, at_most=3)
    later = dict(SOLAR_TWO if stages is None else stages)
    for name, value in (
        later | {"collector": 1.0 if collector_efficiency is None else collector_efficiency}
    ).items():
        require_number(f"the efficiency of the {name} stage", value, above=0, at_most=1)

    def kept(angle_deg: FloatArray) -> FloatArray:
        return np.asarray(cleanliness ** (1 / np.cos(np.radians(angle_deg)) ** soiling_exponent))

    sun, clean_by_angle = site.sun(), reflectance(ANGLES_DEG)
    direct, angles_deg = (
        sun["energy_kwh_m2"].to_numpy(),
        incidence_deg(sun, mount, tilt_deg, azimuth_deg),
    )
    on_aperture = direct * np.cos(np.radians(angles_deg))
    require_number(
        "the year's direct sunlight on the aperture, in kWh/m²,",
        float(on_aperture.sum()),
        above=1e-6,
    )
    clean = on_aperture * np.interp(angles_deg, ANGLES_DEG, clean_by_angle)
    soiled = clean * kept(angles_deg)
    cosine, clean_r, soiled_r = (
        float(on_aperture.sum() / direct.sum()),
        float(clean.sum() / on_aperture.sum()),
        float(soiled.sum() / on_aperture.sum()),
    )
    optics = {"cosine": (cosine, cosine), "mirror": (clean_r, soiled_r)}
    warnings = [
        "The sky is taken as always clear, so the yearly energy is an upper bound. "
        "Give a TMY3 or EPW file with --weather."
    ] * (site.dni_w_m2 is None)
    if borrowed := [name for name, value in later.items() if SOLAR_TWO.get(name) == value]:
        warnings.append(
            f"These stages are Solar Two's, a tower of the 1990s: {', '.join(borrowed)}. See --stage."
        )
    if math.prod(later.values()) > _BEST_ENGINE:
        warnings.append(
            "No heat engine is as good as these stages, so this is not electricity. Is one missing?"
        )
    if (
        site.dni_w_m2 is not None
        and (at_night := 1 - direct.sum() / (site.dni_w_m2.mean() * 8.76)) > 0.02
    ):
        warnings.append(
            f"{at_night:.0%} of the direct sunlight falls while the sun is down, and is left out. "
            "Check the weather file's time zone and longitude."
        )
    if collector_efficiency is None:
        warnings.append(
            "Shading, end losses and spillage are not included; add them with --stage. "
            "The mirror is taken at the aperture's angle."
        )
    else:
        optics = {"collector": (collector_efficiency, collector_efficiency * soiled_r / clean_r)}
    series = {
        "direct normal": direct,
        "on the aperture": on_aperture,
        "after a clean mirror": clean,
        "after the soiled mirror": soiled,
    }
    return Annual(
        mount=mount,
        tilt_deg=tilt_deg,
        azimuth_deg=azimuth_deg,
        dni_kwh_m2=float(direct.sum()),
        cosine_factor=cosine,
        mean_incidence_deg=float(on_aperture @ angles_deg / on_aperture.sum()),
        clean_reflectance=clean_r,
        soiled_reflectance=soiled_r,
        chain=optics | {name: (value, value) for name, value in later.items()},
        energy_by_angle=np.histogram(angles_deg, ANGLES_DEG, weights=on_aperture)[0]
        / on_aperture.sum(),
        reflectance_by_angle=(clean_by_angle, clean_by_angle * kept(ANGLES_DEG)),
        monthly_kwh_m2={
            name: np.bincount(sun.index.month - 1, each, 12).tolist()
            for name, each in series.items()
        },
        warnings=tuple(warnings),
    )
