"""The report of how a sample has changed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from labkit import _drawing
from labkit.analysis.datasheet.changes import COVERAGE_FACTOR, Change, Comparison
from labkit.reports import figures
from labkit.reports.content import Answer, Chart, Section, Table, describe_inputs, files_of
from labkit.reports.key_figures import MOST_KEY_FIGURES
from labkit.reports.verdicts import with_verdicts
from labkit.spectrum import Spectrum

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRACE_NAMES = {"T": "Transmittance", "Rf": "Reflectance, front", "Rb": "Reflectance, back"}
_COLOUR_NAMES = {"T": "transmitted", "Rf": "front reflected", "Rb": "back reflected"}
_SOLAR_ENDS_NM = 2600.0


def _is_colour(change: Change) -> bool:
    return change.name.startswith("lab.")


def _sentence(change: Change) -> str:
    outcome = "more than" if change.exceeds else "within"
    return (
        f"{change.label}: {100 * change.before:.2f} % to {100 * change.after:.2f} %. The change of "
        f"{100 * change.difference:+z.2f} points is {outcome} its uncertainty of "
        f"±{100 * COVERAGE_FACTOR * change.sigma:.2f}."
    )


def _findings(found: Comparison) -> list[str]:
    usable = {each.name: each for each in found.changes if each.verdict != "unreliable"}
    moved = sum(each.exceeds for each in usable.values())
    summary = f"{moved} of {len(usable)} figures have changed by more than their uncertainty."
    if not moved:
        summary = f"None of the {len(usable)} figures has changed by more than its uncertainty."
    findings = [
        summary,
        *(_sentence(usable[key]) for key in found.before.headlines if key in usable),
    ]
    colours = [
        f"{delta_e:.2f} {_COLOUR_NAMES[key]}"
        for key, delta_e in found.delta_e.items()
        if delta_e is not None and f"lab.{key}.L" in usable
    ]
    if colours:
        findings.append(f"The colour difference ΔE*ab is {', '.join(colours)}.")
    return findings


def _key_figures(found: Comparison) -> list[Answer]:
    usable = {each.name: each for each in found.changes if each.verdict != "unreliable"}
    return [
        Answer(
            usable[key].label,
            f"{100 * usable[key].difference:+z.2f} points",
            "More than its uncertainty." if usable[key].exceeds else "Within its uncertainty.",
        )
        for key in found.before.headlines
        if key in usable
    ][:MOST_KEY_FIGURES]


def _table(title: str, changes: Sequence[Change], scale: float) -> Table:
    rows: list[list[Any]] = [
        [
            each.label,
            *(scale * number for number in (each.before, each.after, each.difference)),
            scale * COVERAGE_FACTOR * each.sigma,
            each.exceeds,
        ]
        for each in changes
    ]
    columns = {"Figure": "", "Before": "z.2f", "After": "z.2f", "Change": "+z.2f"}
    columns |= {"±": ".2f", "Exceeds it": ""}
    return with_verdicts(Table(title, columns, rows), [each.verdict for each in changes])


def _chart(differences: Sequence[Spectrum]) -> Chart:
    bands = [(0.0, _SOLAR_ENDS_NM), (_SOLAR_ENDS_NM, 1e6)]
    panels = [[each.between(band) for each in differences] for band in bands]
    panels = [parts for parts in panels if any(len(part) > 1 for part in parts)]
    names = list(dict.fromkeys(each.name for each in differences))

    def draw(figure: Figure) -> None:
        all_axes = figure.subplots(len(panels), squeeze=False)[:, 0]
        for axes, parts in zip(all_axes, panels, strict=True):
            axes.axhline(0, color="0.5", linewidth=0.8)
            for part in filter(len, parts):
                _drawing.draw_curve(
                    axes,
                    part.wavelength_nm,
                    100 * part.values,
                    None if part.sigma is None else 100 * part.sigma,
                    label=_TRACE_NAMES.get(part.name, part.name),
                    place=names.index(part.name),
                )
            axes.set_ylabel("Change (points)")
            figures.wavelength_axis(axes)
            figures.legend(axes)

    return Chart("The change at each wavelength.", draw, height_in=0.8 + 1.7 * len(panels))


def comparison_section(found: Comparison) -> Section:
    before, after = found.before, found.after
    colours = [each for each in found.changes if _is_colour(each)]
    # An absorber's α is its front's solar absorptance, which needs no second row.
    hidden = "solar.Af" if before.kind == "absorber" else ""
    others = [each for each in found.changes if not _is_colour(each) and each.name != hidden]
    tables = [_table("Figures, in percent", others, 100)]
    if colours:
        tables.append(_table("Colour", colours, 1))
    by_method: dict[str, list[str]] = {}
    for each in found.changes:
        by_method.setdefault(each.method, []).append(each.label.partition(":")[0].partition(",")[0])
    methods = [
        f"{', '.join(dict.fromkeys(labels))}: {method}." for method, labels in by_method.items()
    ]
    methods.append(
        f"Each ± is {COVERAGE_FACTOR} standard uncertainties of the change. An error that both "
        "measurements share cancels. A ΔE*ab of about 1 is the least that an eye can see."
    )
    is_one_name = before.name == after.name
    return Section(
        title=f"{before.name}, before and after"
        if is_one_name
        else f"From {before.name} to {after.name}",
        key_figures=_key_figures(found),
        files=files_of([*before.traces.used, *after.traces.used]),
        findings=_findings(found),
        charts=[_chart(found.differences)] if found.differences else [],
        tables=tables,
        methods=methods,
        inputs=describe_inputs([*before.traces.used, *after.traces.used]),
        warnings=found.warnings,
        simulated=before.simulated or after.simulated,
    )
