"""Which of a sample's traces are inverted, and at what geometry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from labkit.analysis import picking, totals
from labkit.analysis.panes.slab import Pane
from labkit.analysis.sample import ANGLE_TAKEN_AS_NORMAL, any_carries, mixed_sample_warnings
from labkit.errors import InputError
from labkit.notices import Notice
from labkit.spectrum import FloatArray, Geometry, Spectrum

# The faces of a bare pane reflect alike to within this.
_FACES_AGREE_WITHIN = 0.005
_MOST_DIFFUSE_SHARE = 0.5
# The diffuse share of a trace that is darker than this is mostly noise.
_LEAST_LIGHT_FOR_SHARE = 0.005


@dataclass(frozen=True)
class PaneScans:
    """One R, the one or two Ts whose mean goes with it, and the slab that models them."""

    reflected: Spectrum
    transmitted: tuple[Spectrum, ...]
    slab: Pane
    notices: list[Notice]

    @property
    def used(self) -> tuple[Spectrum, ...]:
        return self.reflected, *self.transmitted

    def t_at(self, grid_nm: FloatArray) -> FloatArray:
        return np.asarray(np.mean([each.at(grid_nm) for each in self.transmitted], axis=0))


def _require_bare_r_and_t(spectra: Sequence[Spectrum]) -> None:
    wanted = {"reflectance", "transmittance"}
    has_both = wanted <= {each.quantity for each in spectra}
    for each in spectra:
        if each.sample.coated_side not in (None, "neither"):
            raise InputError(
                f"{each.label} is coated ({each.sample.coated_side}), and n,k can be extracted "
                "from bare glass only. Give its bare substrate, or use `labkit fit`."
            )
        if each.quantity not in wanted and not has_both:
            raise InputError(
                f"{each.label} is not labelled as R or T. Say which with --quantity, such as "
                "--quantity R,T for two files."
            )


def _wrong_count(reflected: Sequence[Spectrum], transmitted: Sequence[Spectrum]) -> InputError:
    return InputError(
        "n,k need one reflectance and one transmittance (or a specular and a hemispherical "
        f"one), but there are {len(reflected)} R and {len(transmitted)} T. "
        "Add the missing scan, or pick traces with path#name."
    )


def _of_one_face(traces: Sequence[Spectrum], quantity: str) -> list[Spectrum]:
    """A bare pane is alike from both sides, so the back serves if there is nothing else."""
    found = [each for each in traces if each.quantity == quantity]
    return [each for each in found if totals.face_of(each) == "front"] or found


def _transmittances(reflected: Spectrum, passing: Sequence[Spectrum]) -> list[Spectrum]:
    """The best T, with a second one of the same light. It need not be at R's angle."""
    best = picking.transmittances_for(reflected, passing, reflected.range_nm)
    if not best:
        nearest_normal = min(passing, key=lambda each: each.geometry.angle_deg or 0)
        best = picking.transmittances_for(nearest_normal, passing, reflected.range_nm)
    lead = best[0]
    alike = [
        each
        for each in passing
        if totals.like_light(each.geometry, lead.geometry) and len(each.between(lead.range_nm))
    ]
    if len(alike) <= 2:
        return alike
    twins = [each for each in alike if each.geometry.collection != lead.geometry.collection]
    if len(best) == 1 and len(twins) == 1:
        return [lead, *twins]
    return best


def _differ(one: Spectrum, other: Spectrum) -> bool:
    shared = one.between(other.range_nm)
    if not len(shared):
        return False
    difference = np.abs(shared.values - other.at(shared.wavelength_nm))
    return bool(np.median(difference) > _FACES_AGREE_WITHIN)


def _unused_notices(traces: Sequence[Spectrum], used: Sequence[Spectrum]) -> list[Notice]:
    reflected = used[0]
    notices = []
    for each in traces:
        if each in used:
            continue
        rivals = [other for other in used if other.quantity == each.quantity]
        reason = f"{rivals[0].label} is used" if rivals else "it is not labelled as R or T"
        is_other_face = totals.face_of(each) != totals.face_of(reflected)
        is_comparable = is_other_face and totals.like_light(each.geometry, reflected.geometry)
        if each.quantity == "reflectance" and is_comparable:
            reason = "it only serves to check that the faces reflect alike"
            if _differ(reflected, each):
                text = (
                    f"{each.label} differs from the front R by over {_FACES_AGREE_WITHIN:g}; "
                    "the pane may be coated."
                )
                notices.append(Notice("pane-faces-differ", text))
        notices.append(totals.left_out(each, reason))
    return notices


def _diffuse_share(total: Spectrum, spectra: Sequence[Spectrum]) -> float:
    """From the parts that were added, or else from a part that was measured beside the total."""
    if total.values.mean() < _LEAST_LIGHT_FOR_SHARE:
        return 0.0
    if total.geometry.collection == "diffuse":
        return 1.0
    shares = [totals.diffuse_share(total)]
    if total.geometry.collection == "specular":
        return shares[0]
    for part in spectra:
        is_same = (part.quantity, totals.face_of(part)) == (total.quantity, totals.face_of(total))
        if not is_same or not totals.like_light(part.geometry, total.geometry):
            continue
        shared = part.between(total.range_nm)
        if not len(shared):
            continue
        whole = total.at(shared.wavelength_nm).mean()
        share = float(shared.values.mean() / max(whole, _LEAST_LIGHT_FOR_SHARE))
        if part.geometry.collection == "diffuse":
            shares.append(share)
        elif part.geometry.collection == "specular" and whole > _LEAST_LIGHT_FOR_SHARE:
            shares.append(1 - share)
    return max(shares)


def _sample_notices(used: Sequence[Spectrum], spectra: Sequence[Spectrum]) -> list[Notice]:
    """What a reader only remarks on matters here, where one smooth slab is assumed."""
    notices = []
    if any_carries(used, "diffusing-product"):
        text = "The sample diffuses light, and these n,k take its faces and its bulk to be clear."
        notices.append(Notice("pane-diffuses", text))
    for each in used:
        share = _diffuse_share(each, spectra)
        if share > _MOST_DIFFUSE_SHARE:
            text = f"{min(share, 1):.0%} of {each.label} is diffuse, so this is no clear pane."
            notices.append(Notice("pane-diffuses", text))
    if any_carries(used, "not-single-pane"):
        text = "The sample is no single pane, so these n,k are those of no one material in it."
        notices.append(Notice("pane-has-plies", text))
    return notices


def _geometry(spectrum: Spectrum, angle_deg: float | None, notices: list[Notice]) -> Geometry:
    geometry = spectrum.geometry
    if angle_deg is not None:
        if geometry.angle_deg not in (None, angle_deg):
            text = f"states {geometry.angle_deg:g}°; {angle_deg:g}° is used instead."
            notices.append(Notice("angle-overridden", f"{spectrum.label} {text}"))
        geometry = replace(geometry, angle_deg=angle_deg)
    # Towards Brewster's angle, R for p no longer rises with n.
    steepest_deg = 45 if geometry.polarisation == "p" else 75
    if geometry.angle_deg is None:
        notices.append(ANGLE_TAKEN_AS_NORMAL)
    elif geometry.angle_deg > steepest_deg:
        raise InputError(
            f"{spectrum.label}: at {geometry.angle_deg:g}° R and T do not determine n. "
            "Measure nearer the normal."
        )
    return geometry


def pick_scans(spectra: Sequence[Spectrum], angle_deg: float | None) -> PaneScans:
    """By the rule of `totals`, but each scan keeps its own angle, and two Ts are averaged."""
    _require_bare_r_and_t(spectra)
    traces, notices = totals.total_traces(spectra, keep_specular=True)
    facing = _of_one_face(traces, "reflectance")
    passing = _of_one_face(traces, "transmittance")
    if not facing or not passing:
        raise _wrong_count(facing, passing)
    side = totals.face_of(facing[0])
    reflected = picking.pick_totals(facing, side=side, band_nm=passing[0].range_nm).reflectance
    assert reflected is not None
    transmitted = _transmittances(reflected, passing)
    if len(transmitted) > 2:
        raise _wrong_count([reflected], transmitted)

    used = [reflected, *transmitted]
    notices += mixed_sample_warnings(used)
    if len(transmitted) == 2:
        text = f"T is the mean of {transmitted[0].label} and {transmitted[1].label}."
        code = "transmittances-disagree" if _differ(*transmitted) else "transmittances-averaged"
        notices.append(Notice(code, text))
    notices += _unused_notices(traces, used)
    notices += _sample_notices(used, spectra)
    slab = Pane(
        r_geometry=_geometry(reflected, angle_deg, notices),
        t_geometries=[_geometry(each, angle_deg, notices) for each in transmitted],
    )
    return PaneScans(reflected, tuple(transmitted), slab, notices)
