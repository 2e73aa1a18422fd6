"""Which columns of a plain table are uncertainties, and which curve each belongs to."""

from __future__ import annotations

import re
from dataclasses import asdict

import numpy as np

from labkit.formats.tabular import labels
from labkit.formats.tabular.number_table import Column
from labkit.formats.traces import RawTrace
from labkit.formats.units import only_sensible_y_unit
from labkit.notices import Notice
from labkit.spectrum import FloatArray

_STATED_FACTOR = re.compile(r"k\s?=\s?([123](?:[.,][0-9]+)?)|(?<![\w.])([123])[ -]?(?:σ|sigma)")


def curves_and_sigmas(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The `columns` that are curves, and those that are uncertainties, wherever they stand."""
    meanings = [labels.value_label(column.label) for column in columns]
    sure_curves = [
        column
        for column, label in zip(columns, meanings, strict=True)
        if not (label.is_sigma or label.may_be_sigma)
    ]
    curves, sigmas = [], []
    for column, label in zip(columns, meanings, strict=True):
        if label.is_sigma or (label.may_be_sigma and _fits_as_sigma(column, sure_curves)):
            sigmas.append(column)
        else:
            curves.append(column)
    if not curves:  # The word is then part of a name, as in 'Sigma-Aldrich film'.
        return sigmas, []
    return curves, sigmas


def attach(where: str, sigmas: list[Column], traces: list[RawTrace], titles: str) -> None:
    """Give each of `sigmas` to its curve's trace, as the standard uncertainty.

    A column that suits no one curve is named in a notice, with the file as `where`. The table's
    `titles` may state the coverage factor.
    """
    candidates = [_best_matches(column, traces) for column in sigmas]
    for column, places in zip(sigmas, candidates, strict=True):
        rivals = [each for each, own in zip(sigmas, candidates, strict=True) if own == places]
        sigma = None
        # Headings that tell nothing apart pair off in order, if there is one for each curve.
        if len(rivals) == len(places):
            turn = [each.position for each in rivals].index(column.position)
            owner = traces[places[turn]]
            sigma = _standard_uncertainty(column, owner, titles)
            if sigma is not None and owner.sigma is None:
                owner.sigma = sigma
                continue
        text = (
            f"{where}: the column '{column.label}' matches no curve in name and unit, "
            "and is left out."
        )
        for trace in traces:
            trace.warnings.append(Notice("sigma-column-left-out", text))


def _fits_as_sigma(column: Column, curves: list[Column]) -> bool:
    """It names no other sample than a curve's, and is much smaller than that curve."""
    size = np.nanmean(np.abs(column.values))
    words = labels.subject_words(column.label)
    return any(
        words <= labels.subject_words(curve.label) and size < 0.5 * np.nanmean(np.abs(curve.values))
        for curve in curves
    )


def _best_matches(column: Column, traces: list[RawTrace]) -> list[int]:
    """The places of the traces that the column's heading fits best. Their order plays no part."""
    label = labels.value_label(column.label)
    facts = {key: value for key, value in asdict(label.geometry).items() if value is not None}
    words = labels.subject_words(column.label)
    scores = {}
    for place, trace in enumerate(traces):
        if label.quantity and trace.quantity not in (None, label.quantity):
            continue
        if any(getattr(trace.geometry, key) not in (None, facts[key]) for key in facts):
            continue
        own_words = labels.subject_words(trace.name)
        shared_facts = sum(getattr(trace.geometry, key) == facts[key] for key in facts)
        same_quantity = label.quantity is not None and trace.quantity == label.quantity
        is_its_very_name = bool(words) and words == own_words
        scores[place] = (
            len(words & own_words) + shared_facts + same_quantity,
            is_its_very_name,
            trace.y_unit != "raw",
        )
    return [place for place, score in scores.items() if score == max(scores.values())]


def _standard_uncertainty(column: Column, owner: RawTrace, titles: str) -> FloatArray | None:
    """In the unit of the `owner`'s values. None, if the column's unit leaves that in doubt."""
    text = labels.normalise(column.label)
    unit = "percent" if column.has_percent_signs else labels.value_label(column.label).unit
    sigma = column.values / _coverage_factor(text, labels.normalise(titles))
    is_relative = re.search(r"(?<![a-z])rel(?:ative|\.)? ?(?:std|stand|exp|unc|err|sig|σ)", text)
    if is_relative:
        return sigma / 100 * np.abs(owner.y) if unit == "percent" else None
    if unit is None:
        return sigma
    filled = owner.y[np.isfinite(owner.y)]
    if not len(filled):
        return None
    # Beside fractions, a percentage may be of the value or of full scale.
    owner_unit = owner.y_unit or only_sensible_y_unit(filled, owner.quantity)
    return sigma if unit == owner_unit else None


def _coverage_factor(heading: str, titles: str) -> float:
    """Certificates give an expanded uncertainty, whose factor k is 2 unless they say otherwise."""
    stated = _STATED_FACTOR.search(heading)
    says_standard = re.search(r"standard|std|sigma|σ", heading)
    if not stated and not says_standard and re.search(r"uncert|coverage", titles):
        stated = _STATED_FACTOR.search(titles)
    if stated:
        return float((stated[1] or stated[2]).replace(",", "."))
    return 2.0 if re.search(r"expanded|95 ?%|^u95", heading) else 1.0
