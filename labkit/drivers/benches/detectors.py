"""Which of a bench's detectors reads each wavelength."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from labkit.drivers.config import DetectorPlace
from labkit.drivers.roles import Detector
from labkit.errors import FileError, RangeError
from labkit.spectrum import Band, format_band

OUT_OF_BAND = "outside the detector's band"


@dataclass(frozen=True, kw_only=True, eq=False)
class Channel:
    """A detector that sees `range_nm`, and is used from `from_nm` up to the next one's.

    `meter` reads it, and is the bench's instrument called `section`.
    """

    name: str
    section: str
    meter: Detector
    range_nm: Band
    from_nm: float
    exit_port: int | None

    def sees(self, wavelength_nm: float) -> bool:
        return self.range_nm[0] <= wavelength_nm <= self.range_nm[1]


def channel_of(place: DetectorPlace, section: str, meter: Detector, whole_nm: Band) -> Channel:
    low_nm, high_nm = place.range_nm or whole_nm
    return Channel(
        name=place.name or format_band((low_nm, high_nm)),
        section=section,
        meter=meter,
        range_nm=(low_nm, high_nm),
        from_nm=low_nm if place.from_nm is None else place.from_nm,
        exit_port=place.exit_port,
    )


def in_order(
    channels: Sequence[Channel], places: Sequence[DetectorPlace], where: str
) -> list[Channel]:
    """By wavelength. Without its own from_nm, each takes over in the middle of the overlap."""
    if len({each.name for each in channels}) < len(channels):
        raise FileError(f"{where}: two detectors are alike. Give each its own name and range_nm.")
    pairs = sorted(zip(channels, places, strict=True), key=lambda pair: pair[0].range_nm)
    ordered = [pairs[0][0]]
    for (before, _), (channel, place) in pairwise(pairs):
        starts_nm, ends_nm = channel.range_nm[0], before.range_nm[1]
        if place.from_nm is None:
            channel = replace(channel, from_nm=max(starts_nm, round((starts_nm + ends_nm) / 2)))
        if not channel.sees(channel.from_nm) or channel.from_nm <= ordered[-1].from_nm:
            raise FileError(
                f"{where}: the {channel.name} detector cannot take over at {channel.from_nm:g} nm. "
                "Give each detector its own range_nm, and a from_nm inside that."
            )
        ordered.append(channel)
    return ordered


def channel_at(channels: Sequence[Channel], wavelength_nm: float) -> Channel | None:
    """None where no detector sees."""
    seeing = [each for each in channels if each.sees(wavelength_nm)]
    begun = [each for each in seeing if each.from_nm <= wavelength_nm]
    if begun:
        return begun[-1]
    return seeing[0] if seeing else None


def require_seen(channels: Sequence[Channel], wavelengths_nm: Sequence[float], bench: str) -> None:
    blind_nm = [each for each in wavelengths_nm if channel_at(channels, each) is None]
    if blind_nm:
        bands = " and ".join(format_band(each.range_nm) for each in channels)
        raise RangeError(
            f"No detector of {bench} sees {blind_nm[0]:g} nm: they cover {bands}. "
            "Narrow --range-nm."
        )
