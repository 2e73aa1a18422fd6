"""Sections for collectors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from labkit.analysis.collectors.annual import ANGLES_DEG, Annual
from labkit.analysis.collectors.dish import DishStudy
from labkit.analysis.collectors.thermal import Collector, FlatPlate
from labkit.reports import figures
from labkit.reports.content import Chart, Section, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["annual_section", "collector_section", "dish_section"]


def _settings(values: object) -> str:
    return (
        "; ".join(
            f"{key} = {value:.4g}" for key, value in vars(values).items() if not callable(value)
        )
        + "."
    )


def _draw_dish(figure: Figure, study: DishStudy) -> None:
    left, right = figure.subplots(1, 2)
    dish, receiver_k = study.dish, study.results[0]["receiver_k"]
    asked = sorted({each["concentration"] for each in study.results})
    concentrations, middle = (
        np.geomspace(max(asked[0] / 2, 1e-3), min(asked[-1] * 2, 46000), 80),
        asked[len(asked) // 2],
    )
    covers = list({each.name: each for each in (*study.covers, study.reference)}.values())
    hottest_k = max(dish.stagnation_k(each, middle) or 2 * receiver_k for each in covers)
    temperatures_k = np.linspace(dish.ambient_k, hottest_k, 60)
    for place, cover in enumerate(covers):
        tau, back = cover.solar_transmittance, cover.thermal_reflectance(receiver_k)
        powers_w = np.array(
            [
                dish.power_w(tau, back, concentration=each, receiver_k=receiver_k)
                for each in concentrations
            ]
        )
        left.plot(
            concentrations,
            powers_w / (dish.irradiance_w_m2 * dish.area_m2 * concentrations),
            **figures.style(place),
        )
        powers_w = np.array(
            [
                dish.power_w(
                    tau, cover.quick_reflectance(each), concentration=middle, receiver_k=each
                )
                for each in temperatures_k
            ]
        )
        right.plot(
            temperatures_k, powers_w, label=figures.shorten(cover.name, 22), **figures.style(place)
        )
    left.set(
        xscale="log",
        xlabel="Concentration",
        ylabel="Useful heat over sunlight",
        title=f"At {receiver_k:g} K",
        ylim=(0, 1),
    )
    figures.plain_log_ticks(left.xaxis, dense=asked[-1] / asked[0] < 30)
    right.set(
        xlabel="Receiver temperature (K)",
        ylabel="Useful heat (W)",
        title=f"At a concentration of {middle:g}",
        ylim=(0, None),
    )
    figures.legend(right)


def dish_section(study: DishStudy) -> Section:
    cases = list({(each["cover"], each["receiver_k"]): each for each in study.results}.values())
    keys = (
        "cover",
        "receiver_k",
        "concentration",
        "power_w",
        "efficiency",
        "gain_w",
        "gain",
        "stagnation_k",
    )
    columns = {
        "Cover": "",
        "Receiver (K)": "g",
        "Concentration": "g",
        "Useful heat (W)": ".0f",
        "Efficiency": ".3f",
        "Gain (W)": "+.0f",
        "Gain": "+.1%",
        "Stagnation (K)": ".0f",
    }
    cover_keys = (
        "cover",
        "receiver_k",
        "solar_transmittance",
        "thermal_reflectance",
        "break_even_concentration",
    )
    cover_columns = {
        "Cover": "",
        "Receiver (K)": "g",
        "Solar T": ".4f",
        "Thermal R": ".4f",
        "Break-even concentration": ".1f",
    }
    return Section(
        title="Dish collector",
        findings=[
            f"At {each['receiver_k']:g} K, {each['cover']} beats a bare receiver up to a concentration of {limit:.3g}."
            for each in cases[:8]
            if (limit := each["break_even_concentration"])
        ],
        charts=[
            Chart(
                "Useful heat against concentration and against temperature.",
                lambda f: _draw_dish(f, study),
            )
        ],
        tables=[
            Table(
                f"Useful heat, and the gain over the cover '{study.reference.name}'",
                columns,
                [[each[key] for key in keys] for each in study.results],
            ),
            Table("Covers", cover_columns, [[each[key] for key in cover_keys] for each in cases]),
        ],
        methods=[
            "P = I η₀ τ C A − A [h (T − T₀) + (1 − R) σ (T⁴ − T₀⁴)], with τ the cover's solar T and R its thermal "
            "reflectance (Rostami 2019). The receiver is black, and P is heat, before any engine.",
            "The cover's coating faces the receiver. What the cover absorbs counts as lost, and it does not change h.",
        ],
        inputs=[
            _settings(study.dish),
            *(f"{each.name}: {each.basis}" for each in (*study.covers, study.reference)),
        ],
        warnings=study.warnings,
        simulated=study.simulated,
    )


def collector_section(collector: Collector, temperatures_k: Sequence[float]) -> Section:
    stagnation_k = collector.stagnation_k

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        grid_k = np.linspace(collector.ambient_k, stagnation_k or max(temperatures_k), 60)
        axes.plot(grid_k, [collector.efficiency(each) for each in grid_k], **figures.style(0))
        axes.set(xlabel="Absorber temperature (K)", ylabel="Efficiency (fraction)", ylim=(0, 1))

    findings = [
        f"Its efficiency is {collector.efficiency(collector.ambient_k):.3f} at ambient temperature."
    ]
    findings += (
        [f"It stagnates at {stagnation_k:.0f} K ({stagnation_k - 273.15:.0f} °C)."]
        if stagnation_k
        else []
    )
    title, method = (
        "Evacuated tube",
        "η = (D_i/D_o)(ατ − π ε σ (T⁴ − T₀⁴)/I). The vacuum conducts nothing.",
    )
    if isinstance(collector, FlatPlate):
        findings.append(f"It conducts away U = {collector.loss_coefficient_w_m2k:.2f} W/m²K.")
        title = "Flat plate"
        method = (
            "η = ατ − [U (T − T₀) + ε σ (T⁴ − T₀⁴)]/I, with U through the gap, glass and outside film, and through "
            "the insulation. The air in the gap is taken as still."
        )
    rows = [list(each.values()) for each in collector.curve(temperatures_k)]
    return Section(
        title=title,
        findings=findings,
        charts=[
            Chart(
                f"Efficiency against temperature, under {collector.irradiance_w_m2:g} W/m².", draw
            )
        ],
        tables=[
            Table(
                "Efficiency",
                {"Temperature (K)": "g", "Efficiency": ".3f", "Emissivity": ".3f"},
                rows,
            )
        ],
        methods=[f"{method} After MIT OpenCourseWare 2.997, lecture 9."],
        inputs=[_settings(collector)],
    )


def _draw_angles(figure: Figure, year: Annual) -> None:
    upper, lower = figure.subplots(2, sharex=True)
    for place, (name, values) in enumerate(
        zip(("clean", "soiled"), year.reflectance_by_angle, strict=True)
    ):
        upper.plot(ANGLES_DEG[:-2], values[:-2], label=name, **figures.style(place))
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


def annual_section(year: Annual) -> Section:
    facts, (clean, soiled) = year.to_dict(), year.efficiencies
    rows = [
        *([name, *pair] for name, pair in year.chain.items()),
        ["sunlight to electricity", clean, soiled],
    ]
    return Section(
        title=f"A year on a {year.mount} mount",
        findings=[
            f"Of {year.dni_kwh_m2:.0f} kWh/m² of direct sunlight, the cosine loss takes {facts['cosine_loss']:.1%}. "
            f"The mean angle of incidence is {year.mean_incidence_deg:.1f}°.",
            f"At those angles the mirror reflects {year.clean_reflectance:.3f} when clean, and "
            f"{year.soiled_reflectance:.3f} as soiled.",
            f"{soiled:.1%} of the sunlight becomes electricity: {facts['electricity_kwh_m2']:.0f} kWh/m² a year. "
            f"Soiling costs {facts['lost_to_soiling_kwh_m2']:.1f} kWh/m².",
        ],
        charts=[
            Chart(
                "The mirror against angle, and how the year's light on the aperture falls into 2° bins.",
                lambda f: _draw_angles(f, year),
                4.8,
            ),
            Chart("The sunlight through the year.", lambda f: _draw_months(f, year)),
        ],
        tables=[
            Table("Chain of efficiencies", {"Stage": "", "Clean": ".4f", "Soiled": ".4f"}, rows)
        ],
        methods=[
            "The sun's position, and the Ineichen clear sky where there is no weather file, are from pvlib. "
            "Averages are weighted by the light on the aperture.",
            "Cleanliness at an angle θ is that at normal incidence to the power 1/cos^d θ (Heimsath and Nitz 2019).",
        ],
        inputs=[]
        if year.mount == "two-axis"
        else [f"Tilt {year.tilt_deg:g}°; azimuth {year.azimuth_deg:g}°."],
        warnings=year.warnings,
    )
