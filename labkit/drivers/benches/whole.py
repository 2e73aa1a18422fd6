"""A bench that is one self-scanning spectrophotometer."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator

from labkit.drivers.benches.base import Bench, Measured
from labkit.drivers.clock import Clock
from labkit.drivers.config import BenchConfig
from labkit.drivers.plan import ScanPlan, Sweep
from labkit.drivers.roles import Signal, Spectrophotometer
from labkit.errors import InputError, InstrumentError

# The instrument hands over points only after a scan, so a long one is taken in pieces that can be stored.
_WINDOW_NM = 100
_OVERLOAD_ABOVE = 2.0


def _tenths(wavelength_nm: float) -> int:
    return round(wavelength_nm * 10)


class WholeBench(Bench):
    def __init__(self, config: BenchConfig, *, clock: Clock | None = None, where: str = "") -> None:
        super().__init__(config, clock=clock, where=where)
        self.instrument: Spectrophotometer = self._add_driver(
            "spectrophotometer", Spectrophotometer
        )

    def _wavelengths_nm(self, plan: ScanPlan) -> list[float]:
        wavelengths_nm = super()._wavelengths_nm(plan)
        low_nm, high_nm = self.instrument.range_nm
        if any(
            abs(each * 10 - _tenths(each)) > 1e-6 or not low_nm <= each <= high_nm
            for each in wavelengths_nm
        ):
            raise InputError(
                f"{self.config.name} scans {low_nm:g}-{high_nm:g} nm in multiples of 0.1 nm. "
                "Change --range-nm or --step-nm."
            )
        return wavelengths_nm

    def _check_reference(self, sweep: Sweep, values: list[float]) -> None:
        """In absorbance mode a clear beam reads about 0, and the ratio of such readings would look plausible."""
        if sweep.role == "reference" and statistics.median(values) < (
            0.02 if self.needs_standard(sweep) else 0.5
        ):
            raise InstrumentError(
                f"The reference reads {100 * statistics.median(values):.1f} %T. Check that the beam is clear, that the "
                "instrument's own baseline is set, and that the driver matches the model."
            )

    def measure(self, sweep: Sweep, *, repeats: int, start: int = 0) -> Iterator[Measured]:
        waiting = list(sweep.positions[start:])
        while waiting:
            high_nm = min(
                math.floor(waiting[0].wavelength_nm) + _WINDOW_NM, self.instrument.range_nm[1]
            )
            window = [each for each in waiting if each.wavelength_nm <= high_nm]
            waiting = waiting[len(window) :]
            step = math.gcd(
                _tenths(_WINDOW_NM), *(_tenths(high_nm - each.wavelength_nm) for each in window)
            )
            scans = [
                {
                    _tenths(nm): value
                    for nm, value in self.instrument.scan(
                        range_nm=(high_nm - _WINDOW_NM, high_nm), step_nm=step / 10
                    )
                }
                for _ in range(repeats)
            ]
            self._check_reference(sweep, list(scans[0].values()))
            for position in window:
                if any(_tenths(position.wavelength_nm) not in scan for scan in scans):
                    raise InstrumentError(
                        f"The instrument gave no point at {position.wavelength_nm:g} nm. "
                        "Use a --step-nm that is a multiple of its own."
                    )
                values = [scan[_tenths(position.wavelength_nm)] for scan in scans]
                flag = "overload" if max(values) > _OVERLOAD_ABOVE else ""
                yield (
                    position,
                    Signal(
                        tuple(map(complex, values)),
                        flag=flag,
                        resolution=self.instrument.resolution,
                    ),
                )
