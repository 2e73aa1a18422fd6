"""The tables and the figure that compare many samples' fits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.reports import figures
from labkit.reports.content import Answer, Table, counted
from labkit.reports.fit_findings import headline_layers
from labkit.reports.key_figures import MOST_KEY_FIGURES, span
from labkit.reports.verdicts import with_verdicts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from labkit.analysis.fitting import FitResult


def _trusted_thickness(result: FitResult, name: str) -> list[float | None]:
    """A layer's thickness and the ends of its range, or nothing where the fit is unreliable."""
    for layer in result.layers:
        if layer["name"] == name and result.verdict != "unreliable":
            return [layer["thickness_nm"], *(layer["thickness_range_nm"] or (None, None))]
    return [None, None, None]


def samples_key_figures(fits: Sequence[FitResult], layers: Sequence[str]) -> list[Answer]:
    answers = []
    for name in layers[:MOST_KEY_FIGURES]:
        best_nm = [_trusted_thickness(result, name)[0] for result in fits]
        trusted_nm = [each for each in best_nm if each is not None]
        if trusted_nm:
            detail = f"The best fits of {len(trusted_nm)} of {counted(len(fits), 'sample')}."
            answers.append(Answer(f"Thickness of {name}", f"{span(trusted_nm, '.1f')} nm", detail))
    return answers


def draw_thicknesses(figure: Figure, fits: Sequence[FitResult], layers: Sequence[str]) -> None:
    axes = figure.subplots()
    numbers = np.arange(1, len(fits) + 1)
    for place, name in enumerate(layers):
        rows = [_trusted_thickness(result, name) for result in fits]
        best, low, high = np.array(rows, dtype=float).T
        look = {"fmt": "o", "markersize": 4, "color": figures.style(place)["color"]}
        reaches = np.abs([best - low, high - best])
        axes.errorbar(numbers, best, reaches, label=figures.shorten(name), **look)
    axes.set(xlabel="Sample, in the table's order", ylabel="Thickness (nm)")
    axes.locator_params(axis="x", integer=True)
    figures.legend(axes)


def samples_table(fits: Mapping[str, FitResult], layers: Sequence[str]) -> Table:
    columns = {"Source": "", "Sample": "", "rms": ".4f"}
    for name in layers:
        columns |= {f"{name} (nm)": ".1f", f"± {name}": ".2g"}
    columns["Other minima"] = "d"
    rows = []
    for source, result in fits.items():
        row: list[Any] = [source, result.measured[0].sample.name, result.rms]
        for name in layers:
            best, low, high = _trusted_thickness(result, name)
            if best is None or low is None or high is None:
                row += [best, None]
            else:
                row += [best, max(best - low, high - best)]
        rows.append([*row, len(result.alternatives)])
    lesser = ["Other minima", *(f"± {name}" for name in reversed(layers))]
    if all(result.measured[0].sample.name in source for source, result in fits.items()):
        lesser.insert(0, "Sample")  # The files' names say it already.
    table = Table("Fits", columns, rows, lesser=tuple(lesser), subjects=list(fits))
    return with_verdicts(table, [result.verdict for result in fits.values()])


def structures_table(fits: Mapping[str, FitResult]) -> Table:
    columns = {"Source": "", "Structure": "", "rms": ".4f", "Main layers (nm)": ""}
    columns |= {"Normal emissivity": ".3f", "Basis": ""}
    rows: list[list[Any]] = []
    for source, result in fits.items():
        if result.verdict == "unreliable":
            rows.append([source, None, result.rms, None, None, None])
            continue
        ranges = [layer["thickness_range_nm"] for layer in headline_layers(result)]
        layers = ", ".join(f"{low:.1f}-{high:.1f}" for low, high in ranges)
        emissivity = [result.normal_emissivity, result.emissivity_basis]
        rows.append([source, result.structure, result.rms, layers, *emissivity])
    table = Table("Fits", columns, rows, lesser=("Basis", "Normal emissivity"), subjects=list(fits))
    return with_verdicts(table, [result.verdict for result in fits.values()])
