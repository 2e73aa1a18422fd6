"""Drawing charts, and the parts that charts of spectra share."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from labkit import _drawing
from labkit._drawing import COLOURS as COLOURS
from labkit._drawing import plain_log_ticks as plain_log_ticks
from labkit._drawing import shorten as shorten
from labkit._drawing import style as style
from labkit._drawing import wavelength_axis as wavelength_axis
from labkit.errors import InputError
from labkit.reports.content import Chart
from labkit.reports.labels import FileNames, trace_in_words
from labkit.spectrum import Spectrum
from labkit.spectrum import value_label as value_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["render_chart"]

_MAX_LEGEND_ENTRIES = 23
_LONGEST_CURVE_NAME = 40


def plot_format(path: str) -> str:
    suffix = PurePath(path).suffix.lower().lstrip(".")
    if suffix not in ("png", "svg", "pdf"):
        raise InputError(
            f"{path} is no kind of figure that labkit writes. End its name in .png, .svg or .pdf."
        )
    return suffix


def draw_chart(
    chart: Chart,
    *,
    simulated: bool,
    verdict: str,
    figure: Figure | None = None,
    for_browser: bool = False,
) -> Figure:
    with _drawing.house_style():
        if figure is None:
            figure = _drawing.new_figure(chart.height_in)
        chart.draw(figure)
        shown_verdict = "sound" if chart.is_evidence else verdict
        _drawing.stamp(figure, simulated=simulated, verdict=shown_verdict, for_browser=for_browser)
    return figure


def render_chart(
    chart: Chart, file_format: str, *, simulated: bool = False, verdict: str = "sound"
) -> bytes:
    """The chart as `png`, `svg` or `pdf`. It is stamped if it is simulated or unreliable."""
    figure = draw_chart(
        chart, simulated=simulated, verdict=verdict, for_browser=file_format == "svg"
    )
    return _drawing.figure_bytes(figure, file_format)


def legend(axes: Axes, *others: Axes, title: str | None = None, clearance: float = 1.01) -> None:
    """Beside the axes, where it can cover no data."""
    entries: dict[str, Any] = {}
    for panel in (axes, *others):
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if not entries:
        return
    if len(entries) > _MAX_LEGEND_ENTRIES:
        title = f"first {_MAX_LEGEND_ENTRIES} of {len(entries)}"
    axes.legend(
        list(entries.values())[:_MAX_LEGEND_ENTRIES],
        list(entries)[:_MAX_LEGEND_ENTRIES],
        loc="upper left",
        bbox_to_anchor=(clearance, 1),
        title=title,
        alignment="left",
    )


def curve_names(spectra: Sequence[Spectrum]) -> list[str]:
    """The shortest names that tell the spectra apart: the trace, then its sample, then its file."""
    has_several_samples = len({spectrum.sample.name for spectrum in spectra}) > 1
    names = []
    for spectrum in spectra:
        trace = trace_in_words(spectrum.name, spectrum.quantity)
        if has_several_samples and spectrum.name != spectrum.sample.name:
            names.append(f"{spectrum.sample.name} {trace}")
        else:
            names.append(trace)
    files = FileNames(spectrum.origin.source for spectrum in spectra)
    distinct = []
    for name, spectrum in zip(names, spectra, strict=True):
        if name and names.count(name) == 1:
            distinct.append(shorten(name, _LONGEST_CURVE_NAME))
        elif spectrum.origin.scan_id is None and spectrum.origin.source:
            label = files.shorten(spectrum.label, spectrum.quantity)
            distinct.append(shorten(label, _LONGEST_CURVE_NAME))
        else:
            distinct.append(shorten(f"{name} {spectrum.label}".strip(), _LONGEST_CURVE_NAME))
    # Spectra that were made by hand may have nothing but their place to tell them apart.
    return [
        name if distinct.count(name) == 1 else f"{name} ({place})"
        for place, name in enumerate(distinct, 1)
    ]


def axis_label(spectra: Sequence[Spectrum]) -> str:
    return value_label(spectra).replace("R, T (fraction)", "Share of the light (fraction)")


def draw_spectra(axes: Axes, spectra: Sequence[Spectrum]) -> None:
    names = curve_names(spectra)
    for place, each in enumerate(spectra):
        _drawing.draw_curve(
            axes, each.wavelength_nm, each.values, each.sigma, label=names[place], place=place
        )
    axes.set_ylabel(axis_label(spectra))
    wavelength_axis(axes)


def spectra_chart(caption: str, spectra: Sequence[Spectrum]) -> Chart:
    """Absorbance gets a panel of its own, since it is no fraction."""
    fractions = [each for each in spectra if each.quantity != "absorbance"]
    absorbances = [each for each in spectra if each.quantity == "absorbance"]
    groups = [group for group in (fractions, absorbances) if group]

    def draw(figure: Figure) -> None:
        panels = figure.subplots(len(groups), squeeze=False)[:, 0]
        for axes, group in zip(panels, groups, strict=True):
            draw_spectra(axes, group)
            legend(axes)

    if any(each.sigma is not None for each in spectra):
        caption += " Bands are ±2σ."
    return Chart(caption, draw, height_in=1.0 + 2.9 * len(groups))
