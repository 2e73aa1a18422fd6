"""Opening a bench by name."""

from __future__ import annotations

from contextlib import ExitStack

from labkit._tables import check
from labkit.drivers.benches.base import Bench
from labkit.drivers.benches.stepping import SteppingBench
from labkit.drivers.config import BenchConfig
from labkit.drivers.sim.benches import Simulator
from labkit.drivers.sim.samples import named_sample

__all__ = ["open_bench"]


def open_bench(
    name: str, *, sim_sample: str | None = None, sim_seed: int | None = None, sim_realtime: bool = False
) -> Bench:
    with ExitStack() as resources:
        sample = named_sample(sim_sample or "low-iron-glass")
        simulator = resources.enter_context(Simulator(name, sample, seed=sim_seed, realtime=sim_realtime))
        bench = SteppingBench(check(BenchConfig, simulator.description(), name), clock=simulator.optics.clock)
        bench.robot, bench.standards, bench.mounted_sample = (
            simulator.place,
            simulator.optics.standards,
            sample.facts,
        )
        bench.resources = resources.pop_all()
    return bench
