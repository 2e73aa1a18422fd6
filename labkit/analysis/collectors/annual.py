"""A year at a site: the angles that a mount gives, and what they cost a clean or soiled mirror."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.errors import InputError, require_choice, require_number
from labkit.notices import Judged, Notice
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
_HOURS_PER_YEAR = 8760
# Shares of a weather file's direct sunlight that fall while the sun is down. A right file has
# under 1 %, from the hours that hold a sunrise or a sunset. Beyond a tenth, the loss is more than
# one year differs from the next, and the clock is so far out that the angles are wrong too.
_SOME_SUN_AT_NIGHT = 0.02
_MUCH_SUN_AT_NIGHT = 0.1
# A caution, though it is the default: clouds take half of the direct sunlight at many sites.
_CLEAR_SKY = Notice(
    "always-clear-sky",
    "The sky is taken as always clear, so the yearly energy is an upper bound. "
    "Give a TMY3 or EPW file with --weather.",
)
_NO_FIELD_LOSSES = Notice(
    "field-losses-left-out",
    "Shading, end losses and spillage are not included; add them with --stage. "
    "The mirror is taken at the aperture's angle.",
)

ANGLES_DEG = np.linspace(0, 90, 46)
Reflectance = Callable[[FloatArray], FloatArray]
"""A clean mirror's solar reflectance at angles of incidence, in degrees."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Site:
    """A place, and its sunlight.

    Parameters
    ----------
    latitude_deg, longitude_deg : float
        North and east are positive.
    altitude_m : float
        The height above sea level.
    dni_w_m2 : pandas.Series, optional
        A year of direct normal irradiance in even steps, each timed at its middle. Without it the
        sky is always clear.
    """

    latitude_deg: float
    longitude_deg: float = 0.0
    altitude_m: float = 0.0
    dni_w_m2: pd.Series | None = None

    def __post_init__(self) -> None:
        require_number("latitude_deg", self.latitude_deg, at_least=-90, at_most=90)
        require_number("longitude_deg", self.longitude_deg, at_least=-180, at_most=180)
        require_number("altitude_m", self.altitude_m, at_least=-500, at_most=5500)

    def sun(self) -> pd.DataFrame:
        """The daylight steps: `apparent_zenith` and `azimuth` in degrees, and `energy_kwh_m2`.

        The energy is that of the direct sunlight, on a plane that faces the sun.
        """
        import pandas as pd
        import pvlib

        place = pvlib.location.Location(
            self.latitude_deg, self.longitude_deg, altitude=self.altitude_m
        )
        if self.dni_w_m2 is None:
            times = pd.date_range("2023-01-01 00:10", periods=365 * 72, freq="20min", tz="UTC")
            position = place.get_solarposition(times)
            # Day numbers and monthly turbidities keep pvlib off a name that pandas 3.1 deprecates.
            above_w_m2 = pvlib.irradiance.get_extra_radiation(times.day_of_year.to_numpy())
            dni_w_m2 = place.get_clearsky(
                times, solar_position=position, dni_extra=above_w_m2, interp_turbidity=False
            ).dni
        else:
            dni_w_m2 = self.dni_w_m2
            position = place.get_solarposition(dni_w_m2.index)
        energy_kwh_m2 = dni_w_m2.to_numpy() * _HOURS_PER_YEAR / len(dni_w_m2) / 1000
        steps = position.assign(energy_kwh_m2=energy_kwh_m2)
        return steps[(steps["apparent_zenith"] < 90) & (steps["energy_kwh_m2"] > 0)]


def incidence_deg(sun: pd.DataFrame, mount: str, tilt_deg: float, azimuth_deg: float) -> FloatArray:
    """The angle between the sun and the aperture's normal, at each step of `Site.sun()`.

    `tilt_deg` (from level) and `azimuth_deg` (from north) are those of a `fixed` aperture, or of
    the axis of a `one-axis` mount, which turns without limit. A `two-axis` mount faces the sun.
    """
    if mount == "two-axis":
        return np.zeros(len(sun))

    # The parts of the unit vector to the sun: straight up, and level along the mount's azimuth.
    zenith = np.radians(sun["apparent_zenith"].to_numpy())
    bearing = np.radians(sun["azimuth"].to_numpy() - azimuth_deg)
    up = np.cos(zenith)
    ahead = np.sin(zenith) * np.cos(bearing)
    tilt = math.radians(tilt_deg)
    if mount == "fixed":
        along_normal = up * math.cos(tilt) + ahead * math.sin(tilt)
        return np.asarray(np.degrees(np.arccos(np.clip(along_normal, 0, 1))))

    # Turning about one axis takes out all of the angle but the part along that axis.
    along_axis = ahead * math.cos(tilt) - up * math.sin(tilt)
    return np.asarray(np.degrees(np.arcsin(np.abs(along_axis).clip(max=1))))


@dataclass(frozen=True, kw_only=True)
class Annual(Judged):
    """A year's figures. Averages are weighted by the light on the aperture.

    `chain` holds each stage's efficiency, clean and soiled. `reflectance_by_angle` holds the
    mirror's, clean and soiled, at 0, 2, ... 90°, and `energy_by_angle` the share of the year's
    light that falls between each two of those angles.
    """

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
    warnings: tuple[Notice, ...]

    @property
    def efficiencies(self) -> tuple[float, float]:
        """From direct sunlight to electricity, clean and soiled."""
        clean, soiled = np.prod(list(self.chain.values()), axis=0).tolist()
        return clean, soiled

    def to_dict(self) -> dict[str, Any]:
        """The year's figures, as `--json` gives them."""
        clean, soiled = self.efficiencies
        left_out = ("chain", "energy_by_angle", "reflectance_by_angle", "warnings")
        return {
            **{key: value for key, value in vars(self).items() if key not in left_out},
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
        """One row for each stage, with its efficiency clean and soiled."""
        return data_frame(self.to_dict()["stages"])


def _orientation_deg(
    site: Site, mount: str, tilt_deg: float | None, azimuth_deg: float | None
) -> tuple[float, float]:
    """The tilt and the azimuth, with the usual ones put in for those that were not given."""
    require_choice("mount", mount, ("fixed", "one-axis", "two-axis"))
    if mount == "two-axis" and (tilt_deg is not None or azimuth_deg is not None):
        raise InputError(
            "A two-axis mount follows the sun, so it has no tilt or azimuth. Leave them out."
        )
    if tilt_deg is None:
        tilt_deg = abs(site.latitude_deg) if mount == "fixed" else 0.0
    if azimuth_deg is None:
        azimuth_deg = 180.0 if site.latitude_deg >= 0 else 0.0
    require_number("tilt_deg", tilt_deg, at_least=0, at_most=90)
    require_number("azimuth_deg", azimuth_deg, at_least=0, at_most=360)
    return tilt_deg, azimuth_deg


def _cleanliness_at(angle_deg: FloatArray, at_normal: float, exponent: float) -> FloatArray:
    """ξ(θ) = ξ₀ ^ (1 / cos^d θ), after Heimsath and Nitz (2019)."""
    return np.asarray(at_normal ** (1 / np.cos(np.radians(angle_deg)) ** exponent))


def _stage_notices(stages: Mapping[str, float]) -> list[Notice]:
    notices = []
    borrowed = [name for name, value in stages.items() if SOLAR_TWO.get(name) == value]
    if borrowed:
        text = (
            f"These stages are Solar Two's, a tower of the 1990s: {', '.join(borrowed)}. "
            "See --stage."
        )
        notices.append(Notice("solar-two-stages", text))
    if math.prod(stages.values()) > _BEST_ENGINE:
        text = (
            "No heat engine is as good as these stages, so this is not electricity. Is one missing?"
        )
        notices.append(Notice("no-heat-engine", text))
    return notices


def _night_notices(dni_w_m2: pd.Series, daylight_kwh_m2: float) -> list[Notice]:
    whole_kwh_m2 = dni_w_m2.mean() * _HOURS_PER_YEAR / 1000
    at_night = 1 - daylight_kwh_m2 / whole_kwh_m2
    if at_night <= _SOME_SUN_AT_NIGHT:
        return []
    code = "much-sun-at-night" if at_night > _MUCH_SUN_AT_NIGHT else "some-sun-at-night"
    text = (
        f"{at_night:.0%} of the direct sunlight falls while the sun is down, and is left out. "
        "Check the weather file's time zone and longitude."
    )
    return [Notice(code, text)]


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
    """A year of a mirror at a site, clean and soiled, from direct sunlight to electricity.

    Parameters
    ----------
    site : Site
        The place and its sunlight.
    reflectance : callable
        The clean mirror's solar reflectance, from an array of angles of incidence in degrees.
    mount : {"fixed", "one-axis", "two-axis"}
        How the aperture follows the sun.
    tilt_deg : float, optional
        From level. By default a fixed aperture is tilted by the latitude, and an axis is level.
    azimuth_deg : float, optional
        Of the aperture or the axis, clockwise from north. By default, towards the equator.
    cleanliness : float
        The soiled mirror's reflectance over the clean one's, at normal incidence.
    soiling_exponent : float
        At an angle θ, the cleanliness is raised to the power 1/cos^d θ (Heimsath and Nitz 2019).
        This is d.
    stages : mapping, optional
        The name and the efficiency of every stage after the mirror. By default, Solar Two's.
    collector_efficiency : float, optional
        Replaces the computed cosine and clean-mirror stages, as for a heliostat field.
    """
    tilt_deg, azimuth_deg = _orientation_deg(site, mount, tilt_deg, azimuth_deg)
    require_number("cleanliness", cleanliness, above=0, at_most=1)
    require_number("soiling_exponent", soiling_exponent, at_least=0, at_most=3)
    stages = SOLAR_TWO if stages is None else stages
    for name, value in stages.items():
        require_number(f"the efficiency of the {name} stage", value, above=0, at_most=1)
    if collector_efficiency is not None:
        require_number(
            "the efficiency of the collector stage", collector_efficiency, above=0, at_most=1
        )

    sun = site.sun()
    angles_deg = incidence_deg(sun, mount, tilt_deg, azimuth_deg)
    clean_by_angle = reflectance(ANGLES_DEG)
    soiled_by_angle = clean_by_angle * _cleanliness_at(ANGLES_DEG, cleanliness, soiling_exponent)

    # The energy of each step, in kWh/m², on its way through the collector.
    direct = sun["energy_kwh_m2"].to_numpy()
    on_aperture = direct * np.cos(np.radians(angles_deg))
    after_clean = on_aperture * np.interp(angles_deg, ANGLES_DEG, clean_by_angle)
    after_soiled = after_clean * _cleanliness_at(angles_deg, cleanliness, soiling_exponent)

    dni_kwh_m2 = float(direct.sum())
    aperture_kwh_m2 = float(on_aperture.sum())
    require_number(
        "the year's direct sunlight on the aperture, in kWh/m²,", aperture_kwh_m2, above=1e-6
    )
    cosine_factor = aperture_kwh_m2 / dni_kwh_m2
    clean_reflectance = float(after_clean.sum() / aperture_kwh_m2)
    soiled_reflectance = float(after_soiled.sum() / aperture_kwh_m2)

    if collector_efficiency is None:
        chain = {
            "cosine": (cosine_factor, cosine_factor),
            "mirror": (clean_reflectance, soiled_reflectance),
        }
    else:
        when_soiled = collector_efficiency * soiled_reflectance / clean_reflectance
        chain = {"collector": (collector_efficiency, when_soiled)}
    chain |= {name: (value, value) for name, value in stages.items()}

    if site.dni_w_m2 is None:
        warnings = [_CLEAR_SKY, *_stage_notices(stages)]
    else:
        warnings = [*_stage_notices(stages), *_night_notices(site.dni_w_m2, dni_kwh_m2)]
    if collector_efficiency is None:
        warnings.append(_NO_FIELD_LOSSES)

    def by_month(energy_kwh_m2: FloatArray) -> list[float]:
        return list(np.bincount(sun.index.month - 1, energy_kwh_m2, minlength=12).tolist())

    by_angle_kwh_m2, _ = np.histogram(angles_deg, ANGLES_DEG, weights=on_aperture)
    return Annual(
        mount=mount,
        tilt_deg=tilt_deg,
        azimuth_deg=azimuth_deg,
        dni_kwh_m2=dni_kwh_m2,
        cosine_factor=cosine_factor,
        mean_incidence_deg=float(on_aperture @ angles_deg / aperture_kwh_m2),
        clean_reflectance=clean_reflectance,
        soiled_reflectance=soiled_reflectance,
        chain=chain,
        energy_by_angle=by_angle_kwh_m2 / aperture_kwh_m2,
        reflectance_by_angle=(clean_by_angle, soiled_by_angle),
        monthly_kwh_m2={
            "direct normal": by_month(direct),
            "on the aperture": by_month(on_aperture),
            "after a clean mirror": by_month(after_clean),
            "after the soiled mirror": by_month(after_soiled),
        },
        warnings=tuple(warnings),
    )
