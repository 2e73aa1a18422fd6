"""The measurements of an acceptance test, in the order that asks least of the operator."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from labkit.analysis.bench.acceptance import half_height_edges, profile_centre
from labkit.db.stored_point import StoredPoint
from labkit.drivers.benches.base import Bench
from labkit.drivers.benches.gonio import GonioBench
from labkit.drivers.plan import Position, ScanPlan, Sweep
from labkit.spectrum import Progress
from labkit.workflows.measuring.guide import Guide, raw_points
from labkit.workflows.verifying.layout import Layout

Points = dict[float, StoredPoint]
"""One sweep's raw points, by planned wavelength."""

WINDOW = "the fused-silica window"
STANDARD = "the wavelength standard"
SEARCH_DEG = 8.0
_STRAIGHT_THROUGH_DEG = 180.0
_AIMING_NM = 600.0
_STEPS_ACROSS_AN_EDGE = 12
_LEAST_CONTRAST = 10.0


@dataclass
class Readings:
    """All that a test measured. `clear` is the empty beam: twice at first, and again at the end.

    `arm_offset_deg` and `sample_offset_deg` are the true angle less the one that the bench reads.
    """

    dark: Points = field(default_factory=dict)
    blocked: Points = field(default_factory=dict)
    clear: list[Points] = field(default_factory=list)
    probes: list[StoredPoint] = field(default_factory=list)
    window: Points = field(default_factory=dict)
    window_angle_deg: float = 0.0
    reflected: Points = field(default_factory=dict)
    reflected_angle_deg: float = 0.0
    standard: Points = field(default_factory=dict)
    standard_clear: Points = field(default_factory=dict)
    arm_offset_deg: float | None = None
    sample_offset_deg: float | None = None
    could_turn_arm: bool = True
    could_turn_sample: bool = False


class Procedure:
    """On a connected bench. It stores nothing."""

    def __init__(
        self, bench: Bench, layout: Layout, *, guide: Guide, repeats: int, progress: Progress
    ) -> None:
        self._bench = bench
        self._layout = layout
        self._guide = guide
        self._repeats = repeats
        self._progress = progress
        first_nm = layout.grid_nm[0]
        angles_deg = (0.0,) if isinstance(bench, GonioBench) else ()
        plan = ScanPlan(quantity="transmittance", range_nm=(first_nm,) * 2, angles_deg=angles_deg)
        self._window = replace(bench.sweeps(plan)[0], specimen="silica", compares_detectors=False)
        self._clear = replace(
            bench.baseline_sweep(self._window, "reference"), compares_detectors=False
        )
        self._dark = replace(self._clear, role="dark")
        self._aim = self._clear.positions[0]
        self._aiming_nm = min(layout.grid_nm, key=lambda nm: abs(nm - _AIMING_NM))
        self.readings = Readings(window_angle_deg=self._window.geometry.angle_deg or 0.0)

    def _take(
        self, sweep: Sweep, task: str, positions: Sequence[Position], mounted: str = WINDOW
    ) -> list[StoredPoint]:
        sweep = replace(sweep, positions=tuple(positions))
        self._guide.set_up(sweep, mounted)
        progress = partial(self._progress, f"Measuring {task}")
        return list(
            raw_points(
                self._bench, sweep, guide=self._guide, repeats=self._repeats, progress=progress
            )
        )

    def _spectrum(
        self,
        sweep: Sweep,
        task: str,
        wavelengths_nm: Sequence[float] = (),
        *,
        aim: Position | None = None,
        mounted: str = WINDOW,
    ) -> Points:
        wavelengths_nm = wavelengths_nm or self._layout.grid_nm
        positions = [replace(aim or self._aim, wavelength_nm=nm) for nm in wavelengths_nm]
        return dict(zip(wavelengths_nm, self._take(sweep, task, positions, mounted), strict=True))

    def _find_beam(self, sweep: Sweep, *, sample_deg: float, near_deg: float) -> float | None:
        """What the arm reads at the middle of a beam. None if it meets none."""
        bench = self._bench
        assert isinstance(bench, GonioBench)
        profile: dict[float, StoredPoint] = {}

        def scan(angles_deg: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
            aims = [Position(self._aiming_nm, sample_deg, float(each)) for each in angles_deg]
            aims = [aim for aim in aims if bench.can_reach(aim)]
            points = self._take(sweep, "the beam's profile", aims) if aims else []
            profile.update(zip((aim.arm_deg or 0.0 for aim in aims), points, strict=True))
            good_deg = sorted(each for each, point in profile.items() if point.value is not None)
            return np.array(good_deg), np.array([profile[each].value for each in good_deg])

        step_deg = min(bench.config.optics.acceptance_half_angle_deg or 1.0, 1.0)
        count = math.ceil(
            (SEARCH_DEG + (bench.config.optics.acceptance_half_angle_deg or 0)) / step_deg
        )
        angle_deg, signal = scan([near_deg + step_deg * step for step in range(-count, count + 1)])
        if len(signal) < 3:
            return None
        noise = np.median([point.sigma or 0.0 for point in profile.values()])
        edges_deg = half_height_edges(angle_deg, signal)
        if not edges_deg or np.ptp(signal) < _LEAST_CONTRAST * noise:
            return None
        finer_deg = [np.linspace(*ends, _STEPS_ACROSS_AN_EDGE + 1)[1:-1] for ends in edges_deg]
        return profile_centre(*scan(np.concatenate(finer_deg).tolist()))

    def _centre_the_arm(self, bench: GonioBench) -> bool:
        """The other checks are then made in the real beam, so that only this one fails."""
        found_deg = self._find_beam(self._clear, sample_deg=0.0, near_deg=_STRAIGHT_THROUGH_DEG)
        if found_deg is None:
            reach_deg = 2 * (bench.config.optics.acceptance_half_angle_deg or 1.0)
            sides = (Position(0.0, 0.0, _STRAIGHT_THROUGH_DEG + way * reach_deg) for way in (-1, 1))
            self.readings.could_turn_arm = all(map(bench.can_reach, sides))
            return not self.readings.could_turn_arm
        self.readings.arm_offset_deg = _STRAIGHT_THROUGH_DEG - found_deg
        self._aim = replace(self._aim, arm_deg=found_deg)
        return True

    def _reflect(self, bench: GonioBench) -> None:
        """The window's reflection shows the sample's zero, and then gives its R."""
        readings = self.readings
        arm_offset_deg = readings.arm_offset_deg or 0.0
        # Until its zero is mended, the arm may be closer to the source than it reads.
        lowest_deg = bench.axes.by_part["arm"].safe_deg[0] + abs(arm_offset_deg)
        reach_deg = SEARCH_DEG + (bench.config.optics.acceptance_half_angle_deg or 0) + 1
        turn_deg = float(math.ceil((lowest_deg + reach_deg + abs(arm_offset_deg)) / 2))
        readings.could_turn_sample = bench.can_reach(Position(0.0, turn_deg, 2 * turn_deg))
        if not readings.could_turn_sample:
            return
        sweep = replace(self._window, quantity="reflectance")
        found_deg = self._find_beam(
            sweep, sample_deg=turn_deg, near_deg=2 * turn_deg - arm_offset_deg
        )
        if found_deg is None:
            return
        readings.reflected_angle_deg = (found_deg + arm_offset_deg) / 2
        readings.sample_offset_deg = readings.reflected_angle_deg - turn_deg
        aim = Position(0.0, turn_deg, found_deg)
        readings.reflected = self._spectrum(sweep, "the window's R", aim=aim)

    def run(self) -> Readings:
        """On a goniometer that finds no beam, it ends early, with nothing in `clear`."""
        bench, layout, readings = self._bench, self._layout, self.readings
        bench.check_travel([self._clear, self._window])
        readings.dark = self._spectrum(self._dark, "the dark")
        readings.blocked = self._spectrum(
            replace(self._dark, is_blocked_by_hand=True), "the 0 % line"
        )
        if isinstance(bench, GonioBench) and not self._centre_the_arm(bench):
            return readings
        readings.clear = [self._spectrum(self._clear, "the empty beam")]
        probes = [
            replace(self._aim, wavelength_nm=each.wavelength_nm, order_filter=each.number)
            for each in layout.probes
        ]
        readings.probes = self._take(self._clear, "stray light", probes) if probes else []
        readings.clear.append(self._spectrum(self._clear, "the 100 % line"))
        readings.window = self._spectrum(self._window, "the window's T")
        if isinstance(bench, GonioBench) and readings.could_turn_arm:
            self._reflect(bench)
        bands_nm = sorted({nm for window in layout.windows.values() for nm in window})
        if bands_nm:
            specimen = "bands:" + ",".join(f"{each:g}" for each in layout.windows)
            readings.standard = self._spectrum(
                replace(self._window, specimen=specimen), "the standard", bands_nm, mounted=STANDARD
            )
        readings.clear.append(self._spectrum(self._clear, "the drift"))
        if bands_nm:
            readings.standard_clear = self._spectrum(self._clear, "the empty beam", bands_nm)
        return readings
