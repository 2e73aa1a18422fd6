"""The look of every figure. None goes through pyplot, so none needs a screen or the main thread."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from labkit import _fonts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct with any common colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
_WIDTH_IN = 8.4
_MOST_MARKED_POINTS = 11
_LOG_AXIS_ABOVE_RATIO = 15
_SETTINGS: dict[Any, Any] = {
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
# matplotlib's settings are global, so two threads must not draw at once.
_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def house_style() -> Iterator[None]:
    import matplotlib

    with _ONE_AT_A_TIME, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        # In a page the browser supplies the glyphs that the bundled font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def figure_bytes(figure: Figure, file_format: str, *, dpi: int = 160) -> bytes:
    metadata = {"Creator": None} if file_format == "svg" else None
    output = io.BytesIO()
    with house_style():
        figure.savefig(output, format=file_format, dpi=dpi, metadata=metadata)
    return output.getvalue()


@cache
def _figure_class() -> type[Figure]:
    from matplotlib.figure import Figure

    class NotebookFigure(Figure):
        """A notebook shows a plain Figure only once pyplot has been used."""

        def _repr_png_(self) -> bytes:
            return figure_bytes(self, "png", dpi=100)

    return NotebookFigure


def new_figure(height_in: float) -> Figure:
    return _figure_class()(figsize=(_WIDTH_IN, height_in), layout="constrained")


def _find_fonts(figure: Figure, *, for_browser: bool) -> bool:
    """Gives each text the fonts that it needs. Returns whether any character had to be replaced."""
    from matplotlib.text import Text

    any_replaced = False
    for text in figure.findobj(Text):
        found = _fonts.coverage(text.get_text())
        if found.fallbacks:
            text.set_fontfamily([_fonts.HOUSE_FONT, *found.fallbacks])
        if found.missing and not for_browser:
            # Unlike a row of boxes, the codes still tell one name from another.
            codes = {ord(each): f"[{_fonts.code_point(each)}]" for each in found.missing}
            text.set_text(text.get_text().translate(codes))
            any_replaced = True
    return any_replaced


def stamp(figure: Figure, *, simulated: bool, verdict: str, for_browser: bool = False) -> None:
    """A figure travels without its page, so it must itself say what it is not.

    One `for_browser` keeps the characters that no font here has, since its reader may have one.
    """
    marks = []
    if verdict == "unreliable":
        marks.append("UNRELIABLE RESULT")
    if simulated:
        marks.append("SIMULATED DATA")
    if _find_fonts(figure, for_browser=for_browser):
        marks.append("No installed font has the characters shown as [U+…]")
    if marks:
        text = " · ".join(marks)
        figure.suptitle(text, x=0.01, ha="left", color="#A04000", fontsize=9, fontweight="bold")


def style(place: int) -> dict[str, Any]:
    """The colour and dashes of the curve at this place in a legend."""
    round_of_colours, colour = divmod(place, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[round_of_colours % len(_DASHES)]}


def shorten(text: str, length: int = 32) -> str:
    """A user's text, made fit for a legend."""
    # SVG cannot hold control characters.
    text = "".join(character if character.isprintable() else " " for character in text)
    if len(text) > length:
        text = f"{text[: length // 2 - 1]}…{text[-length // 2 :]}"
    # matplotlib hides a label that starts with an underscore.
    return " " + text if text.startswith("_") else text


def plain_log_ticks(axis: Any, *, dense: bool = True) -> None:
    from matplotlib import ticker

    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if dense else (1,)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def wavelength_axis(axes: Axes) -> None:
    """Logarithmic where the data reach the thermal infrared, which would squeeze the solar band."""
    axes.set_xlabel("Wavelength (nm)")
    low_nm, high_nm = axes.dataLim.intervalx
    if low_nm > 0 and high_nm / low_nm > _LOG_AXIS_ABOVE_RATIO:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis)
        axes.set_xlim(low_nm / 1.03, high_nm * 1.03)


def draw_curve(
    axes: Axes,
    wavelength_nm: NDArray[np.float64],
    values: NDArray[np.float64],
    sigma: NDArray[np.float64] | None,
    *,
    label: str,
    place: int,
) -> None:
    """A spectrum's line, with a band of ±2σ."""
    look = style(place)
    marker = "o" if len(values) <= _MOST_MARKED_POINTS else ""
    axes.plot(wavelength_nm, values, label=label, marker=marker, markersize=3, **look)
    if sigma is not None:
        low, high = values - 2 * sigma, values + 2 * sigma
        axes.fill_between(wavelength_nm, low, high, color=look["color"], alpha=0.25, linewidth=0)
