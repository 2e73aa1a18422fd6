"""A bench that is one self-scanning spectrophotometer."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator

from labkit.drivers.benches.base import Ask, Bench, Measured
from labkit.drivers.clock import Clock
from labkit.drivers.config import BenchConfig
from labkit.drivers.plan import Position, ScanPlan, Sweep
from labkit.drivers.roles import Signal, Spectrophotometer
from labkit.errors import InputError, InstrumentError

# The instrument hands over its points only after a scan, so a long one is taken in pieces, each of
# which can be stored.
_WINDOW_NM = 100
# These three are transmittances, as fractions.
_OVERLOAD_ABOVE = 2.0
_DIMMEST_CLEAR_BEAM = 0.5
_DIMMEST_STANDARD = 0.02


def _tenths(wavelength_nm: float) -> int:
    return round(wavelength_nm * 10)


class WholeBench(Bench):
    """A bench whose file has a [spectrophotometer]."""

    def __init__(self, config: BenchConfig, *, clock: Clock | None = None, where: str = "") -> None:
        super().__init__(config, clock=clock, where=where)
        self.instrument: Spectrophotometer = self._add_driver(
            "spectrophotometer", config.spectrophotometer, Spectrophotometer
        )

    def _wavelengths_nm(self, plan: ScanPlan) -> list[float]:
        wavelengths_nm = super()._wavelengths_nm(plan)
        low_nm, high_nm = self.instrument.range_nm
        on_its_steps = all(abs(each * 10 - _tenths(each)) <= 1e-6 for each in wavelengths_nm)
        in_its_range = all(low_nm <= each <= high_nm for each in wavelengths_nm)
        if not (on_its_steps and in_its_range):
            raise InputError(
                f"{self.config.name} scans {low_nm:g}-{high_nm:g} nm in multiples of 0.1 nm. "
                "Change --range-nm or --step-nm."
            )
        return wavelengths_nm

    def _check_reference(self, sweep: Sweep, values: list[float]) -> None:
        """In absorbance mode a clear beam reads about 0, yet ratios to it would look plausible."""
        if sweep.role != "reference":
            return
        level = statistics.median(values)
        dimmest = _DIMMEST_STANDARD if self.needs_standard(sweep) else _DIMMEST_CLEAR_BEAM
        if level < dimmest:
            raise InstrumentError(
                f"The reference reads {100 * level:.1f} %T. Check that the beam is clear, that the "
                "instrument's own baseline is set, and that the driver matches the model."
            )

    def _scan_window(self, window: list[Position], high_nm: float) -> dict[int, float]:
        """One scan that ends at `high_nm`, by wavelength in tenths of a nanometre."""
        # The coarsest step that lands on both ends, and on every position.
        offsets = [_tenths(high_nm - position.wavelength_nm) for position in window]
        step_nm = math.gcd(_tenths(_WINDOW_NM), *offsets) / 10
        points = self.instrument.scan(range_nm=(high_nm - _WINDOW_NM, high_nm), step_nm=step_nm)
        return {_tenths(wavelength_nm): value for wavelength_nm, value in points}

    def _signal_at(self, wavelength_nm: float, scans: list[dict[int, float]]) -> Signal:
        tenths = _tenths(wavelength_nm)
        if any(tenths not in scan for scan in scans):
            raise InstrumentError(
                f"The instrument gave no point at {wavelength_nm:g} nm. "
                "Use a --step-nm that is a multiple of its own."
            )
        values = [scan[tenths] for scan in scans]
        flag = "overload" if max(values) > _OVERLOAD_ABOVE else ""
        return Signal(tuple(map(complex, values)), flag=flag, resolution=self.instrument.resolution)

    def measure(
        self, sweep: Sweep, *, repeats: int, start: int = 0, ask: Ask
    ) -> Iterator[Measured]:
        waiting = list(sweep.positions[start:])
        while waiting:
            low_nm = math.floor(waiting[0].wavelength_nm)
            high_nm = min(low_nm + _WINDOW_NM, self.instrument.range_nm[1])
            window = [each for each in waiting if each.wavelength_nm <= high_nm]
            waiting = waiting[len(window) :]
            scans = [self._scan_window(window, high_nm) for _ in range(repeats)]
            self._check_reference(sweep, list(scans[0].values()))
            for position in window:
                signal = self._signal_at(position.wavelength_nm, scans)
                yield Measured(position=position, signal=signal, time_s=self.time_s())
