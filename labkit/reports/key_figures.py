"""The figures that head a page of spectra, or of their solar or thermal averages."""

from __future__ import annotations

from collections.abc import Sequence

from labkit.analysis.emission.directions import format_limits
from labkit.analysis.emissivity import Emissivity
from labkit.analysis.weighting import WeightedValue
from labkit.reports.budget import in_words
from labkit.reports.content import Answer, counted
from labkit.reports.labels import trace_in_words
from labkit.spectrum import Spectrum, format_band

MOST_KEY_FIGURES = 6


def span(values: Sequence[float], spec: str) -> str:
    """The lowest and the highest, or one figure if they read the same."""
    ends = dict.fromkeys(format(value, spec) for value in (min(values), max(values)))
    return " to ".join(ends)


def _trace(name: str, quantity: str, sample: str, samples: Sequence[str]) -> str:
    """What tells a trace from the others on its page."""
    words = trace_in_words(name, quantity)
    if quantity not in words:
        words = f"{quantity} ({name})" if name and name != sample else quantity
    if len(set(samples)) > 1:
        return f"{sample}: {words}"
    return words[0].upper() + words[1:]


def _of_usable(usable: int, total: int) -> str:
    text = f"Over {counted(usable, 'spectrum', 'spectra')}"
    return f"{text}; the unreliable are not counted." if usable < total else f"{text}."


def of_spectra(spectra: Sequence[Spectrum]) -> list[Answer]:
    usable = [each for each in spectra if len(each) and each.verdict != "unreliable"]
    if len(usable) > MOST_KEY_FIGURES:
        ends_nm = [end for each in usable for end in each.range_nm]
        quantities = " and ".join(dict.fromkeys(each.quantity for each in usable))
        band = format_band((min(ends_nm), max(ends_nm)))
        return [Answer("Spectra", str(len(spectra)), f"Of {quantities}, within {band}.")]
    samples = [each.sample.name for each in spectra]
    return [
        Answer(
            _trace(each.name, each.quantity, each.sample.name, samples),
            span([each.values.min(), each.values.max()], "z.3f"),
            f"Over {format_band(each.range_nm)}.",
        )
        for each in usable
    ]


def of_weighted(results: Sequence[WeightedValue], samples: Sequence[str]) -> list[Answer]:
    answers = []
    if len(results) <= MOST_KEY_FIGURES:
        for each, sample in zip(results, samples, strict=True):
            if each.verdict == "unreliable":
                continue
            detail = f"{each.value:.1%} of the light over {format_band(each.range_nm)}."
            if each.budget.scale is not None:
                detail += f" As a fraction, {in_words(each.value, each.budget)}."
            label = _trace(each.name, each.quantity, sample, samples)
            answers.append(Answer(label, f"{each.value:.4f}", detail))
        return answers
    for quantity in dict.fromkeys(each.quantity for each in results):
        alike = [each for each in results if each.quantity == quantity]
        values = [each.value for each in alike if each.verdict != "unreliable"]
        if values:
            detail = _of_usable(len(values), len(alike))
            answers.append(Answer(quantity.capitalize(), span(values, ".3f"), detail))
    return answers


def of_emissivities(results: Sequence[Emissivity], samples: Sequence[str]) -> list[Answer]:
    usable = [
        (each, sample)
        for each, sample in zip(results, samples, strict=True)
        if each.verdict != "unreliable"
    ]
    if usable and len(results) > MOST_KEY_FIGURES:
        values = [each.normal for each, _ in usable]
        detail = _of_usable(len(usable), len(results))
        return [Answer("Normal emissivity", span(values, ".3f"), detail)]
    answers = []
    for each, sample in usable:
        label = "Normal emissivity"
        if len(results) > 1:
            face = {"Rf": "front", "Rb": "back"}.get(each.name, each.name)
            names = [sample, face] if len(set(samples)) > 1 else [face]
            label = ", ".join(filter(None, dict.fromkeys([label, *names])))
        detail = f"At {each.temperature_k:g} K."
        if each.normal_range is not None:
            detail += f" The whole spectrum may give {format_limits(each.normal_range)}."
        if each.hemispherical is not None:
            detail += f" Hemispherical: {each.hemispherical:.3f}."
        answers.append(Answer(label, f"{each.normal:.3f}", detail))
    return answers
