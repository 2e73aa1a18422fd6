"""What lies between a perfect film and the instrument's reading."""

from __future__ import annotations

from dataclasses import dataclass

from labkit.errors import require_number


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """`bandwidth_nm` and `thickness_spread` may be `Free`, and are then fitted.

    The slit function is a Gaussian of that full width at half maximum. The spread is the relative standard
    deviation of the films' thickness across the beam. With a `scale_error`, each spectrum gets a free factor
    within that share of 1. `relative_to_substrate` says that T was divided by the bare substrate's.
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
