"""What the SolarPACES Reflectance Guideline (3.1, section 9.1) says a report must state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from labkit.errors import InputError, in_python, suggest
from labkit.reports.content import Table

ITEMS = {
    "kind": "Kind of reflectance",
    "wavelength": "Wavelength λ",
    "incidence": "Incidence angle θ",
    "acceptance": "Acceptance half-angle φ",
    "solar-standard": "Solar standard and edition",
    "hemispherical": "Solar-weighted hemispherical reflectance, and its spectrum",
    "specularity": "Specular reflectance at three λ and three φ",
    "deviation": "Standard deviations",
    "uncertainty": "Combined type A and B uncertainty",
    "instrument": "Instruments",
    "reference": "Reference mirror, its calibration and uncertainty",
    "spot": "Spot size",
    "readings": "Count and place of readings",
    "sample": "Sample material, thickness and condition",
}


def guideline_table(known: Mapping[str, str | None], stated: Mapping[str, str] | None) -> Table:
    """The guideline's items: `known` comes from the data, and `stated` from the user.

    What neither gives shows as missing.
    """
    for key in stated or ():
        if key not in ITEMS:
            advice = suggest(key, ITEMS)
            error = InputError(f"'{key}' is not a known item for --state. {advice}")
            raise in_python(error, f"'{key}' is not a known item for `stated`. {advice}")
    facts = {**known, **(stated or {})}
    rows = [[title, facts.get(key) or "Not stated"] for key, title in ITEMS.items()]
    return Table(
        "What the SolarPACES reflectance guideline asks a report to state",
        {"Item": "", "Here": ""},
        rows,
        in_terminal=False,
    )


def short_guideline_table(
    known: Mapping[str, str | None], stated: Mapping[str, str] | None
) -> Table:
    """The same, with all that is missing in one row, under the names that --state takes."""
    table = guideline_table(known, stated)
    facts = {**known, **(stated or {})}
    rows = [[title, facts[key]] for key, title in ITEMS.items() if facts.get(key)]
    missing = [key for key in ITEMS if not facts.get(key)]
    if missing:
        rows.append(["Not stated", ", ".join(missing)])
    return replace(table, rows=rows)
