"""What a simulated bench says when it is not safe. The levels follow docs/verdicts.md."""

import pytest

from labkit.drivers.sim.benches import Simulator
from labkit.drivers.sim.samples import named_sample
from labkit.errors import InputError, message_of
from labkit.workflows.benches import bench_on


def test_an_instrument_that_cannot_be_made_safe_is_a_caution():
    with (
        Simulator("sim-spectrophotometer", named_sample("low-iron-glass")) as simulator,
        bench_on(simulator) as bench,
    ):
        bench.connect()
        assert bench.make_safe() == []
        simulator.servers["monochromator"].tamper = lambda request, reply: b""
        driver = bench.drivers["monochromator"]
        driver.settings = driver.settings.model_copy(update={"move_timeout_s": 0.05})
        (notice,) = bench.make_safe()
    assert (notice.code, notice.level) == ("bench-not-safe", "caution")
    assert notice.startswith("Make the monochromator safe by hand: Cornerstone 260")


def test_an_arm_outside_its_safe_range_says_how_to_home_it():
    with (
        Simulator("sim-gonio", named_sample("low-iron-glass")) as simulator,
        bench_on(simulator) as bench,
    ):
        bench.connect()
        simulator.servers["stages"].device.axes[2].start(6, instant=True)
        with pytest.raises(InputError, match=r"check_bench\(bench, home=True\)") as caught:
            bench.check_travel([])
    assert "`labkit bench check --home`" in message_of(caught.value)
