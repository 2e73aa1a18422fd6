"""A field campaign: mirrors, their readings or scans, washes and weather.

Times are on one local clock, and carry no zone themselves.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from labkit.errors import InputError, require_choice, require_number
from labkit.notices import as_notices
from labkit.spectrum import Origin, Spectrum

READING_COLUMNS = ("time", "mirror", "reflectance", "sigma")
TILT_COLUMNS = ("time", "mirror", "tilt_deg")
WEATHER_COLUMNS = ("time", "rain_mm", "dust_ug_m3", "air_temperature_c", "wind_m_s", "humidity_pct")


def typed_frame(data: object, columns: tuple[str, ...]) -> pd.DataFrame:
    """These columns and no others, with NaN for any that is missing."""
    frame = pd.DataFrame(data).reindex(columns=list(columns)).reset_index(drop=True)
    not_floats = {"time": "datetime64[us]", "mirror": object, "instrument": object}
    return frame.astype({name: not_floats.get(name, float) for name in columns})


@dataclass(frozen=True)
class Mirror:
    """A mirror or coupon in the field.

    Parameters
    ----------
    name : str
        As the readings name it.
    tilt_deg : float, optional
        From the horizontal, in degrees: 0 faces the sky, and 90 is upright.
    facing : str, optional
        Any label for its direction, such as "S".
    exposure_start : datetime, optional
        When it was put out, in local time.
    group : str, optional
        Its row or sector, as a report should name it, such as "Row 2".
    is_reference : bool
        Whether it is kept clean, so that its readings show only the instrument's drift.
    """

    name: str
    tilt_deg: float | None = None
    facing: str | None = None
    exposure_start: datetime | None = None
    group: str | None = None
    is_reference: bool = False

    def __post_init__(self) -> None:
        if self.tilt_deg is not None:
            require_number(f"tilt_deg of {self.name}", self.tilt_deg, at_least=0, at_most=180)


@dataclass(frozen=True)
class LoggedEvent:
    """A `wash` or `rain` that someone wrote down. With no mirror it concerns them all."""

    time: datetime
    kind: str
    mirror: str | None = None

    def __post_init__(self) -> None:
        require_choice("kind of event", self.kind, ("wash", "rain"))


@dataclass(frozen=True)
class CouponScan:
    """A whole scan of a mirror or coupon.

    Parameters
    ----------
    mirror : str
        The coupon's name.
    exposure_days : float
        The days that it had been out. Day 0 is its clean state.
    spectrum : Spectrum
        The scan, whose geometry says which clean scan it is compared with.
    """

    mirror: str
    exposure_days: float
    spectrum: Spectrum

    def __post_init__(self) -> None:
        require_number("the days of exposure", self.exposure_days, at_least=0)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What is known of the mirrors and instruments. Each may be left out.

    Parameters
    ----------
    clean_reflectance : float
        The reflectance of a clean mirror, as a fraction.
    incidence_deg : float
        The reflectometer's angle of incidence, in degrees.
    acceptance_mrad : float
        Its acceptance half-angle, in mrad.
    wavelength_nm : float
        Its wavelength, in nm.
    repeats : int
        How many readings lie behind each sigma.
    surface : {"first", "second"}
        Whether the metal is in front of the glass or behind it.
    dust_kind : str
        What the dust sensor counts, such as "PM10".
    dust_factor : float
        The dust sensor's calibration factor, k.
    dust_reference_ug_m3 : float
        The deposition model's C_ref, in µg/m³.
    """

    clean_reflectance: float | None = None
    incidence_deg: float | None = None
    acceptance_mrad: float | None = None
    wavelength_nm: float | None = None
    repeats: int | None = None
    surface: str | None = None
    dust_kind: str | None = None
    dust_factor: float | None = None
    dust_reference_ug_m3: float | None = None

    def __post_init__(self) -> None:
        for name in (
            "acceptance_mrad",
            "wavelength_nm",
            "repeats",
            "dust_factor",
            "dust_reference_ug_m3",
        ):
            if getattr(self, name) is not None:
                require_number(name, getattr(self, name), above=0)
        if self.clean_reflectance is not None:
            require_number(
                "clean_reflectance, a fraction,", self.clean_reflectance, above=0, at_most=1
            )
        if self.incidence_deg is not None:
            require_number("incidence_deg", self.incidence_deg, at_least=0, below=90)
        if self.surface is not None:
            require_choice("surface", self.surface, ("first", "second"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Campaign:
    """Everything that was recorded of some mirrors at one site.

    Parameters
    ----------
    name : str
        The campaign's name in reports and in the store.
    site : str, optional
        Campaigns of one site get a joint deposition model.
    mirrors : tuple of Mirror
        Any that only the readings or scans name are added.
    readings : DataFrame
        A row for each reading: time, mirror, reflectance and sigma, the last two as fractions.
        Rows that share a time and a mirror are repeats. It may also name each `instrument`.
    tilts : DataFrame
        For mirrors that move: time, mirror and tilt_deg. Each tilt holds until that mirror's next
        row, and the first one before it too.
    utc_offset_minutes : int, optional
        How far the campaign's clock is ahead of UTC, if its files said so.
    events : tuple of LoggedEvent
        The washes and rains that were written down.
    weather : DataFrame
        Has time, and any of rain_mm (since the row before), dust_ug_m3, air_temperature_c,
        wind_m_s and humidity_pct.
    scans : tuple of CouponScan
        Whole spectra, for a coupon study.
    settings : Settings
        What is known of the mirrors and instruments.
    origin : Origin
        The file that it came from.
    notes : tuple of str
        The campaign's warnings: what reading the file turned up. Each is kept as a `Notice`.
    """

    name: str
    site: str | None = None
    mirrors: tuple[Mirror, ...] = ()
    readings: pd.DataFrame = field(default_factory=pd.DataFrame)
    tilts: pd.DataFrame = field(default_factory=pd.DataFrame)
    utc_offset_minutes: int | None = None
    events: tuple[LoggedEvent, ...] = ()
    weather: pd.DataFrame = field(default_factory=pd.DataFrame)
    scans: tuple[CouponScan, ...] = ()
    settings: Settings = field(default_factory=Settings)
    origin: Origin = field(default_factory=Origin)
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        given = pd.DataFrame(self.readings)
        names_instruments = "instrument" in given and given["instrument"].notna().any()
        columns = (*READING_COLUMNS, "instrument") if names_instruments else READING_COLUMNS
        readings = typed_frame(given, columns)
        if readings[["time", "mirror", "reflectance"]].isna().to_numpy().any():
            raise InputError(
                f"{self.name}: every reading needs a time, a mirror and a reflectance."
            )
        if (readings["reflectance"] > 1.5).any():
            raise InputError(
                f"{self.name}: reflectance must be a fraction. Divide percentages by 100."
            )
        known = {mirror.name for mirror in self.mirrors}
        named = dict.fromkeys([*readings["mirror"].unique(), *(scan.mirror for scan in self.scans)])
        undescribed = [Mirror(name) for name in named if name not in known]
        weather = typed_frame(self.weather, WEATHER_COLUMNS)
        weather = weather.sort_values("time", kind="stable", ignore_index=True)
        object.__setattr__(self, "mirrors", (*self.mirrors, *undescribed))
        object.__setattr__(self, "readings", readings)
        tilts = typed_frame(self.tilts, TILT_COLUMNS).dropna()
        tilts = tilts.sort_values("time", kind="stable", ignore_index=True)
        object.__setattr__(self, "tilts", tilts)
        object.__setattr__(self, "weather", weather)
        object.__setattr__(self, "notes", as_notices(self.notes))


def listed(names: Iterable[object], most: int = 6) -> str:
    """At `most` so many names, and a count of the rest: a note must be readable for 500 mirrors."""
    distinct = list(dict.fromkeys(map(str, names)))
    shown = ", ".join(distinct[:most])
    if len(distinct) <= most:
        return shown
    return f"{shown} and {len(distinct) - most} more"
