"""What a capture has just measured, at a glance."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from labkit.analysis.scatter import ScatterScan
from labkit.reports.content import Table, with_uncertainty
from labkit.spectrum import Spectrum, format_band

_MOST_WAVELENGTHS = 9
_MOST_SCANS_SIDE_BY_SIDE = 6


def _heading(scan: Spectrum) -> str:
    return f"{scan.sample.name} {scan.name} (scan:{scan.origin.scan_id})"


def summary(scan: Spectrum) -> str:
    """One sentence on a scan that has points."""
    sigma = None if scan.sigma is None else float(np.median(scan.sigma))
    if len(scan) == 1:
        value = with_uncertainty(float(scan.values[0]), sigma)
        return f"{_heading(scan)}: {value} at {scan.wavelength_nm[0]:g} nm."
    ends = [
        f"{scan.values[place]:z.4f} at {scan.wavelength_nm[place]:.0f} nm"
        for place in (scan.values.argmin(), scan.values.argmax())
    ]
    sentence = f"{_heading(scan)}, {format_band(scan.range_nm)}: from {ends[0]} to {ends[1]}."
    return sentence if sigma is None else f"{sentence} A typical point's sigma is {sigma:.1g}."


def scatter_summary(scan: ScatterScan) -> str:
    """One sentence on a scatter scan that has points."""
    peak = scan.values.argmax()
    return (
        f"{scan.sample.name} {scan.name} (scan:{scan.origin.scan_id}): a peak of "
        f"{scan.values[peak]:.4g} /sr at {scan.scatter_angle_deg[peak]:g}°, "
        f"and a median of {np.median(scan.values):.3g} /sr."
    )


def values_table(scans: Sequence[Spectrum]) -> Table:
    """A few of the measured points, side by side. A flagged one is a dash."""
    by_nm = [dict(zip(each.wavelength_nm.round(1), each.values, strict=True)) for each in scans]
    grid_nm = sorted({nm for points in by_nm for nm in points})
    places = np.unique(np.linspace(0, len(grid_nm) - 1, _MOST_WAVELENGTHS).round().astype(int))
    rows = [[grid_nm[place], *(points.get(grid_nm[place]) for points in by_nm)] for place in places]
    columns = {"Wavelength (nm)": "g"} | {f"scan:{each.origin.scan_id}": "z.4f" for each in scans}
    return Table("Some of the values", columns, rows, len(scans) <= _MOST_SCANS_SIDE_BY_SIDE)
