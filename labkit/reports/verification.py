"""The report of a bench's acceptance test."""

from __future__ import annotations

import math
from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any

from labkit.analysis.bench.verification import Criterion, Line, Verification
from labkit.notices import Notice
from labkit.reports.content import Answer, Chart, Section, Table, counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = [
    "The window's T and R are those of a thick plate with the index of fused silica from "
    "Sellmeier's formula (Malitson, 1965). They are judged over 280-1330 and 1450-2100 nm, where "
    "no grade absorbs, and against the empty beam before and after them.",
    "The limits are labkit's own. That of a check on the window is never under four standard "
    "errors. Wavelengths under 2 % of the brightest signal are left out of every line.",
]


def _chart(lines: Mapping[str, Line]) -> Chart:
    def draw(figure: Figure) -> None:
        panels = figure.subplots(len(lines), sharex=True, squeeze=False)[:, 0]
        for axes, (name, line) in zip(panels, lines.items(), strict=True):
            axes.axhline(0, color="0.5", linewidth=0.8)
            axes.errorbar(
                line.wavelength_nm, 100 * line.error, 200 * line.sigma, fmt="o", markersize=3
            )
            axes.set_ylabel(f"{name}\n(points)")
        panels[-1].set_xlabel("Wavelength (nm)")

    caption = "What was measured less what it should be, in percentage points. Bars are ±2σ."
    return Chart(caption, draw, height_in=0.8 + 1.25 * len(lines), is_evidence=True)


def _failure(check: Criterion) -> Notice:
    text = (
        f"The check '{check.name}' failed: {check.shown(check.value)}, against a limit of "
        f"{check.shown(check.limit)}. {check.cause}"
    )
    return Notice("bench-check-failed", text)


def _result(found: Verification) -> Answer:
    passed = len(found.checks) - len(found.failed)
    detail = f"{passed} of {counted(len(found.checks), 'check')} passed."
    if found.not_checked:
        detail += f" {len(found.not_checked)} more could not be made."
    return Answer("The bench's acceptance test", "Failed" if found.failed else "Passed", detail)


def verification_section(
    found: Verification,
    *,
    bench: str,
    at: datetime,
    instruments: Mapping[str, Mapping[str, Any]],
    simulated: bool,
) -> Section:
    outcome = f"passed all {len(found.checks)} checks"
    if found.failed:
        names = ", ".join(each.name for each in found.failed)
        outcome = f"failed {len(found.failed)} of {counted(len(found.checks), 'check')}: {names}"
    findings = [f"On {at:%Y-%m-%d} at {at:%H:%M}, {bench} {outcome}."]
    if found.scale and not found.failed:
        at_half = 0.5 * math.hypot(
            found.scale["proportional"], found.scale["non_linear"] * math.log(2)
        )
        findings.append(f"Later scans take their error of scale from it: {at_half:.4f} at T = 0.5.")
    rows = [
        [
            each.name,
            each.shown(each.value),
            each.shown(each.limit),
            "passed" if each.passed else "FAILED",
        ]
        for each in found.checks
    ]
    meanings = {each.name.partition(" at ")[0]: each.meaning for each in found.checks}
    fitted = [[role, each["resource"], each["identity"]] for role, each in instruments.items()]
    tables = [
        Table(
            "Checks",
            dict.fromkeys(("Check", "Value", "Limit", "Result"), ""),
            rows,
            leads=True,
            is_evidence=True,
            notice_codes=("bench-check-not-made",),
        ),
        Table(
            "Instruments",
            dict.fromkeys(("Role", "Resource", "Identity"), ""),
            fitted,
            False,
            is_evidence=True,
        ),
    ]
    left_out = [
        Notice("bench-check-not-made", f"Not checked: {name}. {reason}")
        for name, reason in found.not_checked.items()
    ]
    if found.open_filters:
        numbers = ", ".join(map(str, found.open_filters))
        text = (
            f"Filter {numbers} passes light that it must block, so second-order light gets through."
        )
        left_out.append(Notice("filters-do-not-block", text))
    return Section(
        title=f"Verification of {bench}, {at:%Y-%m-%d}",
        key_figures=[_result(found)],
        findings=findings,
        findings_always=True,
        charts=[_chart(found.lines)] if found.lines else [],
        tables=tables,
        methods=[*(f"{name.capitalize()}: {text}" for name, text in meanings.items()), *_METHODS],
        warnings=[*map(_failure, found.failed), *left_out],
        simulated=simulated,
    )
