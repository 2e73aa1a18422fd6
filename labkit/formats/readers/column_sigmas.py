"""Which columns of a plain table are uncertainties, and which curve each belongs to."""

from __future__ import annotations

import re

import numpy as np

from labkit.formats.tabular import labels
from labkit.formats.tabular.number_table import Column
from labkit.formats.traces import RawTrace
from labkit.notices import Notice


def is_sigma(column: Column, label: labels.ValueLabel, traces: list[RawTrace]) -> bool:
    """Whether a column with this `label` is the uncertainty of one of the `traces` on its left."""
    if not traces:
        return False
    return label.is_sigma or (label.may_be_sigma and _fits_as_sigma(column, traces))


def attach(where: str, column: Column, label: labels.ValueLabel, traces: list[RawTrace]) -> None:
    """Give the column to one of `traces` as its standard uncertainty.

    If it suits none, that trace gets a notice instead, which names the file as `where`.
    """
    owner = _owner(column, label, traces)
    if owner.sigma is not None or label.unit not in (None, owner.y_unit):
        text = (
            f"{where}: the column '{column.label}' matches no curve in name and unit, "
            "and is left out."
        )
        owner.warnings.append(Notice("sigma-column-left-out", text))
        return
    # Certificates give an expanded uncertainty, with its coverage factor k.
    stated_factor = re.search(r"k\s?=\s?([123])", labels.normalise(column.label))
    coverage_factor = int(stated_factor[1]) if stated_factor else 1
    owner.sigma = column.values / coverage_factor


def _fits_as_sigma(column: Column, traces: list[RawTrace]) -> bool:
    """It names no other sample than a curve's, and is much smaller than that curve."""
    size = np.nanmean(np.abs(column.values))
    words = labels.subject_words(column.label)
    return any(
        words <= labels.subject_words(trace.name) and size < 0.5 * np.nanmean(np.abs(trace.y))
        for trace in traces
    )


def _owner(column: Column, label: labels.ValueLabel, traces: list[RawTrace]) -> RawTrace:
    """The curve that the column names, else one of its quantity, else the one on its left."""
    words = set(labels.words_of(column.label))
    waiting = [trace for trace in reversed(traces) if trace.sigma is None]
    for trace in waiting:
        name_words = labels.words_of(trace.name)
        if name_words and name_words[0] in words:
            return trace
    for trace in waiting:
        if label.quantity and trace.quantity == label.quantity:
            return trace
    return traces[-1]
