"""Matching scans to a model: which side, which angle, which substrate, which band."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.model import Model
from labkit.analysis.sample import agreed_coated_side, agreed_thickness_mm
from labkit.analysis.weighting import require_fraction
from labkit.errors import InputError, RangeError, require_choice, require_number
from labkit.notices import as_notices, with_code
from labkit.spectrum import (
    Band,
    FloatArray,
    Spectrum,
    check_band,
    common_band,
    covers,
    format_band,
    overlap,
)


@dataclass(frozen=True)
class Trace:
    """The fitted part of one scan. `side` is the face of the model that the light meets."""

    spectrum: Spectrum
    side: str
    angle_deg: float
    weights: FloatArray


def with_sample_thickness(
    model: Model, spectra: Sequence[Spectrum], thickness_mm: float | None, warnings: list[str]
) -> Model:
    stated_mm = agreed_thickness_mm(spectra, thickness_mm)
    if thickness_mm is not None or model.substrate.thickness_from_sample:
        return model.with_substrate(thickness_mm=stated_mm)
    modelled_mm = model.substrate.thickness_mm
    if (
        stated_mm is not None
        and modelled_mm is not None
        and not np.isclose(stated_mm, modelled_mm, rtol=0.01)
    ):
        warnings.append(
            f"The model's substrate is {modelled_mm:g} mm thick and the sample {stated_mm:g} mm. "
            "The model's value is used; --thickness-mm overrides it."
        )
    return model


def _faces_backwards(
    model: Model, spectra: Sequence[Spectrum], override: str | None, warnings: list[str]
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
        warnings.append(
            f"The sample's coated side is '{coated_side}', but the model coats only the {modelled_side}."
        )
    elif any(each.quantity == "reflectance" for each in spectra):
        warnings.append(
            f"No coated side is stated, so the {modelled_side} is assumed; see --coated-side."
        )
    return False


def _band(
    model: Model, spectra: Sequence[Spectrum], range_nm: Band | None, warnings: list[str]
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
    if model.default_range_nm and not covers(
        suited_nm := (model.default_range_nm[0], model.default_range_nm[1]), measured_nm
    ):
        band_nm = overlap(
            [
                ("the scans", measured_nm),
                ("the model's default_range_nm", suited_nm),
                ("its materials", model.range_nm),
            ]
        )
        warnings.append(
            f"Only {format_band(band_nm)} is fitted, which the model suits; --range-nm overrides that."
        )
        return band_nm
    if covers(model.range_nm, measured_nm):
        return measured_nm
    band_nm = overlap([("the scans", measured_nm), ("the model", model.range_nm)])
    warnings.append(
        f"Only {format_band(band_nm)} is fitted: the model's materials are known no further."
    )
    return band_nm


def _weights(spectrum: Spectrum) -> FloatArray:
    """1/σ. A σ from a few repeats is itself so noisy that it is first pooled with its neighbours."""
    assert spectrum.sigma is not None
    variance = spectrum.sigma**2
    if len(variance) >= 9 and (
        "repeats" in spectrum.origin.metadata
        or any(step.startswith("average of") for step in spectrum.origin.steps)
    ):
        variance = np.convolve(variance, np.ones(9), "same") / np.convolve(
            np.ones(len(variance)), np.ones(9), "same"
        )
    return np.asarray(
        1 / np.sqrt(np.where(variance > 0, variance, np.median(variance[variance > 0])))
    )


def _check_relative(
    model: Model, spectra: Sequence[Spectrum], measurement: Measurement, warnings: list[str]
) -> None:
    labelled = with_code(as_notices(warnings), "labelled-relative")
    if not measurement.relative_to_substrate:
        warnings += [
            "If T was measured against the bare substrate, add --relative-to-substrate."
        ] * bool(labelled)
        return
    if model.substrate.semi_infinite or not any(
        each.quantity == "transmittance" for each in spectra
    ):
        raise InputError(
            "--relative-to-substrate needs a transmittance, and a substrate with a thickness_mm. Leave it out."
        )
    warnings[:] = [text for text in warnings if text not in labelled]


def make_traces(
    model: Model,
    spectra: Sequence[Spectrum],
    *,
    range_nm: Band | None,
    angle_deg: float | None,
    coated_side: str | None,
    measurement: Measurement,
    warnings: list[str],
) -> tuple[list[Trace], bool]:
    """The traces, and whether they are weighted by their uncertainties."""
    specular = [each for each in spectra if each.geometry.collection != "diffuse"]
    if not specular:
        raise InputError(
            "There is nothing to fit; give at least one specular or hemispherical R or T."
        )
    if len(specular) < len(spectra):
        warnings.append("The diffuse traces are left out: the model does not scatter.")
    by_quantity: dict[str, list[Spectrum]] = {}
    for each in specular:
        require_fraction(each)
        if each.quantity == "unknown":
            raise InputError(f"{each.label} is not labelled as R or T. Say which with --quantity.")
        by_quantity.setdefault(each.quantity, []).append(each)
    if [len(group) for group in by_quantity.values()] == [1, 1]:
        common_band(specular)  # One R and one T with no wavelength in common point to a wrong unit.
    if angle_deg is not None:
        require_number("angle_deg", angle_deg, at_least=0, below=90)
    elif any(each.geometry.angle_deg is None for each in specular):
        warnings.append(
            "No angle of incidence is stated, so 0° is assumed. For a sphere add --angle-deg 8."
        )
    band_nm = _band(model, specular, range_nm, warnings)
    backwards = _faces_backwards(model, specular, coated_side, warnings)

    _check_relative(model, specular, measurement, warnings)
    sigmas = [each.between(band_nm).sigma for each in specular]
    stated = [sigma is not None and bool(sigma.any()) for sigma in sigmas]
    if any(stated) and not all(stated):
        warnings.append(
            "Only some spectra state uncertainties, so all points are weighted equally."
        )
    if len({(each.quantity, each.geometry, each.range_nm) for each in specular}) < len(specular):
        warnings.append(
            "Some spectra share a quantity and a geometry, and are fitted as one sample. "
            "See --each, --side and --angle-deg."
        )

    traces = []
    for each in specular:
        fitted = each.between(band_nm)
        if not len(fitted):
            raise RangeError(
                f"{each.label} covers {format_band(each.range_nm)} and has no point in {format_band(band_nm)}. "
                "Leave it out, or change --range-nm."
            )
        from_back = (each.geometry.side == "back") != backwards and each.quantity == "reflectance"
        if from_back and model.substrate.semi_infinite:
            raise InputError(
                f"{each.label} was measured through the substrate, which the model makes semi-infinite. "
                "Add --thickness-mm, or fit the other traces alone with path#name."
            )
        angle = each.geometry.angle_deg if angle_deg is None else angle_deg
        traces.append(
            Trace(
                fitted,
                "back" if from_back else "front",
                angle or 0.0,
                _weights(fitted) if all(stated) else np.ones(len(fitted)),
            )
        )
    if model.substrate.semi_infinite and "transmittance" in by_quantity:
        warnings.append(
            "The model's substrate is semi-infinite, so its T leaves out the back face's reflection. "
            "For a real pane add --thickness-mm."
        )
    return traces, all(stated)
