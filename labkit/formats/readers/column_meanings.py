"""What each curve of a plain table is, from its heading, its neighbours and the settings above."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from labkit.formats.tabular import labels, settings
from labkit.formats.tabular.number_table import Column, NumberTable

_LETTER_A = re.compile(r"%? ?a ?(?:%|[(\[].*[)\]])?")
_SUM_TOLERANCE = 0.02


def meanings(table: NumberTable, curves: list[Column]) -> list[labels.ValueLabel]:
    """The quantity, unit and geometry of each of the table's `curves`."""
    own = [_own_meaning(column, curves) for column in curves]
    own = [_s_for_specular(column, label, own) for column, label in zip(curves, own, strict=True)]
    stated = settings.stated_label(table.settings)
    some_are_named = any(label.quantity for label in own)
    found = []
    for label in own:
        # Beside a named curve, a nameless one may be its reference or its dark signal.
        if some_are_named and label.quantity is None:
            found.append(label)
        else:
            found.append(settings.completed(label, stated))
    return found


def _s_for_specular(
    column: Column, label: labels.ValueLabel, all_labels: list[labels.ValueLabel]
) -> labels.ValueLabel:
    """Beside Rp, Rs is s-polarised. Beside Rd alone, it is specular."""
    if not re.match(r"%? ?[rtρτ][ _]?s(?![a-z-])(?! pol)", labels.normalise(column.label)):
        return label
    others = [each.geometry for each in all_labels if each.quantity == label.quantity]
    has_diffuse = any(each.collection == "diffuse" and not each.polarisation for each in others)
    if label.geometry.collection or not has_diffuse or any(e.polarisation == "p" for e in others):
        return label
    return replace(
        label, geometry=replace(label.geometry, collection="specular", polarisation=None)
    )


def _own_meaning(column: Column, curves: list[Column]) -> labels.ValueLabel:
    label = labels.value_label(column.label)
    text = labels.normalise(column.label)
    if column.has_percent_signs:
        label = replace(label, unit="percent")
    if label.is_radiometric and label.unit is None:
        return replace(label, unit="raw")
    # A lone 'A' is absorbance; beside R and T it is absorptance, and beside B a sample's name.
    if text == "a" and not label.unit and all(other.label == column.label for other in curves):
        return replace(label, quantity="absorbance", unit="absorbance")
    if _LETTER_A.fullmatch(text) and _completes_r_and_t(column, curves):
        return replace(label, quantity="absorptance")
    has_a_beta = any(re.match("β|beta", labels.normalise(other.label)) for other in curves)
    if has_a_beta and re.match("α|alpha", text):  # Samples that are named by Greek letters.
        return replace(label, quantity=None)
    return label


def _completes_r_and_t(column: Column, curves: list[Column]) -> bool:
    """Whether the column and the table's R and T add up to one, or to 100."""
    ratios = [
        other.values
        for other in curves
        if labels.value_label(other.label).quantity in ("reflectance", "transmittance")
    ]
    total = column.values + sum(ratios)
    total = total[np.isfinite(total)]
    if not ratios or not len(total):
        return False
    return any(np.median(np.abs(total / scale - 1)) < _SUM_TOLERANCE for scale in (1, 100))
