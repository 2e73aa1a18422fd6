"""Post-processing. Each step makes a new spectrum, and writes what it did into `origin.steps`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labkit.analysis.materials import gap_warnings
from labkit.analysis.weighting import refuse_absorbance
from labkit.errors import InputError, RangeError, require_number
from labkit.notices import without_code
from labkit.spectrum import (
    FloatArray,
    Spectrum,
    collect_warnings,
    common_band,
    format_band,
    wavelength_grid,
)

__all__ = [
    "Step",
    "average",
    "correct",
    "find_step",
    "join",
    "remove_step",
    "resample",
    "to_transmittance",
]

# Where spectrophotometers change from the photomultiplier to an infrared detector.
_CHANGE_BAND_NM = (700.0, 1100.0)
_STEP_WINDOW, _SURE, _LIKELY, _LARGEST_STEP = 10, 8.0, 3.0, 0.25
_DISAGREEMENT = 0.02


def _combine(
    first: Spectrum, step: str, sources: Sequence[Spectrum], notes: Sequence[str], **columns: Any
) -> Spectrum:
    made = first.derive(step, warnings=(*collect_warnings(sources), *notes), **columns)
    return replace(
        made, origin=replace(made.origin, simulated=any(each.origin.simulated for each in sources))
    )


def to_transmittance(spectrum: Spectrum) -> Spectrum:
    """T = 10^−A."""
    if spectrum.quantity != "absorbance":
        raise InputError(f"{spectrum.label} is not absorbance. If it is, add --y-unit absorbance.")
    if spectrum.values.min() < -20:
        raise InputError(
            f"{spectrum.label} has an absorbance of {spectrum.values.min():g}. Check the file."
        )
    values = 10**-spectrum.values
    sigma = None if spectrum.sigma is None else math.log(10) * values * spectrum.sigma
    notes = [
        f"{spectrum.label} has a negative absorbance, so T exceeds 1 there; check the baseline."
    ] * bool((values > 1).any())
    return _combine(
        spectrum,
        "absorbance to transmittance",
        [spectrum],
        notes,
        values=values,
        sigma=sigma,
        quantity="transmittance",
    )


def correct(
    sample: Spectrum,
    *,
    reference: Spectrum | None = None,
    dark: Spectrum | None = None,
    certificate: Spectrum | None = None,
) -> Spectrum:
    """(sample − dark) / (reference − dark) × certified, over the band that all of them cover.

    With no reference scan, the instrument's own baseline is taken to have made it 1.
    """
    given = {
        name: each
        for name, each in (("dark", dark), ("reference", reference), ("certificate", certificate))
        if each is not None
    }
    sources = [sample, *given.values()]
    for each in sources:
        refuse_absorbance(each)
    is_raw = [
        bool(each.origin.metadata.get("raw_signal"))
        for each in (sample, dark, reference)
        if each is not None
    ]
    if any(is_raw) and (reference is None or not all(is_raw)):
        raise InputError(
            "Raw signals need a --reference, and the sample, dark and reference must all be raw. Check --y-unit."
        )
    rows = sample.between(common_band(sources))
    grid_nm = rows.wavelength_nm
    zero, full, certified = (
        default if each is None else each.at(grid_nm)
        for each, default in ((dark, 0.0), (reference, 1.0), (certificate, 1.0))
    )
    span = np.broadcast_to(full - zero, grid_nm.shape)
    usable = span > 1e-3 * np.abs(span).max()
    if not usable.any():
        raise InputError(
            "The reference is nowhere above the dark. Are --reference and --dark swapped?"
        )
    span = np.where(usable, span, np.nan)
    ratio = (rows.values - zero) / span
    sigma = None
    if rows.sigma is not None:
        parts = [rows.sigma * certified / span]
        for scan, sensitivity in (
            (dark, (1 - ratio) * certified / span),
            (reference, ratio * certified / span),
            (certificate, ratio),
        ):
            if scan is not None and (stated := scan.sigma_at(grid_nm)) is not None:
                parts.append(stated * sensitivity)
        sigma = np.linalg.norm(parts, axis=0)[usable]
    notes = [
        f"{sample.label}: {(~usable).sum()} point(s) with no reference signal are left out."
    ] * (not usable.all())
    if len(rows) < len(sample):
        notes.append(
            f"{sample.label} is cut to {format_band(rows.range_nm)}, which its corrections cover."
        )
    quantity = (
        "reflectance"
        if certificate is not None and sample.quantity == "unknown"
        else sample.quantity
    )
    if quantity == "reflectance" and reference is not None and certificate is None:
        notes.append(
            f"{sample.label} is relative to its reference, not absolute; add --certificate."
        )
    if quantity == "transmittance" and certificate is not None:
        notes.append(
            f"{sample.label} is labelled transmittance, yet is multiplied by a reflectance certificate."
        )
    step = "corrected with " + ", ".join(f"{name} {each.label}" for name, each in given.items())
    made = _combine(
        sample,
        step,
        sources,
        notes,
        wavelength_nm=grid_nm[usable],
        values=(ratio * certified)[usable],
        sigma=sigma,
        quantity=quantity,
    )
    metadata = {key: value for key, value in made.origin.metadata.items() if key != "raw_signal"}
    return replace(
        made,
        origin=replace(made.origin, metadata=metadata),
        warnings=tuple(without_code(made.notices, "raw-signal")),
    )


def _require_one_quantity(spectra: Sequence[Spectrum], verb: str) -> None:
    if len(spectra) < 2 or len({each.quantity for each in spectra}) > 1:
        raise InputError(
            f"To {verb}, give two or more spectra of one quantity. Pick them with path#name."
        )


def average(spectra: Sequence[Spectrum]) -> Spectrum:
    """The mean of repeats, on the first one's wavelengths. Its sigma is the standard error, from their spread."""
    _require_one_quantity(spectra, "average")
    band_nm = common_band(spectra)
    grid_nm = spectra[0].distinct().between(band_nm).wavelength_nm
    table = np.array([each.at(grid_nm) for each in spectra])
    spread = table.std(axis=0, ddof=1)
    sigma = spread / math.sqrt(len(spectra))
    if len(stated := [s for each in spectra if (s := each.sigma_at(grid_nm)) is not None]) == len(
        spectra
    ):
        sigma = np.maximum(sigma, np.linalg.norm(stated, axis=0) / len(spectra))
    labels = ", ".join(each.label for each in spectra)
    notes = [f"The repeats differ by {np.median(spread):.3f}; are {labels} one sample?"] * bool(
        np.median(spread) > _DISAGREEMENT
    )
    notes += [
        f"The average covers only {format_band(band_nm)}, which all the repeats share."
    ] * any(e.range_nm != band_nm for e in spectra)
    notes += [f"The geometries of {labels} differ."] * (
        len({each.geometry for each in spectra}) > 1
    )
    return _combine(
        spectra[0],
        f"average of {labels}",
        spectra,
        notes,
        wavelength_nm=grid_nm,
        values=table.mean(axis=0),
        sigma=sigma,
    )


def resample(spectrum: Spectrum, *, step_nm: float) -> Spectrum:
    """Linear interpolation onto the multiples of `step_nm` inside the measured band. It does not smooth."""
    require_number("the resampling step", step_nm, above=0)
    low, high = (each / step_nm for each in spectrum.range_nm)
    band_nm = math.ceil(low - 1e-9) * step_nm, math.floor(high + 1e-9) * step_nm
    if band_nm[0] >= band_nm[1]:
        raise RangeError(
            f"{spectrum.label} covers {format_band(spectrum.range_nm)}, too little for steps of {step_nm:g} nm. "
            "Use smaller ones."
        )
    grid_nm = wavelength_grid(range_nm=band_nm, step_nm=step_nm)
    rows = spectrum.distinct().wavelength_nm
    notes = gap_warnings(spectrum.label, rows, band_nm)
    return _combine(
        spectrum,
        f"resampled to {step_nm:g} nm",
        [spectrum],
        notes,
        wavelength_nm=grid_nm,
        values=spectrum.at(grid_nm),
        sigma=spectrum.sigma_at(grid_nm),
    )


def _join_two(short: Spectrum, long: Spectrum) -> Spectrum:
    (_, end_nm), (start_nm, last_nm) = short.range_nm, long.range_nm
    if last_nm <= end_nm or start_nm <= short.range_nm[0]:
        raise InputError(
            f"Neither {short.label} nor {long.label} extends the other. To merge repeats, use --average."
        )
    seam_nm, notes = (start_nm + end_nm) / 2, []
    if start_nm <= end_nm:
        shared_nm = np.linspace(start_nm, end_nm, 50)
        if (
            abs(mismatch := float(np.median(long.at(shared_nm) - short.at(shared_nm))))
            > _DISAGREEMENT
        ):
            notes.append(
                f"{long.label} and {short.label} differ by {mismatch:+.3f} where they overlap. Neither is rescaled; "
                "check their references."
            )
    elif start_nm > 1.02 * end_nm:
        notes.append(
            f"Nothing was measured over {format_band((end_nm, start_nm))}, between {short.label} and {long.label}."
        )
    below, above = short.wavelength_nm <= seam_nm, long.wavelength_nm > seam_nm
    columns = {
        name: None
        if getattr(short, name) is None or getattr(long, name) is None
        else np.append(getattr(short, name)[below], getattr(long, name)[above])
        for name in ("wavelength_nm", "values", "sigma")
    }
    return _combine(
        short, f"joined to {long.label} at {seam_nm:g} nm", [short, long], notes, **columns
    )


def join(spectra: Sequence[Spectrum]) -> Spectrum:
    """Joins bands end to end, such as UV-VIS-NIR to FTIR, in the middle of each overlap."""
    _require_one_quantity(spectra, "join")
    joined, *rest = sorted(spectra, key=lambda each: each.range_nm)
    for each in rest:
        joined = _join_two(joined, each)
    return joined


@dataclass(frozen=True)
class Step:
    """The values jump by `size` from `level` at `wavelength_nm`; `significance` is in standard errors."""

    wavelength_nm: float
    size: float
    level: float
    significance: float


def _step_after(x: FloatArray, y: FloatArray, last: int) -> Step:
    """A cubic with a jump in it, through the points on both sides."""
    window = slice(max(last + 1 - _STEP_WINDOW, 0), last + 1 + _STEP_WINDOW)
    middle_nm = float(x[last] + x[last + 1]) / 2
    offset = (x[window] - middle_nm) / np.ptp(x[window])
    design = np.column_stack([offset > 0, np.vander(offset, 4, increasing=True)])
    inverse = np.linalg.pinv(design)
    size, level = (found := inverse @ y[window])[:2]
    noise = np.sqrt(np.sum((y[window] - design @ found) ** 2) / (len(offset) - 5))
    return Step(
        middle_nm,
        float(size),
        float(level),
        float(abs(size) / (max(noise, 1e-6) * np.linalg.norm(inverse[0]))),
    )


def find_step(spectrum: Spectrum, *, near_nm: float | None = None) -> Step | None:
    """The jump at a detector change: at `near_nm`, where the file says, or else anywhere in 700-1100 nm."""
    rows = spectrum.distinct()
    x, y = rows.wavelength_nm, rows.values
    stated = [
        each
        for each in spectrum.origin.metadata.get("detector_change_nm", ())
        if x[0] < each < x[-1]
    ]
    if near_nm is not None:
        spectrum.require_range((near_nm, near_nm))
    near_nm = near_nm or min(stated, default=None)
    gaps = np.arange(4, len(x) - 5)
    if near_nm is None:
        gaps = gaps[(x[gaps] >= _CHANGE_BAND_NM[0]) & (x[gaps] <= _CHANGE_BAND_NM[1])]
    else:
        gaps = gaps[np.abs(gaps + 1 - np.searchsorted(x, near_nm)) <= 1]
    best = max(
        (_step_after(x, y, int(each)) for each in gaps),
        key=lambda each: each.significance,
        default=None,
    )
    return best if best and best.significance > (_SURE if near_nm is None else _LIKELY) else None


def remove_step(spectrum: Spectrum, *, near_nm: float | None = None) -> Spectrum:
    """Scales the long-wave side to meet the short-wave side; absorbance is shifted instead."""
    step = find_step(spectrum, near_nm=near_nm)
    if step is None:
        return _combine(
            spectrum,
            "found no detector step",
            [spectrum],
            [f"{spectrum.label} shows no detector step above its noise, so it is unchanged."],
        )
    beyond = spectrum.wavelength_nm > step.wavelength_nm
    where = f"a step of {step.size:+.4f} at {step.wavelength_nm:g} nm"
    if abs(step.size) > _LARGEST_STEP * (0.5 if spectrum.quantity == "absorbance" else step.level):
        raise InputError(
            f"{spectrum.label} has {where}, too large for a detector change. "
            "Measure a new baseline, or give --step-at-nm."
        )
    if spectrum.quantity == "absorbance":
        values, sigma = spectrum.values - step.size * beyond, spectrum.sigma
    else:
        scale = np.where(beyond, step.level / (step.level + step.size), 1)
        values, sigma = (
            spectrum.values * scale,
            None if spectrum.sigma is None else spectrum.sigma * scale,
        )
    note = f"{spectrum.label}: removed {where}, taking the short-wave detector as right."
    return _combine(spectrum, f"removed {where}", [spectrum], [note], values=values, sigma=sigma)
