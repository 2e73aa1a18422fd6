"""A gonio-reflectometer. It is absolute: its reference is the bare beam, with the arm at 180°.

The arm's angle counts from the source, the way the specular beam goes. It stays between the gap and
360° minus the gap, so no straight move can take it through the source.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from labkit.drivers.benches.base import Measured
from labkit.drivers.benches.stepping import SteppingBench
from labkit.drivers.clock import Clock
from labkit.drivers.config import BenchConfig
from labkit.drivers.plan import SCATTER_QUANTITIES, Position, ScanPlan, Sweep, trace_name
from labkit.drivers.roles import Stages
from labkit.errors import FileError, InputError, in_python
from labkit.spectrum import Geometry

_DEFAULT_SCATTER_DEG = tuple(range(-80, 81, 2))
# At 45° an isotropic sample gives the mean of s and p, whatever the source's own polarisation.
_POLARISER_DEG = {"s": 0.0, "unpolarised": 45.0, "p": 90.0}
_STRAIGHT_THROUGH_DEG = 180.0
# An arm that was parked at the end of its range may read this much beyond it.
_ARM_SLACK_DEG = 0.1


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
        if len(set(self.axes)) < len(self.axes):
            raise FileError(
                f"{self._where}, [gonio]: two parts share one axis. Give each its own number."
            )
        self.stages: Stages = self._add_driver("stages", Stages)
        self._at_deg: dict[int, float] = {}

    @property
    def axes(self) -> list[int]:
        """The controller's axes in use: the sample's, the arm's, and any polariser's."""
        axes = (self.gonio.sample_axis, self.gonio.arm_axis, self.gonio.polariser_axis)
        return [axis for axis in axes if axis is not None]

    def _arm_range_deg(self) -> tuple[float, float]:
        gap_deg = self.gonio.min_gap_deg
        low_deg, high_deg = self.gonio.arm_limits_deg
        return max(low_deg, gap_deg), min(high_deg, 360 - gap_deg)

    def _obstacle(self, position: Position) -> str | None:
        """Why the stages must not go to a position, as the end of a sentence. None if they may."""
        assert position.sample_deg is not None and position.arm_deg is not None
        gonio = self.gonio
        apart_deg = min(position.arm_deg, 360 - position.arm_deg)
        if apart_deg < gonio.min_gap_deg:
            return (
                f"puts the detector {apart_deg:g}° from the source, "
                f"inside the {gonio.min_gap_deg:g}° gap"
            )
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

    def _targets_deg(self, sweep: Sweep, position: Position) -> dict[int, float]:
        """What each axis's controller must read."""
        assert position.sample_deg is not None and position.arm_deg is not None
        gonio = self.gonio
        targets = {
            gonio.sample_axis: gonio.sample_zero_deg + position.sample_deg,
            gonio.arm_axis: gonio.arm_zero_deg + position.arm_deg,
        }
        if gonio.polariser_axis is not None:
            targets[gonio.polariser_axis] = (
                gonio.polariser_s_deg + _POLARISER_DEG[str(sweep.geometry.polarisation)]
            )
        return targets

    def check_travel(self, sweeps: Sequence[Sweep]) -> None:
        limits_deg = {axis: self.stages.limits_deg(axis) for axis in self.axes}
        for sweep in sweeps:
            for position in sweep.positions:
                for axis, target_deg in self._targets_deg(sweep, position).items():
                    low_deg, high_deg = limits_deg[axis]
                    if not low_deg <= target_deg <= high_deg:
                        raise InputError(
                            f"{sweep.name} needs axis {axis} at {target_deg:g}°, outside the "
                            f"controller's limits of {low_deg:g}° to {high_deg:g}°. "
                            "Nothing was moved; leave that angle out."
                        )
        self._check_arm()

    def _check_arm(self) -> None:
        """From outside its safe range, the arm's first move could take it through the source."""
        arm_deg = self.stages.position_deg(self.gonio.arm_axis) - self.gonio.arm_zero_deg
        low_deg, high_deg = self._arm_range_deg()
        if low_deg - _ARM_SLACK_DEG <= arm_deg <= high_deg + _ARM_SLACK_DEG:
            return
        fault = (
            f"The detector arm reads {arm_deg:g}°, outside its safe range of {low_deg:g}° to "
            f"{high_deg:g}°. Nothing was moved;"
        )
        raise in_python(
            InputError(f"{fault} home it (`labkit bench check --home`), or check arm_zero_deg."),
            f"{fault} home it (`check_bench(bench, home=True)`), or check arm_zero_deg.",
        )

    def _aim(self, sweep: Sweep, position: Position) -> None:
        for axis, target_deg in self._targets_deg(sweep, position).items():
            if self._at_deg.get(axis) != target_deg:
                self.stages.move(axis, to_deg=target_deg)
                self._at_deg[axis] = target_deg
                self.clock.sleep(self.gonio.settle_s)

    def measure(self, sweep: Sweep, *, repeats: int, start: int = 0) -> Iterator[Measured]:
        self._at_deg.clear()  # The operator may have moved a stage since the last sweep.
        return super().measure(sweep, repeats=repeats, start=start)
