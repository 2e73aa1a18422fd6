"""The light that two panes pass, reflect and absorb. They are combined before it is weighted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from labkit.analysis.datasheet.figure import Figure
from labkit.analysis.datasheet.standards import Method
from labkit.analysis.datasheet.weighted import remainder, weighted
from labkit.analysis.uncertainty import Budget, Term, budget_of
from labkit.analysis.window.pane import Pane
from labkit.notices import Notice, as_notices, without_code
from labkit.spectrum import FloatArray, Spectrum

LABELS = {
    "t": "transmittance",
    "r_outside": "reflectance, outside",
    "r_inside": "reflectance, inside",
    "a_outer": "absorptance, outer pane",
    "a_inner": "absorptance, inner pane",
}
_NUDGE = 1e-7
_MOST_EXCESS = 0.03
_MOST_NOISE = 0.003


def combined(values: FloatArray) -> dict[str, FloatArray]:
    """From T, the outward R and the inward R of the outer pane, and then those of the inner."""
    t_outer, r1, r2, t_inner, r3, r4 = values
    # Two mirrors, measured a little high, must not divide by zero.
    bounces = 1 / np.maximum(1 - r2 * r3, 1e-3)
    return {
        "t": t_outer * t_inner * bounces,
        "r_outside": r1 + t_outer**2 * r3 * bounces,
        "r_inside": r4 + t_inner**2 * r2 * bounces,
        "a_outer": (1 - t_outer - r1) + (1 - t_outer - r2) * t_outer * r3 * bounces,
        "a_inner": (1 - t_inner - r3) * t_outer * bounces,
    }


def _traces(pane: Pane) -> list[Spectrum | None]:
    outward, inward = (surface.light for surface in pane.surfaces)
    return [outward.transmittance, outward.reflectance, inward.reflectance]


def unit_spectra(panes: Sequence[Pane]) -> list[Spectrum]:
    """The unit's T and its R from outside, over the solar band. There are none without R or T."""
    traces = [trace for pane in panes for trace in _traces(pane) if trace is not None]
    if len(traces) < 3 * len(panes):
        return []
    grid_nm = np.arange(300.0, 2501, 5)
    for trace in traces:
        grid_nm = grid_nm[(grid_nm >= trace.range_nm[0]) & (grid_nm <= trace.range_nm[1])]
    if not len(grid_nm):
        return []
    unit = combined(np.array([trace.at(grid_nm) for trace in traces]))
    return [
        Spectrum(wavelength_nm=grid_nm, values=unit[key], quantity=quantity, name=LABELS[key])
        for key, quantity in (("t", "transmittance"), ("r_outside", "reflectance"))
    ]


def budget_from(terms: Sequence[Term]) -> Budget:
    """If any trace states an uncertainty, the others' noise is estimated. If none does, none is."""
    if all(term.spectrum.sigma is None and not term.spectrum.shared_errors for term in terms):
        return Budget()
    return budget_of(terms, estimate_noise=True)


def noise_notices(figure: Figure) -> list[Notice]:
    """Noise that matters, in a trace that states none and so gives no uncertainty."""
    if figure.value is None or not figure.terms or figure.sigma is not None:
        return []
    noise = budget_of(figure.terms, estimate_noise=True).noise or 0.0
    if noise < _MOST_NOISE:
        return []
    label = figure.terms[0].spectrum.label
    return [Notice("pane-noisy", f"{label}: its scatter leaves its mean uncertain by {noise:.3f}.")]


def _of_one_pane(pane: Pane, band: str, method: Method) -> tuple[list[Figure], list[Notice]]:
    """Its own T and two R's, whose doubts are the unit's too."""
    figures = [
        weighted(f"{band} {what}", trace, method, absent=f"Its {what} was not measured.")
        for what, trace in zip(("transmittance", *["reflectance"] * 2), _traces(pane), strict=True)
    ]
    notices = list(pane.optical_notices)
    for reflected in figures[1:]:
        absorbed = remainder("", figures[0], reflected)
        notices += absorbed.warnings
        if absorbed.value is not None and absorbed.value < -_MOST_EXCESS:
            text = f"{pane.name}: its {band.lower()} T and R add up to {1 - absorbed.value:.3f}."
            notices.append(Notice("pane-gives-out-light", text))
    notices += [notice for figure in figures for notice in noise_notices(figure)]
    return figures, without_code(notices, "standard-band-short", "standard-band-trimmed")


def _borrowed_notices(panes: Sequence[Pane]) -> list[Notice]:
    """Sunlight never meets surface 4 from the room, so its reflectance can be done without."""
    outer, inner = panes
    needed = [(outer, outer.surfaces[0]), (outer, outer.surfaces[1]), (inner, inner.surfaces[0])]
    return [
        Notice(
            "reflectance-borrowed",
            f"{pane.name} is coated, but the other face's R had to stand in for its {each.side}'s.",
        )
        for pane, each in needed
        if each.is_borrowed
    ]


def light_figures(panes: Sequence[Pane], band: str, method: Method) -> dict[str, Figure]:
    """By the keys of LABELS. `band` is `Solar` or `Visible`."""
    own: list[Figure] = []
    notices = _borrowed_notices(panes)
    for pane in panes:
        figures, doubts = _of_one_pane(pane, band, method)
        for lacking in (figure for figure in figures if figure.value is None):
            reason = f"{pane.name} gives no {band.lower()} figures. {lacking.reason}"
            blank = replace(lacking, reason=reason, warnings=(Notice("pane-lacks-light", reason),))
            return {key: replace(blank, label=f"{band} {what}") for key, what in LABELS.items()}
        own += figures
        notices += doubts
    traces = [figure.terms[0].spectrum for figure in own]

    # The unit is known only where all six traces are, so that band is what must be judged.
    ends_nm = [max(each.range_nm[0] for each in traces), min(each.range_nm[1] for each in traces)]
    grid_nm = np.linspace(ends_nm[0], min(ends_nm[1], method.band_nm[1]), 500)
    extent = Spectrum(wavelength_nm=grid_nm, values=np.zeros(len(grid_nm)), name="The unit")
    shared = weighted(f"each {band} figure", extent, method, absent="")
    if shared.value is None:
        reason = f"The panes share too little of the {band.lower()} band. {shared.reason}"
        blank = replace(shared, reason=reason, warnings=(Notice("pane-lacks-light", reason),))
        return {key: replace(blank, label=f"{band} {what}") for key, what in LABELS.items()}
    _, grid_nm, weights = shared.terms[0]

    values = np.array([trace.at(grid_nm) for trace in traces])
    unit = combined(values)
    nudged = [combined(values + _NUDGE * row[:, None]) for row in np.eye(len(traces))]
    found = {}
    for key, what in LABELS.items():
        terms = [
            Term(trace, grid_nm, weights * (moved[key] - unit[key]) / _NUDGE)
            for trace, moved in zip(traces, nudged, strict=True)
        ]
        found[key] = replace(
            shared,
            label=f"{band} {what}",
            value=float(weights @ unit[key]),
            warnings=as_notices([*shared.warnings, *notices]),
            terms=terms,
            budget=budget_from(terms),
        )
    if panes[1].surfaces[1].is_borrowed:
        reason = "The inner pane's reflectance from the room was not measured."
        label = found["r_inside"].label
        found["r_inside"] = Figure(label=label, method=shared.method, reason=reason)
    return found
