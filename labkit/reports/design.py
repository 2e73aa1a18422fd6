"""Sections for a coating's design: its figures, a sweep, or an optimum."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.design.evaluation import Evaluation
from labkit.analysis.design.optimisation import Optimum
from labkit.analysis.design.sweeps import Sweep, takes_words
from labkit.analysis.weighting import Blackbody, named_weighting
from labkit.reports import figures, stacks
from labkit.reports.content import Chart, Section, Table
from labkit.spectrum import format_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["evaluation_section", "optimum_section", "sweep_chart", "sweep_section"]

_FIGURES = {
    "solar_transmittance": "Solar T",
    "thermal_reflectance": "Thermal R",
    "figure_of_merit": "Figure of merit",
    "peak_reflectance": "Peak R",
    "fwhm_nm": "Stop band width (nm)",
}
_SETTINGS = {
    "angle_deg": "Angle of incidence (°)",
    "receiver_k": "Receiver (K)",
    "high": "High index",
    "low": "Low index",
    "steps": "Steps in a ramp",
}


def _methods(result: Evaluation) -> list[str]:
    how = result.conditions
    grid = (
        "refined until the figures change by under 0.00005"
        if how.step_nm is None
        else f"in fixed steps of {how.step_nm:g} nm"
    )
    return [
        f"Solar figures are weighted by {result.spectrum} over {format_band(result.range_nm)} (coverage "
        f"{result.solar_coverage:.3f}).",
        f"Thermal figures are {how.thermal}, for radiation that meets the coated face, from a {how.receiver_k:g} K "
        "blackbody over "
        f"{format_band(result.thermal_range_nm)} (coverage {result.thermal_coverage:.3f}).",
        f"All come from a transfer matrix, on a grid {grid}. The figure of merit is (solar T / (1 − thermal R))^¼.",
    ]


def _draw_spectra(figure: Figure, result: Evaluation) -> None:
    axes, spectra = figure.subplots(), result.spectra()
    grid_nm, how = spectra.pop("wavelength_nm"), result.conditions
    sources = (
        (named_weighting(how.spectrum), "sun", "#ece3c4"),
        (Blackbody(temperature_k=how.receiver_k), f"{how.receiver_k:g} K receiver", "#e3e3ea"),
    )
    for source, label, colour in sources:
        # Per unit of log wavelength, so that equal areas on this axis are equal powers.
        power = (
            source.density(grid_nm)
            * grid_nm
            * (grid_nm >= source.range_nm[0])
            * (grid_nm <= source.range_nm[1])
        )
        axes.fill_between(
            grid_nm, power / power.max(), color=colour, linewidth=0, label=f"{label} (peak = 1)"
        )
    for place, (name, values) in enumerate(spectra.items()):
        axes.plot(grid_nm, values, label=name, linewidth=0.9, **figures.style(place))
    axes.set_ylabel("Fraction")
    figures.wavelength_axis(axes)
    figures.legend(axes)


def evaluation_section(result: Evaluation) -> Section:
    model, how = result.model, result.conditions
    width = "" if result.fwhm_nm is None else f", and is {result.fwhm_nm:.0f} nm wide at half that"
    rows = [
        [
            band,
            *(
                getattr(result, f"{band.lower()}_{each}")
                for each in ("transmittance", "reflectance", "absorptance", "coverage")
            ),
        ]
        for band in ("Solar", "Thermal")
    ]
    parts = [
        [part.name, part.description, part.slice_count, part.total_thickness_nm]
        for part in model.parts
    ]
    thickness = (
        "semi-infinite"
        if model.substrate.semi_infinite
        else f"{model.substrate.thickness_mm or 1:g} mm"
    )
    return Section(
        title=f"Design: {model.name}",
        findings=[
            f"It transmits {result.solar_transmittance:.2%} of the sunlight, and sends back "
            f"{result.thermal_reflectance:.2%} of a "
            f"{how.receiver_k:g} K receiver's radiation. Its figure of merit is {result.figure_of_merit:.3f}.",
            f"Its reflectance peaks at {result.peak_reflectance:.2%} at {result.peak_nm:.0f} nm{width}.",
        ],
        charts=[
            Chart(
                f"Computed spectra at {how.angle_deg:g}°, {how.polarisation} light.",
                lambda f: _draw_spectra(f, result),
            ),
            stacks.profile_chart(model, float(np.clip(550, *model.range_nm))),
        ],
        tables=[
            Table(
                "Weighted figures",
                {"Band": "", "T": ".4f", "R": ".4f", "Absorptance": ".4f", "Coverage": ".3f"},
                rows,
            ),
            Table(
                "The coating, from the front",
                {"Part": "", "Build": "", "Slices": "d", "Thickness (nm)": ".0f"},
                parts,
            ),
        ],
        methods=_methods(result),
        inputs=[f"Substrate: {model.substrate.material.label}; {thickness}."],
        warnings=result.warnings,
    )


def optimum_section(optimum: Optimum, *, objective: str = "Figure of merit") -> Section:
    section = evaluation_section(optimum.evaluation)
    rows = [
        [0.0, optimum.objective, optimum.objective, 0.0],
        *(list(vars(each).values()) for each in optimum.tolerances),
    ]
    columns = {
        "Thickness error": ".1%",
        "Mean": ".5g",
        "5 % of coatings fall below": ".5g",
        "Mean loss": ".2g",
    }
    section.tables.append(Table(f"{objective} with random thickness errors", columns, rows))
    section.findings.append(
        f"This is the best design found for: {objective[0].lower()}{objective[1:]} = {optimum.objective:.5g}."
    )
    section.methods.append(
        f"The search is differential evolution (seed {optimum.seed}) and a simplex polish. "
        "For each thickness error, 60 coatings "
        "are simulated in which every ramp and every flat is off by an independent normal share. "
        "A negative loss is a gain: errors can widen the stop band."
    )
    section.warnings = optimum.warnings
    return section


def _setting_label(name: str) -> str:
    return (
        _SETTINGS.get(name)
        or name.replace("_nm", " (nm)").replace("center", "centre ").replace("  ", " ").capitalize()
    )


def _figures_of(result: Sweep) -> dict[str, str]:
    absorbs = any(each.thermal_absorptance for each in result.evaluations)
    return _FIGURES | (
        {"thermal_absorptance": "Thermal absorptance"} if absorbs else {"peak_nm": "Peak at (nm)"}
    )


def sweep_chart(result: Sweep) -> Chart:
    """Lines for one setting, or where the second has a few values; otherwise heat maps."""
    names = list(result.settings)
    shape = [len(each) for each in result.settings.values()] + [1] * (len(names) == 1)
    across = int(
        len(names) == 2
        and (takes_words(names[0]) or (not takes_words(names[1]) and shape[1] > shape[0]))
    )
    x, others = (
        result.settings[names[across]],
        result.settings[names[1 - across]] if len(names) == 2 else [None],
    )
    is_map = len(others) > 5 and not any(map(takes_words, names))

    def draw(figure: Figure) -> None:
        panels = figure.subplots(2, 3, sharex=True)
        for axes, (key, label) in zip(panels.flat, _figures_of(result).items(), strict=True):
            table: Any = np.array(
                [getattr(each, key) for each in result.evaluations], dtype=float
            ).reshape(shape)
            table = table if across else table.T
            axes.set_title(label)
            if names[across] in ("pairs", "steps"):
                axes.locator_params("x", integer=True)
            if is_map:
                axes.grid(False)
                figure.colorbar(
                    axes.pcolormesh(x, others, table, cmap="cividis", shading="nearest"), ax=axes
                )
            for place, other in enumerate(() if is_map else others):
                axes.plot(
                    x,
                    table[place],
                    marker="o",
                    markersize=3,
                    label=None
                    if other is None
                    else f"{other:g}"
                    if not isinstance(other, str)
                    else other,
                    **figures.style(place),
                )
        figure.supxlabel(_setting_label(names[across]), fontsize=9.5)
        if is_map:
            figure.supylabel(_setting_label(names[1 - across]), fontsize=9.5)
        elif len(names) == 2:
            figures.legend(panels[0, -1], title=_setting_label(names[1 - across]))

    return Chart(
        "The design's figures across the sweep. T, R and absorptance are fractions.", draw, 5.0
    )


def sweep_section(result: Sweep) -> Section:
    records = result.to_dict()["results"]
    best = max(records, key=lambda each: each["figure_of_merit"])
    columns = {_setting_label(name): "" if takes_words(name) else "g" for name in result.settings}
    shown = _figures_of(result)
    columns |= {label: ".0f" if key.endswith("_nm") else ".4f" for key, label in shown.items()}
    where = " and ".join(f"{name} = {best[name]}".removesuffix(".0") for name in result.settings)
    return Section(
        title=f"Sweep of {result.evaluations[0].model.name}",
        findings=[f"The highest figure of merit, {best['figure_of_merit']:.3f}, is at {where}."],
        charts=[sweep_chart(result)],
        tables=[
            Table(
                "Sweep",
                columns,
                [[each[key] for key in (*result.settings, *shown)] for each in records],
            )
        ],
        methods=[
            *_methods(result.evaluations[0]),
            "Bands and temperatures above are the first case's; --json gives each case's.",
        ],
        inputs=[
            f"Starting from {part.name}: {part.description}."
            for part in result.evaluations[0].model.parts
        ],
        warnings=result.warnings,
    )
