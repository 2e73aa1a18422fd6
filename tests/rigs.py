"""A simulated bench with its insides laid open, and an operator who goes by the prompts alone."""

from contextlib import contextmanager

import labkit
from labkit import Store
from labkit.analysis.layers import Substrate
from labkit.analysis.materials import Constant
from labkit.analysis.model import Model
from labkit.drivers.sim.benches import Simulator
from labkit.drivers.sim.samples import SimulatedSample
from labkit.workflows.benches import bench_on

CLEAR = "Take the sample out, and leave the beam clear."
PANE_T = 12 / 13  # Closed form for n = 1.5.
PANE = SimulatedSample(Model(substrate=Substrate(material=Constant(1.5), thickness_mm=3)))


def codes(result):
    return [each.code for each in result.notices if each.level != "info"]


class Rig:
    def __init__(self, simulator, bench):
        self.simulator, self.bench, self.optics = simulator, bench, simulator.optics
        self.store = Store()
        self.told = []

    def device(self, section):
        return self.simulator.servers[section].device

    def without_robot(self):
        self.bench.robot = self.bench.robot_fits = None
        return self

    def operator(self, instruction):
        self.told.append(instruction)
        optics = self.optics
        optics.before_change()
        if "Change to" in instruction:
            optics.fit(instruction.split()[3])
        elif "Send the beam" in instruction:
            optics.beam_on_wall = "wall" in instruction
        elif "Block" in instruction or "trap" in instruction:
            optics.holds = "dark"
        elif CLEAR in instruction or "reflectance standard" in instruction:
            optics.holds = "reference"
        else:
            optics.holds = "sample"

    def capture(self, **options):
        scan = {"sample": "pane", "quantity": "T", "range_nm": (400, 1000), "step_nm": 100}
        return labkit.capture(self.bench, db=self.store, **scan | options)

    def at(self, task, done, action):
        """A `progress` callback that acts once a task has so many points."""

        def progress(now, finished, total):
            if now.startswith(task) and finished == done:
                self.optics.before_change()
                action()

        return progress


@contextmanager
def open_rig(name, sample=PANE, *, seed=3, **tables):
    with (
        Simulator(name, sample, seed=seed, tables=tables) as simulator,
        bench_on(simulator) as bench,
    ):
        yield Rig(simulator, bench)
