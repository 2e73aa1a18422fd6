"""A spectrophotometer built from a monochromator and detectors, measured point by point."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from labkit._tables import check
from labkit.drivers.benches import detectors
from labkit.drivers.benches.base import Ask, Bench, Measured
from labkit.drivers.benches.detectors import OUT_OF_BAND, Channel
from labkit.drivers.clock import Clock
from labkit.drivers.config import BenchConfig, DetectorPlace, number_at
from labkit.drivers.holding import canonical
from labkit.drivers.plan import Position, ScanPlan, Sweep
from labkit.drivers.roles import Detector, ExitPorts, Monochromator, Signal
from labkit.errors import FileError, InstrumentError
from labkit.spectrum import Band


class OutOfReachError(InstrumentError):
    """The monochromator answers, but does not go to a wavelength."""


@dataclass
class _Setting:
    """How the optics stand. None is not known: the operator may have changed anything."""

    grating: int | None = None
    order_filter: int | None = None
    exit_port: int | None = None
    wanted_nm: float | None = None
    reached_nm: float = 0.0
    is_open: bool | None = None


class SteppingBench(Bench):
    """A bench whose file has a [monochromator], and a [detector] or several [[detector]] tables."""

    def __init__(self, config: BenchConfig, *, clock: Clock | None = None, where: str = "") -> None:
        super().__init__(config, clock=clock, where=where)
        self.monochromator: Monochromator = self._add_driver(
            "monochromator", config.monochromator, Monochromator
        )
        self.channels = self._add_detectors()
        self.monitor: Channel | None = None
        if config.monitor is not None:
            self.monitor, _ = self._add_channel("monitor", config.monitor)
        self._fitted: Channel | None = None

    @property
    def detector(self) -> Detector:
        """The meter of the first detector."""
        return self.channels[0].meter

    def _add_channel(
        self, section: str, table: dict[str, Any] | None
    ) -> tuple[Channel, DetectorPlace]:
        """A detector's table has the keys of its place on the bench, and those of its meter."""
        own = {
            key: each for key, each in (table or {}).items() if key in DetectorPlace.model_fields
        }
        of_meter = {key: each for key, each in (table or {}).items() if key not in own}
        place = check(DetectorPlace, own, f"{self._where}, [{section}]")
        meter = self._add_driver(section, of_meter, Detector)
        for other, driver in list(self.drivers.items())[:-1]:
            if canonical(driver.settings.resource) != canonical(meter.settings.resource):
                continue
            if section == "monitor":
                raise FileError(
                    f"{self._where}: [monitor] has the resource of [{other}]. "
                    "A monitor needs a meter of its own."
                )
            if not other.startswith("detector "):
                continue
            if driver.settings != meter.settings:
                raise FileError(
                    f"{self._where}: [{other}] and [{section}] share a meter, but not its "
                    "settings. Give both the same ones."
                )
            del self.drivers[section]
            section, meter = other, driver
            break
        low_nm, high_nm = self.config.optics.range_nm
        return detectors.channel_of(place, section, meter, (low_nm, high_nm)), place

    def _add_detectors(self) -> list[Channel]:
        tables = self._numbered("detector", self.config.detector)
        channels, places = zip(*(self._add_channel(*each) for each in tables.items()), strict=True)
        has_ports = isinstance(self.monochromator, ExitPorts)
        if not has_ports and any(each.exit_port for each in channels):
            raise FileError(
                f"{self._where}: this monochromator cannot choose an exit port. "
                "Remove exit_port, and labkit will ask you to change the detector."
            )
        return detectors.in_order(channels, places, self._where)

    def connect(self) -> None:
        self._fitted = None
        super().connect()

    def _wavelengths_nm(self, plan: ScanPlan) -> list[float]:
        wavelengths_nm = super()._wavelengths_nm(plan)
        detectors.require_seen(self.channels, wavelengths_nm, self.config.name)
        return wavelengths_nm

    def detector_at(self, wavelength_nm: float) -> Channel | None:
        return detectors.channel_at(self.channels, wavelength_nm)

    def detector_name(self, wavelength_nm: float) -> str:
        channel = self.detector_at(wavelength_nm)
        return channel.name if channel and len(self.channels) > 1 else "detector"

    def detector_bands(self) -> list[dict[str, Any]]:
        if len(self.channels) == 1:
            return []
        keys = ("name", "section", "from_nm", "exit_port")
        return [{key: getattr(each, key) for key in keys} for each in self.channels]

    def sensor_range_nm(self, channel: Channel) -> Band:
        """Where the bench file and the connected meter both say that a detector sees."""
        low_nm, high_nm = channel.range_nm
        told_nm = self.instruments.get(channel.section, {}).get("sensor_range_nm")
        if not told_nm or self._shares_its_meter(channel):
            return low_nm, high_nm
        return max(low_nm, told_nm[0]), min(high_nm, told_nm[1])

    def is_changed_by_hand(self, channel: Channel) -> bool:
        """Whether it shares its way out of the monochromator with another detector."""
        others = [each for each in self.channels if each is not channel]
        return any(channel.exit_port in (None, each.exit_port) for each in others)

    def changes_detector_by_hand(self, sweep: Sweep) -> bool:
        used = {self.detector_at(position.wavelength_nm) for position in sweep.positions}
        return sum(self.is_changed_by_hand(each) for each in used if each) > 1

    @property
    def dark_by_shutter(self) -> bool:
        return self.monochromator.has_shutter and self.config.optics.dark == "shutter"

    def _set_shutter(self, is_open: bool, now: _Setting) -> None:
        if now.is_open != is_open and self.monochromator.has_shutter:
            self.monochromator.set_shutter(is_open=is_open)
        now.is_open = is_open

    def pause(self) -> None:
        self._set_shutter(False, _Setting())

    def _go_to(self, wavelength_nm: float) -> float:
        # A second try tells a garbled read-back from a drive that cannot get there.
        for _ in range(2):
            reached_nm = self.monochromator.go_to(wavelength_nm=wavelength_nm)
            if abs(reached_nm - wavelength_nm) <= self.config.optics.wavelength_tolerance_nm:
                return reached_nm
        raise OutOfReachError(
            f"The monochromator stopped at {reached_nm:g} nm, not {wavelength_nm:g} nm. "
            "Check range_nm and the gratings in the bench file."
        )

    def _tune(self, wavelength_nm: float, order_filter: int | None, now: _Setting) -> None:
        optics = self.config.optics
        grating = number_at(optics.gratings, wavelength_nm)
        if grating is not None and grating != now.grating:
            # The turret sweeps white zero-order light across the exit slit.
            self._set_shutter(False, now)
            self.monochromator.select_grating(grating)
            now.grating = grating
        order_filter = order_filter or number_at(optics.filters, wavelength_nm)
        if order_filter is not None and order_filter != now.order_filter:
            self.monochromator.select_filter(order_filter)
            now.order_filter = order_filter
        if wavelength_nm != now.wanted_nm:
            now.reached_nm = self._go_to(wavelength_nm)
            now.wanted_nm = wavelength_nm

    def _light_up(self, channel: Channel, now: _Setting, ask: Ask) -> None:
        if channel.exit_port is not None and channel.exit_port != now.exit_port:
            assert isinstance(self.monochromator, ExitPorts)
            self.monochromator.select_port(channel.exit_port)
            now.exit_port = channel.exit_port
        if self.is_changed_by_hand(channel) and channel is not self._fitted:
            self._set_shutter(False, now)
            self._fitted = None
            if self.robot_fits is None:
                ask(f"Change to the {channel.name} detector.")
            else:
                self.robot_fits(channel.name)
            self._fitted = channel
            if self._shares_its_meter(channel):
                self.drivers[channel.section].connect()  # A new head may have reset the meter.

    def _shares_its_meter(self, channel: Channel) -> bool:
        return sum(each.meter is channel.meter for each in self.channels) > 1

    def _read(self, channel: Channel, wavelength_nm: float, repeats: int) -> Signal:
        low_nm, high_nm = self.sensor_range_nm(channel)
        if not low_nm <= wavelength_nm <= high_nm:
            return Signal((0j,) * repeats, flag=OUT_OF_BAND)
        return channel.meter.read(repeats=repeats)

    def _aim(self, sweep: Sweep, position: Position) -> None:
        """Moves whatever else the bench has to a position."""

    def _overlap_at(self, sweep: Sweep, place: int) -> tuple[Channel, Channel] | None:
        """The two detectors that both see the wavelength of a change just before this point."""
        if not place or not sweep.compares_detectors:
            return None
        before, after = (
            self.detector_at(each.wavelength_nm) for each in sweep.positions[place - 1 : place + 1]
        )
        if before is None or after is None or before is after or not before.sees(after.from_nm):
            return None
        return before, after

    def measure(
        self, sweep: Sweep, *, repeats: int, start: int = 0, ask: Ask
    ) -> Iterator[Measured]:
        is_lit = sweep.role != "dark" or not self.dark_by_shutter or sweep.is_blocked_by_hand
        now = _Setting()

        def read(channel: Channel, wavelength_nm: float, order_filter: int | None = None) -> Signal:
            self._tune(wavelength_nm, order_filter, now)
            self._light_up(channel, now, ask)
            self._set_shutter(is_lit, now)
            self.clock.sleep(self.config.optics.settle_s)
            return self._read(channel, wavelength_nm, repeats)

        for place, position in enumerate(sweep.positions[start:], start):
            self._aim(sweep, position)
            overlap = {}
            pair = self._overlap_at(sweep, place)
            if pair is not None:
                before, after = pair
                overlap[after.from_nm] = read(before, after.from_nm), read(after, after.from_nm)
            channel = self.detector_at(position.wavelength_nm)
            assert channel is not None
            signal = read(channel, position.wavelength_nm, position.order_filter)
            monitor = None
            if self.monitor is not None:
                monitor = self._read(self.monitor, position.wavelength_nm, repeats)
            yield Measured(
                position=replace(position, wavelength_nm=now.reached_nm),
                signal=signal,
                time_s=self.time_s(),
                monitor=monitor,
                overlap=overlap,
            )
