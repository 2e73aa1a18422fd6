"""Sections for collectors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.collectors.covers import Cover
from labkit.analysis.collectors.dish import Dish, DishStudy
from labkit.analysis.collectors.thermal import (
    ZERO_CELSIUS_K,
    Collector,
    FlatPlate,
    emissivity_notices,
    ranges_at,
    stagnation_range_k,
)
from labkit.analysis.emission.directions import format_limits
from labkit.reports import figures
from labkit.reports.annual import annual_section
from labkit.reports.content import Answer, Chart, Section, Table
from labkit.reports.key_figures import MOST_KEY_FIGURES
from labkit.reports.labels import key_in_words, named

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["annual_section", "collector_section", "dish_section"]

_RANGE_METHOD = (
    "A range allows for what a spectrum does not show: the wavelengths that were not measured, "
    "judged at each temperature, and the directions other than the normal."
)
_MOST_FINDINGS = 8
_MOST_DRAWN_CONCENTRATION = 46000  # Just under the ideal limit, which a dish refuses to pass.

# The key of a dish's result, with its column's heading and format.
_HEAT_COLUMNS = {
    "cover": ("Cover", ""),
    "receiver_k": ("Receiver (K)", "g"),
    "concentration": ("Concentration", "g"),
    "power_w": ("Useful heat (W)", ".0f"),
    "efficiency": ("Efficiency", ".3f"),
    "gain_w": ("Gain (W)", "+.0f"),
    "gain": ("Gain", "+.1%"),
    "stagnation_k": ("Stagnation (K)", ".0f"),
}
_COVER_COLUMNS = {
    "cover": ("Cover", ""),
    "receiver_k": ("Receiver (K)", "g"),
    "solar_transmittance": ("Solar T", ".4f"),
    "thermal_reflectance": ("Thermal R", ".4f"),
    "break_even_concentration": ("Break-even concentration", ".1f"),
}


def _settings(collector: Dish | Collector) -> str:
    numbers = {key: value for key, value in vars(collector).items() if not callable(value)}
    return "; ".join(f"{key_in_words(key)}: {value:.4g}" for key, value in numbers.items()) + "."


def _draw_against_concentration(
    axes: Axes, dish: Dish, covers: Sequence[Cover], *, asked: Sequence[float], receiver_k: float
) -> None:
    lowest = max(min(asked) / 2, 1e-3)
    highest = min(max(asked) * 2, _MOST_DRAWN_CONCENTRATION)
    concentrations = np.geomspace(lowest, highest, 80)
    sunlight_w = dish.irradiance_w_m2 * dish.area_m2 * concentrations
    for place, cover in enumerate(covers):
        passed = cover.solar_transmittance
        reflected = cover.thermal_reflectance(receiver_k)
        powers_w = [
            dish.power_w(passed, reflected, concentration=concentration, receiver_k=receiver_k)
            for concentration in concentrations
        ]
        axes.plot(concentrations, np.array(powers_w) / sunlight_w, **figures.style(place))
    axes.set(
        xscale="log",
        xlabel="Concentration",
        ylabel="Useful heat over sunlight",
        title=f"At {receiver_k:g} K",
        ylim=(0, 1),
    )
    figures.plain_log_ticks(axes.xaxis, dense=max(asked) / min(asked) < 30)


def _draw_against_temperature(
    axes: Axes, dish: Dish, covers: Sequence[Cover], *, concentration: float, receiver_k: float
) -> None:
    hottest_k = max(dish.stagnation_k(cover, concentration) or 2 * receiver_k for cover in covers)
    temperatures_k = np.linspace(dish.ambient_k, hottest_k, 60)
    for place, cover in enumerate(covers):
        powers_w = [
            dish.power_w(
                cover.solar_transmittance,
                cover.quick_reflectance(temperature_k),
                concentration=concentration,
                receiver_k=temperature_k,
            )
            for temperature_k in temperatures_k
        ]
        label = figures.shorten(cover.name, 22)
        axes.plot(temperatures_k, powers_w, label=label, **figures.style(place))
    axes.set(
        xlabel="Receiver temperature (K)",
        ylabel="Useful heat (W)",
        title=f"At a concentration of {concentration:g}",
        ylim=(0, None),
    )
    figures.legend(axes)


def _draw_dish(figure: Figure, study: DishStudy) -> None:
    left, right = figure.subplots(1, 2)
    receiver_k = study.results[0]["receiver_k"]
    asked = sorted({result["concentration"] for result in study.results})
    middle = asked[len(asked) // 2]
    # The reference may also be one of the covers.
    by_name = {cover.name: cover for cover in (*study.covers, study.reference)}
    covers = list(by_name.values())
    _draw_against_concentration(left, study.dish, covers, asked=asked, receiver_k=receiver_k)
    _draw_against_temperature(
        right, study.dish, covers, concentration=middle, receiver_k=receiver_k
    )


def _results_table(
    title: str,
    columns: dict[str, tuple[str, str]],
    results: Sequence[dict[str, Any]],
    lesser: tuple[str, ...] = (),
    codes: tuple[str, ...] = (),
) -> Table:
    rows = [[result[key] for key in columns] for result in results]
    return Table(title, dict(columns.values()), rows, lesser=lesser, notice_codes=codes)


def _heat_table(study: DishStudy) -> Table:
    columns = dict(_HEAT_COLUMNS)
    if any(result["verdict"] != "sound" for result in study.results):
        columns["verdict"] = ("Verdict", "")
    title = f"Useful heat, and the gain over the cover '{study.reference.name}'"
    lesser = ("Gain", "Efficiency", "Stagnation (K)", "Gain (W)")
    return _results_table(title, columns, study.results, lesser, ("past-stagnation",))


def _range_tables(study: DishStudy) -> list[Table]:
    """Only a measured cover has ranges."""
    columns = {"Cover": "", "Receiver (K)": "g", "Concentration": "g"}
    columns |= {"Thermal R": "", "Useful heat (W)": "", "Stagnation (K)": ""}
    rows = [
        [
            result["cover"],
            result["receiver_k"],
            result["concentration"],
            format_limits(result["thermal_reflectance_range"]),
            format_limits(result["power_range_w"], 0),
            format_limits(result["stagnation_range_k"], 0),
        ]
        for result in study.results
        if result["thermal_reflectance_range"] is not None
    ]
    return [Table("Ranges, for what was not measured", columns, rows)] if rows else []


def _break_even_findings(cases: Sequence[dict[str, Any]]) -> list[str]:
    findings = []
    for case in cases[:_MOST_FINDINGS]:
        limit = case["break_even_concentration"]
        if limit and case["verdict"] != "unreliable":
            findings.append(
                f"At {case['receiver_k']:g} K, {case['cover']} beats a bare receiver "
                f"up to a concentration of {limit:.3g}."
            )
    return findings


def _dish_figures(study: DishStudy) -> list[Answer]:
    """Each cover's useful heat, in the case that the chart's two panels share."""
    asked = sorted({result["concentration"] for result in study.results})
    case = (study.results[0]["receiver_k"], asked[len(asked) // 2])
    answers = []
    for result in study.results:
        is_the_case = (result["receiver_k"], result["concentration"]) == case
        if is_the_case and result["verdict"] != "unreliable":
            reference = study.reference.name
            rival = "with no cover" if reference == "none" else f"behind {reference}"
            detail = (
                f"At {case[0]:g} K and a concentration of {case[1]:g}. That is "
                f"{abs(result['gain_w']):.0f} W {'less' if result['gain_w'] < 0 else 'more'} "
                f"than {rival}."
            )
            label = f"Useful heat behind {result['cover']}"
            answers.append(Answer(label, f"{result['power_w']:.0f} W", detail))
    return answers[:MOST_KEY_FIGURES]


def dish_section(study: DishStudy) -> Section:
    """The useful heat behind each cover of a `study` from `compare_covers`."""
    # A cover's own figures do not depend on the concentration, so one result stands for them all.
    by_case = {(result["cover"], result["receiver_k"]): result for result in study.results}
    cases = list(by_case.values())
    chart = Chart(
        "Useful heat against concentration and against temperature.",
        lambda figure: _draw_dish(figure, study),
    )
    ranges = _range_tables(study)
    return Section(
        title="Dish collector",
        subject=named((cover.name for cover in study.covers), "cover"),
        key_figures=_dish_figures(study),
        findings=_break_even_findings(cases),
        charts=[chart],
        tables=[_heat_table(study), _results_table("Covers", _COVER_COLUMNS, cases), *ranges],
        methods=[
            "P = I η₀ τ C A − A [h (T − T₀) + (1 − R) σ (T⁴ − T₀⁴)], with τ the cover's solar T "
            "and R its thermal reflectance (Rostami 2019). "
            "The receiver is black, and P is heat, before any engine.",
            "The cover's coating faces the receiver. "
            "What the cover absorbs counts as lost, and it does not change h.",
            *([_RANGE_METHOD] if ranges else []),
        ],
        inputs=[
            _settings(study.dish),
            *(f"{cover.name}: {cover.basis}" for cover in (*study.covers, study.reference)),
        ],
        warnings=study.warnings,
        simulated=study.simulated,
    )


def _stagnation_finding(collector: Collector, stagnation_k: float) -> str:
    text = f"It stagnates at {stagnation_k:.0f} K ({stagnation_k - ZERO_CELSIUS_K:.0f} °C)"
    range_k = stagnation_range_k(collector)
    if range_k is None:
        return f"{text}."
    return f"{text}, or within {format_limits(range_k, 0)} K for what was not measured."


def _efficiency_table(collector: Collector, temperatures_k: Sequence[float]) -> Table:
    columns = {"Temperature (K)": "g", "Efficiency": ".3f", "Emissivity": ".3f"}
    rows: list[list[Any]] = []
    for point in collector.curve(temperatures_k):
        rows.append([point["temperature_k"], point["efficiency"], point["emissivity"]])
        ranges = ranges_at(collector, point["temperature_k"])
        if ranges["emissivity_range"] is not None:
            columns |= {"Efficiency range": "", "Emissivity range": ""}
            rows[-1].append(format_limits(ranges["efficiency_range"]))
            rows[-1].append(format_limits(ranges["emissivity_range"]))
    return Table(
        "Efficiency",
        columns,
        rows,
        notice_codes=("past-stagnation", "emitter-mostly-covered", "emitter-partly-covered"),
    )


def collector_section(collector: Collector, temperatures_k: Sequence[float]) -> Section:
    """The efficiency curve of a tube or a flat plate, and a table of it at `temperatures_k`."""
    stagnation_k = collector.stagnation_k

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        grid_k = np.linspace(collector.ambient_k, stagnation_k or max(temperatures_k), 60)
        axes.plot(grid_k, [collector.efficiency(each) for each in grid_k], **figures.style(0))
        axes.set(xlabel="Absorber temperature (K)", ylabel="Efficiency (fraction)", ylim=(0, 1))

    at_ambient = collector.efficiency(collector.ambient_k)
    findings = [f"Its efficiency is {at_ambient:.3f} at ambient temperature."]
    key_figures = [
        Answer(
            "Efficiency at ambient temperature",
            f"{at_ambient:.1%}",
            "The share of the sunlight that becomes useful heat.",
        )
    ]
    if stagnation_k:
        stagnation = f"{stagnation_k - ZERO_CELSIUS_K:.0f} °C"
        key_figures.append(
            Answer("Stagnation temperature", stagnation, "The absorber's, when no heat is drawn.")
        )
        findings.append(_stagnation_finding(collector, stagnation_k))
    if isinstance(collector, FlatPlate):
        findings.append(f"It conducts away U = {collector.loss_coefficient_w_m2k:.2f} W/m²K.")
        title = "Flat plate"
        method = (
            "η = ατ − [U (T − T₀) + ε σ (T⁴ − T₀⁴)]/I, with U through the gap, glass and outside "
            "film, and through the insulation. The air in the gap is taken as still."
        )
    else:
        title = "Evacuated tube"
        method = "η = (D_i/D_o)(ατ − π ε σ (T⁴ − T₀⁴)/I). The vacuum conducts nothing."
    caption = f"Efficiency against temperature, under {collector.irradiance_w_m2:g} W/m²."
    table = _efficiency_table(collector, temperatures_k)
    methods = [f"{method} After MIT OpenCourseWare 2.997, lecture 9."]
    if "Emissivity range" in table.columns:
        methods.append(_RANGE_METHOD)
    used_k = [*temperatures_k, stagnation_k] if stagnation_k else temperatures_k
    return Section(
        title=title,
        key_figures=key_figures,
        findings=findings,
        charts=[Chart(caption, draw)],
        tables=[table],
        methods=methods,
        inputs=[_settings(collector)],
        warnings=emissivity_notices(collector, used_k),
    )
