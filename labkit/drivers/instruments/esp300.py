"""Newport ESP300 and ESP301 motion controllers, driving rotation stages."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from pydantic import Field

from labkit.drivers.driver import Driver, DriverSettings
from labkit.drivers.link import Dialect, ask_once, parse_number
from labkit.errors import InstrumentError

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


def _is_true(reply: str) -> bool:
    if reply not in ("0", "1"):
        raise ValueError(f"not 0 or 1: {reply!r}")
    return reply == "1"


class ESP300(Driver[ESP300Settings]):
    """An ESP300 or ESP301, in the roles of `Stages` and `Homing`. Its axes count from 1.

    Its motors are off after a power cycle, when its counters read 0. Only `home` and `declare`
    switch one on, so a motor that is on shows a counter that can be trusted.
    """

    title = "ESP300"
    settings_table = ESP300Settings
    overshoot_deg = 0.0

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

    def is_homed(self, axis: int) -> bool:
        """Whether its motor is on, which is the only sign that the controller gives."""
        return self.link.query(f"{axis}MO?", _is_true)

    def _raise_errors(self, command: str) -> None:
        codes = self._drain_errors()
        if codes:
            errors = ", ".join(_describe(code) for code in codes)
            raise self.link.error(
                f"reported {errors} after {command}. Check the stage and its limits."
            )

    def _has_stopped(self, axis: int, command: str) -> bool:
        """After silence or an unasked line, as at a limit switch, the error queue says why."""
        has_stopped = ask_once(self.link, f"{axis}MD?", _is_true)
        if has_stopped is None:
            self._raise_errors(command)
        return bool(has_stopped)

    def _run(self, axis: int, command: str) -> None:
        """Sends a move once and polls, since WS would hold up a stop. Still is not arrived."""
        self._commanded.add(axis)
        deadline_s = self.clock.now_s() + self.settings.move_timeout_s
        self.link.write(command)
        while not self._has_stopped(axis, command):
            if self.clock.now_s() > deadline_s:
                raise self.link.error(
                    f"was still moving after {command}. Check the stage, or raise move_timeout_s."
                )
            self.clock.sleep(_POLL_S)
        self._raise_errors(command)
        self._require_power(axis)

    def _require_power(self, axis: int) -> None:
        if not self.is_homed(axis):
            raise self.link.error(
                f"has the motor of axis {axis} off, so its position is not known. "
                "Home it with `labkit bench check --home`."
            )

    def move(self, axis: int, *, to_deg: float) -> float:
        """Turns the axis to `to_deg` degrees. Returns the angle reached, once it is still."""
        self._require_power(axis)
        self._run(axis, f"{axis}PA{to_deg:.4f}")
        reached_deg = self.position_deg(axis)
        if abs(reached_deg - to_deg) > self.settings.tolerance_deg:
            raise self.link.error(
                f"stopped axis {axis} at {reached_deg:g}°, not {to_deg:g}°. Check the stage."
            )
        return reached_deg

    def home(self, axis: int) -> None:
        """Sends the axis to its home position, and returns once it is there."""
        try:
            self.link.query(f"{axis}MO?", _is_true, after=(f"{axis}MO",))
            self._run(axis, f"{axis}OR")  # With no number, it keeps the controller's own mode.
        except BaseException:
            # With its motor left on, the axis would pass for homed.
            with suppress(InstrumentError):
                self.link.write(f"{axis}ST;{axis}MF")
            raise

    def declare(self, axis: int, *, at_deg: float) -> None:
        """Sets the counter to `at_deg` degrees, and switches the motor on. Nothing moves."""
        # DH is "define home" in the manual, and PyMeasure's define_position.
        command = f"{axis}DH{at_deg:.4f}"
        self.link.write(command)
        self._raise_errors(command)
        self.link.write(f"{axis}MO")
        self._require_power(axis)

    def make_safe(self) -> None:
        """Stops each axis that this driver has moved."""
        # ST slows the stage; what AB does to motor power is not documented.
        if self._commanded:
            self.link.write(";".join(f"{axis}ST" for axis in sorted(self._commanded)))
            self.link.identify()
