"""The simulated benches: their instruments on sockets, and a description that points at them."""

from __future__ import annotations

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
_DESCRIPTIONS: dict[str, dict[str, dict[str, Any]]] = {
    "sim-spectrophotometer": {
        "optics": _MONOCHROMATOR_OPTICS | {"acceptance_half_angle_deg": 3.0, "has_sphere": True},
        "monochromator": {"driver": "cornerstone-260"},
        "detector": {"driver": "sr830", "time_constant_s": 0.003},
    },
    "sim-gonio": {
        "optics": _MONOCHROMATOR_OPTICS | {"acceptance_half_angle_deg": GONIO_HALF_ANGLE_DEG},
        "monochromator": {"driver": "acton-spectrapro"},
        "detector": {"driver": "keithley-6485"},
        "stages": {"driver": "esp300"},
        "gonio": {
            "polariser_axis": 3,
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
}
BENCH_NAMES = tuple(_DESCRIPTIONS)


class Simulator:
    """The running simulated bench called `name`, with `sample` on it.

    `seed` fixes its noise. With `realtime`, moves take as long as real ones. Its instruments listen
    on `port` and the next ones, or on any free ports if that is 0.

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
    ) -> None:
        require_choice("simulated bench", name, BENCH_NAMES)
        self.name = name
        self._realtime = realtime
        # The kernel may need compiling, which inside a reply would outlast the driver's time-out.
        compile_kernel()
        self.optics = Optics(
            sample,
            clock=Clock() if realtime else VirtualClock(),
            seed=seed,
            instant=served and not realtime,
        )
        devices = {
            section: _DEVICES[table["driver"]]
            for section, table in _DESCRIPTIONS[name].items()
            if "driver" in table
        }
        if served:
            devices["simulator"] = SimulatedOperator
        self.servers: dict[str, Server] = {}
        with ExitStack() as running:
            for offset, (section, device) in enumerate(devices.items()):
                own_port = port + offset if port else 0
                self.servers[section] = Server(device(self.optics), port=own_port)
                running.callback(self.servers[section].close)
            self._running = running.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._running.close()

    def description(self) -> dict[str, Any]:
        """The content of a bench file. Its range is cut to where the sample's optics are known."""
        tables: dict[str, Any] = dict(_DESCRIPTIONS[self.name])
        if "simulator" in self.servers:
            tables["simulator"] = {"realtime": self._realtime}
        model = self.optics.sample.model
        band_nm = overlap([(self.name, tables["optics"]["range_nm"]), (model.name, model.range_nm)])
        tables["optics"] = tables["optics"] | {"range_nm": list(band_nm)}
        for section, server in self.servers.items():
            tables[section] = tables[section] | {"resource": server.resource}
        return {"name": self.name, **tables}

    def place(self, sweep: Sweep) -> None:
        """Puts in the beam what a sweep needs, as an operator would."""
        self.optics.place(*placement(sweep))
