"""How an uncertainty is shown: in a row of results, in a sentence, and as a budget."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from labkit.analysis.uncertainty import Budget
from labkit.reports.content import Table, with_uncertainty

_NOT_KNOWN = "not known"
_SIGMA_FORMAT = "sigma"
_MOST_BUDGETS = 20
_CODES = ("scale-error-unknown", "glass-sigmas-assumed", "loss-scale-taken-as-shared")

BUDGET_METHOD = (
    "σ is the combined standard uncertainty (k = 1). Noise is independent from point to point, and "
    "adds in quadrature. An error of scale, such as the certificate's, is common to all the points "
    "and repeats, and adds linearly. Where it is not known, no σ is given."
)


def sigma_columns(budgets: Sequence[Budget]) -> tuple[dict[str, str], list[list[Any]]]:
    """A table's columns for these budgets, and each one's cells. Noise alone is never headed σ."""
    if all(budget.combined is None for budget in budgets):
        return {}, [[] for _ in budgets]
    columns = {"σ": _SIGMA_FORMAT}
    cells: list[list[Any]] = [
        [_NOT_KNOWN if budget.scale is None else budget.combined] for budget in budgets
    ]
    if any(budget.scale is None for budget in budgets):
        columns["Noise alone"] = _SIGMA_FORMAT
        cells = [[*row, budget.noise] for row, budget in zip(cells, budgets, strict=True)]
    return columns, cells


def in_words(value: float, budget: Budget, spec: str = ".4f") -> str:
    """A figure with its uncertainty, for a sentence."""
    if budget.combined is None:
        return format(value, spec)
    text = with_uncertainty(value, budget.combined, spec)
    return f"{text} (without the error of scale)" if budget.scale is None else text


def budget_table(figures: Sequence[tuple[str, Budget]]) -> Table:
    """Each named figure's contributions, and their combination. It is for the page only."""
    rows: list[list[Any]] = []
    for name, budget in figures:
        for line in budget.contributions:
            sigma = _NOT_KNOWN if line.sigma is None else line.sigma
            rows.append([name, line.name, line.part, sigma])
        is_known = budget.scale is not None
        rows.append([name, "Combined", "", budget.combined if is_known else _NOT_KNOWN])
    columns = {"Figure": "", "Source": "", "Part": "", "σ (k = 1)": _SIGMA_FORMAT}
    return Table("Uncertainty budget", columns, rows, in_terminal=False, notice_codes=_CODES)


def budget_tables(figures: Sequence[tuple[str, Budget]]) -> list[Table]:
    """The budget of a batch's figures. Those of which nothing is known get one row between them."""
    known = [(name, budget) for name, budget in figures if budget.combined is not None]
    unknown = [(name, budget) for name, budget in figures if budget.combined is None]
    shown = known[:_MOST_BUDGETS]
    if len(unknown) > 1:
        unknown = [("The other spectra" if known else "Every spectrum", unknown[0][1])]
    table = budget_table([*shown, *unknown])
    if len(shown) < len(known):
        table = replace(table, title=f"{table.title}, for the first {len(shown)} of {len(known)}")
    return [table]
