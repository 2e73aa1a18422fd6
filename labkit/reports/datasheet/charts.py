"""A sample's curves, in percent. A page draws them as SVG, which is far quicker than matplotlib."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from labkit.analysis.datasheet.sheet import Datasheet
from labkit.reports import figures
from labkit.reports.content import Chart
from labkit.reports.datasheet.content import Entry
from labkit.reports.datasheet.rows import OPAQUE_KINDS
from labkit.spectrum import FloatArray, Spectrum

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SAMPLES_PLOTTED = 20
# The drawing is 720 by 190 units.
_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 708, 8, 156
_SOLAR_ENDS_AT, _INFRARED_BEGINS_AT = 452, 482
_SOLAR_NM = (250.0, 2500.0)
_INFRARED_NM = (2500.0, 50_000.0)
_LEAST_INFRARED_NM = 3500.0
_MOST_MARKED_POINTS = 11
# A step this many times as long as those beside it is a gap in the data.
_GAP_RATIO = 8
_LEAST_PLOTTED_GAP = math.log(1.3)


@dataclass(frozen=True)
class Curve:
    """`dashes` tell the curves apart on paper without colour."""

    label: str
    colour: str
    dashes: str
    spectra: list[Spectrum]


def curves_of(sheet: Datasheet) -> list[Curve]:
    traces = sheet.traces
    front, back = ([traces.solar[side], traces.thermal[side]] for side in ("front", "back"))
    reflected = [face.reflectance for face in front]
    candidates = [
        ("Transmittance", "none", [traces.transmittance, front[1].transmittance]),
        ("Reflectance, front", "none", reflected),
        ("Reflectance, back", "6 3", [face.reflectance for face in back]),
        ("Specular reflectance", "2 2", [] if traces.specular in reflected else [traces.specular]),
        ("Absorptance, front", "8 2 2 2", [face.absorbed for face in front]),
        ("Absorptance, back", "4 4", [face.absorbed for face in back]),
    ]
    curves = []
    for (label, dashes, found), colour in zip(candidates, figures.COLOURS, strict=False):
        spectra = list(dict.fromkeys(each for each in found if each is not None))
        is_shown = sheet.kind == "mirror" or not label.startswith("Specular")
        if spectra and is_shown:
            curves.append(Curve(label, colour, dashes, spectra))
    return curves


@dataclass(frozen=True)
class Panel:
    """One band, between two places across the drawing."""

    title: str
    band_nm: tuple[float, float]
    left: int
    right: int
    is_logarithmic: bool = False

    def across(self, wavelength_nm: FloatArray) -> FloatArray:
        scale = np.log if self.is_logarithmic else np.asarray
        low, high = scale(np.array(self.band_nm))
        share = (scale(wavelength_nm) - low) / (high - low)
        return np.asarray(self.left + share * (self.right - self.left))

    @property
    def ticks(self) -> list[tuple[int, str]]:
        if self.is_logarithmic:
            labels = {1000.0 * each: str(each) for each in (3, 5, 10, 20, 30, 50)}
        else:
            labels = {float(each): str(each) for each in (300, 500, 1000, 1500, 2000, 2500)}
        places = self.across(np.array(list(labels)))
        return [(round(x), label) for x, label in zip(places, labels.values(), strict=True)]


def _outline(x: FloatArray, y: FloatArray) -> NDArray[np.intp]:
    """The highest and lowest point in each unit of width, so that thinning hides no spike."""
    columns = np.floor(x)
    order = np.lexsort((y, columns))
    firsts = np.flatnonzero(np.diff(columns[order], prepend=-1))
    lasts = np.append(firsts[1:], len(x)) - 1
    return np.unique(np.concatenate([[0, len(x) - 1], order[firsts], order[lasts]]))


def _path(x: FloatArray, y: FloatArray) -> str:
    steps = np.diff(x)
    beside = np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
    gaps = np.flatnonzero((steps > _GAP_RATIO * beside) & (beside > 0) & (steps > 4)) + 1
    parts = []
    for run_x, run_y in zip(np.split(x, gaps), np.split(y, gaps), strict=True):
        points = np.column_stack([run_x, run_y])[_outline(run_x, run_y)]
        # One format for the whole run is several times quicker than one for each point.
        pattern = " ".join(["%.1f,%.1f"] * len(points))
        parts.append("M" + pattern % tuple(points.ravel().tolist()))
    return "".join(parts)


class Drawing:
    """The places of a chart's parts, for the page's template to draw."""

    top, bottom = _TOP, _BOTTOM

    def __init__(self, sheet: Datasheet) -> None:
        self.curves = curves_of(sheet)
        spectra = [each for curve in self.curves for each in curve.spectra]
        self.panels = [Panel("Wavelength (nm)", _SOLAR_NM, _LEFT, _RIGHT)]
        if any(each.range_nm[1] > _LEAST_INFRARED_NM for each in spectra):
            self.panels = [
                Panel("Wavelength (nm)", _SOLAR_NM, _LEFT, _SOLAR_ENDS_AT),
                Panel("Infrared wavelength (µm)", _INFRARED_NM, _INFRARED_BEGINS_AT, _RIGHT, True),
            ]
        # The axis grows to show impossible values, but not so far that it hides the rest.
        lowest = min((float(each.values.min()) for each in spectra), default=0)
        highest = max((float(each.values.max()) for each in spectra), default=1)
        self._low = max(-40, min(0, 20 * math.floor(5 * (lowest + 0.03))))
        self._high = min(160, max(100, 20 * math.ceil(5 * (highest - 0.03))))

    def _down(self, percent: FloatArray) -> FloatArray:
        share = (percent - self._low) / (self._high - self._low)
        return np.asarray(_BOTTOM - np.clip(share, -0.04, 1.04) * (_BOTTOM - _TOP))

    @property
    def levels(self) -> list[tuple[int, int]]:
        percents = range(self._low, self._high + 1, 20)
        places = self._down(np.array(percents, dtype=float))
        return [(round(y), percent) for y, percent in zip(places, percents, strict=True)]

    def _pieces(self, curve: Curve) -> list[tuple[FloatArray, FloatArray]]:
        pieces = []
        for panel in self.panels:
            low_nm, high_nm = panel.band_nm
            for each in curve.spectra:
                inside = (each.wavelength_nm > low_nm) & (each.wavelength_nm <= high_nm)
                if inside.any():
                    x = panel.across(each.wavelength_nm[inside])
                    pieces.append((x, self._down(100 * each.values[inside])))
        return pieces

    def path(self, curve: Curve) -> str:
        return "".join(_path(x, y) for x, y in self._pieces(curve) if len(x) > 1)

    def dots(self, curve: Curve) -> list[tuple[int, int]]:
        """A reflectometer's few readings are marked one by one."""
        if all(len(each) > _MOST_MARKED_POINTS for each in curve.spectra):
            return []
        few = [piece for piece in self._pieces(curve) if len(piece[0]) <= _MOST_MARKED_POINTS]
        return [(round(x), round(y)) for piece in few for x, y in zip(*piece, strict=True)]


def _broken_at_gaps(spectrum: Spectrum) -> tuple[FloatArray, FloatArray]:
    """Wavelengths and percent. A glazing file jumps from the solar band to 5 µm."""
    steps = np.diff(np.log(spectrum.wavelength_nm))
    is_gap = (steps[1:] > _GAP_RATIO * steps[:-1]) & (steps[1:] > _LEAST_PLOTTED_GAP)
    gaps = np.flatnonzero(is_gap) + 2
    percent = 100 * spectrum.values
    return np.insert(spectrum.wavelength_nm, gaps, np.nan), np.insert(percent, gaps, np.nan)


def _main_curve(entry: Entry) -> list[tuple[str, Curve]]:
    curves = curves_of(entry.sheet)
    if entry.sheet.kind in OPAQUE_KINDS:
        curves.sort(key=lambda curve: curve.label == "Transmittance")
    return [
        (f"{figures.shorten(entry.name, 24)}: {each.label.lower()}", each) for each in curves[:1]
    ]


def plot_of(entries: Sequence[Entry]) -> Chart:
    """All the curves of one sample, or the main curve of each of the first few."""

    def draw(figure: Figure) -> None:
        if len(entries) == 1:
            title = figures.shorten(entries[0].heading, 70)
            labelled = [(curve.label, curve) for curve in curves_of(entries[0].sheet)]
        else:
            shown = entries[:_MOST_SAMPLES_PLOTTED]
            title = f"{len(shown)} samples"
            if len(shown) < len(entries):
                title = f"The first {len(shown)} of {len(entries)} samples"
            labelled = [pair for entry in shown for pair in _main_curve(entry)]
        axes = figure.subplots()
        for place, (label, curve) in enumerate(labelled):
            for each in curve.spectra:
                marker = "o" if len(each) <= _MOST_MARKED_POINTS else ""
                look = figures.style(place)
                look.update(marker=marker, markersize=3)
                axes.plot(*_broken_at_gaps(each), label=label, **look)
        axes.set(title=title, ylabel="Share of the light (%)")
        figures.wavelength_axis(axes)
        figures.legend(axes)

    return Chart("The spectra, in percent.", draw, height_in=4.4)
