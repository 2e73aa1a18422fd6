"""A gonio-reflectometer. It is absolute: its reference is the bare beam, with the arm at 180°.

The arm's angle counts from the source, the way the specular beam goes. It stays between the gap and
360° minus the gap, so no straight move can take it through the source.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from labkit.drivers.benches.axes import Axes, Axis
from labkit.drivers.benches.base import Ask, Measured
from labkit.drivers.benches.stepping import SteppingBench
from labkit.drivers.clock import Clock
from labkit.drivers.config import BenchConfig
from labkit.drivers.holding import canonical
from labkit.drivers.plan import SCATTER_QUANTITIES, Position, ScanPlan, Sweep, trace_name
from labkit.drivers.roles import Homing, Stages
from labkit.errors import FileError, InputError, InstrumentError
from labkit.notices import Notice
from labkit.spectrum import Geometry

_DEFAULT_SCATTER_DEG = tuple(range(-80, 81, 2))
# At 45° an isotropic sample gives the mean of s and p, whatever the source's own polarisation.
_POLARISER_DEG = {"s": 0.0, "unpolarised": 45.0, "p": 90.0}
_STRAIGHT_THROUGH_DEG = 180.0


def _arm_deg(quantity: str, incidence_deg: float, scatter_deg: float) -> float:
    """The scatter angle counts from the normal. On the undeviated beam it is the incidence."""
    if quantity in ("reflectance", "brdf"):
        return (incidence_deg + scatter_deg) % 360
    return _STRAIGHT_THROUGH_DEG + incidence_deg - scatter_deg


class GonioBench(SteppingBench):
    """A stepping bench whose file also has [stages] and [gonio]."""

    def __init__(self, config: BenchConfig, *, clock: Clock | None = None, where: str = "") -> None:
        super().__init__(config, clock=clock, where=where)
        if config.gonio is None or config.optics.acceptance_half_angle_deg is None:
            raise FileError(
                f"{self._where}: a gonio bench needs [gonio], and "
                "acceptance_half_angle_deg in [optics]. Add them."
            )
        self.gonio = config.gonio
        self.axes = Axes(self._add_axes())
        self._at_deg: dict[str, float] = {}
        self._limits_deg: dict[str, tuple[float, float]] = {}

    def _controllers(self, numbers: Sequence[int]) -> dict[int, tuple[Stages, int]]:
        """By axis number, each controller and its own number for that axis."""
        tables = self._numbered("stages", self.config.stages)
        drivers = [self._add_driver(section, table, Stages) for section, table in tables.items()]
        if len(drivers) == 1:
            return {number: (drivers[0], number) for number in numbers}
        if max(numbers) > len(drivers) or len(set(self.stage_resources)) < len(drivers):
            raise FileError(
                f"{self._where}: with several [[stages]] tables, the first is axis 1, the second "
                "axis 2, and so on. Give each axis in [gonio] a table with its own resource."
            )
        return {number: (drivers[number - 1], 1) for number in numbers}

    def _add_axes(self) -> list[Axis]:
        gonio = self.gonio
        # The axis's number, its zero, its home, and its limits.
        parts: dict[str, tuple[int, float, float | None, Sequence[float]]] = {
            "sample": (
                gonio.sample_axis,
                gonio.sample_zero_deg,
                gonio.sample_home_deg,
                gonio.sample_limits_deg,
            ),
            "arm": (gonio.arm_axis, gonio.arm_zero_deg, gonio.arm_home_deg, gonio.arm_limits_deg),
        }
        if gonio.polariser_axis is not None:
            anywhere = (-math.inf, math.inf)
            parts["polariser"] = (gonio.polariser_axis, gonio.polariser_s_deg, None, anywhere)
        numbers = [number for number, *_ in parts.values()]
        if len(set(numbers)) < len(numbers):
            raise FileError(
                f"{self._where}, [gonio]: two parts share one axis. Give each its own number."
            )
        controllers = self._controllers(numbers)
        axes = []
        for part, (number, zero_deg, home_deg, (low_deg, high_deg)) in parts.items():
            stages, channel = controllers[number]
            if part == "arm":
                overshoot_deg = stages.overshoot_deg if isinstance(stages, Homing) else 0.0
                self._gap_deg = gonio.min_gap_deg + overshoot_deg
                low_deg, high_deg = max(low_deg, self._gap_deg), min(high_deg, 360 - self._gap_deg)
            axis = Axis(
                part=part,
                number=number,
                stages=stages,
                channel=channel,
                zero_deg=zero_deg,
                home_deg=0.0 - zero_deg if home_deg is None else home_deg,
                safe_deg=(low_deg, high_deg),
            )
            axes.append(axis)
        return axes

    @property
    def stage_resources(self) -> list[str]:
        """The address of each motion controller."""
        sections = self._numbered("stages", self.config.stages)
        return [canonical(self.drivers[section].settings.resource) for section in sections]

    def fixes_polarisation(self) -> bool:
        return self.gonio.polariser_axis is not None or super().fixes_polarisation()

    def park(self) -> None:
        self.axes.park(self._limits_deg["arm"])

    def make_safe(self) -> list[Notice]:
        problems = super().make_safe()
        if not problems:
            # If this fails, the record of a move in progress stands, which is the more careful.
            with suppress(InstrumentError):
                self.axes.note_stops()
        return problems

    def _obstacle(self, position: Position) -> str | None:
        """Why the stages must not go to a position, as the end of a sentence. None if they may."""
        assert position.sample_deg is not None and position.arm_deg is not None
        gonio = self.gonio
        apart_deg = min(position.arm_deg, 360 - position.arm_deg)
        if apart_deg < self._gap_deg:
            gap = f"the {gonio.min_gap_deg:g}° gap"
            if apart_deg >= gonio.min_gap_deg:
                gap += " once the stage overshoots to take up its backlash"
            return f"puts the detector {apart_deg:g}° from the source, inside {gap}"
        for part, angle_deg, (low_deg, high_deg) in (
            ("sample", position.sample_deg, gonio.sample_limits_deg),
            ("arm", position.arm_deg, gonio.arm_limits_deg),
        ):
            if not low_deg <= angle_deg <= high_deg:
                return (
                    f"puts the {part} at {angle_deg:g}°, "
                    f"outside its limits of {low_deg:g}° to {high_deg:g}°"
                )
        return None

    def can_reach(self, position: Position) -> bool:
        """Whether both the bench file and the connected controllers allow a position."""
        if self._obstacle(position):
            return False
        for part, angle_deg in (("sample", position.sample_deg), ("arm", position.arm_deg)):
            low_deg, high_deg = self._limits_deg[part]
            if not low_deg <= self.axes.target_reading_deg(part, angle_deg or 0.0) <= high_deg:
                return False
        return True

    def _aims(self, plan: ScanPlan, angle_deg: float) -> list[Position]:
        """The stages' positions for one angle of incidence. They have no wavelength yet."""
        if plan.quantity not in SCATTER_QUANTITIES:
            arm_deg = _arm_deg(plan.quantity, angle_deg, angle_deg)
            return [Position(0.0, sample_deg=angle_deg, arm_deg=arm_deg)]
        aims = [
            Position(
                0.0,
                sample_deg=angle_deg,
                arm_deg=_arm_deg(plan.quantity, angle_deg, scatter_deg),
                scatter_angle_deg=float(scatter_deg),
            )
            for scatter_deg in plan.scatter_angles_deg or _DEFAULT_SCATTER_DEG
        ]
        if plan.scatter_angles_deg:
            return aims
        # Default angles that are blocked are left out. If all are, they stay, to be refused.
        reachable = [aim for aim in aims if not self._obstacle(aim)]
        return reachable or aims

    def _positions(self, plan: ScanPlan, angle_deg: float) -> tuple[Position, ...]:
        aims = self._aims(plan, angle_deg)
        for aim in aims:
            obstacle = self._obstacle(aim)
            if obstacle:
                asked = f"Incidence at {angle_deg:g}°"
                if aim.scatter_angle_deg is not None:
                    asked += f" with scatter at {aim.scatter_angle_deg:g}°"
                raise InputError(f"{asked} {obstacle}. Nothing was moved; leave that angle out.")
        aims.sort(key=lambda aim: aim.arm_deg or 0.0)
        return tuple(
            replace(aim, wavelength_nm=nm) for nm in self._wavelengths_nm(plan) for aim in aims
        )

    def _sweep(self, plan: ScanPlan, angle_deg: float, polarisation: str) -> Sweep:
        name = f"{trace_name(plan.quantity, plan.side)} {angle_deg:g}deg"
        if polarisation != "unpolarised":
            name += f" {polarisation}"
        geometry = Geometry(
            collection=None if plan.quantity in SCATTER_QUANTITIES else "specular",
            angle_deg=float(angle_deg),
            acceptance_half_angle_deg=self.config.optics.acceptance_half_angle_deg,
            polarisation=polarisation,
            side=plan.side,
        )
        return Sweep(
            name=name,
            role="sample",
            quantity=plan.quantity,
            geometry=geometry,
            positions=self._positions(plan, angle_deg),
            compares_detectors=plan.quantity not in SCATTER_QUANTITIES,
        )

    def sweeps(self, plan: ScanPlan) -> list[Sweep]:
        if plan.collection != "specular":
            raise InputError(
                f"{self.config.name} has no integrating sphere, so it measures only specular light."
            )
        if self.gonio.polariser_axis is None and plan.polarisations != ("unpolarised",):
            raise InputError(
                f"{self.config.name} has no polariser_axis in [gonio], "
                "so it measures only unpolarised light."
            )
        obstacle = self._obstacle(Position(0.0, sample_deg=0.0, arm_deg=_STRAIGHT_THROUGH_DEG))
        if obstacle:
            raise InputError(
                f"The reference, with the bare beam, {obstacle}. Check the limits in [gonio]."
            )
        return [
            self._sweep(plan, angle_deg, polarisation)
            for angle_deg in plan.angles_deg or (self.config.optics.reflectance_angle_deg,)
            for polarisation in plan.polarisations
        ]

    def baseline_sweep(self, sweep: Sweep, role: str) -> Sweep:
        wavelengths_nm = dict.fromkeys(position.wavelength_nm for position in sweep.positions)
        return Sweep(
            name=role,
            role=role,
            quantity="transmittance",
            geometry=replace(sweep.geometry, collection="specular", angle_deg=None, side=None),
            positions=tuple(
                Position(nm, sample_deg=0.0, arm_deg=_STRAIGHT_THROUGH_DEG) for nm in wavelengths_nm
            ),
        )

    def needs_standard(self, sweep: Sweep) -> bool:
        return False

    def _angles_deg(self, sweep: Sweep, position: Position) -> dict[str, float]:
        """Where each part must be."""
        assert position.sample_deg is not None and position.arm_deg is not None
        angles_deg = {"sample": position.sample_deg, "arm": position.arm_deg}
        if self.gonio.polariser_axis is not None:
            angles_deg["polariser"] = _POLARISER_DEG[str(sweep.geometry.polarisation)]
        return angles_deg

    def check_travel(self, sweeps: Sequence[Sweep]) -> None:
        axes = self.axes.by_part
        self._limits_deg = {
            part: axis.stages.limits_deg(axis.channel) for part, axis in axes.items()
        }
        self.axes.require_known()
        for sweep in sweeps:
            for position in sweep.positions:
                for part, angle_deg in self._angles_deg(sweep, position).items():
                    target_deg = self.axes.target_reading_deg(part, angle_deg)
                    low_deg, high_deg = self._limits_deg[part]
                    if not low_deg <= target_deg <= high_deg:
                        raise InputError(
                            f"{sweep.name} needs axis {axes[part].number} at {target_deg:g}°, "
                            f"outside the controller's limits of {low_deg:g}° to {high_deg:g}°. "
                            "Nothing was moved; leave that angle out, or widen those limits "
                            "(for a Thorlabs stage, limits_deg in its table)."
                        )

    def _aim(self, sweep: Sweep, position: Position) -> None:
        for part, angle_deg in self._angles_deg(sweep, position).items():
            if self._at_deg.get(part) != angle_deg:
                self.axes.move(part, angle_deg)
                self._at_deg[part] = angle_deg
                self.clock.sleep(self.gonio.settle_s)

    def measure(
        self, sweep: Sweep, *, repeats: int, start: int = 0, ask: Ask
    ) -> Iterator[Measured]:
        self._at_deg.clear()  # The operator may have moved a stage since the last sweep.
        return super().measure(sweep, repeats=repeats, start=start, ask=ask)
