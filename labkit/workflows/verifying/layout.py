"""The wavelengths at which a bench is tested."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from labkit.drivers.benches.base import Bench
from labkit.drivers.benches.stepping import SteppingBench
from labkit.errors import RangeError
from labkit.spectrum import Band, covers, format_band

_POINTS = 30
_MOST_BANDS = 5
_STEPS_EACH_SIDE_OF_A_BAND = 12
# A filter must block half of every wavelength that it is used for. This keeps clear of its edge.
_SAFELY_BLOCKED = 0.85


@dataclass(frozen=True)
class Probe:
    """At `wavelength_nm`, the filter `number` blocks the beam, and passes all beyond `from_nm`."""

    wavelength_nm: float
    number: int
    from_nm: float


@dataclass(frozen=True, kw_only=True)
class Layout:
    """`changes` names what changes at each wavelength. `windows` surround each certified band."""

    grid_nm: list[float]
    changes: dict[float, list[str]]
    probes: list[Probe]
    windows: dict[float, list[float]]


def _is_seen(bench: Bench, band_nm: Band, wavelength_nm: float) -> bool:
    if isinstance(bench, SteppingBench) and bench.detector_at(wavelength_nm) is None:
        return False
    return band_nm[0] <= wavelength_nm <= band_nm[1]


def _changes(bench: Bench) -> dict[float, list[str]]:
    changes: dict[float, list[str]] = {}
    if isinstance(bench, SteppingBench):
        optics = bench.config.optics
        starts_nm = {
            "grating": [each.from_nm for each in optics.gratings],
            "filter": [each.from_nm for each in optics.filters],
            "detector": [each.from_nm for each in bench.channels[1:]],
        }
        for part, wavelengths_nm in starts_nm.items():
            for nm in wavelengths_nm:
                changes.setdefault(nm, []).append(part)
    return dict(sorted(changes.items()))


def _probes(bench: Bench) -> list[Probe]:
    if not isinstance(bench, SteppingBench):
        return []
    longest_nm = bench.config.optics.range_nm[1]
    filters = sorted(bench.config.optics.filters, key=lambda each: each.from_nm)
    starts_nm = [each.from_nm for each in filters] + [longest_nm]
    probes = []
    for each, (from_nm, to_nm) in zip(filters, pairwise(starts_nm), strict=True):
        blocked_nm = min(min(to_nm, longest_nm) / 2, from_nm)
        if from_nm < longest_nm:
            probes.append(
                Probe(float(math.floor(_SAFELY_BLOCKED * blocked_nm)), each.number, from_nm)
            )
    return probes


def _window(bench: Bench, centre_nm: float) -> list[float]:
    # An instrument that scans by itself may offer no step finer than 1 nm.
    step_nm = max(0.5, round(centre_nm / 1000, 1)) if isinstance(bench, SteppingBench) else 1.0
    steps = range(-_STEPS_EACH_SIDE_OF_A_BAND, _STEPS_EACH_SIDE_OF_A_BAND + 1)
    return [round(round(centre_nm) + step_nm * step, 1) for step in steps]


def lay_out(bench: Bench, range_nm: Band | None, bands_nm: Sequence[float]) -> Layout:
    """Over `range_nm`, or else all that the bench covers."""
    low_nm, high_nm = bench.config.optics.range_nm
    band_nm = range_nm or (low_nm, high_nm)
    if not covers((low_nm, high_nm), band_nm) or band_nm[1] < band_nm[0] + _POINTS:
        raise RangeError(
            f"{bench.config.name} covers {format_band((low_nm, high_nm))}. "
            f"Give a --range-nm inside that, and at least {_POINTS} nm wide."
        )

    def all_seen(wavelengths_nm: Sequence[float]) -> bool:
        return all(_is_seen(bench, band_nm, each) for each in wavelengths_nm)

    changes = {nm: parts for nm, parts in _changes(bench).items() if all_seen([nm - 1, nm])}
    probes = [each for each in _probes(bench) if all_seen([each.wavelength_nm])]
    spread_nm = np.geomspace(math.ceil(band_nm[0]), math.floor(band_nm[1]), _POINTS).round()
    grid_nm = {nm for nm in spread_nm.tolist() if all_seen([nm])}
    grid_nm |= {each.wavelength_nm for each in probes} | {*changes} | {nm - 1 for nm in changes}
    inside_nm = [each for each in bands_nm if all_seen(_window(bench, each))]
    if not grid_nm or (bands_nm and not inside_nm):
        lacking = "band of the wavelength standard" if grid_nm else "detector's band"
        raise RangeError(f"No {lacking} lies within {format_band(band_nm)}. Check both.")
    if len(inside_nm) > _MOST_BANDS:
        chosen = np.linspace(0, len(inside_nm) - 1, _MOST_BANDS).round().astype(int)
        inside_nm = [inside_nm[place] for place in chosen]
    windows = {each: _window(bench, each) for each in inside_nm}
    return Layout(grid_nm=sorted(grid_nm), changes=changes, probes=probes, windows=windows)
