"""The lamp, gratings, filters, photodiodes and sphere of a simulated bench, and their faults."""

from __future__ import annotations

import math
from dataclasses import dataclass

# Each order-sorting filter passes wavelengths above its edge.
FILTER_EDGES_NM = {1: 0.0, 2: 380.0, 3: 700.0, 4: 1300.0, 5: 0.0, 6: 0.0}
_BLAZE_NM = {1: 450.0, 2: 1300.0}
_LAMP_K = 3200
_SECOND_RADIATION_CONSTANT_NM_K = 1.4388e7
_PLANCK_PEAK = 21.2  # The largest value of x^5 / (e^x - 1).
# Where each kind of photodiode has half of its response, and how sharply that falls.
_SEES_NM = {"silicon": (0.0, 1070.0), "ingaas": (850.0, 2620.0)}
_EDGE_WIDTH_NM = 12.0


@dataclass(frozen=True)
class Sensor:
    """A photodiode: `two-colour`, `silicon` or `ingaas`.

    With an `exit_port`, it is lit only while the monochromator uses that port. A monitor looks at
    the beam before the sample.
    """

    kind: str = "two-colour"
    exit_port: int | None = None
    is_monitor: bool = False

    def response(self, wavelength_nm: float) -> float:
        """Its signal for a unit of light, about 1 at its best."""
        level = 0.4 + 0.6 * min(wavelength_nm / 900, 1)
        if self.kind not in _SEES_NM:
            return level
        shortest_nm, longest_nm = _SEES_NM[self.kind]
        inside_nm = min(wavelength_nm - shortest_nm, longest_nm - wavelength_nm)
        return level / (1 + math.exp(-inside_nm / _EDGE_WIDTH_NM))


@dataclass(frozen=True, kw_only=True)
class Faults:
    """What can be wrong with a bench. All but the offsets are fractions.

    `drift` is the lamp's gain in ten minutes. `stray_light` is white light at the exit slit, as a
    share of the brightest signal. `non_linearity` is what the detector loses at that signal.
    The offsets are the truth less what the bench believes.
    """

    drift: float = 0.0
    stray_light: float = 0.0
    non_linearity: float = 0.0
    wavelength_offset_nm: float = 0.0
    arm_offset_deg: float = 0.0
    sample_offset_deg: float = 0.0


def beam(wavelength_nm: float, grating: int) -> float:
    """A filament lamp with a weak ultraviolet arc, behind a blazed grating."""
    energy_per_kt = _SECOND_RADIATION_CONSTANT_NM_K / (_LAMP_K * wavelength_nm)
    filament = energy_per_kt**5 / math.expm1(energy_per_kt) / _PLANCK_PEAK
    arc = 0.15 * math.exp(-((wavelength_nm / 450) ** 2))
    blaze = math.exp(-(math.log(wavelength_nm / _BLAZE_NM[grating]) ** 2))
    return (filament + arc) * blaze


@dataclass(frozen=True)
class Sphere:
    """A single-beam integrating sphere with an entrance port and a sample port of one size."""

    diameter_mm: float = 150.0
    port_mm: float = 25.0
    wall_reflectance: float = 0.97

    def gain(self, port_reflectance: float) -> float:
        """Its signal with this reflectance behind one port, against that with both ports open."""
        port_share = (self.port_mm / self.diameter_mm) ** 2 / 4
        lost = 1 - self.wall_reflectance * (1 - 2 * port_share)
        return lost / (lost - port_reflectance * port_share)
