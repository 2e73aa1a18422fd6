"""A capture as an application runs it: in a thread of its own, watched, and stopped."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import labkit
from labkit.errors import Cancelled, InputError
from labkit.workflows.benches import open_bench

SCAN = {"sample": "pane", "range_nm": (400, 800), "step_nm": 50}


def in_a_thread(*arguments, **keywords):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(labkit.capture, *arguments, **keywords).result(timeout=120)


def test_the_points_that_a_callback_sees_are_those_that_are_stored(capsys):
    points, steps = [], []
    result = in_a_thread(
        "sim-spectrophotometer",
        quantity="T",
        on_point=points.append,
        progress=lambda *step: steps.append(step),
        **SCAN,
    )
    assert [each.role for each in points] == ["dark"] * 9 + ["reference"] * 9 + ["sample"] * 9
    assert [each.value for each in points[18:]] == labkit.Store().load(1).values.tolist()
    assert ("Measuring T", 9, 9) in steps and steps[-1] == ("Checking the reference", 9, 9)
    assert (result.verdict, result.scan_ids, len(result.to_frame())) == ("sound", (1,), 9)
    assert capsys.readouterr() == ("", "")


def test_cancelling_keeps_the_points_and_the_scan_can_be_resumed():
    stop = threading.Event()

    def stop_at_500_nm(point):
        if point.role == "sample" and round(point.wavelength_nm) == 500:
            stop.set()

    with pytest.raises(Cancelled, match=r"labkit.capture\(resume=1\)") as cancelled:
        in_a_thread(
            "sim-spectrophotometer",
            quantity="T,R",
            on_point=stop_at_500_nm,
            cancel=stop.is_set,
            **SCAN,
        )
    assert "Not begun: reflectance" in str(cancelled.value)
    assert cancelled.value.captured.scan_ids == (1,)
    (row,) = labkit.Store().scans()
    assert (row["status"], row["points"]) == ("interrupted", 3)
    assert labkit.solar("scan:1").verdict != "sound"
    assert len(in_a_thread(resume=1).spectra[0]) == 9


def test_cancelling_at_a_prompt_measures_nothing_more():
    asked, points = [], []
    with open_bench("sim-spectrophotometer") as bench:
        bench.robot = None
        with pytest.raises(Cancelled):
            in_a_thread(
                bench,
                quantity="T",
                prompt=asked.append,
                on_point=points.append,
                cancel=lambda: bool(asked),
                **SCAN,
            )
    assert asked == ["Take the sample out, and leave the beam clear."]
    assert {each.role for each in points} == {"dark"}


def test_a_callback_that_fails_leaves_a_scan_to_resume():
    def broken(point):
        if point.role == "sample":
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        in_a_thread("sim-spectrophotometer", quantity="T", on_point=broken, **SCAN)
    assert [each["status"] for each in labkit.Store().scans()] == ["interrupted"]
    assert len(labkit.capture(resume="scan:1").spectra[0]) == 9


def test_t_and_r_are_not_measured_with_nobody_to_move_the_sample():
    with open_bench("sim-spectrophotometer") as bench:
        bench.robot = None
        with pytest.raises(InputError, match=r"mounted anew.*`prompt=input`"):
            labkit.capture(bench, quantity=["T", "R"], **SCAN)


def test_a_second_quantity_that_cannot_be_measured_is_refused_before_the_first():
    with pytest.raises(InputError, match="need a gonio bench"):
        labkit.capture("sim-spectrophotometer", quantity="T,brdf", db="new.db", **SCAN)
    assert labkit.Store("new.db").scans(baselines=True) == []


def test_threads_can_each_begin_with_a_store_that_does_not_exist_yet():
    def capture_into(name):
        return labkit.capture("sim-spectrophotometer", quantity="T", db=name, **SCAN).verdict

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(capture_into, ["a.db", "a.db", "b.db", "c.db"])) == ["sound"] * 4
