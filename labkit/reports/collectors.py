"""Sections for collectors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.collectors.annual import ANGLES_DEG, Annual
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
from labkit.reports.content import Chart, Section, Table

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
    return "; ".join(f"{key} = {value:.4g}" for key, value in numbers.items()) + "."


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
) -> Table:
    rows = [[result[key] for key in columns] for result in results]
    return Table(title, dict(columns.values()), rows, lesser=lesser)


def _heat_table(study: DishStudy) -> Table:
    columns = dict(_HEAT_COLUMNS)
    if any(result["verdict"] != "sound" for result in study.results):
        columns["verdict"] = ("Verdict", "")
    title = f"Useful heat, and the gain over the cover '{study.reference.name}'"
    lesser = ("Gain", "Efficiency", "Stagnation (K)", "Gain (W)")
    return _results_table(title, columns, study.results, lesser)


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
    return Table("Efficiency", columns, rows)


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
    if stagnation_k:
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
        findings=findings,
        charts=[Chart(caption, draw)],
        tables=[table],
        methods=methods,
        inputs=[_settings(collector)],
        warnings=emissivity_notices(collector, used_k),
    )


def _draw_angles(figure: Figure, year: Annual) -> None:
    upper, lower = figure.subplots(2, sharex=True)
    clean, soiled = year.reflectance_by_angle
    # At grazing incidence a soiled mirror's curve plunges, and would squeeze the rest.
    shown = slice(None, -2)
    upper.plot(ANGLES_DEG[shown], clean[shown], label="clean", **figures.style(0))
    upper.plot(ANGLES_DEG[shown], soiled[shown], label="soiled", **figures.style(1))
    upper.set_ylabel("Solar reflectance (fraction)")
    lower.stairs(year.energy_by_angle, ANGLES_DEG, fill=True, color=figures.COLOURS[0])
    lower.set(xlabel="Angle of incidence (°)", ylabel="Share of the year's light")
    figures.legend(upper)


def _draw_months(figure: Figure, year: Annual) -> None:
    axes = figure.subplots()
    for place, (name, values) in enumerate(year.monthly_kwh_m2.items()):
        axes.plot(
            range(1, 13), values, marker="o", markersize=3, label=name, **figures.style(place)
        )
    axes.set(xlabel="Month", ylabel="Direct sunlight (kWh/m²)", xticks=range(1, 13), ylim=(0, None))
    figures.legend(axes)


def _annual_findings(year: Annual) -> list[str]:
    facts = year.to_dict()
    return [
        f"Of {year.dni_kwh_m2:.0f} kWh/m² of direct sunlight, "
        f"the cosine loss takes {facts['cosine_loss']:.1%}. "
        f"The mean angle of incidence is {year.mean_incidence_deg:.1f}°.",
        f"At those angles the mirror reflects {year.clean_reflectance:.3f} when clean, "
        f"and {year.soiled_reflectance:.3f} as soiled.",
        f"{facts['efficiency']:.1%} of the sunlight becomes electricity: "
        f"{facts['electricity_kwh_m2']:.0f} kWh/m² a year. "
        f"Soiling costs {facts['lost_to_soiling_kwh_m2']:.1f} kWh/m².",
    ]


def annual_section(year: Annual) -> Section:
    """The angles, the months and the chain of stages of a `year` from `annual_performance`."""
    stages = [[name, clean, soiled] for name, (clean, soiled) in year.chain.items()]
    rows = [*stages, ["sunlight to electricity", *year.efficiencies]]
    inputs = []
    if year.mount != "two-axis":
        inputs.append(f"Tilt {year.tilt_deg:g}°; azimuth {year.azimuth_deg:g}°.")
    return Section(
        title=f"A year on a {year.mount} mount",
        findings=_annual_findings(year),
        charts=[
            Chart(
                "The mirror against angle, "
                "and how the year's light on the aperture falls into 2° bins.",
                lambda figure: _draw_angles(figure, year),
                height_in=4.8,
            ),
            Chart("The sunlight through the year.", lambda figure: _draw_months(figure, year)),
        ],
        tables=[
            Table("Chain of efficiencies", {"Stage": "", "Clean": ".4f", "Soiled": ".4f"}, rows)
        ],
        methods=[
            "The sun's position, and the Ineichen clear sky where there is no weather file, "
            "are from pvlib. Averages are weighted by the light on the aperture.",
            "Cleanliness at an angle θ is that at normal incidence to the power 1/cos^d θ "
            "(Heimsath and Nitz 2019).",
        ],
        inputs=inputs,
        warnings=year.warnings,
    )
