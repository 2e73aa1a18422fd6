"""Joining scans of different bands end to end."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from labkit.analysis.averaging import DISAGREEMENT, require_one_quantity
from labkit.analysis.combining import made_from, weighted_sum
from labkit.analysis.totals import face_of, like_light, total_traces
from labkit.errors import InputError
from labkit.notices import Notice
from labkit.spectrum import Geometry, Spectrum, format_band


def _seam_warnings(short: Spectrum, long: Spectrum) -> list[Notice]:
    short_end_nm, long_start_nm = short.range_nm[1], long.range_nm[0]
    if long_start_nm <= short_end_nm:
        shared_nm = np.linspace(long_start_nm, short_end_nm, 50)
        mismatch = float(np.median(long.at(shared_nm) - short.at(shared_nm)))
        if abs(mismatch) > DISAGREEMENT:
            text = (
                f"{long.label} and {short.label} differ by {mismatch:+.3f} where they overlap. "
                "Neither is rescaled; check their references."
            )
            return [Notice("join-mismatch", text)]
    elif long_start_nm > 1.02 * short_end_nm:
        gap = format_band((short_end_nm, long_start_nm))
        text = f"Nothing was measured over {gap}, between {short.label} and {long.label}."
        return [Notice("join-leaves-gap", text)]
    return []


def _is_diffuse(spectrum: Spectrum) -> bool:
    return spectrum.geometry.collection == "diffuse"


def _can_continue(one: Spectrum, other: Spectrum) -> bool:
    """Whether two scans measure one thing. An FTIR's specular R may continue a sphere's."""
    return (
        face_of(one) == face_of(other)
        and _is_diffuse(one) == _is_diffuse(other)
        and like_light(one.geometry, other.geometry)
    )


def _both_geometries(one: Spectrum, other: Spectrum) -> str:
    return f"{one.label} ({one.geometry}) and {other.label} ({other.geometry})"


def _shared_geometry(one: Geometry, other: Geometry) -> Geometry:
    return Geometry(**{key: fact for key, fact in vars(one).items() if fact == vars(other)[key]})


def _join_two(short: Spectrum, long: Spectrum) -> Spectrum:
    short_start_nm, short_end_nm = short.range_nm
    long_start_nm, long_end_nm = long.range_nm
    if long_end_nm <= short_end_nm or long_start_nm <= short_start_nm:
        raise InputError(
            f"Neither {short.label} nor {long.label} extends the other. "
            "To merge repeats, use --average."
        )
    seam_nm = (long_start_nm + short_end_nm) / 2
    below_nm, above_nm = short.distinct().wavelength_nm, long.distinct().wavelength_nm
    grid_nm = np.append(below_nm[below_nm <= seam_nm], above_nm[above_nm > seam_nm])
    is_short = (grid_nm <= seam_nm).astype(float)

    notices = _seam_warnings(short, long)
    geometry = short.geometry
    if not _can_continue(short, long):
        text = f"{_both_geometries(short, long)} are joined, so the whole has no one geometry."
        notices.append(Notice("joined-angles-differ", text))
        geometry = _shared_geometry(short.geometry, long.geometry)
    return made_from(
        short,
        f"joined to {long.label} at {seam_nm:g} nm",
        [short, long],
        notices,
        geometry=geometry,
        **weighted_sum(grid_nm, [short, long], [is_short, 1 - is_short]),
    )


def join(spectra: Sequence[Spectrum]) -> Spectrum:
    """Joins `spectra` end to end, such as UV-VIS-NIR to FTIR, in the middle of each overlap.

    Each part keeps its own errors of scale.
    """
    require_one_quantity(spectra, "join")
    joined, *rest = sorted(spectra, key=lambda each: each.range_nm)
    for each in rest:
        joined = _join_two(joined, each)
    return joined


def _with_lone_parts_added(spectra: Sequence[Spectrum]) -> list[Spectrum]:
    """A diffuse part that no other scan continues would be lost from the join, so it is added."""
    diffuse = [each for each in spectra if _is_diffuse(each)]
    for each in diffuse:
        partners = [other for other in diffuse if other.quantity == each.quantity]
        if sum(_can_continue(each, other) for other in partners) == 1:
            (first, *rest), notices = total_traces(spectra)
            return [replace(first, warnings=(*first.warnings, *notices)), *rest]
    return list(spectra)


def join_alike(spectra: Sequence[Spectrum]) -> list[Spectrum]:
    """Joins the scans of each quantity and geometry, and keeps different geometries apart."""
    groups: list[list[Spectrum]] = []
    for each in _with_lone_parts_added(spectra):
        alike = (g for g in groups if g[0].quantity == each.quantity and _can_continue(g[0], each))
        group = next(alike, None)
        if group is None:
            groups.append([each])
        else:
            group.append(each)

    joined = [join(group) if len(group) > 1 else _apart(group[0], spectra) for group in groups]
    if all(group == [each] for group, each in zip(groups, joined, strict=True)):
        raise InputError(
            "--join needs two or more traces of one quantity and geometry. "
            "Check them with `labkit show`."
        )
    return joined


def _apart(lone: Spectrum, spectra: Sequence[Spectrum]) -> Spectrum:
    """A scan that was joined to nothing says so, if another would continue it but for its light."""
    for other in spectra:
        shorter, longer = sorted((lone, other), key=lambda each: each.range_nm)
        extends = (np.array(shorter.range_nm) < longer.range_nm).all()
        is_same_face = (other.quantity, face_of(other)) == (lone.quantity, face_of(lone))
        if extends and is_same_face and not like_light(lone.geometry, other.geometry):
            text = f"{_both_geometries(shorter, longer)} are kept apart."
            return replace(lone, warnings=(*lone.warnings, Notice("not-joined", text)))
    return lone
