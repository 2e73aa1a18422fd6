"""An SR830 as its last user left it. The truth is the light on the simulated detector."""

import pytest
from stand_ins import on_socket

from labkit.errors import InstrumentError


def assert_reads_the_light(driver, server, unit_per_volt=1.0):
    signal = driver.read(repeats=3)
    true = 0.05 * server.device.optics.light() * unit_per_volt
    assert signal.flag == ""
    assert [abs(each) for each in signal.readings] == pytest.approx([true] * 3, rel=0.02)


def test_offsets_and_other_leftover_settings_are_reset_and_recorded():
    with on_socket("sr830", reference_trigger="ttl-rising") as (driver, server):
        server.device.offsets.update({1: (1.0, 0), 2: (-20.0, 1), 3: (5.0, 2)})
        server.device.settings.update(HARM=2, ICPL=1, SYNC=0, RSLP=2)
        record = driver.settings.model_dump() | driver.connect()
        assert_reads_the_light(driver, server)
        assert set(server.device.offsets.values()) == {(0, 0)}
        assert [server.device.settings[word] for word in ("HARM", "ICPL", "SYNC", "RSLP")] == [
            *(1, 0, 1, 1)
        ]
    keys = ("offset_percent", "expand", "harmonic", "coupling", "sync_filter", "reference_trigger")
    assert [record[key] for key in keys] == [0, 1, 1, "ac", True, "ttl-rising"]


def test_a_sine_reference_set_by_hand_is_kept_and_recorded():
    with on_socket("sr830") as (driver, server):
        server.device.has_sine_reference = True
        assert driver.connect()["reference_trigger"] == "sine"
        assert_reads_the_light(driver, server)


def test_a_trigger_that_cannot_lock_is_named():
    with on_socket("sr830", reference_trigger="ttl-rising") as (driver, server):
        server.device.has_sine_reference = True
        driver.connect()
        with pytest.raises(InstrumentError, match='reference_trigger = "ttl-rising"'):
            driver.read(repeats=1)


@pytest.mark.parametrize("reports_overload", [True, False])
def test_clipped_outputs_are_an_overload_and_not_a_garbled_reply(reports_overload):
    with on_socket("sr830") as (driver, server):
        if not reports_overload:
            server.tamper = lambda request, reply: b"0\r" if b"LIAS?" in request else reply
        server.device.settings["SENS"] = 10  # As after a dark scan.
        driver.connect()
        assert_reads_the_light(driver, server)
        server.device.optics.lamp_scale = 1e3
        assert driver.read(repeats=3).flag == "overload"


def test_outputs_that_disagree_within_the_range_are_never_a_reading():
    with on_socket("sr830") as (driver, server):
        driver.connect()
        server.device.offsets[1] = (1.0, 0)
        with pytest.raises(InstrumentError, match=r"disagree.*offset"):
            driver.read(repeats=1)


def test_the_high_current_gain_is_kept_and_its_limit_is_explained(caplog):
    with on_socket("sr830", input="current-100m") as (driver, server):
        optics = server.device.optics
        assert driver.connect()["unit"] == "A"
        optics.lamp_scale = 0.15
        assert_reads_the_light(driver, server, 1e-6)
        optics.lamp_scale = 2.0
        assert driver.read(repeats=1).flag == "overload"
        assert "only up to 10 nA" in caplog.text
        assert server.device.settings["ISRC"] == 3
        optics.lamp_scale = 0.15
        server.device.feed(b"SENS 23\n")  # Somebody presses a key.
        with pytest.raises(InstrumentError, match="left its 100 MΩ gain"):
            driver.read(repeats=1)
