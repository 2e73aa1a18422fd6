"""What a bench needs of an instrument. A driver fills a role by having these methods."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

__all__ = [
    "Detector",
    "ExitPorts",
    "Homing",
    "Monochromator",
    "Signal",
    "Spectrophotometer",
    "Stages",
]


@dataclass(frozen=True)
class Signal:
    """Repeated readings at one position, in the detector's unit.

    A lock-in's quadrature is the imaginary part of its `readings`. A `flag`, such as `overload`,
    means that they must not be used. `resolution` is the step of the last digit, where that is
    coarse enough to matter.
    """

    readings: tuple[complex, ...]
    flag: str = ""
    resolution: float = 0.0


@runtime_checkable
class Monochromator(Protocol):
    """Every method returns only when the move has ended and has been read back."""

    has_shutter: bool

    def go_to(self, *, wavelength_nm: float) -> float:
        """Moves to a wavelength, and returns the one reached. Both are in nm."""

    def select_grating(self, number: int) -> None:
        """Turns to the grating with this number, counted from 1."""

    def select_filter(self, number: int) -> None:
        """Turns to the order-sorting filter with this number, counted from 1."""

    def set_shutter(self, *, is_open: bool) -> None:
        """Opens or shuts the shutter. A bench calls it only if `has_shutter` is true."""


@runtime_checkable
class ExitPorts(Protocol):
    """A monochromator that can send its light to either of two detectors."""

    def select_port(self, number: int) -> None:
        """Sends the light out of the port with this number, counted from 1."""


@runtime_checkable
class Detector(Protocol):
    """Whatever turns the light into a signal.

    If it knows where its sensor is blind, its `connect` returns `sensor_range_nm`.
    """

    def read(self, *, repeats: int) -> Signal:
        """Settles, finds the range, and takes `repeats` independent readings."""


@runtime_checkable
class Stages(Protocol):
    """A controller of rotation axes, which count from 1. Angles are as the controller reads."""

    def limits_deg(self, axis: int) -> tuple[float, float]:
        """The lowest and the highest angle that the axis may go to, in degrees."""

    def position_deg(self, axis: int) -> float:
        """Where the axis is now, in degrees."""

    def home(self, axis: int) -> None:
        """Sends the axis to its home position, and returns once it is there."""

    def move(self, axis: int, *, to_deg: float) -> float:
        """Turns the axis to `to_deg` degrees. Returns the angle reached, once it is still."""


@runtime_checkable
class Homing(Protocol):
    """Stages that can tell whether their counters still mean anything.

    A move may run past its target by `overshoot_deg` degrees, to take up backlash.
    """

    overshoot_deg: float

    def is_homed(self, axis: int) -> bool:
        """The controller's own word. It is False after its power has been off."""

    def declare(self, axis: int, *, at_deg: float) -> None:
        """Lets an axis that is not homed move, since the operator has stated where it is.

        Where the controller allows it, the counter is set to `at_deg` degrees. Nothing moves.
        """


@runtime_checkable
class Spectrophotometer(Protocol):
    """A whole instrument that scans by itself."""

    range_nm: tuple[float, float]
    resolution: float

    def scan(self, *, range_nm: tuple[float, float], step_nm: float) -> list[tuple[float, float]]:
        """Pairs of wavelength in nm and transmittance as a fraction.

        They cover at least `range_nm`, in steps of `step_nm` or finer.
        """
