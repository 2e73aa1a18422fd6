"""Post-processing. Each step makes a new spectrum, and writes what it did into `origin.steps`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labkit.analysis.materials import gap_warnings
from labkit.analysis.sample import sigma_of_mean
from labkit.analysis.weighting import (
    BASELINE_ERROR,
    SOLAR_BAND_NM,
    named_weighting,
    refuse_absorbance,
    weighted_gap_warnings,
)
from labkit.errors import InputError, RangeError, in_python, require_number
from labkit.notices import Notice, without_code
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
_POINTS_EACH_SIDE_OF_STEP = 10
# In standard errors. A search of the whole band needs stronger evidence than a look at one place.
_SURE_STEP = 8.0
_LIKELY_STEP = 3.0
# A detector change moves R or T by less than this share of it, and absorbance by less than this.
_LARGEST_STEP_SHARE = 0.25
_LARGEST_STEP_ABSORBANCE = 0.125
# Two scans of one sample agree in R or T to within this.
_DISAGREEMENT = 0.02
# Near-normal accessories work at anything from 0° to about 15°, and read alike.
_LIKE_ANGLES_DEG = 15
# Below this share of its peak, a reference counts as giving no signal.
_LEAST_REFERENCE_SHARE = 1e-3

# A mirror against the darkest reference in use, a bare glass face, reads about 25.
_MOST_OVER_A_REFERENCE = 30
_MOST_BELOW_THE_DARK = 0.02


def _combine(
    first: Spectrum, step: str, sources: Sequence[Spectrum], notes: Sequence[Notice], **columns: Any
) -> Spectrum:
    """`first` with new columns. It inherits every source's warnings, and any simulated mark."""
    made = first.derive(step, warnings=(*collect_warnings(sources), *notes), **columns)
    simulated = any(each.origin.simulated for each in sources)
    return replace(made, origin=replace(made.origin, simulated=simulated))


def to_transmittance(spectrum: Spectrum) -> Spectrum:
    """T = 10^−A, from a `spectrum` of absorbance A."""
    if spectrum.quantity != "absorbance":
        raise InputError(f"{spectrum.label} is not absorbance. If it is, add --y-unit absorbance.")
    if spectrum.values.min() < -20:
        raise InputError(
            f"{spectrum.label} has an absorbance of {spectrum.values.min():g}. Check the file."
        )
    values = 10**-spectrum.values
    sigma = None if spectrum.sigma is None else math.log(10) * values * spectrum.sigma
    notes = []
    if values.max() > 1:
        code = (
            "absorbance-negative" if values.max() > 1 + BASELINE_ERROR else "absorbance-near-zero"
        )
        text = "has a negative absorbance, so T exceeds 1 there; check the baseline."
        notes.append(Notice(code, f"{spectrum.label} {text}"))
    return _combine(
        spectrum,
        "absorbance to transmittance",
        [spectrum],
        notes,
        values=values,
        sigma=sigma,
        quantity="transmittance",
    )


def _require_all_raw_or_none(
    sample: Spectrum, dark: Spectrum | None, reference: Spectrum | None
) -> None:
    scans = [each for each in (sample, dark, reference) if each is not None]
    is_raw = [bool(each.origin.metadata.get("raw_signal")) for each in scans]
    if any(is_raw) and (reference is None or not all(is_raw)):
        raise InputError(
            "Raw signals need a --reference, and the sample, dark and reference must all be raw. "
            "Check --y-unit."
        )


def _certificate_warnings(
    label: str, quantity: str, reference: Spectrum | None, certificate: Spectrum | None
) -> list[Notice]:
    if quantity == "reflectance" and reference is not None and certificate is None:
        text = f"{label} is relative to its reference, not absolute; add --certificate."
        return [Notice("reference-not-certified", text)]
    if quantity == "transmittance" and certificate is not None:
        text = f"{label} is labelled transmittance, yet is multiplied by a reflectance certificate."
        return [Notice("certificate-on-transmittance", text)]
    return []


def _judged_again(corrected: Spectrum, *, is_absolute: bool) -> tuple[Notice, ...]:
    """A correction settles some of the doubts that its inputs were read with."""
    settled = {"labelled-relative"} if is_absolute else set()
    if corrected.values.min() >= -BASELINE_ERROR and corrected.values.max() <= 1 + BASELINE_ERROR:
        # A mirror may well read 105 % against its standard.
        settled |= {"values-outside-0-100", "values-far-outside-0-100"}
    notices = [
        Notice("settled-by-correction", notice.text) if notice.code in settled else notice
        for notice in without_code(corrected.notices, "raw-signal")
    ]
    typical = float(np.median(corrected.values))
    highest = 1 + BASELINE_ERROR if is_absolute else _MOST_OVER_A_REFERENCE
    if not -_MOST_BELOW_THE_DARK <= typical <= highest:
        text = f"{corrected.label} is about {typical:.4g} once corrected, which is impossible."
        notices.append(Notice("corrected-values-impossible", text))
    return tuple(notices)


def correct(
    sample: Spectrum,
    *,
    reference: Spectrum | None = None,
    dark: Spectrum | None = None,
    certificate: Spectrum | None = None,
) -> Spectrum:
    """(sample − dark) / (reference − dark) × certified, over the band that all of them cover.

    Parameters
    ----------
    sample : Spectrum
        The scan to correct: R, T or a raw signal.
    reference : Spectrum, optional
        The scan of the standard, or of the open beam. Without one, the instrument's own baseline
        is taken to have made it 1.
    dark : Spectrum, optional
        The scan with the beam blocked. Without one, it is taken as 0.
    certificate : Spectrum, optional
        The standard's true reflectance, as fractions. Without one, it is taken as 1.
    """
    corrections = {"dark": dark, "reference": reference, "certificate": certificate}
    given = {name: each for name, each in corrections.items() if each is not None}
    sources = [sample, *given.values()]
    for each in sources:
        refuse_absorbance(each)
    _require_all_raw_or_none(sample, dark, reference)

    rows = sample.between(common_band(sources))
    grid_nm = rows.wavelength_nm
    zero = 0.0 if dark is None else dark.at(grid_nm)
    full = 1.0 if reference is None else reference.at(grid_nm)
    certified = 1.0 if certificate is None else certificate.at(grid_nm)
    span = np.broadcast_to(full - zero, grid_nm.shape)
    usable = span > _LEAST_REFERENCE_SHARE * np.abs(span).max()
    if not usable.any():
        raise InputError(
            "The reference is nowhere above the dark. Are --reference and --dark swapped?"
        )
    span = np.where(usable, span, np.nan)
    ratio = (rows.values - zero) / span

    sigma = None
    if rows.sigma is not None:
        sensitivities = {
            "dark": (1 - ratio) * certified / span,
            "reference": ratio * certified / span,
            "certificate": ratio,
        }
        parts = [rows.sigma * certified / span]
        for name, scan in given.items():
            stated = scan.sigma_at(grid_nm)
            if stated is not None:
                parts.append(stated * sensitivities[name])
        sigma = np.linalg.norm(parts, axis=0)[usable]

    quantity = sample.quantity
    if certificate is not None and quantity == "unknown":
        quantity = "reflectance"
    notes = []
    if not usable.all():
        text = f"{sample.label}: {(~usable).sum()} point(s) with no reference signal are left out."
        notes.append(Notice("dark-reference-points", text))
    if len(rows) < len(sample):
        band = format_band(rows.range_nm)
        text = f"{sample.label} is cut to {band}, which its corrections cover."
        notes.append(Notice("cut-to-corrections", text))
    notes += _certificate_warnings(sample.label, quantity, reference, certificate)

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
        warnings=_judged_again(made, is_absolute=certificate is not None),
    )


def _require_one_quantity(spectra: Sequence[Spectrum], verb: str) -> None:
    if len(spectra) < 2 or len({each.quantity for each in spectra}) > 1:
        raise InputError(
            f"To {verb}, give two or more spectra of one quantity. Pick them with path#name."
        )


def average(spectra: Sequence[Spectrum]) -> Spectrum:
    """The mean of repeated `spectra`, on the first one's wavelengths.

    Its sigma is the standard error from their spread, or from their own sigmas if that is more.
    """
    _require_one_quantity(spectra, "average")
    band_nm = common_band(spectra)
    grid_nm = spectra[0].distinct().between(band_nm).wavelength_nm
    table = np.array([each.at(grid_nm) for each in spectra])
    spread = table.std(axis=0, ddof=1)
    sigma = spread / math.sqrt(len(spectra))
    stated = sigma_of_mean(spectra, grid_nm)
    if stated is not None:
        sigma = np.maximum(sigma, stated)

    labels = ", ".join(each.label for each in spectra)
    notes = []
    if np.median(spread) > _DISAGREEMENT:
        text = f"The repeats differ by {np.median(spread):.3f}; are {labels} one sample?"
        notes.append(Notice("averaged-scans-differ", text))
    if any(each.range_nm != band_nm for each in spectra):
        text = f"The average covers only {format_band(band_nm)}, which all the repeats share."
        notes.append(Notice("average-band-cut", text))
    if len({each.geometry for each in spectra}) > 1:
        notes.append(Notice("averaged-geometries-differ", f"The geometries of {labels} differ."))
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
    """`spectrum` at the multiples of `step_nm` inside its band.

    It interpolates linearly, and does not smooth.
    """
    require_number("the resampling step", step_nm, above=0)
    low, high = (each / step_nm for each in spectrum.range_nm)
    band_nm = math.ceil(low - 1e-9) * step_nm, math.floor(high + 1e-9) * step_nm
    if band_nm[0] >= band_nm[1]:
        raise RangeError(
            f"{spectrum.label} covers {format_band(spectrum.range_nm)}, "
            f"too little for steps of {step_nm:g} nm. Use smaller ones."
        )
    grid_nm = wavelength_grid(range_nm=band_nm, step_nm=step_nm)
    measured_nm = spectrum.distinct().wavelength_nm
    notes = gap_warnings(spectrum.label, measured_nm, band_nm)
    if notes and band_nm[0] < SOLAR_BAND_NM[1]:
        # Once filled, a gap cannot be seen by an analysis, so it is judged by sunlight here.
        notes = weighted_gap_warnings(spectrum.label, measured_nm, named_weighting(), band_nm)
    return _combine(
        spectrum,
        f"resampled to {step_nm:g} nm",
        [spectrum],
        notes,
        wavelength_nm=grid_nm,
        values=spectrum.at(grid_nm),
        sigma=spectrum.sigma_at(grid_nm),
    )


def _seam_warnings(short: Spectrum, long: Spectrum) -> list[Notice]:
    short_end_nm, long_start_nm = short.range_nm[1], long.range_nm[0]
    notes = []
    if long_start_nm <= short_end_nm:
        shared_nm = np.linspace(long_start_nm, short_end_nm, 50)
        mismatch = float(np.median(long.at(shared_nm) - short.at(shared_nm)))
        if abs(mismatch) > _DISAGREEMENT:
            text = (
                f"{long.label} and {short.label} differ by {mismatch:+.3f} where they overlap. "
                "Neither is rescaled; check their references."
            )
            notes.append(Notice("join-mismatch", text))
    elif long_start_nm > 1.02 * short_end_nm:
        gap = format_band((short_end_nm, long_start_nm))
        text = f"Nothing was measured over {gap}, between {short.label} and {long.label}."
        notes.append(Notice("join-leaves-gap", text))

    short_deg, long_deg = short.geometry.angle_deg, long.geometry.angle_deg
    if short_deg is None or long_deg is None:
        return notes
    if abs(short_deg - long_deg) > _LIKE_ANGLES_DEG:
        text = (
            f"{long.label} was measured at {long_deg:g}°, "
            f"but is joined to {short.label} and labelled {short_deg:g}°."
        )
        notes.append(Notice("joined-angles-differ", text))
    return notes


def _join_two(short: Spectrum, long: Spectrum) -> Spectrum:
    short_start_nm, short_end_nm = short.range_nm
    long_start_nm, long_end_nm = long.range_nm
    if long_end_nm <= short_end_nm or long_start_nm <= short_start_nm:
        raise InputError(
            f"Neither {short.label} nor {long.label} extends the other. "
            "To merge repeats, use --average."
        )
    seam_nm = (long_start_nm + short_end_nm) / 2
    below = short.wavelength_nm <= seam_nm
    above = long.wavelength_nm > seam_nm
    sigma = None
    if short.sigma is not None and long.sigma is not None:
        sigma = np.append(short.sigma[below], long.sigma[above])
    return _combine(
        short,
        f"joined to {long.label} at {seam_nm:g} nm",
        [short, long],
        _seam_warnings(short, long),
        wavelength_nm=np.append(short.wavelength_nm[below], long.wavelength_nm[above]),
        values=np.append(short.values[below], long.values[above]),
        sigma=sigma,
    )


def join(spectra: Sequence[Spectrum]) -> Spectrum:
    """Joins `spectra` end to end, such as UV-VIS-NIR to FTIR, in the middle of each overlap."""
    _require_one_quantity(spectra, "join")
    joined, *rest = sorted(spectra, key=lambda each: each.range_nm)
    for each in rest:
        joined = _join_two(joined, each)
    return joined


@dataclass(frozen=True)
class Step:
    """A jump at a detector change.

    At `wavelength_nm` the values jump by `size` from `level`, both in the spectrum's own unit.
    `significance` is the size in standard errors.
    """

    wavelength_nm: float
    size: float
    level: float
    significance: float


def _step_after(wavelength_nm: FloatArray, values: FloatArray, last: int) -> Step:
    """A cubic with a jump after the row `last`, through the points on both sides."""
    first_beyond = last + 1
    window = slice(
        max(first_beyond - _POINTS_EACH_SIDE_OF_STEP, 0), first_beyond + _POINTS_EACH_SIDE_OF_STEP
    )
    middle_nm = float(wavelength_nm[last] + wavelength_nm[first_beyond]) / 2
    offset = (wavelength_nm[window] - middle_nm) / np.ptp(wavelength_nm[window])
    design = np.column_stack([offset > 0, np.vander(offset, 4, increasing=True)])
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ values[window]
    size, level = coefficients[:2]
    residuals = values[window] - design @ coefficients
    noise = np.sqrt(np.sum(residuals**2) / (len(offset) - len(coefficients)))
    standard_error = max(noise, 1e-6) * np.linalg.norm(inverse[0])
    return Step(middle_nm, float(size), float(level), float(abs(size) / standard_error))


def find_step(spectrum: Spectrum, *, near_nm: float | None = None) -> Step | None:
    """The jump in `spectrum` at a detector change, or None if none stands out from the noise.

    It looks at `near_nm`, or else where the file says, or else anywhere in 700-1100 nm.
    """
    rows = spectrum.distinct()
    grid_nm = rows.wavelength_nm
    if near_nm is not None:
        spectrum.require_range((near_nm, near_nm))
    else:
        stated_nm = spectrum.origin.metadata.get("detector_change_nm", ())
        near_nm = min((each for each in stated_nm if grid_nm[0] < each < grid_nm[-1]), default=None)

    # Rows that a step could follow, with five points on each side.
    candidates = np.arange(4, len(grid_nm) - 5)
    if near_nm is None:
        low_nm, high_nm = _CHANGE_BAND_NM
        is_plausible = (grid_nm[candidates] >= low_nm) & (grid_nm[candidates] <= high_nm)
        needed = _SURE_STEP
    else:
        is_plausible = np.abs(candidates + 1 - np.searchsorted(grid_nm, near_nm)) <= 1
        needed = _LIKELY_STEP
    steps = [_step_after(grid_nm, rows.values, int(row)) for row in candidates[is_plausible]]
    best = max(steps, key=lambda step: step.significance, default=None)
    if best is not None and best.significance > needed:
        return best
    return None


def remove_step(spectrum: Spectrum, *, near_nm: float | None = None) -> Spectrum:
    """`spectrum` without the step that `find_step` finds, given `near_nm`.

    The long-wave side is scaled to meet the short-wave side. Absorbance is shifted instead.
    """
    step = find_step(spectrum, near_nm=near_nm)
    if step is None:
        text = f"{spectrum.label} shows no detector step above its noise, so it is unchanged."
        note = Notice("no-detector-step", text)
        return _combine(spectrum, "found no detector step", [spectrum], [note])

    is_absorbance = spectrum.quantity == "absorbance"
    where = f"a step of {step.size:+.4f} at {step.wavelength_nm:g} nm"
    largest = _LARGEST_STEP_ABSORBANCE if is_absorbance else _LARGEST_STEP_SHARE * step.level
    if abs(step.size) > largest:
        problem = f"{spectrum.label} has {where}, too large for a detector change."
        raise in_python(
            InputError(f"{problem} Measure a new baseline, or give --step-at-nm."),
            f"{problem} Measure a new baseline, or give `near_nm` (`step_at_nm` in a Preparation).",
        )
    beyond = spectrum.wavelength_nm > step.wavelength_nm
    sigma = spectrum.sigma
    if is_absorbance:
        values = spectrum.values - np.where(beyond, step.size, 0)
    else:
        scale = np.where(beyond, step.level / (step.level + step.size), 1)
        values = spectrum.values * scale
        if sigma is not None:
            sigma = sigma * scale
    text = f"{spectrum.label}: removed {where}, taking the short-wave detector as right."
    note = Notice("detector-step-removed", text)
    return _combine(spectrum, f"removed {where}", [spectrum], [note], values=values, sigma=sigma)
