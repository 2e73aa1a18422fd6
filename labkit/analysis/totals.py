"""The one rule by which every analysis takes a sample's total R and T from its traces.

1. A specular and a diffuse part of one face, angle and polarisation are added, over the band that
   they share.
2. A trace of all the light replaces its parts. A trace that states no collection counts as one.
3. Of what remains for a face, the trace nearest to unpolarised light along the normal is taken.
4. A T goes with an R only if the light met the sample in the same way.

Each trace that is left out is named, and neither the traces' order nor a file's name counts.
This module has steps 1 and 2, and `picking` has the others.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PureWindowsPath

import numpy as np

from labkit.analysis.combining import made_from, weighted_sum
from labkit.analysis.sample import any_carries, mixed_sample_warnings
from labkit.notices import Notice
from labkit.spectrum import (
    ABSORBED_QUANTITIES,
    Geometry,
    Spectrum,
    common_band,
    format_band,
)

# The SolarPACES Reflectance Guideline (3.1) counts every angle up to this one as near normal.
NEAR_NORMAL_DEG = 15
_PART_WORDS = (
    r"non|nonspecular|specular|spec|direct|dir|regular|diffuse|diffus|diff|dif|scattered|scatter"
)
# Words of a heading that say what was measured, and so nothing of which sample it was.
_LABEL_WORD = re.compile(
    rf"{_PART_WORDS}|total|tot|hemi\w*|refl\w*|trans\w*|absor\w*|emi[st]\w*|[rtρτεα][fbsphd]?"
    r"|r(spec|diff?|tot)|t(dir|diff?|tot)|front|back|s|p|h|φ|λ|pol\w*|unpol\w*|fraction|percent|as|at"
)
_ANGLE = re.compile(r"[\d.]+\s*(°|deg\w*)")


def face_of(spectrum: Spectrum) -> str:
    """A trace that names no face is of the front."""
    return spectrum.geometry.side or "front"


def subject_of(spectrum: Spectrum) -> frozenset[str]:
    """The words of a trace's name that tell one sample from another in the same file."""
    if spectrum.name == PureWindowsPath(spectrum.origin.source).stem:
        return frozenset()
    words = re.findall(r"[^\W_]+", _ANGLE.sub(" ", spectrum.name.lower()))
    if spectrum.quantity in (*ABSORBED_QUANTITIES, "absorbance"):
        words = [word for word in words if word != "a"]  # Elsewhere, A is a sample's name.
    return frozenset(word for word in words if not _LABEL_WORD.fullmatch(word))


def place_of(spectrum: Spectrum) -> tuple[str, int | None]:
    """Equal for the traces of one file, or of one stored scan."""
    return spectrum.origin.source, spectrum.origin.scan_id


def _same_light(one: Geometry, other: Geometry) -> bool:
    """What either leaves unsaid does not count against it."""
    angles_deg = {one.angle_deg, other.angle_deg} - {None}
    polarisations = {one.polarisation, other.polarisation} - {None}
    return len(angles_deg) <= 1 and len(polarisations) <= 1


def is_near_normal(geometry: Geometry) -> bool:
    return (geometry.angle_deg or 0) <= NEAR_NORMAL_DEG


def like_light(one: Geometry, other: Geometry) -> bool:
    """Whether a sample answers both alike. Near the normal, angle and polarisation hardly count."""
    if is_near_normal(one) and is_near_normal(other):
        return True
    polarisations = {each.polarisation or "unpolarised" for each in (one, other)}
    return one.angle_deg == other.angle_deg and len(polarisations) == 1


def _overlap(one: Spectrum, other: Spectrum) -> bool:
    if not len(one) or not len(other):
        return False
    return max(one.range_nm[0], other.range_nm[0]) < min(one.range_nm[1], other.range_nm[1])


def closest_kin(spectrum: Spectrum, others: Sequence[Spectrum]) -> list[Spectrum]:
    """Those of `others` that are likeliest to be of the same sample: its file's, and its name's."""
    subject = subject_of(spectrum)
    beside = [each for each in others if place_of(each) == place_of(spectrum)]
    if beside:
        named_alike = [each for each in beside if subject_of(each) == subject]
        return named_alike or [each for each in beside if not subject or not subject_of(each)]
    of_sample = [each for each in others if each.sample.name == spectrum.sample.name]
    return of_sample or list(others)


def _alike(spectrum: Spectrum, traces: Sequence[Spectrum], *kinds: str | None) -> list[Spectrum]:
    """The traces with one of these collections that measure the same thing as `spectrum`."""
    found = [
        each
        for each in traces
        if each.geometry.collection in kinds
        and each.quantity == spectrum.quantity
        and face_of(each) == face_of(spectrum)
        and _same_light(each.geometry, spectrum.geometry)
        and _overlap(each, spectrum)
    ]
    return closest_kin(spectrum, found)


def _total_name(specular: Spectrum) -> str:
    name, count = re.subn(rf"(?i)(?<![^\W_])({_PART_WORDS})(?![^\W_])", "total", specular.name)
    return name if count else f"{specular.name} total".strip()


def _added(specular: Spectrum, diffuse: Spectrum) -> Spectrum:
    parts = [specular, diffuse]
    band_nm = common_band(parts)
    finer = max((part.distinct().between(band_nm) for part in parts), key=len)
    grid_nm = np.union1d(finer.wavelength_nm, band_nm)
    columns = weighted_sum(grid_nm, parts, [1.0, 1.0])
    whole = np.abs(columns["values"]).sum()
    diffuse_share = float(np.abs(diffuse.at(grid_nm)).sum() / whole) if whole else 0.0

    text = f"{specular.label} and {diffuse.label} are added"
    if any(part.range_nm != band_nm for part in parts):
        text += f" over {format_band(band_nm)}, which they share"
    text += f"; {diffuse_share:.0%} of that light is diffuse."
    geometry = Geometry(
        collection="hemispherical",
        angle_deg=specular.geometry.angle_deg or diffuse.geometry.angle_deg,
        polarisation=specular.geometry.polarisation or diffuse.geometry.polarisation,
        side=specular.geometry.side or diffuse.geometry.side,
    )
    if specular.geometry.angle_deg == 0:
        geometry = replace(geometry, angle_deg=0.0)
    total = made_from(
        specular,
        f"added to {diffuse.label}",
        parts,
        [Notice("parts-added", text), *mixed_sample_warnings(parts)],
        name=_total_name(specular),
        geometry=geometry,
        **columns,
    )
    metadata = {**total.origin.metadata, "diffuse_share": diffuse_share}
    origin = replace(total.origin, metadata=metadata)
    if origin.scan_id is not None:  # The sum is not the stored scan, so it needs its own label.
        origin = replace(origin, scan_id=None, source=f"{specular.label}+{diffuse.label}")
    return replace(total, origin=origin)


def diffuse_share(spectrum: Spectrum) -> float:
    """The share of a total that was measured as diffuse. It is 0 for any other trace."""
    return float(spectrum.origin.metadata.get("diffuse_share", 0.0))


def is_diffuser(totals: Sequence[Spectrum]) -> bool:
    """Whether a file says that the sample diffuses, or most of the light of some total is diffuse.

    Less scatter than that is counted into the totals, as a sphere would have counted it.
    """
    return any_carries(totals, "diffusing-product") or any(diffuse_share(e) > 0.5 for e in totals)


def _pairs_of_parts(spectra: Sequence[Spectrum]) -> list[tuple[Spectrum, Spectrum]]:
    """Each specular trace with its diffuse one, where each is the other's only match."""
    pairs = []
    for specular in spectra:
        if specular.geometry.collection != "specular":
            continue
        if specular.quantity == "absorbance" or specular.origin.metadata.get("raw_signal"):
            continue
        matches = _alike(specular, spectra, "diffuse")
        if len(matches) == 1 and _alike(matches[0], spectra, "specular") == [specular]:
            pairs.append((specular, matches[0]))
    return pairs


def _measured_whole(
    part: Spectrum, partner: Spectrum, spectra: Sequence[Spectrum]
) -> list[Spectrum]:
    """The traces that hold both parts' light. Parts from one file yield only to their sample's."""
    found = _alike(part, spectra, "hemispherical", None)
    if part is partner or place_of(part) != place_of(partner):
        return found
    return [e for e in found if place_of(e) == place_of(part) or e.sample.name == part.sample.name]


def sums_of_parts(spectra: Sequence[Spectrum]) -> list[Spectrum]:
    """The totals that can be made from parts, and that were not measured as such."""
    return [
        _added(specular, diffuse)
        for specular, diffuse in _pairs_of_parts(spectra)
        if not _measured_whole(specular, diffuse, spectra)
    ]


def specular_parts(spectra: Sequence[Spectrum]) -> list[Spectrum]:
    """Total less diffuse, as a sphere with its specular port shut and open gives them."""
    parts = []
    for diffuse in spectra:
        if diffuse.geometry.collection != "diffuse" or _alike(diffuse, spectra, "specular"):
            continue
        for whole in _alike(diffuse, spectra, "hemispherical", None)[:1]:
            both = [whole, diffuse]
            grid_nm = whole.distinct().between(common_band(both)).wavelength_nm
            text = f"The specular part is taken as {whole.label} less {diffuse.label}."
            part = made_from(
                whole,
                f"less {diffuse.label}",
                both,
                [Notice("part-subtracted", text)],
                geometry=replace(whole.geometry, collection="specular"),
                **weighted_sum(grid_nm, both, [1.0, -1.0]),
            )
            parts.append(part)
    return parts


def left_out(spectrum: Spectrum, reason: str) -> Notice:
    """The notice that names a trace which an analysis does not use."""
    return Notice("trace-left-out", f"{spectrum.label} is left out: {reason}.")


def total_traces(
    spectra: Sequence[Spectrum], *, keep_specular: bool = False
) -> tuple[list[Spectrum], list[Notice]]:
    """Steps 1 and 2 of the rule: the traces in their order, and notices of those left out.

    A diffuse part with no other trace of its face stays, and is marked as partial. With
    `keep_specular`, so does a specular trace beside a hemispherical one: a clear sample's are two
    measurements of one thing.
    """
    if all(each.geometry.collection in (None, "hemispherical") for each in spectra):
        return list(spectra), []
    diffuse_of = dict(_pairs_of_parts(spectra))
    partner_of = diffuse_of | {diffuse: specular for specular, diffuse in diffuse_of.items()}
    traces, notices = [], []
    for each in spectra:
        collection = each.geometry.collection
        whole = []
        if collection == "diffuse" or each in diffuse_of:
            whole = _measured_whole(each, partner_of.get(each, each), spectra)
        elif collection == "specular" and not keep_specular:
            whole = _alike(each, spectra, "hemispherical")

        if whole:
            notices.append(left_out(each, f"{whole[0].label} holds all of that light"))
        elif each in diffuse_of:
            traces.append(_added(each, diffuse_of[each]))
        elif collection != "diffuse":
            traces.append(_marked_if_partial(each, spectra))
        elif each in diffuse_of.values():
            continue
        elif _others_of_its_face(each, spectra):
            notices.append(left_out(each, "no one specular trace of its geometry goes with it"))
        else:
            traces.append(_partial(each, "diffuse"))
    return traces, notices


def _others_of_its_face(spectrum: Spectrum, spectra: Sequence[Spectrum]) -> list[Spectrum]:
    others = [
        each
        for each in spectra
        if each.geometry.collection != spectrum.geometry.collection
        and (each.quantity, face_of(each)) == (spectrum.quantity, face_of(spectrum))
        and _overlap(each, spectrum)
    ]
    return closest_kin(spectrum, others)


def _partial(spectrum: Spectrum, part: str) -> Spectrum:
    text = f"{spectrum.label} is only the {part} part of the light, and is taken for all of it."
    return replace(spectrum, warnings=(*spectrum.warnings, Notice("reflectance-is-partial", text)))


def _marked_if_partial(spectrum: Spectrum, spectra: Sequence[Spectrum]) -> Spectrum:
    """A specular trace is no total if a diffuse one that cannot be added shows real scatter."""
    notable_scatter = 0.01
    if spectrum.geometry.collection == "specular":
        for other in _others_of_its_face(spectrum, spectra):
            if other.geometry.collection == "diffuse" and other.values.mean() > notable_scatter:
                return _partial(spectrum, "specular")
    return spectrum
