"""One driver on one simulated instrument, over a socket or a pseudo-terminal."""

import os
import select
import threading
from contextlib import closing, contextmanager

from labkit.drivers.clock import VirtualClock
from labkit.drivers.driver import find_driver
from labkit.drivers.sim.benches import _DEVICES
from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.samples import named_sample
from labkit.drivers.sim.server import Server


def simulated(name):
    """The instrument for this driver, in the bare beam."""
    optics = Optics(named_sample("low-iron-glass"), clock=VirtualClock(), seed=1)
    optics.holds = "reference"
    optics.shutter_open = True
    return _DEVICES[name](optics)


def driver_for(name, clock=None, **table):
    kind = find_driver(name)
    settings = kind.settings_table(**{"timeout_s": 0.25} | table)
    return closing(kind(settings, clock=clock or VirtualClock()))


@contextmanager
def on_socket(name, **table):
    """The driver, not yet connected, and its instrument's server."""
    device = simulated(name)
    with (
        closing(Server(device)) as server,
        driver_for(name, device.optics.clock, resource=server.resource, **table) as driver,
    ):
        yield driver, server


@contextmanager
def on_terminal(feed):
    """The address of a serial port, behind which `feed` answers."""
    ours, theirs = os.openpty()
    done = threading.Event()

    def serve():
        while not done.is_set():
            if select.select([ours], [], [], 0.02)[0]:
                os.write(ours, feed(os.read(ours, 4096)))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield f"ASRL{os.ttyname(theirs)}::INSTR"
    finally:
        done.set()
        thread.join()
        os.close(ours)
        os.close(theirs)
