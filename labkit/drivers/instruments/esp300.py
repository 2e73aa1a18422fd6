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
    move_timeout_s: float = Field(120.0, gt=0)
    tolerance_deg: float = Field(0.01, gt=0)
    rts_cts: bool = True


def _describe(code: int) -> str:
    axis, kind = divmod(code, 100)
    meaning = (_AXIS_ERRORS if axis else _GENERAL_ERRORS).get(kind, "see the manual")
    return f"error {code} ({f'axis {axis}: ' if axis else ''}{meaning})"


def _is_done(reply: str) -> bool:
    return bool(("0", "1").index(reply))


class ESP300(Driver[ESP300Settings]):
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
        while len(codes) < _QUEUE_DEPTH and (code := self.link.query("TE?", int)):
            codes.append(code)
        return codes

    def limits_deg(self, axis: int) -> tuple[float, float]:
        if (unit := self.link.query(f"{axis}SN?", int)) != _DEGREES:
            raise self.link.error(
                f"has axis {axis} in unit {unit}, not degrees. Check the axis numbers in [gonio]."
            )
        return self.link.query(f"{axis}SL?", parse_number), self.link.query(
            f"{axis}SR?", parse_number
        )

    def position_deg(self, axis: int) -> float:
        return self.link.query(f"{axis}TP?", parse_number)

    def _run(self, axis: int, command: str) -> None:
        """Polls, since WS would also hold up a stop. Being still is not arriving, so the errors are read too."""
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
        if codes := self._drain_errors():
            raise self.link.error(
                f"reported {', '.join(map(_describe, codes))} after {command}. Check the stage and its limits."
            )

    def move(self, axis: int, *, to_deg: float) -> float:
        self._run(axis, f"{axis}PA{to_deg:.4f}")
        if abs((reached_deg := self.position_deg(axis)) - to_deg) > self.settings.tolerance_deg:
            raise self.link.error(
                f"stopped axis {axis} at {reached_deg:g}°, not {to_deg:g}°. Check the stage."
            )
        return reached_deg

    def home(self, axis: int) -> None:
        self._run(axis, f"{axis}OR1")

    def make_safe(self) -> None:
        # ST slows the stage; what AB does to motor power is not documented.
        if self._commanded:
            self.link.write(";".join(f"{axis}ST" for axis in sorted(self._commanded)))
            self.link.identify()
