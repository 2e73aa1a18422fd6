"""Choosing one face's R, and the T that goes with it: steps 3 and 4 of the rule in `totals`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labkit.analysis.totals import (
    closest_kin,
    face_of,
    is_near_normal,
    left_out,
    like_light,
    place_of,
    subject_of,
    total_traces,
)
from labkit.errors import InputError, require_choice
from labkit.notices import Notice
from labkit.spectrum import ABSORBED_QUANTITIES, Band, Spectrum


def _share_within(spectrum: Spectrum, band_nm: Band | None) -> float:
    """How much of a band the trace covers, on a logarithmic axis, in tenths."""
    if not len(spectrum):
        return 0.0
    if band_nm is None:
        return 1.0
    high_nm = min(band_nm[1], 1e5)
    low_nm = max(spectrum.range_nm[0], band_nm[0])
    covered = np.log(min(spectrum.range_nm[1], high_nm) / low_nm)
    return float(np.ceil(10 * max(covered, 0) / np.log(high_nm / band_nm[0])) / 10)


def _rank(spectrum: Spectrum, band_nm: Band | None) -> tuple[float, ...]:
    """The lowest is the best."""
    geometry = spectrum.geometry
    return (
        _share_within(spectrum, band_nm) == 0,
        0 if is_near_normal(geometry) else geometry.angle_deg or 0,
        ("hemispherical", None, "specular", "diffuse").index(geometry.collection),
        {"s": 1, "p": 2}.get(geometry.polarisation or "", 0),
        geometry.angle_deg or 0,
    )


def _best(candidates: Sequence[Spectrum], band_nm: Band | None) -> list[Spectrum]:
    """All that rank first. Of scans that do not overlap, that is the one with most of the band."""
    if not candidates:
        return []
    lowest = min(_rank(each, band_nm) for each in candidates)
    best = [each for each in candidates if _rank(each, band_nm) == lowest]
    most = max(_share_within(each, band_nm) for each in best)
    return [each for each in best if _share_within(each, band_nm) > most / 2] or best


def transmittances_for(
    reflectance: Spectrum, traces: Sequence[Spectrum], band_nm: Band | None = None
) -> list[Spectrum]:
    """Step 4: the best Ts for an R, among totals. Of several, nothing says which is its own."""
    candidates = [
        each
        for each in traces
        if each.quantity == "transmittance" and like_light(each.geometry, reflectance.geometry)
    ]
    reaching = [each for each in candidates if _share_within(each, band_nm) > 0]
    candidates = reaching or candidates
    beside = [each for each in traces if place_of(each) == place_of(reflectance)]
    subjects_of_r = {subject_of(each) for each in beside if each.quantity == "reflectance"}
    kin = closest_kin(reflectance, candidates)
    if kin or len(subjects_of_r) > 1:  # A file's only R and T are a pair, whatever their names.
        candidates = kin
    else:
        candidates = [each for each in candidates if each in beside]
    # Light passes a sample alike in both directions, so the other face's T will do.
    of_its_face = [each for each in candidates if face_of(each) == face_of(reflectance)]
    candidates = of_its_face or candidates
    light = (reflectance.geometry.angle_deg, reflectance.geometry.polarisation)
    exact = [e for e in candidates if (e.geometry.angle_deg, e.geometry.polarisation) == light]
    return _best(exact or candidates, band_nm)


@dataclass(frozen=True)
class Totals:
    """One face of one sample. What was not measured is None.

    `absorbed` is an absorptance or an emissivity that was given as such. `notices` name the traces
    that were left out; each trace carries its own as well.
    """

    reflectance: Spectrum | None
    transmittance: Spectrum | None
    absorbed: Spectrum | None
    notices: list[Notice]

    @property
    def traces(self) -> list[Spectrum]:
        found = (self.reflectance, self.transmittance, self.absorbed)
        return [each for each in found if each is not None]


def _only(candidates: Sequence[Spectrum]) -> Spectrum | None:
    if len(candidates) > 1:
        labels = " and ".join(each.label for each in candidates[:3])
        raise InputError(
            f"{labels} are each a {candidates[0].quantity} of one face and geometry, and one is "
            "needed. Pick it with path#name, or merge them with --average or --join."
        )
    return candidates[0] if candidates else None


def _why_not(spectrum: Spectrum, chosen: Sequence[Spectrum], side: str) -> str:
    if spectrum.quantity in ("unknown", "absorbance"):
        return "it is not labelled as R or T"
    rivals = [each for each in chosen if each.quantity == spectrum.quantity]
    if spectrum.quantity != "transmittance" and face_of(spectrum) != side:
        return f"it is of the {face_of(spectrum)}"
    if rivals:
        return f"{rivals[0].label} is used"
    return f"its geometry ({spectrum.geometry}) is another"


def pick_totals(
    spectra: Sequence[Spectrum], *, side: str = "front", band_nm: Band | None = None
) -> Totals:
    """The whole rule, for the face `side` of one sample.

    `band_nm` is the band that the analysis needs, which settles it between a solar and an infrared
    scan. Two traces that are equally good are refused.
    """
    require_choice("side", side, ("front", "back"))
    traces, notices = total_traces(spectra)
    of_face = [each for each in traces if face_of(each) == side]
    reflectance = _only(_best([e for e in of_face if e.quantity == "reflectance"], band_nm))
    absorbed = _only(_best([e for e in of_face if e.quantity in ABSORBED_QUANTITIES], band_nm))
    if reflectance is None:
        passing = [each for each in traces if each.quantity == "transmittance"]
        passing = [each for each in passing if face_of(each) == side] or passing
        transmittance = _only(_best(passing, band_nm))
    else:
        transmittance = _only(transmittances_for(reflectance, traces, band_nm))

    picked = Totals(reflectance, transmittance, absorbed, notices)
    for each in traces:
        if each not in picked.traces:
            notices.append(left_out(each, _why_not(each, picked.traces, side)))
    return picked
