"""The thermal infrared in a fit: which scans have it, and how much they count."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from labkit.analysis.float_glass import carried_into_infrared
from labkit.analysis.model import Model
from labkit.analysis.weighting import Blackbody
from labkit.notices import Notice
from labkit.spectrum import Band, FloatArray, Spectrum

THERMAL_BAND_NM = (5000.0, 25000.0)
ROOM_TEMPERATURE_K = 300.0
# Glass reflects about 0.11 here. A face that reflects little more has no conductor to fit.
_LEAST_CONDUCTOR_REFLECTANCE = 0.25
# An FTIR is a little less accurate than a spectrophotometer, so it counts as less than one trace.
_SHARE_OF_A_SOLAR_TRACE = 2 / 3
_FTIR_FROM_NM = 1200
_FEWEST_POINTS = 3


def is_beyond(scan: Spectrum, band_nm: Band) -> bool:
    """Whether the scan is of the thermal infrared only, as an FTIR's is."""
    return scan.range_nm[1] > THERMAL_BAND_NM[0] > band_nm[1] and not len(scan.between(band_nm))


def thermal_parts(scans: Sequence[Spectrum], *, backwards: bool) -> list[Spectrum]:
    """The thermal band of each R from the model's front: the sample's back, if `backwards`."""
    parts = []
    for scan in scans:
        if scan.quantity != "reflectance" or scan.range_nm[1] <= THERMAL_BAND_NM[0]:
            continue
        # An FTIR's file seldom names a side, and is nearly always of the coated one.
        is_unlabelled = scan.geometry.side is None and scan.range_nm[0] >= _FTIR_FROM_NM
        if is_unlabelled or (scan.geometry.side == "back") == backwards:
            parts.append(scan.between(THERMAL_BAND_NM))
    return [part for part in parts if len(part) >= _FEWEST_POINTS]


def fittable_parts(
    model: Model, parts: Sequence[Spectrum], warnings: list[Notice]
) -> list[Spectrum]:
    """Those that show a conductor, as far as the model's materials are known."""
    if not model.layers:
        return []
    carried = model.with_substrate(carried_into_infrared(model.substrate.material))
    known_nm = carried.range_nm
    kept = []
    for part in parts:
        known = part.between(known_nm)
        if part.values.mean() < _LEAST_CONDUCTOR_REFLECTANCE:
            text = f"{part.label} shows no conductor beyond 5 µm, so that part is not fitted."
            warnings.append(Notice("fit-omits-infrared", text))
        elif len(known) < _FEWEST_POINTS:
            text = f"The model's materials end at {known_nm[1]:g} nm, so no infrared is fitted."
            warnings.append(Notice("fit-omits-infrared", text))
        else:
            kept.append(known)
    return kept


def infrared_weights(wavelength_nm: FloatArray, solar_weight: float) -> FloatArray:
    """By what a room emits, so that a fit minds what the emissivity minds.

    `solar_weight` is the sum of one solar trace's squared weights. Unweighted, these few points
    would be outvoted.
    """
    blackbody = Blackbody(temperature_k=ROOM_TEMPERATURE_K)
    power = blackbody.density(wavelength_nm) * np.gradient(wavelength_nm)
    return np.asarray(np.sqrt(_SHARE_OF_A_SOLAR_TRACE * solar_weight * power / power.sum()))
