"""The section for a mirror's year at a site."""

from __future__ import annotations

from typing import TYPE_CHECKING

from labkit.analysis.collectors.annual import ANGLES_DEG, Annual
from labkit.notices import with_code
from labkit.reports import figures
from labkit.reports.content import Answer, Chart, Section, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


def _is_always_clear(year: Annual) -> bool:
    return bool(with_code(year.notices, "always-clear-sky"))


def _key_figures(year: Annual) -> list[Answer]:
    facts = year.to_dict()
    electricity = f"{facts['electricity_kwh_m2']:.0f} kWh/m²"
    sky = "With the weather file's sunlight."
    if _is_always_clear(year):
        electricity = f"At most {electricity}"
        sky = "Under a sky that is always clear. Clouds make it less."
    lost = f"{facts['lost_to_soiling_kwh_m2']:.1f} kWh/m²"
    soiling = f"{facts['soiling_loss']:.1%} of the clean mirror's yield."
    if year.soiled_reflectance == year.clean_reflectance:
        soiling = "The mirror is taken as always clean."
    return [
        Answer("Electricity in a year", electricity, sky),
        Answer("Sunlight to electricity", f"{facts['efficiency']:.1%}", "Of the direct sunlight."),
        Answer("Lost to soiling in a year", lost, soiling),
    ]


def _annual_findings(year: Annual) -> list[str]:
    facts = year.to_dict()
    sky = " if the sky is always clear" if _is_always_clear(year) else ""
    return [
        f"Of {year.dni_kwh_m2:.0f} kWh/m² of direct sunlight, "
        f"the cosine loss takes {facts['cosine_loss']:.1%}. "
        f"The mean angle of incidence is {year.mean_incidence_deg:.1f}°.",
        f"At those angles the mirror reflects {year.clean_reflectance:.3f} when clean, "
        f"and {year.soiled_reflectance:.3f} as soiled.",
        f"{facts['efficiency']:.1%} of the sunlight becomes electricity: "
        f"{facts['electricity_kwh_m2']:.0f} kWh/m² a year{sky}. "
        f"Soiling costs {facts['lost_to_soiling_kwh_m2']:.1f} kWh/m².",
    ]


def annual_section(year: Annual) -> Section:
    """The angles, the months and the chain of stages of a `year` from `annual_performance`."""
    stages = [[name, clean, soiled] for name, (clean, soiled) in year.chain.items()]
    rows = [*stages, ["sunlight to electricity", *year.efficiencies]]
    inputs = []
    if year.mount != "two-axis":
        inputs.append(f"Tilt {year.tilt_deg:g}°; azimuth {year.azimuth_deg:g}°.")
    sky = ", under a sky that is always clear" if _is_always_clear(year) else ""
    codes = ("solar-two-stages", "field-losses-left-out")
    return Section(
        title=f"A year on a {year.mount} mount{sky}",
        key_figures=_key_figures(year),
        findings=_annual_findings(year),
        charts=[
            Chart(
                "The mirror against angle, "
                "and how the year's light on the aperture falls into 2° bins.",
                lambda figure: _draw_angles(figure, year),
                height_in=4.8,
            ),
            Chart(
                "The sunlight through the year.",
                lambda figure: _draw_months(figure, year),
                leads=True,
                notice_codes=("always-clear-sky", "some-sun-at-night"),
            ),
        ],
        tables=[
            Table(
                "Chain of efficiencies",
                {"Stage": "", "Clean": ".4f", "Soiled": ".4f"},
                rows,
                leads=True,
                notice_codes=codes,
            )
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
