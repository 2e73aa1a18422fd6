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
    FIRST_SIGHT = auto()  # The controller vouches for it, and labkit has no record.
    IN_DOUBT = auto()  # Only a look at the bench can tell.
    UNKNOWN = auto()


def _standing(axis: Axis, record: AxisRecord | None, reading_deg: float) -> _Standing:
    reads_zero = abs(reading_deg) <= SAME_DEG
    is_as_left = record is not None and record.allows(reading_deg)
    if not axis.is_homed():
        if record is None or not record.is_stated:
            return _Standing.UNKNOWN
        if not is_as_left or record.from_deg != record.to_deg:
            return _Standing.UNKNOWN
        return _Standing.IN_DOUBT if reads_zero else _Standing.KNOWN
    if record is None:
        # Switching a motor on by hand makes some controllers look homed.
        return _Standing.IN_DOUBT if reads_zero and axis.part == "arm" else _Standing.FIRST_SIGHT
    if record.is_stated:
        return _Standing.UNKNOWN  # Another program has homed it since.
    if record.is_lost:
        return _Standing.UNKNOWN if reads_zero else _Standing.IN_DOUBT
    was_moving = record.from_deg != record.to_deg
    if reads_zero and (was_moving or not is_as_left):
        return _Standing.UNKNOWN
    return _Standing.KNOWN if is_as_left else _Standing.IN_DOUBT


def _with_cure(kind: type[LabkitError], fault: str, axis: Axis) -> LabkitError:
    """The error, with the ways to make this axis known again."""
    flags, keywords = ["--home"], ["home=True"]
    if axis.part != "polariser":
        flags.append(f"--{axis.part}-deg ANGLE")
        keywords.append(f"{axis.part}_deg=ANGLE")
    cure = "Home it ({})" + (", or state its true angle ({})." if len(flags) > 1 else ".")
    commands = [f"`labkit bench check {flag}`" for flag in flags]
    calls = [f"`check_bench(bench, {keyword})`" for keyword in keywords]
    return in_python(kind(f"{fault} {cure.format(*commands)}"), f"{fault} {cure.format(*calls)}")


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

    def _known(self, axis: Axis, kind: type[LabkitError]) -> AxisRecord:
        """The axis's record as of now. An axis that must not move is an error of this `kind`."""
        reading_deg = axis.reading_deg()
        record = self.records.get(axis.part)
        standing = _standing(axis, record, reading_deg)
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
        is_worth_asking = standing is _Standing.FIRST_SIGHT and self.confirm is not None
        if standing is _Standing.IN_DOUBT or is_worth_asking:
            question = (
                f"labkit cannot vouch for the {axis.name}, whose controller puts it at "
                f"{angle_deg:.1f}°. Look at the bench. Is it really there?"
            )
            if not self._ask(question):
                fault = f"The angle of the {axis.name} was not confirmed, so it was not moved."
                raise _with_cure(kind, fault, axis)
        now = replace(record or LOST, from_deg=reading_deg, to_deg=reading_deg, is_lost=False)
        if now.is_stated and isinstance(axis.stages, Homing):
            axis.stages.declare(axis.channel, at_deg=reading_deg)
        self.records.put(axis.part, now)
        return now

    def require_known(self) -> None:
        """Refuses unless every axis may move. The arm comes first, as it matters most."""
        self.records.load()
        for axis in sorted(self.by_part.values(), key=lambda axis: axis.part != "arm"):
            self._known(axis, InputError)

    def move(self, part: str, angle_deg: float) -> None:
        """A straight move between two safe angles is safe all the way."""
        axis = self.by_part[part]
        if not axis.is_safe(angle_deg, slack_deg=1e-9):
            raise InputError(f"{angle_deg:g}° puts the {axis.name} {axis.outside()}.")
        record = self._known(axis, InstrumentError)
        target_deg = self.target_reading_deg(part, angle_deg)
        self.records.put(part, replace(record, to_deg=target_deg))
        reached_deg = axis.stages.move(axis.channel, to_deg=target_deg)
        self.records.put(part, replace(record, from_deg=reached_deg, to_deg=reached_deg))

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
        self.records.put(part, LOST)
        wanted_deg = axis.zero_deg + angle_deg
        if isinstance(axis.stages, Homing):
            axis.stages.declare(axis.channel, at_deg=wanted_deg)
        reading_deg = axis.reading_deg()
        record = AxisRecord(
            reading_deg,
            reading_deg,
            offset_deg=reading_deg - wanted_deg,
            is_stated=not axis.is_homed(),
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
