"""Which figures a sample shows, and the words beside each.

A notice's own text names files and flags, so here it is always worded by its kind's `reason`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from labkit._codes import KINDS
from labkit.analysis.datasheet.colour import Colour
from labkit.analysis.datasheet.figure import Figure
from labkit.analysis.datasheet.sheet import Datasheet
from labkit.analysis.uncertainty import Budget
from labkit.notices import Notice, Verdict, grouped, verdict_of, with_code

COVERAGE_FACTOR = 2
DASH = "–"
KIND_NAMES = {
    "glazing": "Glazing",
    "cover": "Cover glass",
    "absorber": "Solar absorber",
    "mirror": "Mirror",
}
OPAQUE_KINDS = ("absorber", "mirror")
_ONLY_OF_A_PANE = ("uv_t", "damage_t", "photon_t")
# Of the plain notes, these say what a figure assumes. The others are about reading a file.
_ASSUMPTIONS = (
    "coating-judged",
    "specular-estimated",
    "specular-taken-as-total",
    "taken-as-opaque",
    "last-ordinates-held",
    "diffusing-product",
    "not-single-pane",
)


@dataclass(frozen=True)
class Uncertainty:
    """`expanded` is None where none is stated. `limit` says what a partial one lacks."""

    expanded: float | None
    limit: str = ""

    def in_words(self, number: str) -> str:
        if self.expanded is None:
            return "not stated"
        return f"± {number} ({self.limit})" if self.limit else f"± {number}"


@dataclass(frozen=True, kw_only=True)
class Row:
    """One figure. `value` is a fraction. `remark` gives its doubts, or the reason for a dash."""

    label: str
    method: str
    value: float | None
    uncertainty: Uncertainty
    verdict: Verdict
    remark: str

    @property
    def is_usable(self) -> bool:
        return self.value is not None and self.verdict != "unreliable"

    @property
    def headline(self) -> str:
        """In percent, to a tenth. An unreliable figure is withheld."""
        if self.value is None:
            return DASH
        return f"{100 * self.value:z.1f}" if self.is_usable else "withheld"

    @property
    def _decimals(self) -> int:
        return 2 if 0 < (self.uncertainty.expanded or 0) < 0.003 else 1

    @property
    def percent(self) -> str:
        return DASH if self.value is None else f"{100 * self.value:z.{self._decimals}f}"

    @property
    def plus_minus(self) -> str:
        if self.value is None:
            return ""
        points = 100 * (self.uncertainty.expanded or 0)
        return self.uncertainty.in_words(_rounded_up(points, self._decimals))


@dataclass(frozen=True, kw_only=True)
class ColourRow:
    """`expanded` holds the uncertainties of L*, a* and b*, and `uncertainty` the largest."""

    colour: Colour
    expanded: Sequence[float]
    uncertainty: Uncertainty
    verdict: Verdict
    remark: str

    @property
    def coordinates(self) -> list[str]:
        return [f"{each:z.1f}" for each in self.colour.lab] if self.colour.lab else [DASH] * 3

    @property
    def plus_minus(self) -> str:
        if self.colour.lab is None:
            return ""
        return self.uncertainty.in_words(_rounded_up(self.uncertainty.expanded or 0, 1))


def _rounded_up(uncertainty: float, decimals: int) -> str:
    """So that a small one never reads as none."""
    steps = math.ceil(round(uncertainty * 10**decimals, 6))
    return f"{steps / 10**decimals:.{decimals}f}"


def reasons(notices: Iterable[Notice]) -> list[str]:
    """The doubts, worst first, and then the assumptions."""
    kinds = [group[0] for group in grouped(notices)]
    told = [each for each in kinds if each.level != "info" or each.code in _ASSUMPTIONS]
    return list(dict.fromkeys(KINDS[each.code].reason for each in told))


def _uncertainty(sigma: float | None, budget: Budget) -> Uncertainty:
    if sigma is None or not math.isfinite(sigma):
        return Uncertainty(None)
    known_parts = {line.part for line in budget.contributions if line.sigma is not None}
    if known_parts == {"noise"}:
        return Uncertainty(COVERAGE_FACTOR * sigma, "noise only")
    return Uncertainty(COVERAGE_FACTOR * sigma, "at least" if budget.scale is None else "")


def general_notices(sheet: Datasheet) -> list[Notice]:
    """Those about the sample as a whole, which no one figure carries."""
    carried = {notice for figure in sheet.figures.values() for notice in figure.warnings}
    return [notice for notice in sheet.notices if notice not in carried]


def _fatal_to_all(sheet: Datasheet) -> list[Notice]:
    if sheet.verdict != "unreliable":
        return []
    return [notice for notice in general_notices(sheet) if notice.level == "unreliable"]


def _row(figure: Figure, fatal: Sequence[Notice]) -> Row:
    notices = [] if figure.value is None else [*figure.notices, *fatal]
    of_the_sample = with_code(notices, "diffusing-product", "not-single-pane")
    remark = " ".join(reasons(each for each in notices if each not in of_the_sample))
    return Row(
        label=figure.label,
        method=figure.method,
        value=figure.value,
        uncertainty=_uncertainty(figure.sigma, figure.budget),
        verdict=verdict_of(notices),
        remark=figure.reason if figure.value is None else remark,
    )


def headline_rows(sheet: Datasheet) -> list[Row]:
    fatal = _fatal_to_all(sheet)
    return [_row(sheet.figures[key], fatal) for key in sheet.headlines]


def row_labelled(sheet: Datasheet, label: str) -> Row | None:
    found = next((each for each in sheet.figures.values() if each.label == label), None)
    return None if found is None else _row(found, _fatal_to_all(sheet))


def _suits_an_opaque_sample(key: str, sheet: Datasheet) -> bool:
    if key in sheet.headlines:
        return True
    if key in _ONLY_OF_A_PANE or (key == "solar.Af" and "absorber.alpha" in sheet.figures):
        return False
    return sheet.figures[key].value is not None


def figure_rows(sheet: Datasheet) -> list[Row]:
    """Those of one method are together.

    An absorber's or a mirror's own figures come first, and it has no dashes for a pane's.
    """
    keys = list(sheet.figures)
    if sheet.kind in OPAQUE_KINDS:
        keys = [key for key in keys if _suits_an_opaque_sample(key, sheet)]
        keys.sort(key=lambda key: not key.startswith(sheet.kind))
    methods = [sheet.figures[key].method for key in keys]
    keys.sort(key=lambda key: methods.index(sheet.figures[key].method))
    fatal = _fatal_to_all(sheet)
    return [_row(sheet.figures[key], fatal) for key in keys]


def colour_rows(sheet: Datasheet) -> list[ColourRow]:
    rows = []
    for key, colour in sheet.colours.items():
        if sheet.kind in OPAQUE_KINDS and (key == "T" or (key == "Rb" and colour.lab is None)):
            continue
        notices = [] if colour.lab is None else [*colour.notices, *_fatal_to_all(sheet)]
        doubts = " ".join(reasons(each for each in notices if each.level != "info"))
        sigmas = colour.sigma or ()
        budget = sheet.figures[f"visible.{key}"].budget
        rows.append(
            ColourRow(
                colour=colour,
                expanded=[COVERAGE_FACTOR * each for each in sigmas],
                uncertainty=_uncertainty(max(sigmas, default=None), budget),
                verdict=verdict_of(notices),
                remark=colour.reason if colour.lab is None else doubts,
            )
        )
    return rows
