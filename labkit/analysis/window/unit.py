"""A double-glazed unit's figures, and those of the same unit with plain glass."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labkit.analysis.datasheet.figure import Figure, scaled
from labkit.analysis.datasheet.standards import standard_named
from labkit.analysis.uncertainty import SCALE_NOT_KNOWN, Term
from labkit.analysis.window import heat
from labkit.analysis.window.heat import Build
from labkit.analysis.window.light import budget_from, light_figures, noise_notices
from labkit.analysis.window.pane import BARE_GLASS, Pane, Surface, plain_pane
from labkit.notices import Judged, Notice, as_notices

HEADLINES = ("u_w_m2k", "shgc", "visible_t", "solar_t")
_U = Figure(label="U (W/m²K)", method="NFRC 100 conditions, ISO 15099, centre of glass")
_SHGC = Figure(
    label="Solar heat gain coefficient", method="NFRC 200 conditions, ISO 15099, centre of glass"
)
_NUDGE = 1e-4
_LEAST_EMISSIVITY = 1e-3
_NARROWEST_GAP_MM = 4.0
_MOST_RAYLEIGH = 1e6
_TYPICAL_EMISSIVITIES = (0.03, 0.15, BARE_GLASS)


@dataclass(frozen=True, kw_only=True, eq=False)
class Unit(Judged):
    """`build` is None if an emissivity is not known. The temperatures are those of surfaces 1-4."""

    panes: tuple[Pane, Pane]
    gap_mm: float
    argon: float
    build: Build | None
    figures: dict[str, Figure]
    winter_c: list[float] | None
    summer_c: list[float] | None
    warnings: tuple[Notice, ...]

    @property
    def surfaces(self) -> list[Surface]:
        return _surfaces(self.panes)

    @property
    def coated_surfaces(self) -> list[int]:
        return [number for number, each in enumerate(self.surfaces, 1) if each.is_coated]

    def to_dict(self) -> dict[str, Any]:
        panes = zip(("outer", "inner"), self.panes, strict=True)
        return {
            **{key: figure.value for key, figure in self.figures.items()},
            "gap_mm": self.gap_mm,
            "argon": self.argon,
            "coated_surfaces": self.coated_surfaces,
            "panes": {place: _pane_facts(pane) for place, pane in panes},
            "emissivities": [
                {"surface": number, "source": each.source, **each.emissivity.to_dict()}
                for number, each in enumerate(self.surfaces, 1)
            ],
            "surface_temperatures_c": {"winter": self.winter_c, "summer": self.summer_c},
            "conditions": {
                "winter": heat.WINTER._asdict(),
                "summer": heat.SUMMER._asdict(),
                "height_m": heat.HEIGHT_M,
            },
            "figures": {key: figure.to_dict() for key, figure in self.figures.items()},
        }


def _pane_facts(pane: Pane) -> dict[str, Any]:
    facts = ("name", "thickness_mm", "conductivity_w_mk", "infrared_t")
    return {fact: getattr(pane, fact) for fact in facts} | {"flipped": pane.is_flipped}


def _surfaces(panes: Sequence[Pane]) -> list[Surface]:
    return [surface for pane in panes for surface in pane.surfaces]


def _build(panes: Sequence[Pane], gap_mm: float, argon: float, unknown: float) -> Build:
    """`unknown` stands in for each emissivity that is not known."""
    emissivities = []
    for pane in panes:
        for surface in pane.surfaces:
            value = unknown if surface.emissivity.value is None else surface.emissivity.value
            emissivities.append(min(max(value, _LEAST_EMISSIVITY), 1 - pane.infrared_t))
    return Build(
        gap_mm=gap_mm,
        argon=argon,
        emissivities=emissivities,
        conductances_w_m2k=[1000 * pane.conductivity_w_mk / pane.thickness_mm for pane in panes],
        infrared_t=[pane.infrared_t for pane in panes],
    )


def _unknown_emissivity_notice(panes: Sequence[Pane], gap_mm: float, argon: float) -> Notice:
    unknown = [
        f"surface {number} (the {surface.side} of {panes[(number - 1) // 2].name})"
        for number, surface in enumerate(_surfaces(panes), 1)
        if surface.emissivity.value is None
    ]
    trials = [
        f"{heat.u_value(_build(panes, gap_mm, argon, value)):.2f} W/m²K at {value}"
        for value in _TYPICAL_EMISSIVITIES
    ]
    text = (
        f"There are no infrared data for {' or '.join(unknown)}, and bare glass cannot be assumed "
        f"there. By its emissivity, U would be {', '.join(trials)}."
    )
    return Notice("emissivity-unknown", text)


def _gap_notices(gap_mm: float, rayleigh: float) -> list[Notice]:
    if gap_mm < _NARROWEST_GAP_MM:
        text = f"The gap is only {gap_mm:g} mm, so the panes' bowing would change it greatly."
        return [Notice("gap-unusual", text)]
    if rayleigh > _MOST_RAYLEIGH:
        text = (
            f"A gap of {gap_mm:g} mm has a Rayleigh number of {rayleigh:.1e}, far beyond a sealed "
            "unit's. The standard's formula for convection is used all the same."
        )
        return [Notice("gap-unusual", text)]
    return []


def _emissivity_terms(
    figure: Callable[[Build], float], build: Build, panes: Sequence[Pane]
) -> list[Term]:
    """How a figure depends on the infrared traces, through the emissivities."""
    terms = []
    for place, surface in enumerate(_surfaces(panes)):
        if surface.emissivity.terms:
            lower = list(build.emissivities)
            lower[place] -= _NUDGE
            slope = (figure(build) - figure(replace(build, emissivities=lower))) / _NUDGE
            terms += scaled(surface.emissivity.terms, slope)
    return terms


def _shgc(
    build: Build, panes: Sequence[Pane], solar: dict[str, Figure], notices: Sequence[Notice]
) -> Figure:
    through, parts = solar["t"], (solar["a_outer"], solar["a_inner"])
    if through.value is None:
        return replace(_SHGC, reason=through.reason, warnings=through.warnings)
    absorbed = np.array([part.value for part in parts])
    share = heat.inward_share(build, absorbed.tolist())
    terms = list(through.terms)
    for part, row in zip(parts, np.eye(2), strict=True):
        slope = (heat.inward_share(build, list(absorbed + _NUDGE * row)) - share) / _NUDGE
        terms += scaled(part.terms, slope)
    terms += _emissivity_terms(lambda each: heat.inward_share(each, list(absorbed)), build, panes)
    return replace(
        _SHGC,
        value=through.value + share,
        range_nm=through.range_nm,
        warnings=as_notices([*through.warnings, *notices]),
        terms=terms,
        budget=budget_from(terms),
    )


def _thermal_notices(panes: Sequence[Pane]) -> list[Notice]:
    notices = [notice for pane in panes for notice in pane.thermal_notices]
    for surface in _surfaces(panes):
        notices += [*surface.emissivity.warnings, *noise_notices(surface.emissivity)]
    return notices


def unit_of(outer: Pane, inner: Pane, *, gap_mm: float, argon: float) -> Unit:
    """`argon` is its share of the gas by volume. A figure that cannot be had has its reason."""
    panes = (outer, inner)
    standard = standard_named("nfrc")
    solar = light_figures(panes, "Solar", standard.solar)
    visible = light_figures(panes, "Visible", standard.visible)
    notices = _thermal_notices(panes)
    build, winter_c, summer_c = None, None, None
    if any(surface.emissivity.value is None for surface in _surfaces(panes)):
        warnings = as_notices([_unknown_emissivity_notice(panes, gap_mm, argon), *notices])
        reason = "An emissivity is not known."
        u, shgc = (replace(each, reason=reason, warnings=warnings) for each in (_U, _SHGC))
    else:
        build = _build(panes, gap_mm, argon, BARE_GLASS)
        winter = heat.balance(build, heat.WINTER)
        winter_c = winter.surfaces_c.tolist()
        notices += _gap_notices(gap_mm, winter.gap_rayleigh)
        terms = _emissivity_terms(heat.u_value, build, panes)
        u = replace(_U, value=heat.u_value(build), terms=terms, budget=budget_from(terms))
        u = replace(u, warnings=as_notices(notices))
        shgc = _shgc(build, panes, solar, notices)
        if shgc.value is not None:
            absorbed = [solar[key].value or 0.0 for key in ("a_outer", "a_inner")]
            summer_c = heat.balance(build, heat.SUMMER, absorbed).surfaces_c.tolist()
    figures = {"u_w_m2k": u, "shgc": shgc, "visible_t": visible["t"], "solar_t": solar["t"]}
    figures |= {f"visible_{key}": visible[key] for key in ("r_outside", "r_inside")}
    figures |= {f"solar_{key}": figure for key, figure in solar.items()}
    found = [notice for figure in figures.values() for notice in figure.warnings]
    if any(figure.budget.notices for figure in figures.values()):
        found.append(SCALE_NOT_KNOWN)
    return Unit(
        panes=panes,
        gap_mm=gap_mm,
        argon=argon,
        build=build,
        figures=figures,
        winter_c=winter_c,
        summer_c=summer_c,
        warnings=as_notices(found),
    )


def with_plain_glass(unit: Unit) -> Unit | None:
    """Clear glass of the same thickness replaces each coated pane. None if neither is coated."""
    if not any(pane.has_coating for pane in unit.panes):
        return None
    outer, inner = (
        plain_pane(pane.thickness_mm) if pane.has_coating else pane for pane in unit.panes
    )
    return unit_of(outer, inner, gap_mm=unit.gap_mm, argon=unit.argon)


def placing_hints(unit: Unit) -> dict[str, str]:
    """By pane, for a coating that faces the weather or the room while the gap's face has none."""
    hints = {}
    for place, (exposed, sheltered) in enumerate(((0, 1), (3, 2))):
        if not unit.surfaces[exposed].is_coated or unit.surfaces[sheltered].is_coated:
            continue
        faced = ("the weather", "the room")[place]
        text = f"Surface {exposed + 1} faces {faced}, so its coating must be a durable one."
        if unit.surfaces[exposed].is_low_e and unit.figures["u_w_m2k"].verdict != "unreliable":
            panes = list(unit.panes)
            panes[place] = panes[place].flipped()
            u = heat.u_value(_build(panes, unit.gap_mm, unit.argon, BARE_GLASS))
            text += f" In the gap, on surface {sheltered + 1}, it would give a U of {u:.2f} W/m²K."
        hints[("outer", "inner")[place]] = text
    return hints
