"""A simulated ESP301 with three rotation stages: the sample, the detector arm, and a polariser."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from labkit.drivers.clock import Clock
from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.server import Device

# Error codes of the controller.
_UNKNOWN_COMMAND = 6
_OUT_OF_RANGE = 7
_NO_SUCH_AXIS = 9
_AXIS_MISSING = 37
_ARGUMENT_MISSING = 38
# Error codes of an axis, which are reported with 100 times its number added.
_POSITIVE_SWITCH = 4
_NEGATIVE_SWITCH = 5
_POSITIVE_SOFT = 6
_NEGATIVE_SOFT = 7
_MOTOR_OFF = 13
# The reply to TS has a bit for each moving axis, from bit 0 up, and these.
_STATUS_ALWAYS = 1 << 6
_STATUS_POWERED = 1 << 4


@dataclass
class Axis:
    """One stage. Its limit switches trip at `switches_deg`.

    `settings` hold the values of the commands SL, SR, VA, AC, AG and SN.
    """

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
        """True until the last move has had its time."""
        return self.clock.now_s() < self.ends_s

    @property
    def position_deg(self) -> float:
        """Where it is now. It moves at a steady speed."""
        if not self.is_moving:
            return self.to_deg
        share = (self.clock.now_s() - self.started_s) / (self.ends_s - self.started_s)
        return self.from_deg + share * (self.to_deg - self.from_deg)

    def start(self, target_deg: float, *, instant: bool) -> None:
        """Begins a move, which ends early at a limit switch. An `instant` one takes no time."""
        low_deg, high_deg = self.switches_deg
        if target_deg > high_deg:
            self.fault_on_arrival = _POSITIVE_SWITCH
        elif target_deg < low_deg:
            self.fault_on_arrival = _NEGATIVE_SWITCH
        else:
            self.fault_on_arrival = 0
        self.from_deg = self.position_deg
        self.to_deg = min(max(target_deg, low_deg), high_deg)
        takes_s = 0 if instant else abs(self.to_deg - self.from_deg) / self.settings["VA"]
        self.started_s = self.clock.now_s()
        self.ends_s = self.started_s + takes_s


def _stage(clock: Clock, *, home_deg: float, low_deg: float, high_deg: float) -> Axis:
    """A stage with these soft limits, and its limit switches 2° beyond them."""
    settings = {"SL": low_deg, "SR": high_deg, "VA": 40, "AC": 80, "AG": 80, "SN": 7}
    return Axis(clock, home_deg, switches_deg=(low_deg - 2, high_deg + 2), settings=settings)


class SimulatedESP301(Device):
    """A motion controller. `errors` is its queue of error codes."""

    def __init__(self, optics: Optics) -> None:
        super().__init__(optics)
        self.errors: list[int] = []
        self.axes = {
            1: _stage(optics.clock, home_deg=0.0, low_deg=-90.0, high_deg=90.0),
            2: _stage(optics.clock, home_deg=180.0, low_deg=5.0, high_deg=355.0),
            3: _stage(optics.clock, home_deg=0.0, low_deg=-180.0, high_deg=180.0),
        }
        optics.stage_angles_deg = lambda: [axis.position_deg for axis in self.axes.values()]

    def feed(self, received: bytes) -> bytes:
        replies = []
        for line in self._lines(received, b"\r\n;"):
            for number, axis in self.axes.items():
                if axis.fault_on_arrival and not axis.is_moving:
                    self.errors.append(100 * number + axis.fault_on_arrival)
                    axis.fault_on_arrival = 0
                    axis.powered = False
            parts = re.fullmatch(r"(\d{0,2})([A-Z]{2})(.*)", line.upper().replace(" ", ""))
            if parts is None:
                self._fail(_UNKNOWN_COMMAND)
                continue
            axis_number, word, argument = parts.groups()
            try:
                replies.append(self._run(axis_number, word, argument))
            except ValueError:
                self._fail(_OUT_OF_RANGE if argument else _ARGUMENT_MISSING)
        return "".join(f"{reply}\r\n" for reply in replies if reply).encode("latin-1")

    def _fail(self, code: int) -> str:
        self.errors.append(code)
        return ""

    def _run(self, number: str, word: str, argument: str) -> str:
        if word == "VE":
            return "ESP301 Version 3.0.1 SIMULATED"
        if word in ("TE", "TB"):
            code = self.errors.pop(0) if self.errors else 0
            if word == "TE":
                return str(code)
            meaning = "ERROR" if code else "NO ERROR DETECTED"
            return f"{code}, 0, {meaning}"
        if word == "TS":
            return chr(self._status())
        if word == "AB" or (word == "ST" and not number):
            return "".join(self._on_axis(each, "ST", "") for each in self.axes)
        if not number or int(number) not in self.axes:
            return self._fail(_NO_SUCH_AXIS if number else _AXIS_MISSING)
        return self._on_axis(int(number), word, argument)

    def _status(self) -> int:
        status = _STATUS_ALWAYS
        for bit, axis in enumerate(self.axes.values()):
            if axis.is_moving:
                status |= 1 << bit
            if axis.powered:
                status |= _STATUS_POWERED
        return status

    def _move(self, number: int, target_deg: float) -> None:
        axis = self.axes[number]
        if not axis.powered:
            self._fail(100 * number + _MOTOR_OFF)
        elif axis.settings["SL"] <= target_deg <= axis.settings["SR"]:
            axis.start(target_deg, instant=self.optics.instant)
        elif target_deg > axis.settings["SR"]:
            self._fail(100 * number + _POSITIVE_SOFT)
        else:
            self._fail(100 * number + _NEGATIVE_SOFT)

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
            if word in axis.settings:
                return f"{axis.settings[word]:g}"
            return replies.get(word) or self._fail(_UNKNOWN_COMMAND)
        if word == "PA":
            self._move(number, float(argument) + 0.0)  # Adding zero turns -0 into 0.
        elif word == "PR":
            self._move(number, float(argument) + axis.position_deg)
        elif word == "OR":
            self._move(number, axis.home_deg)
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
