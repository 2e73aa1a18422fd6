"""The section for scatter scans, with their polar plot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.scatter import ScatterScan
from labkit.reports import figures
from labkit.reports.content import Chart, Section, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["scatter_section"]


def _draw_polar(figure: Figure, scans: Sequence[ScatterScan]) -> None:
    axes: Any = figure.add_subplot(projection="polar")
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    positive = np.concatenate([[1e-2], *(scan.values[scan.values > 0] for scan in scans)])
    high = int(np.ceil(np.log10(positive.max())))
    low = max(int(np.floor(np.log10(positive.min()))) - 1, high - 8)
    curves = [(scan, nm) for scan in scans for nm in np.unique(scan.wavelength_nm)]
    for place, (scan, wavelength_nm) in enumerate(curves):
        rows = np.flatnonzero(scan.wavelength_nm == wavelength_nm)
        angles_deg, values = scan.scatter_angle_deg[rows], scan.values[rows]
        decades = np.log10(np.where(values > 10.0**low, values, np.nan))
        # The line breaks where the source arm is in the way.
        steps = np.diff(angles_deg)
        breaks = np.flatnonzero(steps > 2.5 * np.median(steps)) + 1 if len(steps) else rows[:0]
        drawn = np.radians(angles_deg if scan.quantity == "brdf" else 180 - angles_deg)
        label = figures.shorten(f"{scan.name}, {wavelength_nm:g} nm")
        axes.plot(
            np.insert(drawn, breaks, np.nan),
            np.insert(decades, breaks, np.nan),
            marker=".",
            markersize=3,
            label=label,
            **figures.style(place),
        )
    for angle_deg in {scan.geometry.angle_deg or 0.0 for scan in scans}:
        axes.plot(
            np.radians([-angle_deg] * 2),
            [low, high],
            color="#555555",
            linestyle=":",
            label="incident beam",
        )
    ticks_deg = list(range(-90, 91, 30))
    if all(scan.quantity == "brdf" for scan in scans):
        axes.set_thetalim(-np.pi / 2, np.pi / 2)
        axes.set_thetagrids(ticks_deg)
    else:
        behind = ticks_deg[1:-1]
        axes.set_thetagrids(
            [each % 360 for each in ticks_deg] + [180 - each for each in behind],
            [f"{each}°" for each in ticks_deg + behind],
        )
        axes.set_thetalim(0, 2 * np.pi)
        axes.set_rlabel_position(100)
    axes.set_rlim(low, high)
    labelled = range(high, low, -2 if high - low > 4 else -1)
    axes.set_rticks(list(labelled), [f"{10.0**each:g}" for each in labelled])
    axes.set_title(
        f"{' and '.join(sorted({scan.quantity.upper() for scan in scans}))} (1/sr, log scale) against scatter angle"
    )
    figures.legend(axes, clearance=1.1)


def scatter_section(scans: Sequence[ScatterScan]) -> Section:
    columns = {
        "Scan": "",
        "Sample": "",
        "Points": "d",
        "Median (1/sr)": ".3g",
        "Peak (1/sr)": ".3g",
        "Geometry": "",
    }
    rows = [
        [
            s.name,
            s.sample.name,
            len(s.values),
            *((np.median(s.values), s.values.max()) if len(s.values) else [None] * 2),
            str(s.geometry),
        ]
        for s in scans
    ]
    caption = "Scatter in the plane of incidence. Reflection is drawn above the sample, and transmission below."
    return Section(
        title="Scatter",
        charts=[Chart(caption, lambda figure: _draw_polar(figure, scans), 4.8)],
        tables=[Table("Scatter scans", columns, rows)],
        methods=[
            "BRDF or BTDF = (signal − dark) / (bare beam − dark) / (Ω cos θs), with Ω the detector's solid angle.",
            "Within the acceptance angle of the undeviated beam, the value is set by the detector's aperture and "
            "is no property of the sample.",
        ],
        inputs=[
            f"scan:{s.origin.scan_id}: {s.quantity} of {s.sample.name}, from {s.origin.source}."
            for s in scans
        ],
        warnings=[text for scan in scans for text in scan.warnings],
        simulated=any(scan.origin.simulated for scan in scans),
    )
