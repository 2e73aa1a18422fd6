"""What every bench does: plan sweeps, connect its instruments, yield signals, and end safely."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Self

from labkit._tables import check
from labkit.drivers.clock import Clock
from labkit.drivers.config import BenchConfig, Tables
from labkit.drivers.driver import Driver, find_driver
from labkit.drivers.holding import holding
from labkit.drivers.plan import SCATTER_QUANTITIES, Position, ScanPlan, Sweep, trace_name
from labkit.drivers.roles import Signal
from labkit.errors import FileError, InputError, InstrumentError, RangeError, message_of
from labkit.notices import Notice
from labkit.spectrum import Geometry, Sample, Spectrum, covers, format_band

SIMULATED_MARK = "SIMULATED"
Ask = Callable[[str], object]
"""Gives the operator an instruction in the middle of a sweep, and returns once it is done."""


@dataclass(frozen=True, kw_only=True)
class Measured:
    """The `position` reached, as read back, and the `signal` there at `time_s`.

    `overlap` holds what the last detector and the next one read at the wavelength of their change.
    """

    position: Position
    signal: Signal
    time_s: float
    monitor: Signal | None = None
    overlap: Mapping[float, tuple[Signal, Signal]] = field(default_factory=dict)


class Bench(ABC):
    """Instruments that work together. Use it in a `with` block, which closes its connections.

    `config` describes it, `clock` is what it waits by, and `where` names its file in errors.
    `standards` are the certificates of its reflectance standards, by collection, and `wall` is the
    reflectance of its sphere's wall, where a file gives it. On a simulated bench `robot` stands in
    for the operator, `robot_fits` changes the detector, and `robot_mounts` the sample.
    """

    def __init__(self, config: BenchConfig, *, clock: Clock | None = None, where: str = "") -> None:
        self.config = config
        self.clock = clock or Clock()
        self._where = where or config.name
        self.drivers: dict[str, Driver[Any]] = {}
        self.instruments: dict[str, dict[str, Any]] = {}
        self.standards: dict[str, Spectrum] = {}
        self.robot: Callable[[Sweep], None] | None = None
        self.robot_fits: Callable[[str], None] | None = None
        self.robot_mounts: Callable[[str], None] = lambda sample_name: None
        self.wall: Spectrum | None = None
        self.mounted_sample: Sample | None = None
        self.recipe: dict[str, Any] = {}
        self.resources = ExitStack()
        self._is_held = False
        self._epoch_s = time.time() - self.clock.now_s()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        for driver in self.drivers.values():
            driver.close()
        self.resources.close()

    def time_s(self) -> float:
        """Seconds since 1970, as the bench's own clock runs on from when it was opened."""
        return self._epoch_s + self.clock.now_s()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keeps other programs off the instruments. It must be entered before they are set up."""
        if self._is_held or self.mounted_sample is not None:  # A built-in simulator is private.
            yield
            return
        resources = [driver.settings.resource for driver in self.drivers.values()]
        with holding(self.config.name, resources):
            self._is_held = True
            try:
                yield
            finally:
                self._is_held = False

    @staticmethod
    def _numbered(section: str, tables: Tables | None) -> dict[str, dict[str, Any] | None]:
        """The tables of one kind, by the names that errors and scans call them."""
        if not isinstance(tables, list):
            return {section: tables}
        if len(tables) < 2:
            return {section: tables[0] if tables else None}
        return {f"{section} {number}": table for number, table in enumerate(tables, 1)}

    def _add_driver(self, section: str, table: dict[str, Any] | None, role: type) -> Any:
        where = f"{self._where}, [{section}]"
        if table is None or "driver" not in table:
            raise FileError(
                f"{where} or its key 'driver' is missing. `labkit bench init` writes an example."
            )
        try:
            kind = find_driver(str(table["driver"]))
        except InputError as error:
            raise FileError(f"{where}: {message_of(error)}") from error
        driver = kind(
            check(kind.settings_table, table, where),
            clock=self.clock,
            visa_library=self.config.visa_library,
        )
        if not isinstance(driver, role):
            raise FileError(
                f"{where}: {kind.title} cannot serve as the {section}. Choose another driver."
            )
        self.drivers[section] = driver
        return driver

    def connect(self) -> None:
        """Sets up every instrument. Nothing moves."""
        for section in self.drivers:
            self.connect_one(section)

    def connect_one(self, section: str) -> dict[str, Any]:
        """Sets up the instrument in one section of the bench file, and returns its settings."""
        driver = self.drivers[section]
        self.instruments[section] = driver.settings.model_dump() | driver.connect()
        return self.instruments[section]

    @property
    def simulated(self) -> bool:
        """True if the operator is simulated, or if a connected instrument says that it is."""
        identities = (str(each.get("identity")) for each in self.instruments.values())
        return self.robot is not None or any(
            SIMULATED_MARK in identity.upper() for identity in identities
        )

    def make_safe(self) -> list[Notice]:
        """Stops the stages, then shuts the light. Returns a notice for each that failed."""
        problems: list[Notice] = []
        for section in sorted(self.instruments, key=lambda name: not name.startswith("stages")):
            try:
                self.drivers[section].make_safe()
            except InstrumentError as error:
                text = f"Make the {section} safe by hand: {message_of(error)}"
                problems.append(Notice("bench-not-safe", text))
        return problems

    def _wavelengths_nm(self, plan: ScanPlan) -> list[float]:
        low_nm, high_nm = self.config.optics.range_nm
        if not covers((low_nm, high_nm), plan.range_nm):
            raise RangeError(
                f"{self.config.name} covers {format_band((low_nm, high_nm))}, "
                f"not {format_band(plan.range_nm)}. Narrow --range-nm."
            )
        has_sphere = self.config.optics.has_sphere or self.config.sphere is not None
        if plan.collection == "hemispherical" and not has_sphere:
            raise InputError(
                f"{self.config.name} has no integrating sphere, so it measures only specular light."
            )
        return plan.wavelengths_nm()

    def sweeps(self, plan: ScanPlan) -> list[Sweep]:
        """The sample sweeps of a plan. What the bench cannot do is refused, before any move."""
        optics = self.config.optics
        if plan.quantity == "reflectance":
            angle_deg = optics.reflectance_angle_deg
        else:
            angle_deg = optics.transmittance_angle_deg
        if (
            plan.quantity in SCATTER_QUANTITIES
            or any(wanted_deg != angle_deg for wanted_deg in plan.angles_deg)
            or plan.polarisations != ("unpolarised",)
        ):
            raise InputError(
                f"{self.config.name} measures unpolarised R and T at fixed angles "
                f"({angle_deg:g}° here). "
                "Other angles, polarisations and scatter need a gonio bench."
            )
        is_specular = plan.collection == "specular"
        geometry = Geometry(
            collection=plan.collection,
            angle_deg=angle_deg,
            acceptance_half_angle_deg=optics.acceptance_half_angle_deg if is_specular else None,
            polarisation="unpolarised",
            side=plan.side,
        )
        positions = tuple(map(Position, self._wavelengths_nm(plan)))
        name = trace_name(plan.quantity, plan.side)
        return [
            Sweep(
                name=name,
                role="sample",
                quantity=plan.quantity,
                geometry=geometry,
                positions=positions,
            )
        ]

    def baseline_sweep(self, sweep: Sweep, role: str) -> Sweep:
        """The dark or reference sweep that a sample sweep is corrected with."""
        return replace(sweep, name=role, role=role, geometry=replace(sweep.geometry, side=None))

    def needs_standard(self, sweep: Sweep) -> bool:
        """True if the sweep's reference is a certified standard, and not the bare beam."""
        return sweep.quantity == "reflectance"

    def check_travel(self, sweeps: Sequence[Sweep]) -> None:  # noqa: B027 - only a goniometer travels
        """With the instruments connected, refuses positions that they cannot reach."""

    def detector_name(self, wavelength_nm: float) -> str:
        """Of the detector that reads a wavelength in nm."""
        return "detector"

    def detector_bands(self) -> list[dict[str, Any]]:
        """Each detector's name, band and exit port, as a scan records them."""
        return []

    def changes_detector_by_hand(self, sweep: Sweep) -> bool:
        """True if an operator is needed in the middle of the sweep."""
        return False

    def fixes_polarisation(self) -> bool:
        """True if light that is called unpolarised acts as such at any angle."""
        return self.config.optics.is_depolarised

    @property
    def dark_by_shutter(self) -> bool:
        """True if a dark sweep needs no operator."""
        return False

    def instruction(self, sweep: Sweep, sample_name: str) -> str | None:
        """What the operator must do before a sweep, if anything."""
        if sweep.role == "sample":
            return f"Mount {sample_name} with its {sweep.geometry.side} to the beam."
        if sweep.role == "reference":
            if self.needs_standard(sweep):
                return f"Mount the {sweep.geometry.collection} reflectance standard."
            return "Take the sample out, and leave the beam clear."
        if self.dark_by_shutter and not sweep.is_blocked_by_hand:
            return None
        if self.needs_standard(sweep):
            return "Put a light trap in place of the sample."
        return "Block the sample beam."

    def park(self) -> None:  # noqa: B027 - optional
        """Leaves the bench ready for the next program, once its work has ended well."""

    def pause(self) -> None:  # noqa: B027 - optional
        """Shuts the light, where the bench can, before the operator reaches in."""

    @abstractmethod
    def measure(
        self, sweep: Sweep, *, repeats: int, start: int = 0, ask: Ask
    ) -> Iterator[Measured]:
        """Yields each position from number `start` on, in order, with `repeats` readings there."""
