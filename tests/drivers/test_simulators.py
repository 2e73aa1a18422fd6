"""PyMeasure's drivers, written for the real instruments, operate the simulators."""

import math
import warnings
from contextlib import closing

import pytest
from pymeasure.adapters import VISAAdapter
from pymeasure.instruments.newport import ESP300
from pymeasure.instruments.srs import SR830

from labkit.drivers.sim.benches import Simulator
from labkit.drivers.sim.samples import named_sample


def adapter(server, read_end, write_end):
    return closing(
        VISAAdapter(
            server.resource,
            visa_library="@py",
            read_termination=read_end,
            write_termination=write_end,
        )
    )


def build(kind, link):
    with warnings.catch_warnings():
        # PyMeasure warns about its own SCPI default.
        warnings.simplefilter("ignore", FutureWarning)
        return kind(link)


def test_pymeasure_operates_the_lock_in_which_settles_like_an_rc_filter():
    with (
        Simulator("sim-spectrophotometer", named_sample("low-iron-glass"), seed=1) as bench,
        adapter(bench.servers["detector"], "\r", "\n") as link,
    ):
        lock_in = build(SR830, link)
        assert "SR830" in lock_in.id
        lock_in.time_constant, lock_in.filter_slope, lock_in.sensitivity = 1, 6, 0.1
        assert (lock_in.time_constant, lock_in.filter_slope, lock_in.sensitivity) == (1, 6, 0.1)
        assert (lock_in.reference_source, lock_in.frequency) == ("External", 810)
        dark_v = lock_in.x
        bench.optics.shutter_open = True
        bench.optics.clock.sleep(1)
        after_one_v = lock_in.x
        bench.optics.clock.sleep(30)
        x, y = lock_in.snap()
        assert (after_one_v - dark_v) / (x - dark_v) == pytest.approx(1 - math.exp(-1), abs=0.003)
        assert lock_in.magnitude == pytest.approx(math.hypot(x, y), rel=0.003)
        assert not lock_in.is_out_of_range()
        lock_in.sensitivity = 1e-3
        assert lock_in.is_out_of_range()


def test_pymeasure_operates_the_stages():
    with (
        Simulator("sim-gonio", named_sample("silver-mirror")) as bench,
        adapter(bench.servers["stages"], "\r\n", "\r") as link,
    ):
        bench.servers["stages"].device.power_cycle()
        stages = build(ESP300, link)
        stages.x.position = 10
        assert [error.error for error in stages.errors] == ["13"]  # The motor is off.
        stages.x.enable()
        stages.x.position = 45
        assert not stages.x.motion_done
        stages.x.wait_for_stop()
        assert (stages.x.position, stages.x.units, stages.x.right_limit, stages.errors) == (
            45,
            "degree",
            90,
            [],
        )
        stages.x.position = 120
        assert [error.error for error in stages.errors] == ["06"]
