"""A trace weighted as a standard says, or the reason why it cannot be."""

from __future__ import annotations

import functools
from dataclasses import replace

from labkit.analysis.datasheet.figure import Figure, scaled, stated_budget
from labkit.analysis.datasheet.standards import Method
from labkit.analysis.weighting import (
    BASELINE_ERROR,
    sampling_warnings,
    value_warnings,
    weighted_mean,
)
from labkit.notices import Notice, as_notices
from labkit.spectrum import Band, Spectrum, covers, format_band

# Shares of the weight. A figure is off by at most the share that was not measured.
_NEGLIGIBLE = 0.002
_MOST_MISSING = 0.05


@functools.lru_cache(maxsize=256)
def _missing_share(method: Method, band_nm: Band) -> float:
    return 1 - method.weighting.coverage(band_nm) / method.weighting.coverage(method.band_nm)


def weighted(
    label: str, trace: Spectrum | None, method: Method, *, absent: str, is_extra: bool = False
) -> Figure:
    """`absent` is the reason to give if there is no trace.

    A figure that `is_extra` is left out sooner than put a whole sheet in doubt.
    """
    if trace is None:
        return Figure(label=label, method=str(method), reason=absent)
    band_nm, notices = method.band_nm, []
    if not covers(trace.range_nm, band_nm):
        band_nm = max(band_nm[0], trace.range_nm[0]), min(band_nm[1], trace.range_nm[1])
        missing = _missing_share(method, band_nm) if band_nm[0] < band_nm[1] else 1.0
        needed = format_band(method.band_nm)
        measured = f"{format_band(trace.range_nm)} was measured, and it needs {needed}"
        if missing > (_NEGLIGIBLE if is_extra else _MOST_MISSING):
            return Figure(label=label, method=str(method), reason=f"Only {measured}.")
        text = (
            f"{trace.label}: {label.lower()} lacks {missing:.1%} of its weight, as only {measured}."
        )
        notices.append(
            Notice(
                "standard-band-short" if missing > _NEGLIGIBLE else "standard-band-trimmed", text
            )
        )
    value, term = weighted_mean(trace, method.weighting, band_nm)
    notices += sampling_warnings(term, method.weighting, band_nm)
    notices += value_warnings(value, term)
    return Figure(
        label=label,
        method=f"{method.standard}, {format_band(band_nm)}",
        value=value,
        range_nm=band_nm,
        warnings=as_notices([*trace.warnings, *notices]),
        terms=[term],
        budget=stated_budget([term]),
    )


def remainder(label: str, *parts: Figure) -> Figure:
    """1 less the parts, as absorptance is 1 − T − R."""
    for part in parts:
        if part.value is None:
            return replace(part, label=label)
    value = 1 - sum(part.value or 0.0 for part in parts)
    notices = [notice for part in parts for notice in part.warnings]
    if value < -BASELINE_ERROR and len(parts) > 1:
        traces = " and ".join(part.terms[0].spectrum.label for part in parts)
        notices.append(Notice("r-plus-t-above-1", f"{traces} add up to {1 - value:.3f}."))
    terms = [term for part in parts for term in scaled(part.terms, -1)]
    return replace(
        parts[0],
        label=label,
        value=value,
        warnings=as_notices(notices),
        terms=terms,
        budget=stated_budget(terms),
    )
