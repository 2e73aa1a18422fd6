"""Drawing charts in one style, without pyplot and so without a screen."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from labkit.errors import InputError
from labkit.reports.content import Chart
from labkit.spectrum import Spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["render_chart"]

# Okabe and Ito's palette, which stays distinct with any common colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
_MAX_LEGEND_ENTRIES = 23
_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "labkit",
    "text.parse_math": False,  # A $ in a sample's name is text.
}


def style(place: int) -> dict[str, Any]:
    return {
        "color": COLOURS[place % len(COLOURS)],
        "linestyle": _DASHES[place // len(COLOURS) % len(_DASHES)],
    }


def plot_format(path: str) -> str:
    suffix = PurePath(path).suffix.lower().lstrip(".")
    if suffix not in ("png", "svg", "pdf"):
        raise InputError(
            f"{path} is no kind of figure that labkit writes. End its name in .png, .svg or .pdf."
        )
    return suffix


def render_chart(chart: Chart, file_format: str, *, simulated: bool = False) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # In a page the browser supplies the glyphs that the bundled font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(8.4, chart.height_in), layout="constrained")
        chart.draw(figure)
        if simulated:
            figure.suptitle(
                "SIMULATED DATA", x=0.01, ha="left", color="#A04000", fontsize=9, fontweight="bold"
            )
        output = io.BytesIO()
        figure.savefig(
            output,
            format=file_format,
            dpi=160,
            metadata={"Creator": None} if file_format == "svg" else None,
        )
    return output.getvalue()


def shorten(text: str, length: int = 32) -> str:
    """For a legend. matplotlib hides a label that starts with '_', and SVG cannot hold control characters."""
    text = "".join(each if each.isprintable() else " " for each in text)
    text = text if len(text) <= length else f"{text[: length // 2 - 1]}…{text[-length // 2 :]}"
    return " " + text if text.startswith("_") else text


def legend(axes: Axes, *others: Axes, title: str | None = None, clearance: float = 1.01) -> None:
    """Beside the axes, where it can cover no data."""
    entries = {
        label: handle
        for each in (axes, *others)
        for handle, label in zip(*each.get_legend_handles_labels(), strict=True)
    }
    if len(entries) > _MAX_LEGEND_ENTRIES:
        title = f"first {_MAX_LEGEND_ENTRIES} of {len(entries)}"
    labels = list(entries)[:_MAX_LEGEND_ENTRIES]
    if labels:
        axes.legend(
            [entries[each] for each in labels],
            labels,
            loc="upper left",
            bbox_to_anchor=(clearance, 1),
            title=title,
            alignment="left",
        )


def plain_log_ticks(axis: Any, *, dense: bool = True) -> None:
    from matplotlib import ticker

    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if dense else (1,)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def wavelength_axis(axes: Axes) -> None:
    """Logarithmic where the data reach the thermal infrared, which would squeeze the solar band."""
    axes.set_xlabel("Wavelength (nm)")
    low_nm, high_nm = axes.dataLim.intervalx
    if low_nm > 0 and high_nm / low_nm > 15:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis)
        axes.set_xlim(low_nm / 1.03, high_nm * 1.03)


def curve_names(spectra: Sequence[Spectrum]) -> list[str]:
    several_samples = len({each.sample.name for each in spectra}) > 1
    names = [
        f"{e.sample.name} {e.name}" if several_samples and e.name != e.sample.name else e.name
        for e in spectra
    ]
    return [
        shorten(name if name and names.count(name) == 1 else f"{name} {each.label}".strip())
        for name, each in zip(names, spectra, strict=True)
    ]


def value_label(spectra: Sequence[Spectrum]) -> str:
    quantities = sorted({each.quantity for each in spectra})
    if any(each.origin.metadata.get("raw_signal") for each in spectra):
        return "Signal (instrument units)"
    if quantities == ["absorbance"]:
        return "Absorbance (−log₁₀ T)"
    if "unknown" in quantities:
        return "Value (fraction)"
    return f"{quantities[0].capitalize() if len(quantities) == 1 else 'R, T'} (fraction)"


def draw_spectra(axes: Axes, spectra: Sequence[Spectrum]) -> None:
    for place, (each, name) in enumerate(zip(spectra, curve_names(spectra), strict=True)):
        axes.plot(
            each.wavelength_nm,
            each.values,
            label=name,
            marker="o" if len(each) < 12 else "",
            markersize=3,
            **style(place),
        )
        if each.sigma is not None:
            low, high = each.values - 2 * each.sigma, each.values + 2 * each.sigma
            axes.fill_between(
                each.wavelength_nm, low, high, color=style(place)["color"], alpha=0.25, linewidth=0
            )
    axes.set_ylabel(value_label(spectra))
    wavelength_axis(axes)


def spectra_chart(caption: str, spectra: Sequence[Spectrum]) -> Chart:
    """Absorbance gets a panel of its own, since it is no fraction."""
    groups = [
        [each for each in spectra if (each.quantity == "absorbance") == wanted]
        for wanted in (False, True)
    ]
    groups = [group for group in groups if group]

    def draw(figure: Figure) -> None:
        for axes, group in zip(
            figure.subplots(len(groups), squeeze=False)[:, 0], groups, strict=True
        ):
            draw_spectra(axes, group)
            legend(axes)

    banded = any(each.sigma is not None for each in spectra)
    return Chart(caption + " Bands are ±2σ." * banded, draw, height_in=1.0 + 2.9 * len(groups))
