"""The band that an emissivity is weighted over, and what the sample does across it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labkit.analysis.light_sources import trapezoid_widths, with_edges
from labkit.analysis.uncertainty import Term
from labkit.analysis.weighting import Blackbody
from labkit.errors import RangeError
from labkit.notices import Notice
from labkit.spectrum import (
    ABSORBED_QUANTITIES,
    Band,
    FloatArray,
    Spectrum,
    check_band,
    format_band,
    inside,
)

# NFRC 301 weights from 5 µm, at this temperature.
THERMAL_START_NM = 5000.0
THERMAL_BAND_NM = (THERMAL_START_NM, np.inf)
ROOM_K = 300.0
# Light that is transmitted is worth a notice above this share.
NOTABLE_SHARE = 0.01
# Data that end before the thermal infrared serve only an emitter so hot that they hold this much.
LEAST_SHORT_WAVE_COVERAGE = 0.4
# Glass transmits up to the first of these, and is opaque from the second, however thin it is.
_GLASS_CLEAR_TO_NM = 4500.0
_GLASS_OPAQUE_FROM_NM = 6000.0
_MOST_T_AT_THE_EDGE_OF_GLASS = 0.3


def start_nm(temperature_k: float) -> float:
    """Where the default band starts: at 5 µm up to 300 K, and ever lower for a hotter emitter.

    5 µm leaves out 1.3 % of the power at 300 K. This leaves out under 0.02 % from 350 K on, since
    a selective absorber is black in just that part.
    """
    return THERMAL_START_NM * min(1.0, ROOM_K / temperature_k) ** 4


def mean_within(spectrum: Spectrum, band_nm: Band) -> float:
    """The mean on a logarithmic axis, so the points' spacing does not count. With none it is 0."""
    if not len(spectrum):
        return 0.0
    shared_nm = (max(band_nm[0], spectrum.range_nm[0]), min(band_nm[1], spectrum.range_nm[1]))
    if shared_nm[0] >= shared_nm[1]:
        return 0.0
    grid_nm = with_edges(spectrum.distinct().wavelength_nm, shared_nm)
    return float(np.average(spectrum.at(grid_nm), weights=trapezoid_widths(np.log(grid_nm))))


def reaches_the_infrared(spectrum: Spectrum) -> bool:
    return bool(len(spectrum)) and spectrum.range_nm[1] > THERMAL_START_NM


def _t_at_start(transmittance: Spectrum) -> float:
    """Over a stretch, so that neither noise nor one absorption band decides it."""
    low_nm = transmittance.range_nm[0]
    return mean_within(transmittance, (low_nm, 1.1 * low_nm))


def _t_at_end(transmittance: Spectrum) -> float:
    high_nm = transmittance.range_nm[1]
    return mean_within(transmittance, (0.9 * high_nm, high_nm))


def _is_opaque_beyond(transmittance: Spectrum) -> bool:
    """Whether T has died away by its end, or ends too early to tell the sample from glass."""
    high_nm = transmittance.range_nm[1]
    if high_nm <= _GLASS_CLEAR_TO_NM:
        return True
    if high_nm < _GLASS_OPAQUE_FROM_NM:
        return float(transmittance.at(high_nm)) < _MOST_T_AT_THE_EDGE_OF_GLASS
    last_nm = (max(0.7 * high_nm, THERMAL_START_NM), high_nm)
    return mean_within(transmittance, last_nm) < NOTABLE_SHARE


def _shared_with(transmittance: Spectrum, band_nm: Band, blackbody: Blackbody) -> Band:
    """The band is cut where T ends while it still transmits, unless that loses most of it."""
    low_nm, high_nm = band_nm
    if _t_at_start(transmittance) >= NOTABLE_SHARE:
        low_nm = max(low_nm, transmittance.range_nm[0])
    if not _is_opaque_beyond(transmittance):
        high_nm = min(high_nm, transmittance.range_nm[1])
    if (low_nm, high_nm) == band_nm:
        return band_nm
    if low_nm < high_nm and blackbody.coverage((low_nm, high_nm)) > blackbody.coverage(band_nm) / 2:
        return low_nm, high_nm
    return band_nm


def thermal_band(
    trace: Spectrum, transmittance: Spectrum | None, blackbody: Blackbody, range_nm: Band | None
) -> Band:
    """The band that was asked for, or else all the data that matter to this emitter."""
    if range_nm is not None:
        check_band(range_nm)
        trace.require_range(range_nm)
        return range_nm
    low_nm, high_nm = trace.range_nm
    band_nm = (max(low_nm, start_nm(blackbody.temperature_k)), high_nm)
    is_empty = band_nm[0] >= high_nm
    if is_empty or (
        not reaches_the_infrared(trace) and blackbody.coverage(band_nm) < LEAST_SHORT_WAVE_COVERAGE
    ):
        raise RangeError(
            f"{trace.label} ends at {high_nm:g} nm, but emissivity needs infrared "
            f"data beyond {THERMAL_START_NM:g} nm. Measure it by FTIR, to 25000 nm or further."
        )
    if transmittance is None:
        return band_nm
    return _shared_with(transmittance, band_nm, blackbody)


@dataclass(frozen=True, kw_only=True)
class Emitter:
    """One face at each point of `grid_nm`, with the blackbody's `weights`, which sum to 1.

    `trace` is its R, or its absorptance or emissivity. Where T was not measured, `transmitted` is
    a guess, between `least_transmitted` and `most_transmitted`.
    """

    trace: Spectrum
    transmittance: Spectrum | None
    blackbody: Blackbody
    grid_nm: FloatArray
    weights: FloatArray
    reflected: FloatArray
    transmitted: FloatArray
    least_transmitted: FloatArray
    most_transmitted: FloatArray

    @property
    def band_nm(self) -> Band:
        return float(self.grid_nm[0]), float(self.grid_nm[-1])

    @property
    def emitted(self) -> FloatArray:
        return 1 - self.reflected - self.transmitted

    @property
    def normal(self) -> float:
        return float(self.weights @ self.emitted)

    def terms(self) -> list[Term]:
        """How the normal emissivity depends on each trace, for its uncertainty."""
        sign = 1 if self.trace.quantity in ABSORBED_QUANTITIES else -1
        terms = [Term(self.trace, self.grid_nm, sign * self.weights)]
        if self.transmittance is not None:
            known = inside(self.grid_nm, self.transmittance.range_nm)
            if known.any():
                terms.append(Term(self.transmittance, self.grid_nm[known], -self.weights[known]))
        return terms


def _transmitted(
    transmittance: Spectrum, grid_nm: FloatArray, not_reflected: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """T on the grid, and the least and the most that it can be."""
    rows = transmittance.distinct()
    low_nm, high_nm = rows.range_nm
    values = np.interp(grid_nm, rows.wavelength_nm, rows.values)
    unknown = ~inside(grid_nm, rows.range_nm)
    before, beyond = unknown & (grid_nm < low_nm), unknown & (grid_nm > high_nm)
    values[before] = _t_at_start(rows)
    if _is_opaque_beyond(rows):
        # It falls to nothing at 5 µm, as in a glazing file with no rows from 2.5 µm to there.
        fading = beyond & (grid_nm < THERMAL_START_NM)
        values[beyond] = 0
        values[fading] = np.interp(
            grid_nm[fading], [high_nm, THERMAL_START_NM], [rows.values[-1], 0]
        )
        unknown = before | fading
    else:
        values[beyond] = _t_at_end(rows)
    room = np.maximum(not_reflected, 0)
    values[unknown] = np.clip(values, 0, room)[unknown]
    return values, np.where(unknown, 0, values), np.where(unknown, room, values)


def emitter_of(
    trace: Spectrum, transmittance: Spectrum | None, blackbody: Blackbody, band_nm: Band
) -> Emitter:
    """On the trace's own grid. An absorptance or an emissivity already allows for T."""
    grid_nm = with_edges(trace.distinct().wavelength_nm, band_nm)
    reflected = trace.at(grid_nm)
    if trace.quantity in ABSORBED_QUANTITIES:
        reflected = 1 - reflected
    transmitted = least = most = np.zeros_like(grid_nm)
    if transmittance is not None:
        transmitted, least, most = _transmitted(transmittance, grid_nm, 1 - reflected)
    return Emitter(
        trace=trace,
        transmittance=transmittance,
        blackbody=blackbody,
        grid_nm=grid_nm,
        weights=blackbody.weights(grid_nm),
        reflected=reflected,
        transmitted=transmitted,
        least_transmitted=least,
        most_transmitted=most,
    )


def transmittance_notices(emitter: Emitter) -> list[Notice]:
    """What was subtracted as T, and what was assumed of it."""
    label, transmittance = emitter.trace.label, emitter.transmittance
    if emitter.trace.quantity in ABSORBED_QUANTITIES:
        return []
    low_nm, high_nm = emitter.band_nm
    ends_before_the_band = transmittance is not None and transmittance.range_nm[1] <= low_nm
    if transmittance is None or (ends_before_the_band and not emitter.transmitted.any()):
        band = format_band(emitter.band_nm)
        text = f"{label}: no T of its own covers {band}, so the sample is taken as opaque."
        return [Notice("taken-as-opaque", text)]

    notices = list(transmittance.notices)
    passed = float(emitter.weights @ emitter.transmitted)
    if passed > NOTABLE_SHARE:
        text = f"{transmittance.label} is taken as its T, which subtracts {passed:.3f}."
        notices.append(Notice("transmittance-subtracted", f"{label}: {text}"))
    covered = f"{label}: {transmittance.label} covers only {format_band(transmittance.range_nm)}"
    known = inside(emitter.grid_nm, transmittance.range_nm)
    if (emitter.most_transmitted > emitter.least_transmitted).any():
        text = f"{covered}. T is carried on from there, and the stated range allows for that."
        notices.append(Notice("transmittance-continued", text))
    if not known[-1] and _is_opaque_beyond(transmittance):
        opaque_from_nm = max(transmittance.range_nm[1], THERMAL_START_NM)
        text = f"{covered}, so the sample is taken as opaque beyond {opaque_from_nm:g} nm."
        notices.append(Notice("taken-as-opaque", text))
    cut_at_start = low_nm == transmittance.range_nm[0] > emitter.trace.range_nm[0]
    cut_at_end = high_nm == transmittance.range_nm[1] < emitter.trace.range_nm[1]
    if cut_at_end or (cut_at_start and low_nm > start_nm(emitter.blackbody.temperature_k)):
        text = f"{covered}, so the band is the one that they share."
        notices.append(Notice("thermal-band-shared", text))
    return notices
