"""Double glazing: its figures, and what its coatings are worth."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit import _drawing
from labkit.analysis.window import heat
from labkit.analysis.window.light import unit_spectra
from labkit.analysis.window.pane import BARE_GLASS
from labkit.analysis.window.unit import HEADLINES, Unit, placing_hints
from labkit.notices import Notice
from labkit.reports.budget import BUDGET_METHOD, in_words, sigma_columns
from labkit.reports.content import Answer, Chart, Section, Table, describe_inputs, files_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PHRASES = {
    "u_w_m2k": ("U is {} W/m²K", ".2f"),
    "shgc": ("the solar heat gain coefficient (SHGC) is {}", ".3f"),
    "visible_t": ("the visible transmittance is {}", ".3f"),
    "solar_t": ("the solar transmittance is {}", ".3f"),
}
_KEY_FIGURES = {
    "u_w_m2k": ("Heat loss (U)", " W/m²K"),
    "shgc": ("Solar heat gain (SHGC)", ""),
    "visible_t": ("Visible transmittance", ""),
}
_FACING = ("the weather", "the gap", "the gap", "the room")
_FLIPS = {"outer": "--flip-outer", "inner": "--flip-inner"}
_SOURCES = {
    "given": "as given",
    "measured": "its spectrum",
    "model": "its model",
    "header": "its file's header",
    "assumed": "assumed",
    None: "not known",
}
_PLAIN_GLASS = (
    "For comparison, each coated pane is replaced by clear float glass of the same thickness, "
    f"computed from Rubin's (1985) constants, with an emissivity of {BARE_GLASS}. The gap and its "
    "gas stay. If the coated glass is tinted, the difference includes its tint."
)


def _trusted(unit: Unit | None, key: str) -> float | None:
    if unit is None or unit.figures[key].verdict == "unreliable":
        return None
    return unit.figures[key].value


def _key_figures(unit: Unit, plain: Unit | None) -> list[Answer]:
    answers = []
    for key, (label, unit_name) in _KEY_FIGURES.items():
        value, bare, spec = _trusted(unit, key), _trusted(plain, key), _PHRASES[key][1]
        if value is not None:
            beside = "At the centre of glass." if bare is None else f"Plain glass: {bare:{spec}}."
            answers.append(Answer(label, f"{value:{spec}}{unit_name}", beside))
    return answers


def _gap(unit: Unit) -> str:
    gas = f"{100 * unit.argon:.3g} % argon" if unit.argon else "air"
    return f"{unit.gap_mm:g} mm of {gas}"


def _worth(unit: Unit, plain: Unit | None) -> list[str]:
    changes = []
    for key, name, spec in (("u_w_m2k", "heat loss (U)", ".2f"), ("shgc", "solar gain", ".3f")):
        coated, bare = _trusted(unit, key), _trusted(plain, key)
        if coated is not None and bare:
            change = (
                f"{abs(coated / bare - 1) * 100:.0f} % {'lower' if coated < bare else 'higher'}"
            )
            changes.append(f"the {name} is {change} ({coated:{spec}} against {bare:{spec}})")
    return [f"Compared with plain glass, {' and '.join(changes)}."] if changes else []


def _findings(unit: Unit, plain: Unit | None, hints: dict[str, str]) -> list[str]:
    """They hold no figure that is unreliable."""
    phrases = []
    for key, (phrase, spec) in _PHRASES.items():
        value = _trusted(unit, key)
        if value is not None:
            budget = unit.figures[key].budget
            # A σ below the last digit would claim more than the method can give.
            is_slight = float(format(budget.combined or 0, spec)) == 0
            text = format(value, spec) if is_slight else in_words(value, budget, spec)
            phrases.append(phrase.format(text))
    if not phrases:
        return []
    findings = [f"With {_gap(unit)}, {'; '.join(phrases)}.", *_worth(unit, plain)]
    if plain is None:
        findings.append("Neither pane shows a coating.")
    if _trusted(unit, "u_w_m2k") is None:
        return findings
    findings += [
        f"There is a coating on surface {number}, facing {_FACING[number - 1]}, with an emissivity "
        f"of {unit.surfaces[number - 1].emissivity.value:.3f}."
        for number in unit.coated_surfaces
    ]
    return [*findings, *hints.values()]


def _figures_table(unit: Unit, plain: Unit | None) -> Table:
    figures = unit.figures
    sigmas, sigma_cells = sigma_columns([figure.budget for figure in figures.values()])
    rows: list[list[Any]] = [
        [figure.label, figure.value, *cells]
        for figure, cells in zip(figures.values(), sigma_cells, strict=True)
    ]
    extra: dict[str, list[Any]] = {}
    if plain is not None:
        extra["With plain glass"] = [_trusted(plain, key) for key in figures]
    if unit.verdict != "sound":
        extra["Standing"] = [
            "no figure" if each.value is None else each.verdict for each in figures.values()
        ]
    for cells in extra.values():
        rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
    columns = {"Figure": "", "This unit": ".3f"} | sigmas
    columns |= {heading: "" if heading == "Standing" else ".3f" for heading in extra}
    return Table("At the centre of glass", columns, rows)


def _surfaces_table(unit: Unit) -> Table:
    columns = {"Surface": "", "Pane": "", "Coated": "", "Emissivity": ".3f", "From": ""}
    columns |= {"Winter (°C)": ".1f", "Summer sun (°C)": ".1f"}
    rows = [
        [
            f"{place + 1}, to {_FACING[place]}",
            f"{unit.panes[place // 2].name}, {surface.side}",
            surface.is_coated,
            surface.emissivity.value,
            _SOURCES[surface.source],
            unit.winter_c and unit.winter_c[place],
            unit.summer_c and unit.summer_c[place],
        ]
        for place, surface in enumerate(unit.surfaces)
    ]
    return Table("Surfaces", columns, rows, lesser=("Summer sun (°C)", "Pane", "Coated"))


def _spectra_chart(unit: Unit, plain: Unit | None) -> Chart:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for each, suffix, dashes in ((unit, "", "-"), (plain, ", plain glass", ":")):
            for place, spectrum in enumerate(unit_spectra(each.panes) if each else []):
                look: dict[str, Any] = _drawing.style(place) | {"linestyle": dashes}
                label = spectrum.quantity.capitalize() + suffix
                axes.plot(spectrum.wavelength_nm, spectrum.values, label=label, **look)
        axes.set(xlabel="Wavelength (nm)", ylabel="Share of the light", ylim=(0, 1))
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))

    return Chart("What the unit does with light from outside.", draw, height_in=3.2)


def _gap_chart(unit: Unit, build: heat.Build) -> Chart:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        gaps_mm = np.geomspace(min(4, unit.gap_mm), max(30, unit.gap_mm), 60)
        for place, argon in enumerate((0.0, unit.argon or 0.9)):
            u = [heat.u_value(replace(build, gap_mm=gap, argon=argon)) for gap in gaps_mm]
            label = f"{100 * argon:.3g} % argon" if argon else "Air"
            axes.plot(gaps_mm, u, label=label, **_drawing.style(place))
        axes.plot(unit.gap_mm, heat.u_value(build), "o", color="black", label="This unit")
        axes.set(xlabel="Gap (mm)", ylabel="U (W/m²K)")
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))

    return Chart("U of these two panes, for other gaps and gases.", draw, height_in=2.8)


def _methods(unit: Unit, plain: Unit | None) -> list[str]:
    winter, summer = heat.WINTER, heat.SUMMER
    u, shgc, visible, solar = (unit.figures[key].method for key in HEADLINES)
    methods = [
        f"U: {u}. It is {winter.outside_c:g} °C outside, with a wind of {winter.wind_m_s:g} m/s "
        f"and no sun, and {winter.inside_c:g} °C inside.",
        f"Solar heat gain: {shgc}. It is {summer.outside_c:g} °C outside, with a wind of "
        f"{summer.wind_m_s:g} m/s and {summer.sun_w_m2:g} W/m² of sun along the normal, and "
        f"{summer.inside_c:g} °C inside.",
        f"The panes are combined at each wavelength. Visible figures: {visible}. Solar figures: "
        f"{solar}.",
        f"The unit is vertical and {heat.HEIGHT_M:g} m high. Its frame, its edge and any bowing "
        "are left out, so these are not a whole window's ratings.",
    ]
    methods += [
        f"Emissivity of surface {number}: {surface.emissivity.method}."
        for number, surface in enumerate(unit.surfaces, 1)
        if surface.source in ("measured", "model")
    ]
    if plain is not None:
        methods.append(_PLAIN_GLASS)
    if any(figure.sigma is not None for figure in unit.figures.values()):
        methods.append(f"{BUDGET_METHOD} It covers the spectra only, not the method.")
    return methods


def window_section(unit: Unit, plain: Unit | None) -> Section:
    hints = placing_hints(unit)
    exposed = [
        Notice("coating-exposed", f"{text} To turn the pane round, see {_FLIPS[place]}.")
        for place, text in hints.items()
    ]
    outer, inner = unit.panes
    spectra = list(dict.fromkeys([*outer.spectra, *inner.spectra]))
    charts = [_spectra_chart(unit, plain)] if unit_spectra(unit.panes) else []
    if unit.build is not None:
        charts.append(_gap_chart(unit, unit.build))
    described = [
        f"{place} pane: {pane.name}{', flipped' if pane.is_flipped else ''}; "
        f"{pane.thickness_mm:.3g} mm at {pane.conductivity_w_mk:.3g} W/mK."
        for place, pane in (("Outer", outer), ("Inner", inner))
    ]
    return Section(
        title=f"Double glazing: {outer.name} outside, {inner.name} inside",
        findings=_findings(unit, plain, hints),
        findings_always=True,
        key_figures=_key_figures(unit, plain),
        files=files_of(spectra),
        charts=charts,
        tables=[_figures_table(unit, plain), _surfaces_table(unit)],
        methods=_methods(unit, plain),
        inputs=[*described, *describe_inputs(spectra)],
        warnings=[*unit.warnings, *exposed],
        simulated=any(each.origin.simulated for each in spectra),
    )
