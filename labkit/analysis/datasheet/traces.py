"""The traces of one sample that a datasheet rests on: totals near the normal, for each face."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from labkit.analysis.datasheet.standards import SOLAR_NM
from labkit.analysis.emission.band import THERMAL_BAND_NM, reaches_the_infrared
from labkit.analysis.picking import pick_totals
from labkit.analysis.totals import is_near_normal, left_out, specular_parts, total_traces
from labkit.analysis.weighting import require_fraction
from labkit.errors import InputError, message_of
from labkit.notices import Notice
from labkit.spectrum import Band, Spectrum

SIDES = ("front", "back")


@dataclass(frozen=True)
class Face:
    """What light that meets one face does, in one band. What was not measured is None.

    `absorbed` is an absorptance or an emissivity that was given as such.
    """

    reflectance: Spectrum | None = None
    transmittance: Spectrum | None = None
    absorbed: Spectrum | None = None

    @property
    def traces(self) -> list[Spectrum]:
        found = (self.transmittance, self.reflectance, self.absorbed)
        return [each for each in found if each is not None]


@dataclass(frozen=True, kw_only=True)
class Traces:
    """`solar` and `thermal` are by side. `specular` is the front's specular R, if it is known.

    `notices` name what was left out, and `oblique` is whether any of that was for its angle.
    """

    solar: dict[str, Face]
    thermal: dict[str, Face]
    specular: Spectrum | None
    notices: list[Notice]
    oblique: bool

    @property
    def transmittance(self) -> Spectrum | None:
        """In the solar band, for light that meets the front."""
        return self.solar["front"].transmittance or self.solar["back"].transmittance

    @property
    def used(self) -> list[Spectrum]:
        faces = [*self.solar.values(), *self.thermal.values()]
        return list(dict.fromkeys(trace for face in faces for trace in face.traces))


def _faces(totals: Sequence[Spectrum], band_nm: Band) -> dict[str, Face]:
    faces = {}
    for side in SIDES:
        picked = pick_totals(totals, side=side, band_nm=band_nm)
        faces[side] = Face(picked.reflectance, picked.transmittance, picked.absorbed)
    return faces


def _as_plain(totals: Sequence[Spectrum]) -> dict[str, Face] | None:
    """The usual file, with one T and an R for each face, needs no choosing."""
    by_role = {
        (
            each.quantity,
            each.geometry.side or "front" if each.quantity == "reflectance" else "",
        ): each
        for each in totals
    }
    roles = {("transmittance", ""), ("reflectance", "front"), ("reflectance", "back")}
    if len(by_role) < len(totals) or not by_role.keys() <= roles:
        return None
    passing = by_role.get(("transmittance", ""))
    return {side: Face(by_role.get(("reflectance", side)), passing) for side in SIDES}


def _specular(spectra: Sequence[Spectrum]) -> Spectrum | None:
    """The one that is closest to the normal."""
    candidates = [
        each
        for each in [*spectra, *specular_parts(spectra)]
        if each.quantity == "reflectance"
        and each.geometry.collection == "specular"
        and each.geometry.side != "back"
    ]
    return min(candidates, key=lambda each: each.geometry.angle_deg or 0, default=None)


def traces_of(spectra: Sequence[Spectrum]) -> Traces:
    """From all the traces of one sample. Specular and diffuse parts are added first."""
    usable, notices = [], []
    for each in spectra:
        try:
            require_fraction(each)
            if each.quantity == "unknown":
                raise InputError(f"{each.label} is not labelled as R or T. Give --quantity.")
            each.range_nm  # noqa: B018 - it refuses a scan with no good points
            usable.append(each)
        except InputError as refusal:
            notices.append(Notice("trace-not-weighted", f"Left out: {message_of(refusal)}"))
    if not usable:
        raise InputError(notices[0].removeprefix("Left out: "))
    oblique = [each for each in usable if not is_near_normal(each.geometry)]
    notices += [left_out(each, "the standards ask for near-normal light") for each in oblique]
    totals, of_parts = total_traces([each for each in usable if each not in oblique])
    in_sunlight = [each for each in totals if each.range_nm[0] < SOLAR_NM[1] - 500]
    in_infrared = [each for each in totals if reaches_the_infrared(each)]
    solar = _as_plain(in_sunlight) or _faces(in_sunlight, SOLAR_NM)
    thermal = _as_plain(in_infrared) or _faces(in_infrared, THERMAL_BAND_NM)
    # A T that ends before the infrared still says whether the sample is clear up to there.
    thermal = {
        side: replace(face, transmittance=face.transmittance or solar[side].transmittance)
        for side, face in thermal.items()
    }
    specular = _specular(usable)
    left = [
        each for each in notices + of_parts if not (specular and each.startswith(specular.label))
    ]
    found = Traces(
        solar=solar,
        thermal=thermal,
        specular=specular,
        notices=left if specular and not solar["front"].transmittance else notices + of_parts,
        oblique=bool(oblique),
    )
    used = [*found.used, found.specular]
    found.notices.extend(
        left_out(each, "another trace serves in its place") for each in totals if each not in used
    )
    return found
