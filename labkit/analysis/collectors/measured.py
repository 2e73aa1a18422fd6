"""An absorber or a cover from its spectra: which traces stand for it, and what it emits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from labkit.analysis.design.conditions import Conditions
from labkit.analysis.emission.band import (
    LEAST_SHORT_WAVE_COVERAGE,
    THERMAL_BAND_NM,
    mean_within,
    reaches_the_infrared,
)
from labkit.analysis.emission.directions import Limits, format_limits
from labkit.analysis.emissivity import Emissivity, emissivity
from labkit.analysis.picking import pick_totals
from labkit.analysis.totals import NEAR_NORMAL_DEG, face_of, left_out, total_traces
from labkit.errors import InputError
from labkit.notices import Notice, with_code, without_code
from labkit.spectrum import ABSORBED_QUANTITIES, Band, Spectrum, overlap

_EVERY_WAVELENGTH_NM = (0.0, float("inf"))
_WHOLE_BAND = 0.99
# Two faces whose mean reflectances are this close would give much the same figures.
_FACES_ALIKE_WITHIN = 0.02
# Whatever a cover does not reflect is lost, so opacity is no assumption here, and a collector
# quotes no σ. Coverage has codes of its own, since here --range-nm would set the solar band.
_NOT_FOR_COLLECTORS = (
    "taken-as-opaque",
    "scale-error-unknown",
    "thermal-coverage-low",
    "thermal-coverage-poor",
)
_COVERAGE_WORST_FIRST = (
    "emitter-barely-covered",
    "emitter-partly-covered",
    "emitter-mostly-covered",
)


def _reaches(spectrum: Spectrum, band_nm: Band) -> bool:
    low_nm, high_nm = spectrum.range_nm
    return max(low_nm, band_nm[0]) < min(high_nm, band_nm[1])


def _reflects_more(other: Spectrum, chosen: Spectrum) -> bool:
    """Whether `other` plainly reflects more: in the thermal infrared, if both reach it."""
    both_reach = reaches_the_infrared(other) and reaches_the_infrared(chosen)
    band_nm = THERMAL_BAND_NM if both_reach else _EVERY_WAVELENGTH_NM
    more = mean_within(other, band_nm) - mean_within(chosen, band_nm)
    if chosen.quantity in ABSORBED_QUANTITIES:
        more = -more
    return more > _FACES_ALIKE_WITHIN


def _face_notices(chosen: Spectrum, traces: Sequence[Spectrum]) -> list[Notice]:
    """A heat mirror's coating is on the face that reflects more, so the other is a poor guess."""
    coated_side = chosen.sample.coated_side
    if coated_side in ("front", "back") and chosen.geometry.side not in (None, coated_side):
        text = f"{chosen.label} is of the bare face; the coating is on the {coated_side}."
        return [Notice("bare-face-given", f"{text} Give that one's R.")]
    others = [e for e in traces if e.quantity == chosen.quantity and face_of(e) != face_of(chosen)]
    if coated_side is not None or not others:
        return []
    is_duller = any(_reflects_more(other, chosen) for other in others)
    return [
        Notice(
            "duller-face-taken" if is_duller else "front-face-taken",
            f"{chosen.label} is taken as the face that is turned to the receiver.",
        )
    ]


def coated_face(
    spectra: Sequence[Spectrum],
    warnings: list[Notice],
    *,
    band_nm: Band = THERMAL_BAND_NM,
    or_absorbed: bool = False,
) -> Spectrum:
    """Of one sample's `spectra`, the total reflectance of the face that is turned to the receiver.

    That is the coated face, or else the front. Any doubt about it is added to `warnings`. With
    `or_absorbed`, an absorptance or an emissivity that reaches `band_nm` is taken instead.
    """
    wanted = ("reflectance", *ABSORBED_QUANTITIES) if or_absorbed else ("reflectance",)
    candidates = [each for each in spectra if each.quantity in wanted]
    if not candidates:
        raise InputError(
            f"{spectra[0].origin.source or spectra[0].label} has no trace labelled as "
            f"{' or '.join(wanted)}. Add one, or name the quantity in its column's heading."
        )
    faces = {face_of(each) for each in candidates}
    side = "back" if any(each.sample.coated_side == "back" for each in candidates) else "front"
    if side not in faces:
        (side,) = faces
    picked = pick_totals(candidates, side=side, band_nm=band_nm)
    found = [each for each in (picked.absorbed, picked.reflectance) if each is not None]
    chosen = next((each for each in found if _reaches(each, band_nm)), found[0])
    warnings += _face_notices(chosen, total_traces(candidates)[0])
    warnings += picked.notices
    warnings += [left_out(each, f"{chosen.label} is used") for each in found if each is not chosen]
    return chosen


def total_transmittance(
    spectra: Sequence[Spectrum], warnings: list[Notice], *, band_nm: Band
) -> Spectrum:
    """The total T among one sample's `spectra`. Those left out are named in `warnings`."""
    candidates = [each for each in spectra if each.quantity == "transmittance"]
    picked = pick_totals(candidates, band_nm=band_nm)
    if picked.transmittance is None:
        raise InputError(
            f"{spectra[0].origin.source or spectra[0].label} has no trace labelled as "
            "transmittance. Add one, or name the quantity in its column's heading."
        )
    warnings += picked.notices
    return picked.transmittance


def other_traces(spectra: Sequence[Spectrum], *used: str) -> list[Notice]:
    """Names each trace that is of none of the quantities `used`."""
    reason = f"only the {' or '.join(used)} is needed of it here"
    return [left_out(each, reason) for each in spectra if each.quantity not in used]


def slant_notices(spectrum: Spectrum) -> list[Notice]:
    """The collectors' equations take the sunlight along the normal."""
    angle_deg = spectrum.geometry.angle_deg or 0
    if angle_deg <= NEAR_NORMAL_DEG:
        return []
    text = f"{spectrum.label} was measured at {angle_deg:g}°, not near the normal."
    return [Notice("solar-off-normal", text)]


def one_for_all_temperatures(by_temperature: Sequence[list[Notice]]) -> list[Notice]:
    """From each temperature's notices, coldest first, the hottest one's of each code.

    Only the worst of those on coverage is kept.
    """
    of_code: dict[str, list[Notice]] = {}
    for notices in by_temperature:
        of_code |= {notice.code: with_code(notices, notice.code) for notice in notices}
    coverage = [of_code.pop(code) for code in _COVERAGE_WORST_FIRST if code in of_code]
    return [notice for notices in (*of_code.values(), *coverage[:1]) for notice in notices]


class MeasuredEmissivity:
    """A measured face's emissivity, as a function of its temperature in kelvin.

    `trace` is its R, or its absorptance or emissivity. It is weighted over the thermal band of
    `conditions`, or as much of that as was measured.
    """

    def __init__(
        self, trace: Spectrum, conditions: Conditions, transmittance: Spectrum | None = None
    ) -> None:
        self._trace = trace
        self._transmittance = transmittance
        self._conditions = conditions
        self._found: dict[float, Emissivity] = {}

    def found_at(self, temperature_k: float) -> Emissivity:
        if temperature_k not in self._found:
            self._found[temperature_k] = self._weighted(temperature_k)
        return self._found[temperature_k]

    def _weighted(self, temperature_k: float) -> Emissivity:
        trace, conditions = self._trace, self._conditions
        wanted_nm = replace(conditions, receiver_k=temperature_k).thermal_band_nm
        advice = "Measure its reflectance from 2 to 25 µm."
        refusal = f"{trace.label} gives no usable emissivity at {temperature_k:g} K"
        if not _reaches(trace, wanted_nm):
            raise InputError(f"{refusal}. {advice}")
        band_nm = conditions.thermal_range_nm or overlap(
            [(trace.label, trace.range_nm), ("the emitter", wanted_nm)]
        )
        found = emissivity(
            trace, self._transmittance, temperature_k=temperature_k, range_nm=band_nm
        )
        if found.coverage < LEAST_SHORT_WAVE_COVERAGE and not reaches_the_infrared(trace):
            raise InputError(f"{refusal}. {advice}")
        if found.hemispherical is None:
            raise InputError(f"{refusal}: {found.normal:.4f} is impossible. Check the reference.")
        return found

    def __call__(self, temperature_k: float) -> float:
        found = self.found_at(temperature_k)
        assert found.hemispherical is not None
        return found.hemispherical if self._conditions.thermal == "hemispherical" else found.normal

    def range_at(self, temperature_k: float) -> Limits:
        """The least and the most that it can be, given what was not measured."""
        found = self.found_at(temperature_k)
        is_hemispherical = self._conditions.thermal == "hemispherical"
        limits = found.hemispherical_range if is_hemispherical else found.normal_range
        assert limits is not None
        return limits

    def notices_at(self, temperature_k: float) -> list[Notice]:
        found = self.found_at(temperature_k)
        notices = without_code(found.notices, *_NOT_FOR_COLLECTORS)
        if with_code(found.notices, "thermal-coverage-poor"):
            code = "emitter-barely-covered"
        elif with_code(found.notices, "thermal-coverage-low"):
            code = "emitter-partly-covered"
        elif found.coverage < _WHOLE_BAND:
            code = "emitter-mostly-covered"
        else:
            return notices
        text = (
            f"{found.source} covers {found.coverage:.0%} of a {temperature_k:.0f} K emitter's "
            f"power. The rest is taken to be alike, but the emissivity may be "
            f"{format_limits(self.range_at(temperature_k))}."
        )
        return [*notices, Notice(code, text)]
