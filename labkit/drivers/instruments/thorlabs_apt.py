"""Thorlabs APT (Kinesis) rotation stages: K10CR1, PRM1Z8 on a KDC101, and HDR50 on a BSC20x."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from labkit.drivers.driver import Driver, DriverSettings
from labkit.drivers.instruments import apt_messages as apt
from labkit.drivers.link import Dialect
from labkit.errors import InstrumentError

__all__ = ["ThorlabsAPT", "ThorlabsAPTSettings"]

_COUNTS_PER_DEG = {"K10CR1": 409600 / 3, "PRM1Z8": 1919.64, "HDR50": 75093.3, "NR360S": 75093.3}
_STAGES_OF = {"K10CR1": ("K10CR1",), "KDC101": ("PRM1Z8",), "BSC20": ("HDR50", "NR360S")}
_PRM1Z8_CODE = 6
_MOTOR_ON = 1
_AT_ONCE, _SLOWING_DOWN = 1, 2
# Status bits. Sources disagree on which bit of a pair is forward, so only pairs are used.
_AT_A_LIMIT = 0b1111
_BUSY = 0b1111 << 4 | 1 << 9
_HOMED, _MOTION_ERROR, _POWERED = 1 << 10, 1 << 14, 1 << 31

_POLL_S = 0.05
# A stage may take a moment to start, to turn back, or to settle.
_LONGEST_PAUSE_S = 2.0
_LONGEST_STOP_S = 5.0
# Below 180°, the short way between two readings is also the straight one.
_LONGEST_STEP_DEG = 90.0
_STRAY_DEG = 0.2


class ThorlabsAPTSettings(DriverSettings):
    """The settings of one rotation stage. Angles are in degrees, as its counter reads them.

    `stage` is needed where the controller does not name it, and `bay` is its place in a rack.
    `limits_deg` are the lowest and highest reading to which it may be sent. Go below 0 or near 360
    only once the bare stage has been seen to move straight there. `overshoot_deg` is the
    controller's backlash distance. `move_timeout_s` is the longest that homing or a step of a move
    may take, in seconds, and `tolerance_deg` is how far from its target the stage may stop.
    """

    stage: Literal["K10CR1", "PRM1Z8", "HDR50", "NR360S"] | None = None
    bay: int | None = Field(None, ge=1, le=3)
    limits_deg: Annotated[tuple[float, float], Field(strict=False)] = (0.0, 355.0)
    overshoot_deg: float = Field(1.0, ge=0, le=20)
    move_timeout_s: float = Field(120.0, gt=0)
    tolerance_deg: float = Field(0.02, gt=0, le=1)

    @field_validator("limits_deg")
    @classmethod
    def _rise_within_a_turn(cls, limits_deg: tuple[float, float]) -> tuple[float, float]:
        if not -360 <= limits_deg[0] < limits_deg[1] <= 360:
            raise ValueError("it must be a lower and a higher angle, from -360 to 360")
        return limits_deg


class ThorlabsAPT(Driver[ThorlabsAPTSettings]):
    """One stage, in the roles of `Stages` and `Homing`. Its only axis is 1."""

    title = "Thorlabs APT stage"
    settings_table = ThorlabsAPTSettings

    def __init__(self, settings: ThorlabsAPTSettings, **options: Any) -> None:
        super().__init__(settings, **options)
        self.overshoot_deg = settings.overshoot_deg
        self._controller = apt.Conversation(self.link, settings.bay)
        self._counts_per_deg = 0.0
        # Where an axis that is not homed was left, and its status then, while it may move.
        self._declared: tuple[float, int] | None = None

    def dialect(self) -> Dialect:
        return Dialect(write_end="", read_end="", baud_rate=115200, rts_cts=True)

    def connect(self) -> dict[str, Any]:
        self._declared = None
        data = self._controller.begin()
        serial, model_field = struct.unpack_from("<i8s", data)
        model = apt.text_of(model_field)
        stage = self._stage_on(model, code=int.from_bytes(data[76:78], "little"))
        self._counts_per_deg = _COUNTS_PER_DEG[stage]
        identity = f"Thorlabs {model}, serial {serial}"
        if b"SIMULATED" in data:
            identity += ", SIMULATED"
        return {"identity": identity, "stage": stage, "counts_per_deg": self._counts_per_deg}

    def _stage_on(self, model: str, *, code: int) -> str:
        """The wrong stage would scale every angle, so the file and the controller must agree."""
        stated = self.settings.stage
        for controller, stages in _STAGES_OF.items():
            if model.startswith(controller) and stated not in (None, *stages):
                raise self.link.error(
                    f"is a {model}, which drives no {stated}. Check the resource name and `stage`."
                )
        if model.startswith("K10CR1"):
            return "K10CR1"
        if model.startswith("KDC101") and code == _PRM1Z8_CODE:
            return "PRM1Z8"
        if model.startswith("KDC101") and code:
            raise self.link.error(
                f"has a stage of code {code}, not a PRM1Z8. Check the resource name and the stage."
            )
        if stated is None:
            raise self.link.error(
                f"is a {model}, which does not name its stage. "
                f"Set `stage` to one of {', '.join(_COUNTS_PER_DEG)}."
            )
        return stated

    def _require(self, axis: int) -> None:
        if axis != 1:
            raise self.link.error(f"has no axis {axis}. Give each stage a resource of its own.")
        if not self._counts_per_deg:
            raise self.link.error("has not been identified. Connect to it first.")

    def _ask(self, question: int, reply: int, layout: str) -> int:
        answer = self._controller.ask(question, reply, layout)
        faults = ", ".join(self._controller.faults)
        if faults:
            self._controller.faults.clear()
            raise self.link.error(f"reported {faults}. Check the stage, and home it again.")
        return answer

    def _status(self) -> int:
        return self._ask(apt.ASK_STATUS, apt.STATUS, "<HI")

    def limits_deg(self, axis: int) -> tuple[float, float]:
        """The limits in the bench file, in degrees. The controller is not asked for any."""
        self._require(axis)
        return self.settings.limits_deg

    def position_deg(self, axis: int) -> float:
        """What the counter reads now, in degrees."""
        self._require(axis)
        return self._ask(apt.ASK_POSITION, apt.POSITION, "<Hi") / self._counts_per_deg

    def is_homed(self, axis: int) -> bool:
        """The controller's homed bit, which is clear after its power has been off."""
        self._require(axis)
        return bool(self._status() & _HOMED)

    def declare(self, axis: int, *, at_deg: float) -> None:
        """Turns the motor on, and permits moves until one fails. The counter stays as it is."""
        self._require(axis)
        self._controller.send(apt.SET_MOTOR, apt.CHANNEL, _MOTOR_ON)
        self._declared = self.position_deg(axis), self._status()

    @contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:  # Ctrl-C too.
            self._declared = None
            with suppress(InstrumentError):
                self._controller.send(apt.STOP, apt.CHANNEL, _AT_ONCE)
            raise

    def _is_near(self, angle_deg: float, other_deg: float) -> bool:
        return abs(angle_deg - other_deg) <= self.settings.tolerance_deg

    def _ready_to_move(self) -> tuple[float, int]:
        """The position and status of a stage that is still, and whose counter can be trusted."""
        at_deg, status = self.position_deg(1), self._status()
        if not status & _HOMED:
            if self._declared is None:
                raise self.link.error("is not homed, so its position is not known. Home it first.")
            left_deg, earlier = self._declared
            if earlier & ~status & (_HOMED | _POWERED) or not self._is_near(at_deg, left_deg):
                self._declared = None
                raise self.link.error(
                    "has lost power, or been moved, since its angle was stated. Home it first."
                )
        if status & _BUSY:
            raise self.link.error("is already moving. Let it stop, and try again.")
        low_deg, high_deg = self.settings.limits_deg
        slack_deg = self.overshoot_deg + _STRAY_DEG
        # A counter that has wrapped reads 359° just below home, a whole turn from the truth.
        if not low_deg - slack_deg <= at_deg <= high_deg + slack_deg:
            raise self.link.error(f"reads {at_deg:g}°, outside its limits_deg. Home it again.")
        if not status & _POWERED:
            self._controller.send(apt.SET_MOTOR, apt.CHANNEL, _MOTOR_ON)
        return at_deg, status

    def _next_target_deg(self, at_deg: float, to_deg: float, status: int) -> float:
        steps = math.ceil((abs(to_deg - at_deg) - _STRAY_DEG) / _LONGEST_STEP_DEG)
        target_deg = to_deg if steps <= 1 else at_deg + (to_deg - at_deg) / steps
        # With no homed bit to lose, a reset of the counter would look like an arrival at 0°.
        short_deg = 3 * self.settings.tolerance_deg
        if not status & _HOMED and self._is_near(target_deg, 0) and abs(at_deg) > 2 * short_deg:
            return math.copysign(short_deg, at_deg)
        return target_deg

    def move(self, axis: int, *, to_deg: float) -> float:
        """Turns straight to the reading `to_deg`. Returns the one reached, once it is still."""
        low_deg, high_deg = self.limits_deg(axis)
        if not low_deg <= to_deg <= high_deg:
            raise self.link.error(
                f"may not go to {to_deg:g}°, as its limits_deg are {low_deg:g}° to {high_deg:g}°. "
                "Change the scan, or test the bare stage there before you widen them."
            )
        while True:
            at_deg, status = self._ready_to_move()
            target_deg = self._next_target_deg(at_deg, to_deg, status)
            counts = round(target_deg * self._counts_per_deg)
            with self._stopping_on_failure():
                self._controller.send_data(apt.MOVE_TO, struct.pack("<Hi", apt.CHANNEL, counts))
                reached_deg = self._follow(at_deg, target_deg, status)
            if self._declared is not None:
                self._declared = reached_deg, status
            if target_deg == to_deg:
                return reached_deg

    def _polls(self) -> Iterator[tuple[float, int, bool]]:
        """The position, the status, and whether the stage has long been still, again and again.

        Some controllers never announce the end of a move, so none is waited for.
        """
        started_s = busy_at_s = self.clock.now_s()
        while self.clock.now_s() - started_s <= self.settings.move_timeout_s:
            at_deg, status = self.position_deg(1), self._status()
            if status & _MOTION_ERROR:
                raise self.link.error(
                    f"reported a motion error at {at_deg:g}°. Free the stage, and home it again."
                )
            if status & _BUSY:
                busy_at_s = self.clock.now_s()
            yield at_deg, status, self.clock.now_s() - busy_at_s > _LONGEST_PAUSE_S
            self.clock.sleep(_POLL_S)
        raise self.link.error("was still moving. Check the stage, or raise move_timeout_s.")

    def _follow(self, from_deg: float, to_deg: float, earlier: int) -> float:
        """Watches one step, which began with the status `earlier`, until it has arrived."""
        middle_deg = (from_deg + to_deg) / 2
        reach_deg = abs(to_deg - from_deg) / 2 + self.overshoot_deg + _STRAY_DEG
        polls = self._polls()
        while True:
            at_deg, status, has_stopped = next(polls)
            if earlier & ~status & (_HOMED | _POWERED):
                raise self.link.error(
                    "lost its power or its home during a move, so its position is not known. "
                    "Home it again."
                )
            # The counter may wrap while the stage takes up backlash beside 0°.
            if abs(math.remainder(at_deg - middle_deg, 360)) > reach_deg:
                raise self.link.error(
                    f"read {at_deg:g}° on its way from {from_deg:g}° to {to_deg:g}°, and was "
                    "stopped. Check its power, limits_deg and overshoot_deg, and home it again."
                )
            if not status & _BUSY and self._is_near(at_deg, to_deg):
                # That reading is older than the status, so the stage may only have been passing.
                at_deg = self.position_deg(1)
                if self._is_near(at_deg, to_deg):
                    return at_deg
            if has_stopped:
                cause = ", at a limit" if status & _AT_A_LIMIT else ""
                raise self.link.error(
                    f"stopped at {at_deg:g}°{cause}, not {to_deg:g}°, as its counter reads. "
                    "Check the stage and its power."
                )

    def home(self, axis: int) -> None:
        """Sends the stage home, by the controller's own way, and returns once it is there."""
        self._require(axis)
        self._declared = None
        self._controller.send(apt.SET_MOTOR, apt.CHANNEL, _MOTOR_ON)
        self._status()  # Reads past any announcement of an earlier homing.
        self._controller.heard.clear()
        with self._stopping_on_failure():
            self._controller.send(apt.HOME, apt.CHANNEL)
            for at_deg, status, has_stopped in self._polls():
                # The homed bit alone may be left from the last time.
                is_announced = apt.HOME_REACHED in self._controller.heard
                has_arrived = is_announced or (has_stopped and self._is_near(at_deg, 0))
                if has_arrived and status & _HOMED and not status & _BUSY:
                    return
                if has_stopped:
                    raise self.link.error("stopped short of home. Check the stage and its power.")

    def make_safe(self) -> None:
        """Stops the stage, and waits until it is still. The motor stays on, and holds it."""
        if not self._counts_per_deg:
            return
        self._controller.send(apt.STOP, apt.CHANNEL, _SLOWING_DOWN)
        deadline_s = self.clock.now_s() + _LONGEST_STOP_S
        # Asked directly, so that a fault is kept for the next use and does not hide the stop.
        while self._controller.ask(apt.ASK_STATUS, apt.STATUS, "<HI") & _BUSY:
            if self.clock.now_s() > deadline_s:
                raise self.link.error("did not stop. Switch it off.")
            self.clock.sleep(_POLL_S)

    def close(self) -> None:
        """Ends the connection, and with it any leave to move without homing."""
        self._declared = None
        super().close()
