"""What a fit found, in sentences."""

from __future__ import annotations

from typing import Any

import numpy as np

from labkit.analysis.fitting import FitResult
from labkit.analysis.fitting.ranges import main_layers
from labkit.reports.content import Answer
from labkit.spectrum import format_band

_MOST_LAYERS_HEADLINED = 6
_MOST_TILES = 5
_GLASS_SHOWN_AT_NM = (560, 950)  # Near the eye's peak, and near the band of ferrous iron.


def _thickness_text(layer: dict[str, Any]) -> str:
    text = f"{layer['thickness_nm']:.1f} nm"
    if layer["thickness_range_nm"] is None:
        return text
    low_nm, high_nm = layer["thickness_range_nm"]
    decimals = 1 if high_nm - low_nm > 0.3 else 2
    allowed = f"{low_nm:.{decimals}f} to {high_nm:.{decimals}f}"
    return f"{layer['thickness_nm']:.{decimals}f} nm (the data allow {allowed})"


def headline_layers(result: FitResult) -> list[dict[str, Any]]:
    """In a rich model, those that the coating is named for. In any other, all."""
    if not result.model.weak_prior:
        return result.layers
    names = [part.name for part in main_layers(result.model)]
    return [layer for layer in result.layers if layer["name"] in names]


def _determination(result: FitResult) -> list[str]:
    known = [layer["name"] for layer in result.layers if layer["determined"]]
    unknown = [layer["name"] for layer in result.layers if layer["determined"] is False]
    if not unknown:
        return ["The data determine every fitted thickness."] if len(known) > 1 else []
    if not known:
        return ["The data determine no single layer's thickness closely."]
    return [f"The data determine: {', '.join(known)}. They do not determine: {', '.join(unknown)}."]


def _emissivity_findings(result: FitResult) -> list[str]:
    measured = result.measured_normal_emissivity
    if result.normal_emissivity is None:
        if result.thermal is None:
            return []
        if measured is not None:
            return [f"Normal emissivity: {measured:.3f} measured. Add --infrared to fit it too."]
        return ["A conducting oxide's emissivity cannot be extrapolated. Add an FTIR scan."]
    text = f"Normal emissivity: {result.normal_emissivity:.3f} {result.emissivity_basis}"
    if measured is not None:
        text += f", {measured:.3f} measured"
    if result.sheet_resistance_ohm is not None:
        text += f". Sheet resistance: about {result.sheet_resistance_ohm:.1f} Ω/sq"
    return [f"{text}."]


def _glass_findings(result: FitResult) -> list[str]:
    glass, (low_nm, high_nm) = result.glass, result.range_nm
    shown_nm = [each for each in _GLASS_SHOWN_AT_NM if low_nm <= each <= high_nm]
    if glass is None or not shown_nm:
        return []
    shares = np.interp(shown_nm, glass["wavelength_nm"], glass["internal_transmittance"])
    places = " and ".join(
        f"{share:.2f} at {nm} nm" for share, nm in zip(shares, shown_nm, strict=True)
    )
    return [f"The fitted glass's internal transmittance is {places}."]


def fit_key_figures(result: FitResult) -> list[Answer]:
    """Only the thicknesses that the data determine are put in large type."""
    if result.verdict == "unreliable":
        return []
    answers = []
    for layer in [each for each in headline_layers(result) if each["determined"]][:_MOST_TILES]:
        detail = ""
        if layer["thickness_range_nm"] is not None:
            low_nm, high_nm = layer["thickness_range_nm"]
            detail = f"The data allow {low_nm:.1f} to {high_nm:.1f} nm."
        thickness = f"{layer['thickness_nm']:.1f} nm"
        answers.append(Answer(f"Thickness of {layer['name']}", thickness, detail))
    misfit = "The typical gap between model and data, where 1 is all the light."
    return [*answers, Answer("Misfit (rms)", f"{result.rms:.4f}", misfit)]


def fit_findings(result: FitResult) -> list[str]:
    count = sum(len(each) for each in result.measured)
    points = f"{count} points over {format_band(result.range_nm)}"
    if result.verdict == "unreliable":
        subject = f"The nearest structure, {result.structure}," if result.structure else "The model"
        return [
            f"{subject} is off by {result.rms:.4f} rms on {points}.",
            "No thickness is headlined. The report's tables serve only to find the fault.",
        ]
    findings = [f"Structure: {result.structure}. {result.why_chosen}"] if result.structure else []
    findings.append(f"The model matches {points} with an rms residual of {result.rms:.4f}.")
    if result.noise is not None:
        findings[-1] += f" The noise is {result.noise:.4f}."
    for layer in headline_layers(result)[:_MOST_LAYERS_HEADLINED]:
        findings.append(f"{layer['name']}: {_thickness_text(layer)}.")
    findings += _determination(result)
    if result.alternatives and not result.model.weak_prior:
        findings.append("Other minima fit about as well, so these values are not unique.")
    return findings + _emissivity_findings(result) + _glass_findings(result)
