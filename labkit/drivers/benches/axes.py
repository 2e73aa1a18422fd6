"""A goniometer's axes. Every move goes through here, and only an axis that is known may move.

A counter is incremental: after a power cut it reads 0 wherever its stage stands. So a position
counts as known only if the controller says that it is homed, and labkit's own record agrees.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from labkit.drivers.benches.axis_records import LOST, SAME_DEG, AxisRecord, AxisRecords
from labkit.drivers.confirming import Confirm, ask_on_stdin
from labkit.drivers.roles import Homing, Stages
from labkit.errors import InputError, InstrumentError, LabkitError, in_python

# A stage that was parked at the end of its range may read this much beyond it.
_SLACK_DEG = 0.1
# A mount's small misalignment may put the sample's home this far outside its limits.
_SAMPLE_HOME_SLACK_DEG = 2.0
_HOME_TOLERANCE_DEG = 0.5
# A larger change of a zero in the bench file is no mere alignment.
_NEW_ZERO_DEG = 10.0
_NAMES = {"sample": "sample stage", "arm": "detector arm", "polariser": "polariser"}


@dataclass(frozen=True, kw_only=True)
class Axis:
    """The `part` that is axis `channel` of the controller `stages`, and `number` in the file.

    Its angles are labkit's. Once homed, the controller reads `zero_deg` more than those.
    """

    part: str
    number: int
    stages: Stages
    channel: int
    zero_deg: float
    home_deg: float
    safe_deg: tuple[float, float]

    @property
    def name(self) -> str:
        return _NAMES[self.part]

    def reading_deg(self) -> float:
        return self.stages.position_deg(self.channel)

    def is_homed(self) -> bool:
        """A driver that cannot tell leaves it to labkit's record."""
        return not isinstance(self.stages, Homing) or self.stages.is_homed(self.channel)

    def is_safe(self, angle_deg: float, slack_deg: float = _SLACK_DEG) -> bool:
        low_deg, high_deg = self.safe_deg
        return low_deg - slack_deg <= angle_deg <= high_deg + slack_deg

    def outside(self) -> str:
        return f"outside its safe range of {self.safe_deg[0]:g}° to {self.safe_deg[1]:g}°"


class _Standing(Enum):
    KNOWN = auto()
    FIRST_SIGHT = auto()  # The controller vouches for it, and labkit's record cannot.
    IN_DOUBT = auto()  # Only a look at the bench can tell.
    UNKNOWN = auto()


def _standing(
    axis: Axis, record: AxisRecord | None, reading_deg: float, *, is_first_look: bool
) -> _Standing:
    reads_zero = abs(reading_deg) <= SAME_DEG
    # An arm that was left at 0 would read the same after a power cut.
    could_be_reset = reads_zero and axis.part == "arm" and is_first_look
    is_as_left = record is not None and record.allows(reading_deg)
    if not axis.is_homed():
        if record is None or not record.is_stated:
            return _Standing.UNKNOWN
        if not is_as_left or record.from_deg != record.to_deg:
            return _Standing.UNKNOWN
        return _Standing.IN_DOUBT if could_be_reset else _Standing.KNOWN
    if record is None:
        # Switching a motor on by hand makes some controllers look homed.
        return _Standing.IN_DOUBT if could_be_reset else _Standing.FIRST_SIGHT
    if record.is_stated:
        return _Standing.UNKNOWN  # Another program has homed it since.
    if record.is_lost:
        return _Standing.UNKNOWN if reads_zero else _Standing.IN_DOUBT
    was_moving = record.from_deg != record.to_deg
    if reads_zero and (was_moving or not is_as_left):
        return _Standing.UNKNOWN
    if not is_as_left:
        return _Standing.IN_DOUBT
    return _Standing.FIRST_SIGHT if could_be_reset else _Standing.KNOWN


def _with_cure(kind: type[LabkitError], fault: str, axis: Axis) -> LabkitError:
    """The error, with the ways to make this axis known again."""
    ways = []
    if axis.is_safe(axis.home_deg) or axis.part != "arm":
        ways.append(("home it", "--home", "home=True"))
    if axis.part != "polariser":
        stating = f"--home --{axis.part}-deg ANGLE", f"home=True, {axis.part}_deg=ANGLE"
        ways.append(("state its true angle and home the others", *stating))
    command = ", or ".join(f"{way} (`labkit bench check FILE {flags}`)" for way, flags, _ in ways)
    call = ", or ".join(f"{way} (`check_bench(bench, {words})`)" for way, _, words in ways)
    return in_python(kind(f"{fault} Now {command}."), f"{fault} Now {call}.")


class Axes:
    """`confirm` puts questions to an operator who is known to be there. Otherwise it is None."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.by_part = {axis.part: axis for axis in axes}
        self.records = AxisRecords()
        self.confirm: Confirm | None = None

    def _ask(self, question: str) -> bool:
        # Only True will do: `input` as a callback would make any answer truthy.
        answer: object = (self.confirm or ask_on_stdin)(question)
        return answer is True or str(answer).strip().lower() in ("y", "yes")

    def target_reading_deg(self, part: str, angle_deg: float) -> float:
        """What the counter must read for a part to be at an angle."""
        record = self.records.get(part)
        return self.by_part[part].zero_deg + angle_deg + (record.offset_deg if record else 0.0)

    def _known(self, axis: Axis, *, is_first_look: bool) -> AxisRecord:
        """The axis's record as of now. An axis that must not move is an error."""
        kind = InputError if is_first_look else InstrumentError
        reading_deg = axis.reading_deg()
        record = self.records.get(axis.part)
        standing = _standing(axis, record, reading_deg, is_first_look=is_first_look)
        if standing is _Standing.UNKNOWN:
            self.records.put(axis.part, LOST)
            fault = (
                f"The position of the {axis.name} (axis {axis.number}) is not known: it is not "
                "homed, or its controller has been switched off or has tripped. It was not moved."
            )
            raise _with_cure(kind, fault, axis)
        angle_deg = reading_deg - self.target_reading_deg(axis.part, 0.0)
        if axis.part == "arm" and not axis.is_safe(angle_deg):
            # From there, its first move could take it through the source.
            fault = (
                f"The detector arm reads {angle_deg:g}°, {axis.outside()}. It was not moved. "
                "Check arm_zero_deg."
            )
            raise _with_cure(kind, fault, axis)
        earlier_zero_deg = record.zero_deg if record else None
        if earlier_zero_deg is not None and abs(earlier_zero_deg - axis.zero_deg) > _NEW_ZERO_DEG:
            standing = _Standing.IN_DOUBT
        is_worth_asking = standing is _Standing.FIRST_SIGHT and self.confirm is not None
        if standing is _Standing.IN_DOUBT or is_worth_asking:
            question = (
                f"labkit cannot vouch for the {axis.name}, whose controller puts it at "
                f"{angle_deg:.1f}°. Look at the bench. Is it really there?"
            )
            if not self._ask(question):
                fault = f"The angle of the {axis.name} was not confirmed, so it was not moved."
                raise _with_cure(kind, fault, axis)
        now = replace(
            record or LOST,
            from_deg=reading_deg,
            to_deg=reading_deg,
            is_lost=False,
            zero_deg=axis.zero_deg,
        )
        if now.is_stated and isinstance(axis.stages, Homing):
            axis.stages.declare(axis.channel, at_deg=reading_deg)
        self.records.put(axis.part, now)
        return now

    def require_known(self) -> None:
        """Refuses unless every axis may move. The arm comes first, as it matters most."""
        self.records.load()
        for axis in sorted(self.by_part.values(), key=lambda axis: axis.part != "arm"):
            self._known(axis, is_first_look=True)

    def move(self, part: str, angle_deg: float) -> None:
        """A straight move between two safe angles is safe all the way."""
        axis = self.by_part[part]
        if not axis.is_safe(angle_deg, slack_deg=1e-9):
            raise InputError(f"{angle_deg:g}° puts the {axis.name} {axis.outside()}.")
        record = self._known(axis, is_first_look=False)
        target_deg = self.target_reading_deg(part, angle_deg)
        self.records.put(part, replace(record, to_deg=target_deg))
        reached_deg = axis.stages.move(axis.channel, to_deg=target_deg)
        self.records.put(part, replace(record, from_deg=reached_deg, to_deg=reached_deg))

    def park(self, limits_deg: tuple[float, float]) -> None:
        """Takes the arm off the reading 0, so that a power cut shows. `limits_deg` are readings."""
        arm, record = self.by_part["arm"], self.records.get("arm")
        if record is None or abs(record.to_deg) > SAME_DEG:
            return
        for reading_deg in (3 * SAME_DEG, -3 * SAME_DEG):
            angle_deg = reading_deg - self.target_reading_deg("arm", 0.0)
            if arm.is_safe(angle_deg, 0.0) and limits_deg[0] <= reading_deg <= limits_deg[1]:
                self.move("arm", angle_deg)
                return

    def note_stops(self) -> None:
        """After a move was cut short, records where it ended, unless the counter may be reset."""
        for part, axis in self.by_part.items():
            record = self.records.get(part)
            if record is None or record.from_deg == record.to_deg:
                continue
            reading_deg = axis.reading_deg()
            if record.allows(reading_deg) and abs(reading_deg) > SAME_DEG:
                self.records.put(part, replace(record, from_deg=reading_deg, to_deg=reading_deg))

    def state(self, part: str, angle_deg: float) -> None:
        """Takes the operator's word for where a part stands. Nothing moves."""
        axis = self.by_part[part]
        if part == "arm" and not axis.is_safe(angle_deg):
            raise InputError(
                f"At {angle_deg:g}° the detector arm is {axis.outside()}. Bring it into that range "
                "by hand, or by the controller's own keys, and state its angle again."
            )
        self.records.load()
        was_homed = isinstance(axis.stages, Homing) and axis.is_homed()
        self.records.put(part, LOST)
        wanted_deg = axis.zero_deg + angle_deg
        if isinstance(axis.stages, Homing):
            axis.stages.declare(axis.channel, at_deg=wanted_deg)
        reading_deg = axis.reading_deg()
        offset_deg = reading_deg - wanted_deg
        if was_homed and abs(offset_deg) > _HOME_TOLERANCE_DEG:
            # If a record with an offset were lost, the stage would still pass as homed.
            raise InputError(
                f"The {axis.name} is homed, and its counter cannot be set. If it is at "
                f"{angle_deg:g}°, set {part}_zero_deg = {axis.zero_deg + offset_deg:.2f} in "
                "[gonio], and state its angle again."
            )
        record = AxisRecord(
            reading_deg,
            reading_deg,
            offset_deg=0.0 if was_homed else offset_deg,
            is_stated=not axis.is_homed(),
            zero_deg=axis.zero_deg,
        )
        self.records.put(part, record)

    def _refuse_unsafe_home(self, axis: Axis) -> None:
        slack_deg = _SAMPLE_HOME_SLACK_DEG if axis.part == "sample" else 0.0
        if axis.is_safe(axis.home_deg, slack_deg):
            return
        fault = (
            f"The home of the {axis.name} is at {axis.home_deg:g}°, {axis.outside()}, so nothing "
            f"was moved. If its home is elsewhere, give {axis.part}_home_deg in [gonio]. "
            "Otherwise read its true angle off the bench, and add"
        )
        raise in_python(
            InputError(f"{fault} --{axis.part}-deg ANGLE."), f"{fault} `{axis.part}_deg=ANGLE`."
        )

    def home(self, *, but: Mapping[str, float]) -> None:
        """Homes every axis `but` those whose angle is stated, once the operator has agreed."""
        axes = [axis for axis in self.by_part.values() if axis.part not in but]
        if not axes:
            return
        for axis in axes:
            self._refuse_unsafe_home(axis)
        ends = ", ".join(f"the {axis.name} to {axis.home_deg:g}°" for axis in axes)
        question = (
            f"Homing turns {ends}. Each starts from wherever it stands and turns the way that its "
            "controller is set to search, so labkit cannot check the path. Is that whole path "
            "clear of the source, of cables and of hands?"
        )
        if not self._ask(question):
            raise InputError("Homing was not confirmed, so nothing was moved. Answer y to home.")
        self.records.load()
        for axis in axes:
            self._home(axis)

    def _home(self, axis: Axis) -> None:
        # It stays lost if the search is cut short, whatever the controller then says.
        self.records.put(axis.part, LOST)
        axis.stages.home(axis.channel)
        reading_deg = axis.reading_deg()
        angle_deg = reading_deg - axis.zero_deg
        if axis.part == "arm" and abs(angle_deg - axis.home_deg) > _HOME_TOLERANCE_DEG:
            raise InstrumentError(
                f"At home the detector arm reads {angle_deg:g}°, not {axis.home_deg:g}°. "
                "Put arm_zero_deg or arm_home_deg right in [gonio], and home it again."
            )
        self.records.put(axis.part, AxisRecord(reading_deg, reading_deg))
