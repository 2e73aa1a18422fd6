"""What a bench file says about its integrating sphere, and the correction that follows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labkit.analysis.bench import sphere
from labkit.drivers.benches.base import Bench
from labkit.drivers.config import SphereTable
from labkit.drivers.plan import Sweep
from labkit.errors import FileError, RangeError
from labkit.spectrum import covers, format_band

_GEOMETRY_KEYS = ("diameter_mm", "sample_port_mm", "other_ports_mm", "wall_reflectance")
_MOST_OPEN_SHARE = 0.15
# The formula takes the sphere as ideal. Baffles and port edges change its size by about this share.
_MODEL_SIGMA = 0.05


def substitution(bench: Bench, sweep: Sweep) -> str | None:
    """`geometry`, `comparison`, `double-beam` or `uncorrected`. None where no sphere is used."""
    if sweep.geometry.collection != "hemispherical":
        return None
    return bench.config.sphere.substitution if bench.config.sphere else "uncorrected"


def is_by_comparison(bench: Bench, sweep: Sweep) -> bool:
    return substitution(bench, sweep) == "comparison"


def sphere_of(table: SphereTable, where: str) -> sphere.Sphere:
    """The sphere that a table describes, which must be a possible one."""
    missing = [key for key in _GEOMETRY_KEYS if not getattr(table, key)]
    if missing:
        raise FileError(
            f"{where}, [sphere]: a correction from its geometry needs {', '.join(missing)}. "
            'Add that, or set substitution = "comparison".'
        )
    assert table.diameter_mm and table.sample_port_mm
    described = sphere.Sphere(
        diameter_mm=table.diameter_mm,
        sample_port_mm=table.sample_port_mm,
        other_ports_mm=table.other_ports_mm,
    )
    widest_mm = max(table.sample_port_mm, *table.other_ports_mm)
    if widest_mm >= table.diameter_mm or described.open_share > _MOST_OPEN_SHARE:
        raise FileError(
            f"{where}, [sphere]: its ports are too large for a sphere of {table.diameter_mm:g} mm. "
            "Give every diameter in millimetres."
        )
    return described


def require_wall(bench: Bench, sweep: Sweep) -> None:
    """Refuses a sweep that goes beyond the file of the wall's reflectance."""
    band_nm = sweep.positions[0].wavelength_nm, sweep.positions[-1].wavelength_nm
    wall = bench.wall
    if substitution(bench, sweep) == "geometry" and wall and not covers(wall.range_nm, band_nm):
        raise RangeError(
            f"The wall's reflectance in {wall.label} covers only {format_band(wall.range_nm)}. "
            "Narrow --range-nm."
        )


@dataclass(frozen=True)
class Factor:
    """What a value is multiplied by, and that factor's standard uncertainty."""

    size: float
    sigma: float


def _factor(quantity: str, measured: float, standard: float, feedback: float) -> Factor:
    measured = float(np.clip(measured, 0, 1))
    if quantity == "reflectance":
        return Factor(sphere.reflectance_factor(measured, standard=standard, feedback=feedback), 0)
    return Factor(*sphere.transmittance_factor(measured, feedback=feedback))


def typical_factor(quantity: str, measured: float, standard: float) -> float:
    """The correction in a sphere of 150 mm with two 25 mm ports, for one that is not described."""
    return _factor(quantity, measured, standard, sphere.TYPICAL_FEEDBACK).size


def geometry_factor(
    bench: Bench, quantity: str, wavelength_nm: float, *, measured: float, standard: float
) -> Factor:
    table = bench.config.sphere
    assert table is not None
    described = sphere_of(table, bench.config.name)
    if bench.wall is None:
        wall = float(table.wall_reflectance or 0)
    else:
        wall = float(np.interp(wavelength_nm, bench.wall.wavelength_nm, bench.wall.values))
    best, darker = (
        _factor(quantity, measured, standard, described.feedback(min(each, 1)))
        for each in (wall, wall - table.wall_sigma)
    )
    parts = (best.sigma, best.size - darker.size, _MODEL_SIGMA * (best.size - 1))
    return Factor(best.size, float(np.linalg.norm(parts)))
