"""What the part of the spectrum that was not measured can do to an emissivity."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from labkit.analysis.emission.band import THERMAL_START_NM, Emitter
from labkit.analysis.emission.directions import Limits, Surface, format_limits
from labkit.analysis.materials import find_gaps
from labkit.analysis.weighting import MOST_OF_THE_POWER, Blackbody
from labkit.notices import Notice
from labkit.spectrum import Band, format_band

# Below this wavelength lie absorbers' edges and nearly all phonon bands, so a surface may be
# anything from a mirror to black. Beyond it, most surfaces go on much as they ended.
_FAR_INFRARED_NM = 20_000.0
_FAR_INFRARED_OF_GLASS = (0.7, 0.92)
# A metal emits up to this much more over the hemisphere than along the normal.
_MOST_HEMISPHERICAL_RATIO = 1.33
# A scan may end at 25 µm by NFRC 301, which leaves out 17 % of the power at 300 K. A far infrared
# up to this share counts in the range, but not against the verdict.
_USUAL_FAR_SHARE = 0.25
# A range is wide if it reaches further from the value than 0.03 and a tenth of that value.
_WIDE_REACH = 0.03
_WIDE_SHARE_OF_THE_VALUE = 0.1
_USELESS_REACH = 0.3
# A gap is a doubt of its own above these shares. Below 5 µm it can hide no phonon band, and most
# glazing files have no rows from 2.5 µm to there.
_NOTABLE_GAP_SHARE = 0.02
_NOTABLE_SHORT_WAVE_GAP_SHARE = 0.1


class Gap(NamedTuple):
    """Where a trace has no readings, and the `share` of the band's power that lies there."""

    label: str
    band_nm: Band
    share: float


@dataclass(frozen=True, kw_only=True)
class Unmeasured:
    """Shares of the blackbody's power, which sum to 1, and what can be emitted in each.

    `coverage` lies in the band. `far_share` lies beyond both it and 20 µm, where the emissivity is
    within `far`. `open_share` is the rest, where it can be anything. `within` says how much lower
    and higher the band's own value can be, for gaps and for a T that stops short.
    """

    coverage: float
    open_share: float
    far_share: float
    far: Limits
    within: Limits
    gaps: list[Gap]

    def _widened(self, limits: Limits, far: Limits) -> Limits:
        """It holds the band's own value as well as the whole spectrum's."""
        low, high = limits[0] - self.within[0], limits[1] + self.within[1]
        whole_low = self.coverage * low + self.far_share * far[0]
        whole_high = self.coverage * high + self.far_share * far[1] + self.open_share
        return max(min(low, whole_low), 0.0), min(max(high, whole_high), 1.0)

    def normal_range(self, normal: float) -> Limits:
        return self._widened((normal, normal), self.far)

    def hemispherical_range(self, over_the_band: Limits) -> Limits:
        most_far = min(_MOST_HEMISPHERICAL_RATIO * self.far[1], 1.0)
        return self._widened(over_the_band, (self.far[0], most_far))

    def reach(self, normal: float) -> float:
        """How far from the value its range reaches, but for what the standards leave out too."""
        far = (normal, normal) if self.far_share <= _USUAL_FAR_SHARE else self.far
        low, high = self._widened((normal, normal), far)
        return max(normal - low, high - normal)


@functools.lru_cache(maxsize=256)
def _share(temperature_k: float, band_nm: Band) -> float:
    """Of a blackbody's power. The files of a batch nearly all ask for the same."""
    return Blackbody(temperature_k=temperature_k).coverage(band_nm)


def _share_beyond(temperature_k: float, wavelength_nm: float) -> float:
    # Planck's law leaves nothing below this.
    shortest_nm = min(3e5 / temperature_k, wavelength_nm)
    return max(1 - _share(temperature_k, (shortest_nm, wavelength_nm)), 0.0)


def _far_infrared(emitter: Emitter, surface: Surface) -> Limits:
    """Limits that hold for the simulated surfaces, from the last fifth of the band."""
    if surface.kind == "glass":
        return _FAR_INFRARED_OF_GLASS
    if surface.is_banded:
        return 0.0, 1.0
    last_nm = np.linspace(0.8, 1, 200) * emitter.band_nm[1]
    at_end = float(np.clip(np.interp(last_nm, emitter.grid_nm, emitter.emitted).mean(), 0, 1))
    if surface.transmits:
        return 0.05 * at_end, min(2.5 * at_end + 0.02, 1.0)
    return 0.4 * at_end**2, min(1.5 * at_end + 0.02, 1.0)


def _gaps(emitter: Emitter) -> list[Gap]:
    temperature_k = emitter.blackbody.temperature_k
    low_nm, high_nm = emitter.band_nm
    traces = [emitter.trace]
    if emitter.transmittance is not None and emitter.transmitted.any():
        traces.append(emitter.transmittance)
    whole = _share(temperature_k, emitter.band_nm)
    found = []
    for trace in traces:
        for gap_nm in find_gaps(trace.readings_nm, emitter.band_nm):
            power = _share(temperature_k, (max(gap_nm[0], low_nm), min(gap_nm[1], high_nm)))
            found.append(Gap(trace.label, gap_nm, power / whole))
    return found


def _doubt_within(emitter: Emitter, gaps: list[Gap]) -> Limits:
    """In a gap, the surface may emit as little or as much as it does anywhere in the band."""
    below = float(emitter.weights @ (emitter.most_transmitted - emitter.transmitted))
    above = float(emitter.weights @ (emitter.transmitted - emitter.least_transmitted))
    emitted = np.clip(emitter.emitted, 0, 1)
    low_nm, high_nm = emitter.band_nm
    # R and T usually have the same gaps.
    for gap_nm, share in {gap.band_nm: gap.share for gap in gaps}.items():
        across_nm = np.geomspace(max(gap_nm[0], low_nm), min(gap_nm[1], high_nm), 50)
        density = emitter.blackbody.density(across_nm) * across_nm
        if density.any():
            assumed = np.average(np.interp(across_nm, emitter.grid_nm, emitted), weights=density)
            below += share * float(assumed - emitted.min())
            above += share * float(emitted.max() - assumed)
    return below, above


def unmeasured_of(emitter: Emitter, surface: Surface) -> Unmeasured:
    temperature_k = emitter.blackbody.temperature_k
    coverage = _share(temperature_k, emitter.band_nm)
    far_share = _share_beyond(temperature_k, max(emitter.band_nm[1], _FAR_INFRARED_NM))
    gaps = _gaps(emitter)
    return Unmeasured(
        coverage=coverage,
        open_share=max(1 - coverage - far_share, 0.0),
        far_share=far_share,
        far=_far_infrared(emitter, surface),
        within=_doubt_within(emitter, gaps),
        gaps=gaps,
    )


def _is_notable(gap: Gap) -> bool:
    is_short_wave = gap.band_nm[1] <= 1.01 * THERMAL_START_NM
    return gap.share >= (_NOTABLE_SHORT_WAVE_GAP_SHARE if is_short_wave else _NOTABLE_GAP_SHARE)


def gap_notices(unmeasured: Unmeasured) -> list[Notice]:
    """Of the gap that holds the most power, if that is enough to matter."""
    notable = [gap for gap in unmeasured.gaps if _is_notable(gap)]
    if not notable:
        return []
    label, gap_nm, share = max(notable, key=lambda gap: gap.share)
    return [
        Notice(
            "data-mostly-gaps" if share > MOST_OF_THE_POWER else "data-gap",
            f"{label} has no points within {format_band(gap_nm)}; "
            "a straight line is assumed across the gap.",
        )
    ]


def coverage_notices(emitter: Emitter, unmeasured: Unmeasured) -> list[Notice]:
    """By how wide the range is. Under half of the power, more is assumed than measured."""
    normal = float(np.clip(emitter.normal, 0, 1))
    reach = unmeasured.reach(normal)
    if reach > _USELESS_REACH or 1 - unmeasured.coverage > MOST_OF_THE_POWER:
        code = "thermal-coverage-poor"
    elif reach > _WIDE_REACH + _WIDE_SHARE_OF_THE_VALUE * normal:
        code = "thermal-coverage-low"
    else:
        return []
    text = (
        f"{emitter.trace.label}: {format_band(emitter.band_nm)} holds {unmeasured.coverage:.0%} of "
        f"a {emitter.blackbody.temperature_k:g} K emitter's power. With what was not measured, "
        f"the normal emissivity may be {format_limits(unmeasured.normal_range(normal))}."
    )
    return [Notice(code, text)]
