"""What lies between a perfect film and the instrument's reading."""

from __future__ import annotations

from dataclasses import dataclass

from labkit.errors import require_number


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """The imperfections of an instrument and a sample that a fit allows for.

    Parameters
    ----------
    bandwidth_nm : float
        The full width at half maximum of a Gaussian slit function. If `Free`, it is fitted.
    thickness_spread : float
        The relative standard deviation of the films' thickness across the beam, as a fraction.
        If `Free`, it is fitted.
    scale_error : float
        Each spectrum gets a free factor within this share of 1.
    relative_to_substrate : bool
        Whether T was divided by the bare substrate's.
    """

    bandwidth_nm: float = 0.0
    thickness_spread: float = 0.0
    scale_error: float = 0.0
    relative_to_substrate: bool = False

    def __post_init__(self) -> None:
        require_number("bandwidth_nm", self.bandwidth_nm, at_least=0, at_most=200)
        require_number(
            "thickness_spread, a fraction,", self.thickness_spread, at_least=0, at_most=0.2
        )
        require_number("scale_error, a fraction,", self.scale_error, at_least=0, at_most=0.5)
