"""Matching scans to a model: which side, which angle, which substrate, which band."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from labkit.analysis.combining import at_readings
from labkit.analysis.fitting.infrared import (
    THERMAL_BAND_NM,
    fittable_parts,
    infrared_weights,
    is_beyond,
    thermal_parts,
)
from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.float_glass import FloatGlass
from labkit.analysis.model import Model
from labkit.analysis.sample import (
    ANGLE_TAKEN_AS_NORMAL,
    agreed_coated_side,
    agreed_thickness_mm,
    any_carries,
    mixed_sample_warnings,
)
from labkit.analysis.totals import is_diffuser, left_out, total_traces
from labkit.analysis.uncertainty import pooled
from labkit.analysis.weighting import SOLAR_BAND_NM, require_fraction
from labkit.errors import InputError, RangeError, require_choice, require_number
from labkit.notices import Notice, with_code, without_code
from labkit.spectrum import (
    ABSORBED_QUANTITIES,
    Band,
    FloatArray,
    Spectrum,
    check_band,
    collect_warnings,
    common_band,
    covers,
    format_band,
    overlap,
)

_POOLED_POINTS = 9
_USUAL_PANE_MM = 4.0


@dataclass(frozen=True)
class Trace:
    """The fitted part of one scan. `side` is the face of the model that the light meets."""

    spectrum: Spectrum
    side: Literal["front", "back"]
    angle_deg: float
    weights: FloatArray
    is_infrared: bool = False


class Matched(NamedTuple):
    """`thermal` is the coated side's R over the thermal band, whether or not it is in `traces`."""

    traces: list[Trace]
    is_weighted: bool
    thermal: list[Spectrum]


def with_sample_thickness(
    model: Model, spectra: Sequence[Spectrum], thickness_mm: float | None, warnings: list[Notice]
) -> Model:
    """The model on a substrate of the thickness given, or else the scans' if it asks for that."""
    stated_mm = agreed_thickness_mm(spectra, thickness_mm)
    is_unknown = stated_mm is None and model.substrate.thickness_from_sample
    if is_unknown and isinstance(model.substrate.material, FloatGlass):
        text = (
            f"No thickness is stated, so {_USUAL_PANE_MM:g} mm is assumed. That scales the glass's "
            "fitted tint, and not the coating. Add --thickness-mm to get the tint right."
        )
        warnings.append(Notice("fit-thickness-assumed", text))
        stated_mm = _USUAL_PANE_MM
    if thickness_mm is not None or model.substrate.thickness_from_sample:
        return model.with_substrate(thickness_mm=stated_mm)
    modelled_mm = model.substrate.thickness_mm
    if (
        stated_mm is not None
        and modelled_mm is not None
        and not np.isclose(stated_mm, modelled_mm, rtol=0.01)
    ):
        text = (
            f"The model's substrate is {modelled_mm:g} mm thick and the sample {stated_mm:g} mm. "
            "The model's value is used; --thickness-mm overrides it."
        )
        warnings.append(Notice("fit-substrate-differs", text))
    return model


def _faces_backwards(
    model: Model, spectra: Sequence[Spectrum], override: str | None, warnings: list[Notice]
) -> bool:
    """Whether the model's front is the sample's back."""
    coated_side = agreed_coated_side(spectra, override)
    if coated_side is not None:
        require_choice("coated side", coated_side, ("front", "back", "both", "neither"))
    if bool(model.layers) == bool(model.back_layers):
        return False
    modelled_side = "front" if model.layers else "back"
    if coated_side in ("front", "back"):
        return coated_side != modelled_side
    if coated_side is not None:
        text = (
            f"The sample's coated side is '{coated_side}', "
            f"but the model coats only the {modelled_side}."
        )
        warnings.append(Notice("fit-coated-side-differs", text))
    elif any(each.quantity == "reflectance" for each in spectra):
        text = f"No coated side is stated, so the {modelled_side} is assumed; see --coated-side."
        warnings.append(Notice("fit-coated-side-assumed", text))
    return False


def _band(
    model: Model, spectra: Sequence[Spectrum], range_nm: Band | None, warnings: list[Notice]
) -> Band:
    measured_nm = (
        min(each.range_nm[0] for each in spectra),
        max(each.range_nm[1] for each in spectra),
    )
    if range_nm is not None:
        check_band(range_nm)
        if not covers(measured_nm, range_nm):
            spectra[0].require_range(range_nm)
        return range_nm
    if model.default_range_nm:
        suited_nm = (model.default_range_nm[0], model.default_range_nm[1])
        is_suited = suited_nm[0] < measured_nm[1] and measured_nm[0] < suited_nm[1]
        if is_suited and not covers(suited_nm, measured_nm):
            band_nm = overlap(
                [
                    ("the scans", measured_nm),
                    ("the model's default_range_nm", suited_nm),
                    ("its materials", model.range_nm),
                ]
            )
            text = (
                f"Only {format_band(band_nm)} is fitted, which the model suits; "
                "--range-nm overrides that."
            )
            warnings.append(Notice("fit-band-of-model", text))
            return band_nm
    if covers(model.range_nm, measured_nm):
        return measured_nm
    band_nm = overlap([("the scans", measured_nm), ("the model", model.range_nm)])
    text = f"Only {format_band(band_nm)} is fitted: the model's materials are known no further."
    warnings.append(Notice("fit-band-of-materials", text))
    return band_nm


def _is_from_repeats(spectrum: Spectrum) -> bool:
    if "repeats" in spectrum.origin.metadata:
        return True
    return any(step.startswith("average of") for step in spectrum.origin.steps)


def _weights(spectrum: Spectrum) -> FloatArray:
    """1/σ. A σ from a few repeats is so noisy that it is first pooled with its neighbours."""
    assert spectrum.sigma is not None
    variance = spectrum.sigma**2
    if len(variance) >= _POOLED_POINTS and _is_from_repeats(spectrum):
        variance = pooled(variance, _POOLED_POINTS)
    typical = np.median(variance[variance > 0])
    return np.asarray(1 / np.sqrt(np.where(variance > 0, variance, typical)))


def _check_relative(
    model: Model, spectra: Sequence[Spectrum], measurement: Measurement, warnings: list[Notice]
) -> None:
    if not measurement.relative_to_substrate:
        if with_code(warnings, "labelled-relative"):
            text = "If T was measured against the bare substrate, add --relative-to-substrate."
            warnings.append(Notice("fit-t-may-be-relative", text))
        return
    has_transmittance = any(each.quantity == "transmittance" for each in spectra)
    if model.substrate.semi_infinite or not has_transmittance:
        raise InputError(
            "--relative-to-substrate needs a transmittance, and a substrate with a thickness_mm. "
            "Leave it out."
        )
    warnings[:] = without_code(warnings, "labelled-relative")


def _usable_scans(spectra: Sequence[Spectrum], warnings: list[Notice]) -> list[Spectrum]:
    """The totals of R and T, each on the wavelengths where it was measured."""
    traces, of_picking = total_traces(spectra, keep_specular=True)
    warnings += [*collect_warnings(each for each in traces if each not in spectra), *of_picking]
    usable = []
    for each in traces:
        if each.geometry.collection == "diffuse":
            warnings.append(left_out(each, "it is a diffuse part alone"))
        elif each.quantity in ABSORBED_QUANTITIES:
            warnings.append(left_out(each, "only R and T are fitted"))
        else:
            usable.append(at_readings(each))
    if not usable:
        raise InputError(
            "There is nothing to fit; give at least one specular or hemispherical R or T."
        )
    for each in usable:
        require_fraction(each)
        if each.quantity == "unknown":
            raise InputError(f"{each.label} is not labelled as R or T. Say which with --quantity.")
    is_pair = sorted(each.quantity for each in usable) == ["reflectance", "transmittance"]
    if is_pair and not any(is_beyond(each, SOLAR_BAND_NM) for each in usable):
        common_band(usable)  # One R and one T with no wavelength in common point to a wrong unit.
    return usable


def _is_weighted(spectra: Sequence[Spectrum], band_nm: Band, warnings: list[Notice]) -> bool:
    sigmas = [each.between(band_nm).sigma for each in spectra]
    stated = [sigma is not None and bool(sigma.any()) for sigma in sigmas]
    if any(stated) and not all(stated):
        text = "Only some spectra state uncertainties, so all points are weighted equally."
        warnings.append(Notice("fit-unweighted", text))
    return all(stated)


def _sample_warnings(model: Model, spectra: Sequence[Spectrum]) -> list[Notice]:
    """Where the scans are not of the one smooth, coated pane that the model describes."""
    warnings = mixed_sample_warnings(spectra)
    if len({(each.quantity, each.geometry, each.range_nm) for each in spectra}) < len(spectra):
        text = (
            "Some spectra share a quantity and a geometry, and are fitted as one sample. "
            "See --each, --side and --angle-deg."
        )
        warnings.append(Notice("fit-shares-geometry", text))
    if model.substrate.semi_infinite and any(each.quantity == "transmittance" for each in spectra):
        text = (
            "The model's substrate is semi-infinite, so its T leaves out the back face's "
            "reflection. For a real pane add --thickness-mm."
        )
        warnings.append(Notice("fit-substrate-has-no-back", text))
    if is_diffuser(spectra):
        text = "The sample diffuses light, which the fitted parameters have to make up for."
        warnings.append(Notice("fit-of-diffuser", text))
    if any_carries(spectra, "not-single-pane"):
        text = "The sample is no single pane, but is fitted as a coating on one substrate."
        warnings.append(Notice("fit-of-plies", text))
    return warnings


def _side_of_model(model: Model, scan: Spectrum, *, backwards: bool) -> Literal["front", "back"]:
    """The face of the model that the scan's light meets. T is the same from either."""
    from_sample_back = scan.geometry.side == "back"
    if scan.quantity != "reflectance" or from_sample_back == backwards:
        return "front"
    if model.substrate.semi_infinite:
        raise InputError(
            f"{scan.label} was measured through the substrate, which the model makes "
            "semi-infinite. Add --thickness-mm, or fit the other traces alone with path#name."
        )
    return "back"


def _infrared_traces(
    model: Model,
    thermal: Sequence[Spectrum],
    solar: Sequence[Trace],
    angle_deg: float | None,
    warnings: list[Notice],
) -> list[Trace]:
    parts = fittable_parts(model, thermal, warnings)
    solar_weight = float(np.mean([trace.weights @ trace.weights for trace in solar]))
    traces = []
    for part in parts:
        weights = infrared_weights(part.wavelength_nm, solar_weight / len(parts))
        own_angle_deg = part.geometry.angle_deg if angle_deg is None else angle_deg
        traces.append(Trace(part, "front", own_angle_deg or 0.0, weights, is_infrared=True))
    return traces


def make_traces(
    model: Model,
    spectra: Sequence[Spectrum],
    *,
    range_nm: Band | None,
    angle_deg: float | None,
    coated_side: str | None,
    measurement: Measurement,
    warnings: list[Notice],
    infrared: bool | None = None,
) -> Matched:
    """The scans as the model sees them.

    What is assumed is added to `warnings`. The other arguments are those of `fit`.
    """
    scans = _usable_scans(spectra, warnings)
    if angle_deg is not None:
        require_number("angle_deg", angle_deg, at_least=0, below=90)
    elif any(each.geometry.angle_deg is None for each in scans):
        warnings.append(ANGLE_TAKEN_AS_NORMAL)
    band_nm = _band(model, scans, range_nm, warnings)
    backwards = _faces_backwards(model, scans, coated_side, warnings)
    all_scans = scans
    scans = [each for each in scans if not is_beyond(each, band_nm)] or scans
    if infrared is None:
        infrared = model.fit_infrared or len(scans) < len(all_scans)
    _check_relative(model, scans, measurement, warnings)
    # A rich model is limited by its own error, which is no smaller where the noise is.
    is_weighted = not model.weak_prior and _is_weighted(scans, band_nm, warnings)
    warnings += _sample_warnings(model, scans)

    traces = []
    for scan in scans:
        fitted = scan.between(band_nm)
        if not len(fitted):
            raise RangeError(
                f"{scan.label} covers {format_band(scan.range_nm)} and has no point in "
                f"{format_band(band_nm)}. Leave it out, or change --range-nm."
            )
        own_angle_deg = scan.geometry.angle_deg if angle_deg is None else angle_deg
        traces.append(
            Trace(
                spectrum=fitted,
                side=_side_of_model(model, scan, backwards=backwards),
                angle_deg=own_angle_deg or 0.0,
                weights=_weights(fitted) if is_weighted else np.ones(len(fitted)),
            )
        )
    thermal = thermal_parts(all_scans, backwards=backwards)
    if infrared and band_nm[1] < THERMAL_BAND_NM[0]:
        traces += _infrared_traces(model, thermal, traces, angle_deg, warnings)
    for scan in all_scans:
        if is_beyond(scan, band_nm) and not thermal_parts([scan], backwards=backwards):
            text = f"{scan.label} is left out: only the coated side's R is fitted beyond 5 µm."
            warnings.append(Notice("fit-omits-infrared", text))
    return Matched(traces, is_weighted, thermal)
