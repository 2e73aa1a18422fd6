"""A spectrophotometer built from a monochromator and a detector, measured point by point."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from labkit.drivers.benches.base import Bench, Measured
from labkit.drivers.clock import Clock
from labkit.drivers.config import BenchConfig, number_at
from labkit.drivers.plan import Position, Sweep
from labkit.drivers.roles import Detector, Monochromator
from labkit.errors import InstrumentError


class SteppingBench(Bench):
    """A bench whose file has a [monochromator] and a [detector]."""

    def __init__(self, config: BenchConfig, *, clock: Clock | None = None, where: str = "") -> None:
        super().__init__(config, clock=clock, where=where)
        self.monochromator: Monochromator = self._add_driver("monochromator", Monochromator)
        self.detector: Detector = self._add_driver("detector", Detector)

    @property
    def _dark_by_shutter(self) -> bool:
        return self.monochromator.has_shutter and self.config.optics.dark == "shutter"

    def _set_shutter(self, is_open: bool) -> None:
        if self.monochromator.has_shutter:
            self.monochromator.set_shutter(is_open=is_open)

    def pause(self) -> None:
        self._set_shutter(False)

    def _go_to(self, wavelength_nm: float) -> float:
        # A second try tells a garbled read-back from a drive that cannot get there.
        for _ in range(2):
            reached_nm = self.monochromator.go_to(wavelength_nm=wavelength_nm)
            if abs(reached_nm - wavelength_nm) <= self.config.optics.wavelength_tolerance_nm:
                return reached_nm
        raise InstrumentError(
            f"The monochromator stopped at {reached_nm:g} nm, not {wavelength_nm:g} nm. "
            "Check range_nm and the gratings in the bench file."
        )

    def _aim(self, sweep: Sweep, position: Position) -> None:
        """Moves whatever else the bench has to a position."""

    def measure(self, sweep: Sweep, *, repeats: int, start: int = 0) -> Iterator[Measured]:
        optics = self.config.optics
        lit = sweep.role != "dark" or not self._dark_by_shutter
        # None is not known: the operator may have changed anything since the last sweep.
        grating = order_filter = wanted_nm = is_open = None
        reached_nm = 0.0
        for position in sweep.positions[start:]:
            self._aim(sweep, position)
            if position.wavelength_nm != wanted_nm:
                wanted_nm = position.wavelength_nm
                needed_grating = number_at(optics.gratings, wanted_nm)
                if needed_grating is not None and needed_grating != grating:
                    # The turret sweeps white zero-order light across the exit slit.
                    self._set_shutter(False)
                    is_open = False
                    self.monochromator.select_grating(needed_grating)
                    grating = needed_grating
                needed_filter = number_at(optics.filters, wanted_nm)
                if needed_filter is not None and needed_filter != order_filter:
                    self.monochromator.select_filter(needed_filter)
                    order_filter = needed_filter
                reached_nm = self._go_to(wanted_nm)
            if is_open != lit:
                self._set_shutter(lit)
                is_open = lit
            self.clock.sleep(optics.settle_s)
            yield replace(position, wavelength_nm=reached_nm), self.detector.read(repeats=repeats)
