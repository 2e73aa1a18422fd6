"""A glazing face's emissivity, by NFRC 301 or EN 12898."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial

from labkit.analysis.datasheet.figure import Figure, scaled, stated_budget
from labkit.analysis.datasheet.traces import SIDES, Face
from labkit.analysis.emission import band, directions
from labkit.analysis.uncertainty import Term
from labkit.analysis.weighting import BASELINE_ERROR, Blackbody, weighted_gap_warnings
from labkit.notices import Notice, as_notices, without_code
from labkit.spectrum import ABSORBED_QUANTITIES, Band, Spectrum, format_band

NFRC = "NFRC 301, as in WINDOW's NFRC 2003 standards file, 300 K"
EN = "EN 12898 (before its 2019 edition), 30 ordinates at 283 K"
_ROOM = Blackbody(temperature_k=band.ROOM_K)
# From normal to hemispherical emissivity, lowest power first.
_UNCOATED = (0, 0.1569, 3.7669, -5.4398, 2.4733)
_EN_CORRECTION = (0, 1.1887, -0.4967, 0.2452)
_EN_ORDINATES_NM = 1000 * np.array(
    [
        *(5.5, 6.7, 7.4, 8.1, 8.6, 9.2, 9.7, 10.2, 10.7, 11.3, 11.8, 12.4, 12.9, 13.5, 14.2),
        *(14.8, 15.6, 16.3, 17.2, 18.1, 19.2, 20.3, 21.7, 23.3, 25.2, 27.7, 30.9, 35.7, 43.9, 50.0),
    ]
)
# Data must span the first band to give any figure. NFRC 301 asks for the second.
_LEAST_NM = (7000.0, 14_000.0)
_USUAL_NM = (5100.0, 24_500.0)
_EN_HOLDS_WELL_FROM_NM = 39_000.0
_LEAST_OF_BARE_GLASS = 0.65
_SCATTERED = "The standard's formula is for smooth, coated or bare glass."


def stated_emissivities(spectra: Sequence[Spectrum]) -> dict[str, float]:
    """By side, the hemispherical values in the header of a glazing file."""
    for spectrum in spectra:
        metadata = spectrum.origin.metadata
        words = re.findall(
            r"\d*\.?\d+(?:[eE][+-]?\d+)?", str(metadata.get("emissivity, front back", ""))
        )
        if len(words) != len(SIDES):
            words = [metadata.get(f"emissivity_{side}") for side in SIDES]
        try:
            stated = dict(zip(SIDES, map(float, words), strict=True))
        except (TypeError, ValueError):
            continue
        if all(0 < each <= 1 for each in stated.values()):
            return stated
    return {}


def _missing(side: str, method: str, reason: str) -> tuple[Figure, Figure]:
    normal = Figure(label=f"Normal emissivity, {side}", method=method, reason=reason)
    return normal, replace(normal, label=f"Emissivity, {side}")


def _pair(
    side: str,
    method: str,
    *,
    value: float,
    terms: Sequence[Term],
    band_nm: Band,
    coefficients: Sequence[float],
    notices: Sequence[Notice],
) -> tuple[Figure, Figure]:
    trace = terms[0].spectrum
    if not -BASELINE_ERROR / 5 <= value <= 1:
        text = (
            f"{trace.label}: a normal emissivity of {value:.4f} is impossible; check the reference."
        )
        notices = [*notices, Notice("emissivity-impossible", text)]
    normal = Figure(
        label=f"Normal emissivity, {side}",
        method=method,
        value=value,
        range_nm=band_nm,
        warnings=as_notices([*trace.warnings, *notices]),
        terms=terms,
        budget=stated_budget(terms),
    )
    slope = float(polynomial.polyval(value, polynomial.polyder(coefficients)))
    hemispherical = replace(
        normal,
        label=f"Emissivity, {side}",
        value=float(polynomial.polyval(value, coefficients)),
        terms=scaled(terms, slope),
        budget=normal.budget.times(slope),
    )
    return normal, hemispherical


def _is_coated(
    emitter: band.Emitter, side: str, coated_side: str | None
) -> tuple[bool, list[Notice]]:
    """The coated side decides. Where none is stated, the spectrum does."""
    label = emitter.trace.label
    if coated_side is None:
        kind = directions.judge_surface(emitter, None).kind
        word = "coated" if kind == "conductor" else "uncoated"
        text = f"{label} is taken as {word}, from its spectrum, since no coated side is stated."
        return kind == "conductor", [Notice("coating-judged", text)]
    is_coated = coated_side in (side, "both")
    if not is_coated and emitter.normal < _LEAST_OF_BARE_GLASS and not emitter.transmitted.any():
        text = (
            f"{label} is stated to be uncoated, but no bare glass has a normal emissivity of "
            f"{emitter.normal:.2f}. The formula for a coating is used."
        )
        return True, [Notice("coated-side-contradicted", text)]
    return is_coated, []


def _nfrc(
    emitter: band.Emitter, side: str, coated_side: str | None, notices: list[Notice]
) -> tuple[Figure, Figure]:
    is_coated, of_coating = _is_coated(emitter, side, coated_side)
    if float(emitter.weights @ emitter.transmitted) > band.NOTABLE_SHARE:
        text = f"{emitter.trace.label} transmits in the infrared. {_SCATTERED}"
        of_coating.append(Notice("emissivity-formula-unsuited", text))
    return _pair(
        side,
        f"{NFRC}, {'coated' if is_coated else 'uncoated'}, {format_band(emitter.band_nm)}",
        value=emitter.normal,
        terms=emitter.terms(),
        band_nm=emitter.band_nm,
        coefficients=directions.CONDUCTOR_POLYNOMIAL if is_coated else _UNCOATED,
        notices=[*notices, *of_coating],
    )


def _en12898(emitter: band.Emitter, side: str, notices: list[Notice]) -> tuple[Figure, Figure]:
    trace = emitter.trace
    if float(emitter.weights @ emitter.transmitted) > band.NOTABLE_SHARE:
        return _missing(side, EN, "EN 12898 excludes a sample that transmits in the infrared.")
    end_nm = trace.range_nm[1]
    grid_nm = np.clip(_EN_ORDINATES_NM, *trace.range_nm)
    held = int((end_nm * (1 + 1e-6) < _EN_ORDINATES_NM).sum())
    if held:
        text = (
            f"{trace.label} ends at {end_nm / 1000:.3g} µm, and its last value stands in for "
            f"{held} of the 30 ordinates. From 25 µm, that has moved bare glass by 0.007 and "
            "coatings by 0.0014."
        )
        is_slight = end_nm >= _EN_HOLDS_WELL_FROM_NM
        notices = [*notices, Notice("last-ordinates-held" if is_slight else "ordinates-held", text)]
    mean = float(trace.at(grid_nm).mean())
    is_emitted = trace.quantity in ABSORBED_QUANTITIES
    weights = np.full(len(grid_nm), (1 if is_emitted else -1) / len(grid_nm))
    return _pair(
        side,
        EN,
        value=mean if is_emitted else 1 - mean,
        terms=[Term(trace, grid_nm, weights)],
        band_nm=(float(grid_nm[0]), float(grid_nm[-1])),
        coefficients=_EN_CORRECTION,
        notices=notices,
    )


def glazing_emissivity(
    face: Face,
    side: str,
    *,
    coated_side: str | None,
    by_en: bool = False,
    stated: float | None = None,
) -> tuple[Figure, Figure]:
    """The normal emissivity, and the hemispherical one, which EN 12898 calls corrected.

    `stated` is a file's own figure, which is only quoted in the reason for having none.
    """
    method = EN if by_en else NFRC
    trace = face.reflectance or face.absorbed
    if trace is None:
        normal, whole = _missing(side, method, "The infrared reflectance was not measured.")
        if stated:
            whole = replace(whole, reason=f"{whole.reason} The file states {100 * stated:.1f} %.")
        return normal, whole
    low_nm, high_nm = trace.range_nm
    if low_nm > _LEAST_NM[0] or high_nm < _LEAST_NM[1]:
        reason = f"Only {format_band(trace.range_nm)} was measured, and it needs 5000-25000 nm."
        return _missing(side, method, reason)
    transmittance = None if trace.quantity in ABSORBED_QUANTITIES else face.transmittance
    band_nm = band.thermal_band(trace, transmittance, _ROOM, None)
    emitter = band.emitter_of(trace, transmittance, _ROOM, band_nm)
    notices = without_code(band.transmittance_notices(emitter), "transmittance-subtracted")
    has_infrared_t = transmittance is not None and band.reaches_the_infrared(transmittance)
    is_dark = trace.quantity == "reflectance" and emitter.normal > _LEAST_OF_BARE_GLASS
    if is_dark and not has_infrared_t and directions.judge_surface(emitter, None).kind != "glass":
        text = (
            f"{trace.label} does not reflect as glass does, and has no infrared T. "
            "If it is a film that transmits there, its emissivity is far lower."
        )
        notices.append(Notice("infrared-t-missing", text))
    notices += weighted_gap_warnings(trace.label, trace.readings_nm, _ROOM, band_nm)
    if band_nm[0] > _USUAL_NM[0] or band_nm[1] < _USUAL_NM[1]:
        text = f"{trace.label}: its emissivity has {format_band(band_nm)}, not 5000-25000 nm."
        notices.append(Notice("standard-band-short", text))
    return _en12898(emitter, side, notices) if by_en else _nfrc(emitter, side, coated_side, notices)
