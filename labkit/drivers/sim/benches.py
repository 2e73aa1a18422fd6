"""The simulated benches: their instruments on sockets, and a description that points at them."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any, Self

from labkit.analysis.transfer_matrix.stack import compile_kernel
from labkit.drivers.clock import Clock, VirtualClock
from labkit.drivers.plan import Sweep
from labkit.drivers.sim.acton import SimulatedSpectraPro
from labkit.drivers.sim.cornerstone import SimulatedCornerstone
from labkit.drivers.sim.cornerstone_b import SimulatedCornerstone130B, SimulatedCornerstone260B
from labkit.drivers.sim.esp300 import SimulatedESP301
from labkit.drivers.sim.keithley6485 import SimulatedKeithley
from labkit.drivers.sim.operator import SimulatedOperator, placement
from labkit.drivers.sim.optics import GONIO_HALF_ANGLE_DEG, Optics
from labkit.drivers.sim.parts import Sensor, Sphere
from labkit.drivers.sim.pm100 import (
    SimulatedPM100A,
    SimulatedPM100D,
    SimulatedPM100USB,
    SimulatedPM400,
)
from labkit.drivers.sim.samples import RANGE_NM, SimulatedSample
from labkit.drivers.sim.server import Device, Server
from labkit.drivers.sim.shimadzu import SimulatedUV1600, SimulatedUVmini
from labkit.drivers.sim.sr830 import SimulatedSR830
from labkit.drivers.sim.sr860 import SimulatedSR860, SimulatedSR865, SimulatedSR865A
from labkit.drivers.sim.stage import goniometer
from labkit.drivers.sim.thorlabs_apt import SimulatedAPT
from labkit.errors import require_choice
from labkit.spectrum import overlap

__all__ = ["BENCH_NAMES"]

_DEVICES: dict[str, type[Device]] = {
    "cornerstone-260": SimulatedCornerstone,
    "cornerstone-130b": SimulatedCornerstone130B,
    "cornerstone-260b": SimulatedCornerstone260B,
    "acton-spectrapro": SimulatedSpectraPro,
    "sr830": SimulatedSR830,
    "sr860": SimulatedSR860,
    "sr865": SimulatedSR865,
    "sr865a": SimulatedSR865A,
    "pm100": SimulatedPM100D,
    "pm100d": SimulatedPM100D,
    "pm100a": SimulatedPM100A,
    "pm100usb": SimulatedPM100USB,
    "pm400": SimulatedPM400,
    "keithley-6485": SimulatedKeithley,
    "esp300": SimulatedESP301,
    "shimadzu-uvmini-1240": SimulatedUVmini,
    "shimadzu-uv-1600": SimulatedUV1600,
}
_MONOCHROMATOR_OPTICS = {
    "range_nm": list(RANGE_NM),
    "gratings": [{"number": 1, "from_nm": 0}, {"number": 2, "from_nm": 860}],
    "filters": [{"number": at, "from_nm": nm} for at, nm in enumerate((0, 400, 720, 1350), 1)],
}
_SHIMADZU_OPTICS = {"range_nm": [RANGE_NM[0], 1100.0]}
_SINGLE_BEAM_SPHERE = Sphere()
_DESCRIPTIONS: dict[str, dict[str, Any]] = {
    "sim-spectrophotometer": {
        "optics": _MONOCHROMATOR_OPTICS | {"acceptance_half_angle_deg": 3.0, "has_sphere": True},
        "monochromator": {"driver": "cornerstone-260"},
        "detector": {"driver": "sr830", "time_constant_s": 0.003},
        "sphere": {"substitution": "double-beam"},
    },
    "sim-gonio": {
        "optics": _MONOCHROMATOR_OPTICS | {"acceptance_half_angle_deg": GONIO_HALF_ANGLE_DEG},
        "monochromator": {"driver": "acton-spectrapro"},
        "detector": {"driver": "keithley-6485"},
        "stages": {"driver": "esp300"},
        "gonio": {
            "polariser_axis": 3,
            "arm_home_deg": 180,
            "sample_limits_deg": [0, 85],
            "arm_limits_deg": [5, 355],
            "min_gap_deg": 12,
        },
    },
    "sim-shimadzu": {
        "optics": _SHIMADZU_OPTICS,
        "spectrophotometer": {"driver": "shimadzu-uvmini-1240"},
    },
    "sim-shimadzu-uv1600": {
        "optics": _SHIMADZU_OPTICS,
        "spectrophotometer": {"driver": "shimadzu-uv-1600"},
    },
    "sim-solar-band": {
        "optics": _MONOCHROMATOR_OPTICS | {"acceptance_half_angle_deg": 3.0},
        "monochromator": {"driver": "cornerstone-260b"},
        "detector": [
            {"name": "silicon", "range_nm": [280, 1050], "exit_port": 1, "driver": "sr860"}
            | {"time_constant_s": 0.003},
            {"name": "InGaAs", "range_nm": [900, 2600], "exit_port": 2, "driver": "sr865a"}
            | {"time_constant_s": 0.003},
        ],
        "monitor": {"driver": "pm100usb", "samples": 10},
        "sphere": {
            "diameter_mm": _SINGLE_BEAM_SPHERE.diameter_mm,
            "sample_port_mm": _SINGLE_BEAM_SPHERE.port_mm,
            "other_ports_mm": [_SINGLE_BEAM_SPHERE.port_mm],
            "wall_reflectance": _SINGLE_BEAM_SPHERE.wall_reflectance,
        },
    },
    "sim-gonio-apt": {
        "optics": _MONOCHROMATOR_OPTICS | {"acceptance_half_angle_deg": GONIO_HALF_ANGLE_DEG},
        "monochromator": {"driver": "cornerstone-130b"},
        "detector": {"driver": "pm100d", "samples": 10},
        "stages": [
            {"driver": "thorlabs-apt", "limits_deg": [-limit_deg, limit_deg]}
            for limit_deg in (90, 175, 175)
        ],
        "gonio": {
            "polariser_axis": 3,
            "arm_zero_deg": -180,
            "sample_limits_deg": [0, 85],
            "arm_limits_deg": [5, 355],
            "min_gap_deg": 12,
        },
    },
}
BENCH_NAMES = tuple(_DESCRIPTIONS)


def _instruments(description: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each instrument's table, under the name that a bench gives it."""
    for section, content in description.items():
        if isinstance(content, list):
            yield from ((f"{section} {n}", table) for n, table in enumerate(content, 1))
        elif "driver" in content or section == "simulator":
            yield section, content


def _device(section: str, table: Mapping[str, Any], optics: Optics) -> Device:
    if section == "simulator":
        return SimulatedOperator(optics)
    if table["driver"] == "thorlabs-apt":
        return SimulatedAPT(optics, list(optics.stages)[int(section.split()[1]) - 1])
    device = _DEVICES[table["driver"]](optics)
    if section == "monitor":
        device.sensor = Sensor(is_monitor=True)
    elif "exit_port" in table:
        device.sensor = Sensor(table["name"].lower(), table["exit_port"])
    return device


class Simulator:
    """The running simulated bench called `name`, with `sample` on it.

    `seed` fixes its noise. With `realtime`, moves take as long as real ones. Its instruments listen
    on `port` and the next ones, or on any free ports if that is 0. `tables` replace those of its
    bench file, and None takes one away.

    A `served` one is for other processes: it adds the operator's socket, and unless `realtime` it
    is instant.
    """

    def __init__(
        self,
        name: str,
        sample: SimulatedSample,
        *,
        seed: int | None = None,
        realtime: bool = False,
        served: bool = False,
        port: int = 0,
        tables: Mapping[str, Any] | None = None,
    ) -> None:
        require_choice("simulated bench", name, BENCH_NAMES)
        self.name = name
        described = copy.deepcopy(_DESCRIPTIONS[name] | dict(tables or {}))
        self._tables = {section: table for section, table in described.items() if table is not None}
        if served:
            self._tables["simulator"] = {"realtime": realtime}
        # The kernel may need compiling, which inside a reply would outlast the driver's time-out.
        compile_kernel()
        self.optics = Optics(
            sample,
            clock=Clock() if realtime else VirtualClock(),
            seed=seed,
            instant=served and not realtime,
        )
        if name == "sim-solar-band":
            self.optics.sphere = _SINGLE_BEAM_SPHERE
        if "gonio" in self._tables:
            self.optics.stages = goniometer(self.optics.clock)
            if "polariser_axis" not in self._tables["gonio"]:
                del self.optics.stages["polariser"]
        self.servers: dict[str, Server] = {}
        with ExitStack() as running:
            for offset, (section, table) in enumerate(_instruments(self._tables)):
                own_port = port + offset if port else 0
                self.servers[section] = Server(_device(section, table, self.optics), port=own_port)
                running.callback(self.servers[section].close)
                table["resource"] = self.servers[section].resource
            self._running = running.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._running.close()

    def description(self) -> dict[str, Any]:
        """The content of a bench file. Its range is cut to where the sample's optics are known."""
        tables = copy.deepcopy(self._tables)
        model = self.optics.own_sample.model
        band_nm = overlap([(self.name, tables["optics"]["range_nm"]), (model.name, model.range_nm)])
        tables["optics"] = tables["optics"] | {"range_nm": list(band_nm)}
        return {"name": self.name, **tables}

    def driver_name(self, section: str) -> str | None:
        """Of one of `servers`. The operator's has none."""
        return dict(_instruments(self._tables))[section].get("driver")

    def place(self, sweep: Sweep) -> None:
        """Puts in the beam what a sweep needs, as an operator would."""
        self.optics.choose(sweep.specimen)
        self.optics.place(*placement(sweep))
