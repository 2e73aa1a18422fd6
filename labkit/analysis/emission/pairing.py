"""Which traces get an emissivity, and which T goes with each, by the rule in `analysis.totals`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from labkit.analysis.emission.band import (
    NOTABLE_SHARE,
    THERMAL_BAND_NM,
    mean_within,
    reaches_the_infrared,
)
from labkit.analysis.picking import transmittances_for
from labkit.analysis.sample import mixed_sample_warnings
from labkit.analysis.totals import face_of, left_out, like_light, total_traces
from labkit.notices import Notice
from labkit.spectrum import ABSORBED_QUANTITIES, Band, Spectrum


@dataclass(frozen=True)
class Face:
    """A reflectance, absorptance or emissivity, and its own T. `unclaimed` Ts may be its own."""

    trace: Spectrum
    transmittance: Spectrum | None
    unclaimed: list[Spectrum]
    notices: list[Notice]

    def notices_within(self, band_nm: Band) -> list[Notice]:
        """A sample cannot be taken as opaque while a T that may be its own shows that it is not."""
        if self.transmittance is not None:
            return [*mixed_sample_warnings([self.trace, self.transmittance]), *self.notices]
        for each in self.unclaimed:
            passed = mean_within(each, band_nm)
            if passed > NOTABLE_SHARE:
                text = f"{self.trace.label}: {each.label} averages {passed:.3f}, and may be its T."
                return [Notice("transmittance-unclaimed", text), *self.notices]
        return self.notices


def _rivals(reflectance: Spectrum, reflected: Sequence[Spectrum]) -> list[Spectrum]:
    """Two reflectances of one geometry are two samples."""
    return [e for e in reflected if e is not reflectance and e.geometry == reflectance.geometry]


def _own_transmittances(
    reflected: Sequence[Spectrum], traces: Sequence[Spectrum]
) -> dict[Spectrum, Spectrum]:
    """A T is a reflectance's own if it is the only match, and no other sample's match."""
    matches = {each: transmittances_for(each, traces, THERMAL_BAND_NM) for each in reflected}
    own = {}
    for each, found in matches.items():
        if len(found) == 1 and not any(found[0] in matches[e] for e in _rivals(each, reflected)):
            own[each] = found[0]
    return own


def _twins(trace: Spectrum, traces: Sequence[Spectrum]) -> list[Spectrum]:
    """The traces of its face and light, among which it is itself."""
    return [
        each
        for each in traces
        if face_of(each) == face_of(trace) and like_light(each.geometry, trace.geometry)
    ]


def _superseded(
    emitting: Sequence[Spectrum], own_t: dict[Spectrum, Spectrum]
) -> dict[Spectrum, Spectrum]:
    """Of a face's R and its absorptance, one is enough. 1 − R is right only with a T to go on."""
    by_whom = {}
    for each in emitting:
        others = [twin for twin in _twins(each, emitting) if twin is not each]
        if each.quantity != "reflectance" or len(others) != 1:
            continue
        (other,) = others
        if other.quantity in ABSORBED_QUANTITIES and not mixed_sample_warnings([each, other]):
            if each in own_t:
                by_whom[other] = each
            else:
                by_whom[each] = other
    return by_whom


def _possible_transmittances(reflectance: Spectrum, traces: Sequence[Spectrum]) -> list[Notice]:
    """An infrared absorbance or unlabelled curve may show that the sample is not opaque."""
    notices = []
    for each in traces:
        is_raw = each.origin.metadata.get("raw_signal")
        if each.quantity in ("absorbance", "unknown") and reaches_the_infrared(each) and not is_raw:
            text = f"{reflectance.label} is taken as opaque, though {each.label} may be its T."
            notices.append(Notice("transmittance-unlabelled", text))
    return notices


def _specular_only(reflectance: Spectrum) -> list[Notice]:
    """Glazing files hold specular values by rule, so only other files are remarked on."""
    if reflectance.geometry.collection != "specular" or reflectance.sample.coated_side:
        return []
    text = f"{reflectance.label} is specular, so any light that it scatters counts as absorbed."
    return [Notice("specular-taken-as-total", text)]


def faces_of(spectra: Sequence[Spectrum]) -> list[Face]:
    """Each names the traces that no face uses. With none that can emit, one is left to refuse."""
    traces, notices = total_traces(spectra)
    candidates = [e for e in traces if e.quantity in ("reflectance", *ABSORBED_QUANTITIES)]
    if not candidates:
        unlabelled = [each for each in traces if each.quantity != "transmittance"]
        return [Face(each, None, [], []) for each in (unlabelled or traces)[:1]]
    emitting = [each for each in candidates if reaches_the_infrared(each)] or candidates
    reflected = [each for each in emitting if each.quantity == "reflectance"]
    own_t = _own_transmittances(reflected, traces)
    superseded = _superseded(emitting, own_t)
    transmitted = [each for each in traces if each.quantity == "transmittance"]

    for each in traces:
        if each in superseded:
            notices.append(left_out(each, f"{superseded[each].label} is used"))
        elif each in transmitted and each not in own_t.values():
            notices.append(left_out(each, "it is not plainly the T of a reflectance here"))
        elif each in candidates and each not in emitting:
            notices.append(left_out(each, "it does not reach the thermal infrared"))
        elif each not in candidates and each not in transmitted:
            notices.append(left_out(each, "it is not labelled as R, T or emissivity"))

    faces = []
    for each in emitting:
        unclaimed, doubts = [], []
        if each in reflected:
            doubts = [] if each in own_t else _possible_transmittances(each, traces)
            doubts += _specular_only(each)
            of_other_samples = [own_t.get(rival) for rival in _rivals(each, reflected)]
            unclaimed = [trace for trace in transmitted if trace not in of_other_samples]
        if each not in superseded:
            faces.append(Face(each, own_t.get(each), unclaimed, [*doubts, *notices]))
    return faces
