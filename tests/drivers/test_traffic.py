"""A traffic log holds what the instrument's end of the wire saw, and a replay repeats it."""

import io
import json
from datetime import datetime, timedelta

import pytest
from stand_ins import driver_for, on_socket

from labkit.drivers.sim.replay import Replay
from labkit.drivers.traffic import TrafficLog
from labkit.errors import FileError, InstrumentError

FAULTS = {
    "garbled": lambda reply: b"\xff\x00\x85" + reply,
    "cut short": lambda reply: reply[:9],
    "dropped": lambda reply: None,
}


def session(driver):
    """What two readings come to: each a signal, or the start of an error's cause."""
    outcomes = [driver.connect()]
    for _ in range(2):
        try:
            outcomes.append(driver.read(repeats=2))
        except InstrumentError as error:
            outcomes.append(str(error).partition("SOCKET ")[2].partition(" (")[0])
    return outcomes


def record(fault):
    """The log's lines, the outcomes, the address, and the bytes that the server got and sent."""
    stream = io.StringIO()
    wire = {"write": b"", "read": b"Hello\xfe"}
    faults = [fault]

    def tamper(request, reply):
        if b"SNAP?" in request and faults:
            reply = faults.pop()(reply)
        wire["write"] += request
        wire["read"] += reply or b""
        return reply

    with on_socket("sr830") as (driver, server):
        greetings = iter([wire["read"]])
        server.device.on_connection = lambda: next(greetings, b"")
        server.tamper = tamper
        driver.link.traffic = TrafficLog(stream)
        outcomes = session(driver)
    return stream.getvalue().splitlines(keepends=True), outcomes, server.resource, wire


def test_every_byte_is_logged_with_its_time():
    lines, _, resource, wire = record(FAULTS["cut short"])
    entries = [json.loads(line) for line in lines]
    for event, carried in wire.items():
        logged = "".join(each["data"] for each in entries if each["event"] == event)
        assert logged.encode("latin-1") == carried
    others = [each["event"] for each in entries if each["event"] not in wire]
    assert others == ["open", "timeout", "close"]
    assert {(each["instrument"], each["resource"]) for each in entries} == {("SR830", resource)}
    assert {datetime.fromisoformat(each["time"]).utcoffset() for each in entries} == {timedelta(0)}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_replay_repeats_the_fault_and_the_readings(fault):
    lines, outcomes, resource, _ = record(FAULTS[fault])
    assert (outcomes[1] == "is not connected") == (fault == "dropped")
    with (
        Replay([*lines, '{"time": "20']) as replay,
        driver_for("sr830", **replay.redirect({"resource": resource})) as driver,
    ):
        assert session(driver) == outcomes
        assert replay.departures == []


def test_a_replay_notes_where_the_driver_departs_from_the_log():
    lines, _, resource, _ = record(bytes)
    with (
        Replay(lines) as replay,
        driver_for("sr830", resource=replay.resources[resource], reserve="high") as driver,
    ):
        assert "never got b'OUTX 0" in replay.departures[0]
        with pytest.raises(InstrumentError):
            driver.connect()
        [departure] = replay.departures
        assert "RMOD 0" in departure and "RMOD 1" in departure


def test_another_file_is_no_traffic_log():
    with pytest.raises(FileError, match=r"notes\.txt, line 1"):
        Replay(["wavelength,T\n"], where="notes.txt")


def test_a_log_that_cannot_be_written_does_not_stop_the_shutter(caplog):
    stream = io.StringIO()
    with on_socket("cornerstone-260") as (driver, server):
        driver.link.traffic = TrafficLog(stream)
        driver.connect()
        stream.close()
        driver.make_safe()
        assert not server.device.optics.shutter_open
    assert caplog.text.count("traffic log ends here") == 1
