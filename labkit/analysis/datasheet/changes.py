"""How a sample has changed between two measurements, and whether that exceeds the uncertainty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labkit.analysis.combining import weighted_sum
from labkit.analysis.datasheet.figure import Figure, scaled
from labkit.analysis.datasheet.sheet import Choices, Datasheet, datasheet_of
from labkit.analysis.datasheet.traces import Traces
from labkit.analysis.emission.band import THERMAL_START_NM
from labkit.analysis.totals import face_of
from labkit.analysis.uncertainty import SCALE_NOT_KNOWN, Term, budget_of
from labkit.errors import InputError
from labkit.notices import Judged, Notice, as_notices, judgement, without_code
from labkit.spectrum import Band, Spectrum, format_band, inside

COVERAGE_FACTOR = 2
# How well a good instrument repeats a level from day to day, for files that state nothing.
_USUAL_REPEATABILITY = 0.002
_USUAL_FTIR_REPEATABILITY = 0.005
_LAB = ("L*", "a*", "b*")


@dataclass(frozen=True, kw_only=True)
class Change(Judged):
    """One figure before and after. `sigma` is the standard uncertainty of their difference."""

    name: str
    label: str
    method: str
    before: float
    after: float
    sigma: float
    warnings: tuple[Notice, ...]

    @property
    def difference(self) -> float:
        return self.after - self.before

    @property
    def exceeds(self) -> bool:
        """Whether it is more than twice its sigma."""
        return abs(self.difference) > COVERAGE_FACTOR * self.sigma

    def to_dict(self) -> dict[str, Any]:
        keys = ("name", "before", "after", "difference", "sigma", "exceeds", "label", "method")
        return {key: getattr(self, key) for key in keys} | judgement(self.warnings)


@dataclass(frozen=True, kw_only=True)
class Comparison(Judged):
    """`delta_e` is CIE 1976 ΔE*ab, for T, Rf and Rb. `differences` are after less before."""

    before: Datasheet
    after: Datasheet
    changes: list[Change]
    delta_e: dict[str, float | None]
    differences: list[Spectrum]
    warnings: tuple[Notice, ...]


def _role(spectrum: Spectrum) -> tuple[str, str]:
    return spectrum.quantity, "" if spectrum.quantity == "transmittance" else face_of(spectrum)


def _span(spectra: Sequence[Spectrum], role: tuple[str, str]) -> Band | None:
    ranges_nm = [each.range_nm for each in spectra if len(each) and _role(each) == role]
    if not ranges_nm:
        return None
    return min(low for low, _ in ranges_nm), max(high for _, high in ranges_nm)


def _cut_to(spectra: Sequence[Spectrum], others: Sequence[Spectrum]) -> list[Spectrum]:
    """Otherwise a longer scan would show a change where only the band differs."""
    cut = []
    for each in spectra:
        band_nm = _span(others, _role(each))
        if band_nm is None or not len(each) or inside(each.wavelength_nm, band_nm).all():
            cut.append(each)
            continue
        # Its new ends are interpolated, so that both figures span the very same band.
        first, beyond = np.searchsorted(each.wavelength_nm, band_nm)
        rows = each.distinct()
        kept_nm = each.wavelength_nm[max(first - 1, 0) : beyond + 1]
        grid_nm = np.unique(np.clip(kept_nm, *band_nm))
        if len(grid_nm) > 1 and inside(grid_nm, rows.range_nm).all():
            cut.append(replace(rows, **weighted_sum(grid_nm, [rows], [1.0])))
    return cut


def _level_variance(terms: Sequence[Term], repeatability: float | None) -> float:
    """Each trace may sit a little higher or lower than on another day."""
    variance = 0.0
    for trace in {id(term.spectrum): term.spectrum for term in terms}.values():
        own = [term for term in terms if term.spectrum is trace]
        size = repeatability
        if size is None and (trace.sigma is not None or trace.origin.simulated):
            continue
        is_thermal = own[0].grid_nm[-1] > THERMAL_START_NM
        if is_thermal and trace.quantity == "transmittance" and not trace.at(own[0].grid_nm).any():
            continue  # An exact 0 was written, not measured.
        if size is None:
            size = _USUAL_FTIR_REPEATABILITY if is_thermal else _USUAL_REPEATABILITY
        sensitivity = np.concatenate([term.sensitivity for term in own])
        level = abs(float(sensitivity.sum()))
        # A hue does not feel the level, but it does feel a tilt, taken as half as large.
        tilt = (float(np.abs(sensitivity).sum()) - level) / 2
        variance += (size * level) ** 2 + (size * tilt) ** 2
    return variance


def _sigma(before: Sequence[Term], after: Sequence[Term], repeatability: float | None) -> float:
    """An error that both share, such as one certificate's, cancels."""
    budget = budget_of([*after, *scaled(before, -1)], estimate_noise=True)
    levels = _level_variance(before, repeatability) + _level_variance(after, repeatability)
    return math.sqrt((budget.combined or 0.0) ** 2 + levels)


def _colour_figures(sheet: Datasheet) -> dict[str, Figure]:
    figures = {}
    for key, colour in sheet.colours.items():
        for name, value, term in zip(_LAB, colour.lab or (), colour.terms, strict=False):
            figures[f"lab.{key}.{name[0]}"] = Figure(
                label=f"{colour.label}: {name}",
                method=colour.method,
                value=value,
                terms=[term],
                warnings=colour.warnings,
            )
    return figures


def _changes(before: Datasheet, after: Datasheet, repeatability: float | None) -> list[Change]:
    earlier, later = (sheet.figures | _colour_figures(sheet) for sheet in (before, after))
    changes = []
    for name, was in earlier.items():
        now = later.get(name)
        if was.value is None or now is None or now.value is None:
            continue
        change = Change(
            name=name,
            label=was.label,
            method=was.method,
            before=was.value,
            after=now.value,
            sigma=_sigma(was.terms, now.terms, repeatability),
            warnings=as_notices([*was.warnings, *now.warnings]),
        )
        changes.append(change)
    return changes


def _by_name(traces: Traces) -> dict[tuple[str, str], Spectrum]:
    """By band and name. A trace that spans both bands is listed for each."""
    found: dict[tuple[str, str], Spectrum] = {}
    for band, faces in (("solar", traces.solar), ("thermal", traces.thermal)):
        front, back = faces["front"], faces["back"]
        named = {
            "T": front.transmittance or back.transmittance,
            "Rf": front.reflectance,
            "Rb": back.reflectance,
            "A": front.absorbed,
        }
        found |= {(band, name): trace for name, trace in named.items() if trace is not None}
    if traces.specular is not None and traces.specular not in found.values():
        found["solar", "R specular"] = traces.specular
    return found


def _pairs(before: Traces, after: Traces) -> list[tuple[str, Spectrum, Spectrum]]:
    later = _by_name(after)
    pairs = [(key[1], was, later[key]) for key, was in _by_name(before).items() if key in later]
    return list(dict.fromkeys(pairs))


def _difference(name: str, before: Spectrum, after: Spectrum) -> Spectrum:
    """On the coarser one's wavelengths, since interpolating that would invent a difference."""
    before, after = before.distinct(), after.distinct()
    grids_nm = [
        one.wavelength_nm[inside(one.wavelength_nm, other.range_nm)]
        for one, other in ((before, after), (after, before))
    ]
    columns = weighted_sum(min(grids_nm, key=len), [after, before], [1.0, -1.0])
    return replace(after, name=name, quantity="unknown", warnings=(), **columns)


def _unlike_notices(pairs: Sequence[tuple[str, Spectrum, Spectrum]]) -> list[Notice]:
    notices = []
    for _, before, after in pairs:
        for fact in ("collection", "polarisation"):
            stated = [getattr(each.geometry, fact) for each in (before, after)]
            if None not in stated and stated[0] != stated[1]:
                text = f"{before.label} is {stated[0]}, but {after.label} is {stated[1]}."
                notices.append(Notice("measured-differently", text))
    return notices


def _uncertainty_notices(used: Sequence[Spectrum], repeatability: float | None) -> list[Notice]:
    if repeatability is not None:
        return []
    if any(each.sigma is None and not each.origin.simulated for each in used):
        text = (
            "A file states no uncertainty, so its level is taken to repeat within "
            f"{_USUAL_REPEATABILITY:g}, and {_USUAL_FTIR_REPEATABILITY:g} in the thermal infrared. "
            "Give your own with --repeatability."
        )
        return [Notice("repeatability-assumed", text)]
    text = (
        "Each change's sigma holds only what the scans state. Add the day-to-day repeatability of "
        "your instrument and mounting with --repeatability."
    )
    return [Notice("repeatability-not-included", text)]


def compare_samples(
    before: tuple[str, Sequence[Spectrum]],
    after: tuple[str, Sequence[Spectrum]],
    choices: Choices,
    *,
    repeatability: float | None = None,
) -> Comparison:
    """Each is a name with its traces. `repeatability` is of one trace's level, as a fraction."""
    (earlier_name, earlier), (later_name, later) = before, after
    cut = _cut_to(earlier, later), _cut_to(later, earlier)
    if not all(cut):
        raise InputError(f"{earlier_name} and {later_name} share no wavelengths. Check the files.")
    first = datasheet_of(earlier_name, cut[0], choices)
    second = datasheet_of(later_name, cut[1], choices)
    if second.kind != first.kind:
        second = datasheet_of(later_name, cut[1], replace(choices, kind=first.kind))
    changes = _changes(first, second, repeatability)
    if not changes:
        raise InputError(
            f"{earlier_name} and {later_name} have no figure in common. "
            "Give the same quantity, of the same face, for both."
        )
    pairs = _pairs(first.traces, second.traces)
    notices = [*first.warnings, *second.warnings, *_unlike_notices(pairs)]
    notices += _uncertainty_notices([*first.traces.used, *second.traces.used], repeatability)
    for whole, part in zip([*earlier, *later], [*cut[0], *cut[1]], strict=False):
        if whole is not part and whole.label == part.label:
            text = f"{whole.label} is cut to {format_band(part.range_nm)}, which both cover."
            notices.append(Notice("compared-on-shared-band", text))
    lacking = [
        figure.label.lower()
        for name, figure in first.figures.items()
        if name in second.figures and (figure.value is None) != (second.figures[name].value is None)
    ]
    if lacking:
        text = f"Only one of the two has these, so they are not compared: {'; '.join(lacking)}."
        notices.append(Notice("figure-not-compared", text))
    colours = {key: (each.lab, second.colours[key].lab) for key, each in first.colours.items()}
    return Comparison(
        before=first,
        after=second,
        changes=changes,
        delta_e={key: was and now and math.dist(was, now) for key, (was, now) in colours.items()},
        differences=[_difference(*pair) for pair in pairs],
        warnings=as_notices(without_code(notices, SCALE_NOT_KNOWN.code)),
    )
