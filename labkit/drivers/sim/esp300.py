"""A simulated ESP301 with three rotation stages: the sample, the detector arm, and a polariser."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from labkit.drivers.clock import Clock
from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.server import Device

_UNKNOWN_COMMAND, _OUT_OF_RANGE, _NO_SUCH_AXIS, _AXIS_MISSING, _ARGUMENT_MISSING = 6, 7, 9, 37, 38
_POSITIVE_SWITCH, _NEGATIVE_SWITCH, _POSITIVE_SOFT, _NEGATIVE_SOFT, _MOTOR_OFF = 4, 5, 6, 7, 13


@dataclass
class Axis:
    """`switches_deg` are where the limit switches trip. `settings` hold SL, SR, VA, AC, AG and SN."""

    clock: Clock
    home_deg: float
    switches_deg: tuple[float, float]
    settings: dict[str, float]
    powered: bool = False

    def __post_init__(self) -> None:
        self.from_deg = self.to_deg = self.home_deg
        self.started_s = self.ends_s = -math.inf
        self.fault_on_arrival = 0

    @property
    def is_moving(self) -> bool:
        return self.clock.now_s() < self.ends_s

    @property
    def position_deg(self) -> float:
        if not self.is_moving:
            return self.to_deg
        share = (self.clock.now_s() - self.started_s) / (self.ends_s - self.started_s)
        return self.from_deg + share * (self.to_deg - self.from_deg)

    def start(self, target_deg: float, *, instant: bool) -> None:
        low_deg, high_deg = self.switches_deg
        self.fault_on_arrival = (
            _POSITIVE_SWITCH
            if target_deg > high_deg
            else _NEGATIVE_SWITCH
            if target_deg < low_deg
            else 0
        )
        self.from_deg, self.to_deg = self.position_deg, min(max(target_deg, low_deg), high_deg)
        self.started_s = self.clock.now_s()
        self.ends_s = self.started_s + (
            0 if instant else abs(self.to_deg - self.from_deg) / self.settings["VA"]
        )


class SimulatedESP301(Device):
    def __init__(self, optics: Optics) -> None:
        super().__init__(optics)
        self.errors: list[int] = []
        self.axes = {
            number: Axis(
                optics.clock,
                home,
                (low - 2, high + 2),
                {"SL": low, "SR": high, "VA": 40, "AC": 80, "AG": 80, "SN": 7},
            )
            for number, (home, low, high) in enumerate(
                [(0.0, -90.0, 90.0), (180.0, 5.0, 355.0), (0.0, -180.0, 180.0)], 1
            )
        }
        optics.stage_angles_deg = lambda: [axis.position_deg for axis in self.axes.values()]

    def feed(self, received: bytes) -> bytes:
        replies = []
        for line in self._lines(received, b"\r\n;"):
            for number, axis in self.axes.items():
                if axis.fault_on_arrival and not axis.is_moving:
                    self.errors.append(100 * number + axis.fault_on_arrival)
                    axis.fault_on_arrival, axis.powered = 0, False
            parts = re.fullmatch(r"(\d{0,2})([A-Z]{2})(.*)", line.upper().replace(" ", ""))
            try:
                replies.append(
                    self._run(*parts.groups()) if parts else self._fail(_UNKNOWN_COMMAND)
                )
            except ValueError:
                self._fail(_OUT_OF_RANGE if parts and parts[3] else _ARGUMENT_MISSING)
        return "".join(f"{reply}\r\n" for reply in replies if reply).encode("latin-1")

    def _fail(self, code: int) -> str:
        self.errors.append(code)
        return ""

    def _run(self, number: str, word: str, argument: str) -> str:
        if word == "VE":
            return "ESP301 Version 3.0.1 SIMULATED"
        if word in ("TE", "TB"):
            code = self.errors.pop(0) if self.errors else 0
            return (
                str(code)
                if word == "TE"
                else f"{code}, 0, {'ERROR' if code else 'NO ERROR DETECTED'}"
            )
        if word == "TS":
            moving = sum(axis.is_moving << at for at, axis in enumerate(self.axes.values()))
            return chr(0x40 | moving | any(axis.powered for axis in self.axes.values()) << 4)
        if word == "AB" or (word == "ST" and not number):
            return "".join(self._on_axis(each, "ST", "") for each in self.axes)
        if not number or int(number) not in self.axes:
            return self._fail(_NO_SUCH_AXIS if number else _AXIS_MISSING)
        return self._on_axis(int(number), word, argument)

    def _on_axis(self, number: int, word: str, argument: str) -> str:
        axis = self.axes[number]
        if word == "TP":
            return f"{axis.position_deg:.4f}"
        if argument == "?":
            replies = {
                "MD": str(int(not axis.is_moving)),
                "MO": str(int(axis.powered)),
                "ID": "SIMULATED, SN0",
            }
            return (
                f"{axis.settings[word]:g}"
                if word in axis.settings
                else replies.get(word) or self._fail(_UNKNOWN_COMMAND)
            )
        if word in ("PA", "PR", "OR"):
            target_deg = (
                axis.home_deg
                if word == "OR"
                else float(argument) + axis.position_deg * (word == "PR")
            )
            if not axis.powered:
                return self._fail(100 * number + _MOTOR_OFF)
            if not axis.settings["SL"] <= target_deg <= axis.settings["SR"]:
                return self._fail(
                    100 * number
                    + (_POSITIVE_SOFT if target_deg > axis.settings["SR"] else _NEGATIVE_SOFT)
                )
            axis.start(target_deg, instant=self.optics.instant)
        elif word in ("MO", "MF"):
            axis.powered = word == "MO"
        elif word == "ST":
            axis.start(axis.position_deg, instant=True)
        elif word == "WS":
            self.optics.wait(axis.ends_s - axis.clock.now_s())
        elif word in axis.settings:
            if word not in ("SL", "SR") and not float(argument) > 0:
                raise ValueError(argument)
            axis.settings[word] = float(argument)
        else:
            self._fail(_UNKNOWN_COMMAND)
        return ""
