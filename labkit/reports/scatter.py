"""The section for scatter scans, with their peaks and wings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from labkit.analysis.scatter import ScatterScan
from labkit.reports import figures
from labkit.reports.content import Answer, Chart, Section, Table
from labkit.reports.key_figures import MOST_KEY_FIGURES
from labkit.reports.labels import named
from labkit.spectrum import FloatArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["scatter_section"]

_MOST_DECADES = 8
_GAP_IN_STEPS = 2.5
_LEAST_PEAK_HALF_WIDTH_DEG = 3.0


def _decades(scans: Sequence[ScatterScan]) -> tuple[int, int]:
    """The powers of ten, in 1/sr, at the centre and at the rim of the plot."""
    # The first value gives a scale even to scans that hold nothing positive.
    positive = np.concatenate([[1e-2], *(scan.values[scan.values > 0] for scan in scans)])
    rim = int(np.ceil(np.log10(positive.max())))
    centre = int(np.floor(np.log10(positive.min()))) - 1
    return max(centre, rim - _MOST_DECADES), rim


def _curve(scan: ScatterScan, wavelength_nm: float, centre: int) -> tuple[FloatArray, FloatArray]:
    """The plot's angles, in radians, and the logarithms of the values. NaN breaks the line."""
    rows = scan.wavelength_nm == wavelength_nm
    angles_deg = scan.scatter_angle_deg[rows]
    values = scan.values[rows]
    logarithms = np.log10(np.where(values > 10.0**centre, values, np.nan))
    drawn = np.radians(angles_deg if scan.quantity == "brdf" else 180 - angles_deg)
    return _with_gaps(angles_deg, drawn), _with_gaps(angles_deg, logarithms)


def _with_gaps(angles_deg: FloatArray, values: FloatArray) -> FloatArray:
    """A NaN breaks the line where the source arm is in the way."""
    if len(angles_deg) < 2:
        return values
    steps_deg = np.diff(angles_deg)
    breaks = np.flatnonzero(steps_deg > _GAP_IN_STEPS * np.median(steps_deg)) + 1
    return np.insert(values.astype(float), breaks, np.nan)


def _in_the_wings(scan: ScatterScan) -> NDArray[np.bool_]:
    """The points at which the detector is clear of the undeviated beam."""
    geometry = scan.geometry
    clear_deg = max(_LEAST_PEAK_HALF_WIDTH_DEG, 2 * (geometry.acceptance_half_angle_deg or 0))
    return np.abs(scan.scatter_angle_deg - (geometry.angle_deg or 0)) > clear_deg


def _draw_wings(figure: Figure, scans: Sequence[ScatterScan]) -> None:
    """A mirror's peak is many decades above its wings, so they get a scale of their own."""
    whole, wings = figure.subplots(2, sharex=True)
    curves = [(scan, nm) for scan in scans for nm in np.unique(scan.wavelength_nm)]
    for place, (scan, wavelength_nm) in enumerate(curves):
        rows = scan.wavelength_nm == wavelength_nm
        angles_deg = scan.scatter_angle_deg[rows]
        label = figures.shorten(f"{scan.name}, {wavelength_nm:g} nm")
        look = {"marker": ".", "markersize": 4, "label": label, **figures.style(place)}
        is_positive = scan.values > 0
        for axes, shown in ((whole, is_positive), (wings, is_positive & _in_the_wings(scan))):
            values = np.where(shown, scan.values, np.nan)[rows]
            axes.plot(_with_gaps(angles_deg, angles_deg), _with_gaps(angles_deg, values), **look)
    for axes, title in ((whole, "The whole scan"), (wings, "The wings, without the direct beam")):
        axes.set(title=title, ylabel="Scatter (1/sr)")
        lowest, highest = axes.dataLim.intervaly
        if lowest > 0 and highest > 10 * lowest:
            axes.set_yscale("log")
            figures.plain_log_ticks(axes.yaxis, dense=highest < 300 * lowest)
        elif lowest > 0:
            axes.set_ylim(0, 1.2 * highest)  # Or noise on a flat wing would fill the panel.
    wings.set_xlabel("Scatter angle (°)")
    figures.legend(whole)


def _key_figures(scans: Sequence[ScatterScan]) -> list[Answer]:
    answers = []
    for scan in scans:
        wings = scan.values[_in_the_wings(scan)]
        if wings.size and scan.verdict != "unreliable":
            detail = f"The median away from the direct beam, in {scan.name} of {scan.sample.name}."
            answers.append(Answer("Scatter in the wings", f"{np.median(wings):.3g} /sr", detail))
    return answers if len(answers) <= MOST_KEY_FIGURES else []


def _label_angles(axes: Any, *, reflection_only: bool) -> None:
    above_deg = list(range(-90, 91, 30))
    if reflection_only:
        axes.set_thetalim(-np.pi / 2, np.pi / 2)
        axes.set_thetagrids(above_deg)
        return
    below_deg = above_deg[1:-1]
    positions_deg = [each % 360 for each in above_deg] + [180 - each for each in below_deg]
    axes.set_thetagrids(positions_deg, [f"{each}°" for each in above_deg + below_deg])
    axes.set_thetalim(0, 2 * np.pi)
    axes.set_rlabel_position(100)


def _draw_polar(figure: Figure, scans: Sequence[ScatterScan]) -> None:
    axes: Any = figure.add_subplot(projection="polar")
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    centre, rim = _decades(scans)

    curves = [(scan, nm) for scan in scans for nm in np.unique(scan.wavelength_nm)]
    for place, (scan, wavelength_nm) in enumerate(curves):
        angles, logarithms = _curve(scan, wavelength_nm, centre)
        label = figures.shorten(f"{scan.name}, {wavelength_nm:g} nm")
        axes.plot(angles, logarithms, marker=".", markersize=3, label=label, **figures.style(place))
    for incidence_deg in {scan.geometry.angle_deg or 0.0 for scan in scans}:
        beam = np.radians([-incidence_deg, -incidence_deg])
        axes.plot(beam, [centre, rim], color="#555555", linestyle=":", label="incident beam")

    _label_angles(axes, reflection_only=all(scan.quantity == "brdf" for scan in scans))
    axes.set_rlim(centre, rim)
    decades_per_tick = 2 if rim - centre > 4 else 1
    ticks = list(range(rim, centre, -decades_per_tick))
    axes.set_rticks(ticks, [f"{10.0**each:g}" for each in ticks])
    quantities = " and ".join(sorted({scan.quantity.upper() for scan in scans}))
    axes.set_title(f"{quantities} (1/sr, log scale) against scatter angle")
    figures.legend(axes, clearance=1.1)


def _label(scan: ScatterScan) -> str:
    """As a command would name the scan. One that is in no store goes by its own name."""
    if scan.origin.scan_id is None:
        return scan.name
    return f"scan:{scan.origin.scan_id}"


def _scans_table(scans: Sequence[ScatterScan]) -> Table:
    columns = {
        "Scan": "",
        "Sample": "",
        "Name": "",
        "Points": "d",
        "Median (1/sr)": ".3g",
        "Peak (1/sr)": ".3g",
        "Geometry": "",
    }
    rows = []
    for scan in scans:
        points = len(scan.values)
        median = np.median(scan.values) if points else None
        peak = scan.values.max() if points else None
        geometry = str(scan.geometry)
        rows.append([_label(scan), scan.sample.name, scan.name, points, median, peak, geometry])
    return Table(
        "Scatter scans",
        columns,
        rows,
        lesser=("Geometry", "Points", "Name"),
        subjects=[_label(scan) for scan in scans],
    )


def scatter_section(scans: Sequence[ScatterScan]) -> Section:
    """The wings and a polar plot of BRDF or BTDF `scans`, and a table with a row for each."""
    caption = (
        "Scatter in the plane of incidence. "
        "Reflection is drawn above the sample, and transmission below."
    )
    return Section(
        title="Scatter",
        subject=named(scan.sample.name for scan in scans),
        key_figures=_key_figures(scans),
        charts=[
            Chart(
                "Scatter against angle. An ideal matt white gives 0.318 /sr at every angle.",
                lambda figure: _draw_wings(figure, scans),
                height_in=4.8,
            ),
            Chart(caption, lambda figure: _draw_polar(figure, scans), height_in=4.8),
        ],
        tables=[_scans_table(scans)],
        methods=[
            "BRDF or BTDF = (signal − dark) / (bare beam − dark) / (Ω cos θs), "
            "with Ω the detector's solid angle.",
            "Within the acceptance angle of the undeviated beam, the value is set by the "
            "detector's aperture and is no property of the sample.",
        ],
        inputs=[
            f"{_label(scan)}: {scan.quantity} of {scan.sample.name}, from {scan.origin.source}."
            for scan in scans
        ],
        warnings=[notice for scan in scans for notice in scan.warnings],
        simulated=any(scan.origin.simulated for scan in scans),
    )
