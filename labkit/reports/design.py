"""Sections for a coating's design: its figures, a sweep, or an optimum."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.design.evaluation import Evaluation
from labkit.analysis.design.optimisation import Optimum
from labkit.analysis.design.sweeps import Sweep, takes_words
from labkit.analysis.design.tolerances import TRIALS
from labkit.analysis.model import Model
from labkit.analysis.weighting import Blackbody, named_weighting
from labkit.reports import figures, stacks
from labkit.reports.content import Answer, Chart, Section, Table, counted
from labkit.reports.design_change import Change
from labkit.reports.labels import heading_in_words
from labkit.spectrum import FloatArray, format_band

if TYPE_CHECKING:
    from matplotlib.axes import Axes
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
_LESSER_FIGURES = ("peak_nm", "thermal_absorptance", "fwhm_nm", "peak_reflectance")
_CODES_OF_THE_FIGURES = (
    "lossless-design",
    "semi-infinite-design",
    "infrared-glass-assumed",
    "design-band-trimmed",
    "design-band-short",
)
_MOST_LINES = 5  # With more values than this, a second setting gets a heat map.
_PROFILE_AT_NM = 550


def _methods(result: Evaluation) -> list[str]:
    conditions = result.conditions
    if conditions.step_nm is None:
        grid = "refined until the figures change by under 0.00005"
    else:
        grid = f"in fixed steps of {conditions.step_nm:g} nm"
    return [
        f"Solar figures are weighted by {result.spectrum} over {format_band(result.range_nm)} "
        f"(coverage {result.solar_coverage:.3f}).",
        f"Thermal figures are {conditions.thermal}, for radiation that meets the coated face, "
        f"from a {conditions.receiver_k:g} K blackbody over {format_band(result.thermal_range_nm)} "
        f"(coverage {result.thermal_coverage:.3f}).",
        f"All come from a transfer matrix, on a grid {grid}. "
        "The figure of merit is (solar T / (1 − thermal R))^¼.",
    ]


def _draw_spectra(figure: Figure, result: Evaluation) -> None:
    axes = figure.subplots()
    spectra = result.spectra()
    grid_nm = spectra.pop("wavelength_nm")
    receiver_k = result.conditions.receiver_k
    sources = (
        (named_weighting(result.conditions.spectrum), "sun", "#ece3c4"),
        (Blackbody(temperature_k=receiver_k), f"{receiver_k:g} K receiver", "#e3e3ea"),
    )
    for source, label, colour in sources:
        known = (grid_nm >= source.range_nm[0]) & (grid_nm <= source.range_nm[1])
        # Per unit of log wavelength, so that equal areas on this axis are equal powers.
        power = np.where(known, source.density(grid_nm) * grid_nm, 0)
        axes.fill_between(
            grid_nm, power / power.max(), color=colour, linewidth=0, label=f"{label} (peak = 1)"
        )
    for place, (name, values) in enumerate(spectra.items()):
        axes.plot(grid_nm, values, label=name, linewidth=0.9, **figures.style(place))
    axes.set_ylabel("Fraction")
    figures.wavelength_axis(axes)
    figures.legend(axes)


def _findings(result: Evaluation) -> list[str]:
    peak = f"Its reflectance peaks at {result.peak_reflectance:.2%} at {result.peak_nm:.0f} nm"
    if result.fwhm_nm is not None:
        peak += f", and is {result.fwhm_nm:.0f} nm wide at half that"
    return [
        f"It transmits {result.solar_transmittance:.2%} of the sunlight, and sends back "
        f"{result.thermal_reflectance:.2%} of a {result.conditions.receiver_k:g} K receiver's "
        f"radiation. Its figure of merit is {result.figure_of_merit:.3f}.",
        f"{peak}.",
    ]


def _key_figures(result: Evaluation) -> list[Answer]:
    receiver = f"From a receiver at {result.conditions.receiver_k:g} K."
    return [
        Answer(
            "Sunlight transmitted",
            f"{result.solar_transmittance:.1%}",
            f"Over {format_band(result.range_nm)}.",
        ),
        Answer("Heat radiation sent back", f"{result.thermal_reflectance:.1%}", receiver),
        Answer("Figure of merit", f"{result.figure_of_merit:.3f}", "No cover at all scores 1."),
    ]


def _weighted_table(result: Evaluation) -> Table:
    solar = [
        "Solar",
        result.solar_transmittance,
        result.solar_reflectance,
        result.solar_absorptance,
        result.solar_coverage,
    ]
    thermal = [
        "Thermal",
        result.thermal_transmittance,
        result.thermal_reflectance,
        result.thermal_absorptance,
        result.thermal_coverage,
    ]
    columns = {"Band": "", "T": ".4f", "R": ".4f", "Absorptance": ".4f", "Coverage": ".3f"}
    return Table(
        "Weighted figures",
        columns,
        [solar, thermal],
        lesser=("Absorptance",),
        notice_codes=_CODES_OF_THE_FIGURES,
    )


def _parts_table(model: Model) -> Table:
    columns = {"Part": "", "Build": "", "Slices": "d", "Thickness (nm)": ".1f"}
    rows = [
        [part.name, part.description, part.slice_count, part.total_thickness_nm]
        for part in model.parts
    ]
    return Table("The coating, from the front", columns, rows, lesser=("Slices",))


def evaluation_section(result: Evaluation) -> Section:
    """The figures, the spectra and the index profile of a `result` from `evaluate`."""
    model = result.model
    conditions = result.conditions
    if model.substrate.semi_infinite:
        thickness = "semi-infinite"
    else:
        thickness = f"{model.substrate.thickness_mm or 1:g} mm"
    spectra_chart = Chart(
        f"Computed spectra at {conditions.angle_deg:g}°, {conditions.polarisation} light.",
        lambda figure: _draw_spectra(figure, result),
    )
    profile_at_nm = float(np.clip(_PROFILE_AT_NM, *model.range_nm))
    return Section(
        title=f"Design: {model.name}",
        key_figures=_key_figures(result),
        findings=_findings(result),
        charts=[spectra_chart, stacks.profile_chart(model, profile_at_nm)],
        tables=[_weighted_table(result), _parts_table(model)],
        methods=_methods(result),
        inputs=[f"Substrate: {model.substrate.material.label}; {thickness}."],
        warnings=result.warnings,
    )


def _tolerances_table(optimum: Optimum, objective: str) -> Table:
    columns = {
        "Thickness error": ".1%",
        "Mean": ".5g",
        "5 % of coatings fall below": ".5g",
        "Mean loss": ".2g",
    }
    rows = [[0.0, optimum.objective, optimum.objective, 0.0]]
    for each in optimum.tolerances:
        rows.append([each.thickness_error, each.mean, each.fifth_percentile, each.mean_loss])
    return Table(f"{objective} with random thickness errors", columns, rows, lesser=("Mean loss",))


def _variables_table(optimum: Optimum) -> Table:
    values = optimum.model.free_parameters()
    rows = []
    for each in optimum.variables:
        value = float(values[each.name])
        searched = f"{each.min:.4g} to {each.max:.4g}"
        rows.append([each.label, each.start, value, searched, each.bound_at(value) or ""])
    columns = {"Parameter": "", "Start": ".5g", "Optimum": ".5g", "Searched": "", "At bound": ""}
    codes = ("search-range-assumed", "optimum-at-bound", "optimum-at-assumed-bound")
    return Table(
        "What was varied", columns, rows, lesser=("At bound", "Searched"), notice_codes=codes
    )


def _show_change(section: Section, change: Change) -> None:
    section.key_figures = change.key_figures()
    section.charts.insert(1, change.chart())


def _add_free_change(section: Section, change: Change) -> None:
    """Opens the section with what the search of free parameters changed."""
    optimum, objective = change.optimum, change.objective
    varied = counted(len(optimum.variables), "parameter")
    if optimum.evaluation is change.start:
        finding = (
            f"{objective}: {optimum.objective:.5g}. "
            f"Varying {varied} found nothing better than the starting design."
        )
    else:
        finding = (
            f"{objective}: {optimum.start_objective:.5g} at the start, "
            f"and {optimum.objective:.5g} in the best design found by varying {varied}."
        )
    section.findings.insert(0, finding)
    section.tables[:0] = [change.table(), _variables_table(optimum)]
    _show_change(section, change)


def _add_mirror_change(section: Section, change: Change) -> None:
    parts = zip(change.start.model.parts, change.optimum.model.parts, strict=True)
    rows = [[before.name, before.description, after.description] for before, after in parts]
    columns = {"Part": "", "Start": "", "Optimum": ""}
    builds = Table("What was varied", columns, rows, in_terminal=False, leads=True)
    section.tables += [change.table(), builds]
    _show_change(section, change)


def optimum_section(
    optimum: Optimum,
    *,
    objective: str = "Figure of merit",
    before: tuple[Evaluation, float] | None = None,
) -> Section:
    """The best design from `optimize`, and its tolerances. `objective` names what was maximised.

    An optimum of mirrors does not hold its starting design. To compare them, give that design's
    evaluation and objective as `before`.
    """
    section = evaluation_section(optimum.evaluation)
    section.title = f"Optimised design: {optimum.model.name}"
    section.tables.append(_tolerances_table(optimum, objective))
    if optimum.start is None or optimum.start_objective is None:
        if before is not None:
            _add_mirror_change(section, Change(optimum, *before, objective))
        in_a_sentence = objective[0].lower() + objective[1:]
        section.findings.append(
            f"This is the best design found for: {in_a_sentence} = {optimum.objective:.5g}."
        )
        section.methods.append(
            f"The search is differential evolution (seed {optimum.seed}) and a simplex polish. "
            f"For each thickness error, {TRIALS} coatings are simulated in which every ramp and "
            "every flat is off by an independent normal share. "
            "A negative loss is a gain: errors can widen the stop band."
        )
    else:
        _add_free_change(
            section, Change(optimum, optimum.start, optimum.start_objective, objective)
        )
        section.methods.append(
            f"The search scatters designs over the ranges (seed {optimum.seed}), and climbs from "
            "the best of them and from the start, by L-BFGS-B. A material's constants are taken "
            "not to depend on its thickness, though those of a very thin metal do. "
            f"For each thickness error, {TRIALS} coatings are simulated in which every film is "
            "off by an independent normal share."
        )
    section.warnings = optimum.warnings
    return section


def _setting_label(name: str) -> str:
    if name in _SETTINGS:
        return _SETTINGS[name]
    if name.startswith("center"):
        number = name.removeprefix("center").removesuffix("_nm")
        return f"Centre {number} (nm)" if number else "Centre (nm)"
    return name.capitalize()


def _figures_of(result: Sweep) -> dict[str, str]:
    """The six figures to show, each with its label."""
    if any(each.thermal_absorptance for each in result.evaluations):
        return _FIGURES | {"thermal_absorptance": "Thermal absorptance"}
    return _FIGURES | {"peak_nm": "Peak at (nm)"}


@dataclass(frozen=True)
class _Layout:
    """The setting that runs `across` a chart, and the `other` one, if there are two."""

    result: Sweep
    across: str
    other: str | None = None

    @property
    def is_map(self) -> bool:
        if self.other is None or takes_words(self.across) or takes_words(self.other):
            return False
        return len(self.result.settings[self.other]) > _MOST_LINES

    def values(self, key: str) -> FloatArray:
        """One figure, with a row for each value of the other setting."""
        settings = self.result.settings
        values = np.array([getattr(each, key) for each in self.result.evaluations], dtype=float)
        across_changes_fastest = self.across == list(settings)[-1]
        if across_changes_fastest:
            return values.reshape(-1, len(settings[self.across]))
        return values.reshape(len(settings[self.across]), -1).T


def _layout(result: Sweep) -> _Layout:
    """Numbers run across in preference to words, and a longer list in preference to a shorter."""
    if len(result.settings) == 1:
        return _Layout(result, *result.settings)
    first, second = result.settings
    second_is_longer = len(result.settings[second]) > len(result.settings[first])
    if takes_words(first) or (second_is_longer and not takes_words(second)):
        return _Layout(result, across=second, other=first)
    return _Layout(result, across=first, other=second)


def _draw_panel(figure: Figure, axes: Axes, layout: _Layout, key: str) -> None:
    across = layout.result.settings[layout.across]
    rows = layout.values(key)
    if layout.across in ("pairs", "steps"):
        axes.locator_params("x", integer=True)
    if layout.other is None:
        axes.plot(across, rows[0], marker="o", markersize=3, **figures.style(0))
        return
    others = layout.result.settings[layout.other]
    if layout.is_map:
        axes.grid(False)
        mesh = axes.pcolormesh(across, others, rows, cmap="cividis", shading="nearest")
        figure.colorbar(mesh, ax=axes)
        return
    for place, other in enumerate(others):
        label = other if isinstance(other, str) else f"{other:g}"
        axes.plot(
            across, rows[place], marker="o", markersize=3, label=label, **figures.style(place)
        )


def _draw_sweep(figure: Figure, result: Sweep) -> None:
    layout = _layout(result)
    panels = figure.subplots(2, 3, sharex=True)
    for axes, (key, label) in zip(panels.flat, _figures_of(result).items(), strict=True):
        axes.set_title(heading_in_words(label))
        _draw_panel(figure, axes, layout, key)
    figure.supxlabel(_setting_label(layout.across), fontsize=9.5)
    if layout.other is None:
        return
    if layout.is_map:
        figure.supylabel(_setting_label(layout.other), fontsize=9.5)
    else:
        figures.legend(panels[0, -1], title=_setting_label(layout.other))


def sweep_chart(result: Sweep) -> Chart:
    """Six figures of a `result` from `sweep`: as lines, or as heat maps for two long lists."""
    return Chart(
        "The design's figures across the sweep. Shares of light are fractions.",
        lambda figure: _draw_sweep(figure, result),
        height_in=5.0,
    )


def _best_case(result: Sweep, records: list[dict[str, Any]]) -> tuple[list[str], list[Answer]]:
    """The best case, as a finding and as key figures. There is none if all are unreliable."""
    usable = [record for record in records if record["verdict"] != "unreliable"]
    if not usable:
        return [], []
    best = max(usable, key=lambda record: record["figure_of_merit"])
    where = " and ".join(
        f"{_setting_label(name)[0].lower()}{_setting_label(name)[1:]} = {best[name]}".removesuffix(
            ".0"
        )
        for name in result.settings
    )
    finding = f"The highest figure of merit, {best['figure_of_merit']:.3f}, is at {where}."
    if len(usable) < len(records):
        finding += " The unreliable cases are not counted."
    figures_of_best = _key_figures(result.evaluations[records.index(best)])
    return [finding], [
        replace(each, question=f"{each.question}, in the best case") for each in figures_of_best
    ]


def _sweep_table(result: Sweep, records: list[dict[str, Any]]) -> Table:
    shown = _figures_of(result)
    keys = [*result.settings, *shown]
    columns = {_setting_label(name): "" if takes_words(name) else "g" for name in result.settings}
    columns |= {label: ".0f" if key.endswith("_nm") else ".4f" for key, label in shown.items()}
    if any(record["verdict"] != "sound" for record in records):
        keys.append("verdict")
        columns["Verdict"] = ""
    rows = [[record[key] for key in keys] for record in records]
    lesser = tuple(shown[key] for key in _LESSER_FIGURES if key in shown)
    return Table("Sweep", columns, rows, lesser=lesser, notice_codes=_CODES_OF_THE_FIGURES)


def sweep_section(result: Sweep) -> Section:
    """The table, the chart and the best case of a `result` from `sweep`."""
    records = result.to_dict()["results"]
    first = result.evaluations[0]
    findings, key_figures = _best_case(result, records)
    return Section(
        title=f"Sweep of {first.model.name}",
        findings=findings,
        key_figures=key_figures,
        charts=[sweep_chart(result)],
        tables=[_sweep_table(result, records)],
        methods=[
            *_methods(first),
            "Bands and temperatures above are the first case's; --json gives each case's.",
        ],
        inputs=[f"Starting from {part.name}: {part.description}." for part in first.model.parts],
        warnings=result.warnings,
    )
