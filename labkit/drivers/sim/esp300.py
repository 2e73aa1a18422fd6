"""A simulated ESP301 with three rotation stages: the sample, the detector arm, and a polariser."""

from __future__ import annotations

import math
import re

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.server import Device
from labkit.drivers.sim.stage import Stage, goniometer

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


class Axis:
    """The controller's view of one `stage`. Its counter is incremental, so it can be wrong.

    `settings` hold the values of the commands SL, SR, VA, AC, AG and SN. At home the counter is
    set to `home_reading_deg`.
    """

    def __init__(self, stage: Stage, *, low_deg: float, high_deg: float) -> None:
        self.stage = stage
        self.settings = {"SL": low_deg, "SR": high_deg, "VA": 40, "AC": 80, "AG": 80, "SN": 7}
        self.home_reading_deg = stage.home_deg
        self.counter_error_deg = 0.0
        self.powered = True
        self.is_homing = False
        self.fault_on_arrival = 0

    @property
    def is_moving(self) -> bool:
        """True until the last move has had its time."""
        return self.stage.is_moving

    @property
    def position_deg(self) -> float:
        """What the counter reads."""
        return self.stage.true_deg + self.counter_error_deg

    def define(self, reading_deg: float) -> None:
        """Sets the counter, and moves nothing."""
        self.counter_error_deg = reading_deg - self.stage.true_deg

    def start(self, target_deg: float, *, instant: bool) -> None:
        """Begins a move to a reading. An `instant` one takes no time."""
        true_deg = target_deg - self.counter_error_deg
        is_cut_short = self.stage.start(
            true_deg, speed_deg_s=math.inf if instant else self.settings["VA"]
        )
        self.is_homing = False
        self.fault_on_arrival = 0
        if is_cut_short:
            is_above = true_deg > self.stage.switches_deg[1]
            self.fault_on_arrival = _POSITIVE_SWITCH if is_above else _NEGATIVE_SWITCH


_SOFT_LIMITS_DEG = {"sample": (-90.0, 90.0), "arm": (5.0, 355.0), "polariser": (-180.0, 180.0)}


class SimulatedESP301(Device):
    """A motion controller that begins homed. `errors` is its queue of error codes."""

    def __init__(self, optics: Optics) -> None:
        super().__init__(optics)
        self.errors: list[int] = []
        optics.stages = optics.stages or goniometer(optics.clock)
        self.axes: dict[int, Axis] = {}
        for number, (part, stage) in enumerate(optics.stages.items(), 1):
            low_deg, high_deg = _SOFT_LIMITS_DEG[part]
            self.axes[number] = Axis(stage, low_deg=low_deg, high_deg=high_deg)

    def power_cycle(self) -> None:
        """The motors go off, and each counter reads 0 wherever its stage stands."""
        self.errors.clear()
        for axis in self.axes.values():
            axis.start(axis.position_deg, instant=True)
            axis.powered = False
            axis.define(0.0)

    def _arrive(self) -> None:
        for number, axis in self.axes.items():
            if axis.is_moving:
                continue
            if axis.fault_on_arrival:
                self.errors.append(100 * number + axis.fault_on_arrival)
                axis.powered = False
            elif axis.is_homing:
                axis.define(axis.home_reading_deg)
            axis.fault_on_arrival = 0
            axis.is_homing = False

    def feed(self, received: bytes) -> bytes:
        replies = []
        for line in self._lines(received, b"\r\n;"):
            self._arrive()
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

    def _home(self, number: int) -> None:
        """The search for the home switch heeds no soft limit."""
        axis = self.axes[number]
        if not axis.powered:
            self._fail(100 * number + _MOTOR_OFF)
            return
        axis.start(axis.stage.home_deg + axis.counter_error_deg, instant=self.optics.instant)
        axis.is_homing = True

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
            self._home(number)
        elif word == "DH":
            axis.define(float(argument or 0))
        elif word in ("MO", "MF"):
            axis.powered = word == "MO"
        elif word == "ST":
            axis.start(axis.position_deg, instant=True)
        elif word == "WS":
            self.optics.wait(axis.stage.ends_s - self.optics.clock.now_s())
        elif word in axis.settings:
            if word not in ("SL", "SR") and not float(argument) > 0:
                raise ValueError(argument)
            axis.settings[word] = float(argument)
        else:
            self._fail(_UNKNOWN_COMMAND)
        return ""
