"""The substitution error of a single-beam integrating sphere.

A sphere's signal goes as 1/(1 − ρ(1 − Σf) − R·f), for a wall of reflectance ρ, ports that take
shares f of its area, and a reflectance R behind the sample's port (Jacquez and Kuppenheim, JOSA 45,
460, 1955). So a sample that is darker than the standard also dims the sphere.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

# For glass, diffuse light is transmitted about this much less than a beam along the normal.
_DIFFUSE_OVER_DIRECT_T = 0.92


@dataclass(frozen=True, kw_only=True)
class Sphere:
    """`other_ports_mm` are the diameters of all the openings but the sample's own."""

    diameter_mm: float
    sample_port_mm: float
    other_ports_mm: Sequence[float]

    def _share(self, port_mm: float) -> float:
        """Of the sphere's area, for the cap that a round port cuts off."""
        return (1 - math.sqrt(1 - (port_mm / self.diameter_mm) ** 2)) / 2

    @property
    def open_share(self) -> float:
        """The share of its area that all the ports take."""
        return sum(map(self._share, (self.sample_port_mm, *self.other_ports_mm)))

    def feedback(self, wall_reflectance: float) -> float:
        """g, where the signal goes as 1/(1 − g·R)."""
        lost = 1 - wall_reflectance * (1 - self.open_share)
        return self._share(self.sample_port_mm) / lost


TYPICAL_FEEDBACK = Sphere(diameter_mm=150, sample_port_mm=25, other_ports_mm=[25]).feedback(0.97)


def reflectance_factor(measured: float, *, standard: float, feedback: float) -> float:
    """What turns the `measured` R, against a `standard` of known R, into the true one."""
    return 1 / (1 - feedback * (standard - measured))


def transmittance_factor(measured: float, *, feedback: float) -> tuple[float, float]:
    """What turns the `measured` T, against an open port, into the true one, and its uncertainty.

    The sample sends the sphere's light back in. How much is not measured, so anything from none to
    all that it does not transmit is taken as equally likely.
    """
    most_returned = min(max(1 - _DIFFUSE_OVER_DIRECT_T * measured, 0), 1)
    return 1 - feedback * most_returned / 2, feedback * most_returned / math.sqrt(12)
