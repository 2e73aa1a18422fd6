"""The simulated benches: their instruments on sockets, and a description that points at them."""

from __future__ import annotations

from typing import Any, Self

from labkit.drivers.clock import Clock, VirtualClock
from labkit.drivers.plan import Sweep
from labkit.drivers.sim.cornerstone import SimulatedCornerstone
from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.samples import RANGE_NM, SimulatedSample
from labkit.drivers.sim.server import Device, Server
from labkit.drivers.sim.sr830 import SimulatedSR830
from labkit.errors import require_choice
from labkit.spectrum import overlap

__all__ = ["BENCH_NAMES", "Simulator"]

_DEVICES: dict[str, dict[str, type[Device]]] = {
    "sim-spectrophotometer": {"monochromator": SimulatedCornerstone, "detector": SimulatedSR830},
}
_DESCRIPTIONS: dict[str, dict[str, Any]] = {
    "sim-spectrophotometer": {
        "optics": {
            "range_nm": list(RANGE_NM),
            "gratings": [{"number": 1, "from_nm": 0}, {"number": 2, "from_nm": 860}],
            "filters": [{"number": at, "from_nm": nm} for at, nm in enumerate((0, 400, 720, 1350), 1)],
            "acceptance_half_angle_deg": 3.0,
            "has_sphere": True,
        },
        "monochromator": {"driver": "cornerstone-260"},
        "detector": {"driver": "sr830", "time_constant_s": 0.003},
    },
}
BENCH_NAMES = tuple(_DEVICES)


class Simulator:
    """A running simulated bench. With `port`, its instruments listen on that port and the next ones."""

    def __init__(
        self,
        name: str,
        sample: SimulatedSample,
        *,
        seed: int | None = None,
        realtime: bool = False,
        port: int = 0,
    ) -> None:
        require_choice("simulated bench", name, BENCH_NAMES)
        self.name = name
        self.optics = Optics(sample, clock=Clock() if realtime else VirtualClock(), seed=seed)
        self.servers: dict[str, Server] = {}
        for offset, (section, device) in enumerate(_DEVICES[name].items()):
            self.servers[section] = Server(device(self.optics), port=port and port + offset)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        for server in self.servers.values():
            server.close()

    def description(self) -> dict[str, Any]:
        """The bench file's content. Its range is cut to where the sample's optics are known."""
        tables = {"name": self.name, **_DESCRIPTIONS[self.name]}
        model = self.optics.sample.model
        band_nm = overlap([(self.name, tables["optics"]["range_nm"]), (model.name, model.range_nm)])
        tables["optics"] = tables["optics"] | {"range_nm": list(band_nm)}
        return tables | {
            section: tables[section] | {"resource": each.resource} for section, each in self.servers.items()
        }

    def place(self, sweep: Sweep) -> None:
        geometry = sweep.geometry
        self.optics.place(sweep.role, sweep.quantity, geometry.collection or "specular", geometry.side or "front")
