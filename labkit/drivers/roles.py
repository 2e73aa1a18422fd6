"""What a bench needs of an instrument. A driver fills a role by having these methods."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

__all__ = ["Detector", "Monochromator", "Signal", "Spectrophotometer", "Stages"]


@dataclass(frozen=True)
class Signal:
    """Repeated readings at one position, in the detector's unit. A lock-in's quadrature is the imaginary part.

    A `flag`, such as `overload`, means that the readings must not be used. `resolution` is the step of the
    last digit, where that is coarse enough to matter.
    """

    readings: tuple[complex, ...]
    flag: str = ""
    resolution: float = 0.0


@runtime_checkable
class Monochromator(Protocol):
    """Every method returns only when the move has ended and has been read back."""

    has_shutter: bool

    def go_to(self, *, wavelength_nm: float) -> float:
        """Returns the wavelength reached."""

    def select_grating(self, number: int) -> None: ...

    def select_filter(self, number: int) -> None: ...

    def set_shutter(self, *, is_open: bool) -> None: ...


@runtime_checkable
class Detector(Protocol):
    def read(self, *, repeats: int) -> Signal:
        """Settles, finds the range, and takes independent readings."""


@runtime_checkable
class Stages(Protocol):
    """A controller of rotation axes."""

    def limits_deg(self, axis: int) -> tuple[float, float]: ...

    def position_deg(self, axis: int) -> float: ...

    def home(self, axis: int) -> None: ...

    def move(self, axis: int, *, to_deg: float) -> float:
        """Returns the position reached, once the axis is still."""


@runtime_checkable
class Spectrophotometer(Protocol):
    """A whole instrument that scans by itself."""

    range_nm: tuple[float, float]
    resolution: float

    def scan(self, *, range_nm: tuple[float, float], step_nm: float) -> list[tuple[float, float]]:
        """(wavelength in nm, transmittance as a fraction) over at least this range, at this step or a finer one."""
