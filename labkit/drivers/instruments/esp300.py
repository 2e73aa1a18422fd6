"""Newport ESP300 and ESP301 motion controllers, driving rotation stages."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from labkit.drivers.driver import Driver, DriverSettings
from labkit.drivers.link import Dialect, parse_number

__all__ = ["ESP300", "ESP300Settings"]

_DEGREES = 7
_POLL_S = 0.05
_QUEUE_DEPTH = 32
_GENERAL_ERRORS = {
    6: "unknown command",
    7: "out of range",
    9: "no such axis",
    37: "axis missing",
    38: "argument missing",
}
_AXIS_ERRORS = {
    3: "following error",
    4: "positive limit switch",
    5: "negative limit switch",
    6: "positive soft limit",
    7: "negative soft limit",
    13: "motor off",
    20: "homing aborted",
    30: "not allowed while homing",
}


class ESP300Settings(DriverSettings):
    """The settings of a motion controller.

    `move_timeout_s` is the longest that a move may take, in seconds, and `tolerance_deg` is how far
    from its target a stage may stop, in degrees. `rts_cts` turns on the serial handshake.
    """

    move_timeout_s: float = Field(120.0, gt=0)
    tolerance_deg: float = Field(0.01, gt=0)
    rts_cts: bool = True


def _describe(code: int) -> str:
    axis, kind = divmod(code, 100)
    if not axis:
        return f"error {code} ({_GENERAL_ERRORS.get(kind, 'see the manual')})"
    return f"error {code} (axis {axis}: {_AXIS_ERRORS.get(kind, 'see the manual')})"


def _is_done(reply: str) -> bool:
    if reply not in ("0", "1"):
        raise ValueError(f"not 0 or 1: {reply!r}")
    return reply == "1"


class ESP300(Driver[ESP300Settings]):
    """An ESP300 or ESP301, in the role of `Stages`. Its axes count from 1."""

    title = "ESP300"
    settings_table = ESP300Settings

    def dialect(self) -> Dialect:
        return Dialect(
            write_end="\r",
            read_end="\r\n",
            identity_query="VE?",
            identity_pattern="ESP30[01]",
            baud_rate=19200,
            rts_cts=self.settings.rts_cts,
        )

    def connect(self) -> dict[str, Any]:
        self._commanded: set[int] = set()
        identity = self.link.identify()
        self._drain_errors()
        return {"identity": identity}

    def _drain_errors(self) -> list[int]:
        codes: list[int] = []
        while len(codes) < _QUEUE_DEPTH:
            code = self.link.query("TE?", int)
            if code == 0:
                break
            codes.append(code)
        return codes

    def limits_deg(self, axis: int) -> tuple[float, float]:
        """The axis's soft limits, in degrees. An axis that is set to another unit is refused."""
        unit = self.link.query(f"{axis}SN?", int)
        if unit != _DEGREES:
            raise self.link.error(
                f"has axis {axis} in unit {unit}, not degrees. Check the axis numbers in [gonio]."
            )
        low_deg = self.link.query(f"{axis}SL?", parse_number)
        high_deg = self.link.query(f"{axis}SR?", parse_number)
        return low_deg, high_deg

    def position_deg(self, axis: int) -> float:
        """Where the axis is now, in degrees."""
        return self.link.query(f"{axis}TP?", parse_number)

    def _run(self, axis: int, command: str) -> None:
        """Polls, since WS would hold up a stop. Being still is not arriving, so errors are read."""
        self._commanded.add(axis)
        deadline_s = self.clock.now_s() + self.settings.move_timeout_s
        done = self.link.query(f"{axis}MD?", _is_done, after=(f"{axis}MO", command))
        while not done:
            if self.clock.now_s() > deadline_s:
                raise self.link.error(
                    f"was still moving after {command}. Check the stage, or raise move_timeout_s."
                )
            self.clock.sleep(_POLL_S)
            done = self.link.query(f"{axis}MD?", _is_done)
        codes = self._drain_errors()
        if codes:
            errors = ", ".join(_describe(code) for code in codes)
            raise self.link.error(
                f"reported {errors} after {command}. Check the stage and its limits."
            )

    def move(self, axis: int, *, to_deg: float) -> float:
        """Turns the axis to `to_deg` degrees. Returns the angle reached, once it is still."""
        self._run(axis, f"{axis}PA{to_deg:.4f}")
        reached_deg = self.position_deg(axis)
        if abs(reached_deg - to_deg) > self.settings.tolerance_deg:
            raise self.link.error(
                f"stopped axis {axis} at {reached_deg:g}°, not {to_deg:g}°. Check the stage."
            )
        return reached_deg

    def home(self, axis: int) -> None:
        """Sends the axis to its home position, and returns once it is there."""
        self._run(axis, f"{axis}OR1")

    def make_safe(self) -> None:
        """Stops each axis that this driver has moved."""
        # ST slows the stage; what AB does to motor power is not documented.
        if self._commanded:
            self.link.write(";".join(f"{axis}ST" for axis in sorted(self._commanded)))
            self.link.identify()
