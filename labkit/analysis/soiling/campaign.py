"""A field campaign: mirrors, their readings or scans, washes and weather. Times are local, with no zone."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from labkit.errors import InputError, require_choice, require_number
from labkit.spectrum import Origin, Spectrum

READING_COLUMNS = ("time", "mirror", "reflectance", "sigma")
WEATHER_COLUMNS = ("time", "rain_mm", "dust_ug_m3", "air_temperature_c", "wind_m_s", "humidity_pct")


def typed_frame(data: object, columns: tuple[str, ...]) -> pd.DataFrame:
    """These columns and no others, with NaN for any that is missing."""
    frame = pd.DataFrame(data).reindex(columns=list(columns)).reset_index(drop=True)
    return frame.astype(
        {name: {"time": "datetime64[us]", "mirror": object}.get(name, float) for name in columns}
    )


@dataclass(frozen=True)
class Mirror:
    """A tilt of 0° faces the sky."""

    name: str
    tilt_deg: float | None = None
    facing: str | None = None
    exposure_start: datetime | None = None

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
    """A whole scan of a mirror or coupon. Day 0 is its clean state."""

    mirror: str
    exposure_days: float
    spectrum: Spectrum

    def __post_init__(self) -> None:
        require_number("the days of exposure", self.exposure_days, at_least=0)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What is known of the mirrors and instruments. `repeats` is how many readings lie behind each sigma.

    `dust_factor` calibrates the dust sensor, and `dust_reference_ug_m3` is the deposition model's C_ref.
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
    """`readings` has a row per reading: time, mirror, reflectance and sigma, as fractions. Rows that share a time
    and a mirror are repeats. `weather` has time, rain_mm (since the row before), dust_ug_m3, air_temperature_c,
    wind_m_s and humidity_pct. `notes` are what reading the file turned up.
    """

    name: str
    site: str | None = None
    mirrors: tuple[Mirror, ...] = ()
    readings: pd.DataFrame = field(default_factory=pd.DataFrame)
    events: tuple[LoggedEvent, ...] = ()
    weather: pd.DataFrame = field(default_factory=pd.DataFrame)
    scans: tuple[CouponScan, ...] = ()
    settings: Settings = field(default_factory=Settings)
    origin: Origin = field(default_factory=Origin)
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        readings = typed_frame(self.readings, READING_COLUMNS)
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
        object.__setattr__(
            self, "mirrors", (*self.mirrors, *(Mirror(name) for name in named if name not in known))
        )
        object.__setattr__(self, "readings", readings)
        weather = typed_frame(self.weather, WEATHER_COLUMNS).sort_values(
            "time", kind="stable", ignore_index=True
        )
        object.__setattr__(self, "weather", weather)


def listed(names: Iterable[object], most: int = 6) -> str:
    """A few names, and a count of the rest: a note must stay readable with 500 mirrors."""
    every = list(dict.fromkeys(map(str, names)))
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")
