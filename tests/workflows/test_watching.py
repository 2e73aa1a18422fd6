from pathlib import Path

from labkit import Store
from labkit.workflows.watching import Watcher

from support import mentions, pane_csv, write


def watcher_with_clock():
    Path("in").mkdir(exist_ok=True)
    clock = [0.0]
    watcher = Watcher("in", quiet_s=3, now_s=lambda: clock[0])

    def poll_at(time_s):
        clock[0] = time_s
        return watcher.poll()

    return poll_at


def test_a_file_is_imported_once_it_stops_changing_and_never_twice():
    poll_at = watcher_with_clock()
    pane_csv("in/a.csv", high_nm=1000)
    assert not poll_at(0).scans
    pane_csv("in/a.csv")
    assert not poll_at(4).scans
    assert [each.points for each in poll_at(8).scans] == [111, 111]
    Path("in/a.csv").touch()
    restarted = watcher_with_clock()
    assert not any(each.scans for each in (poll_at(9), poll_at(20), restarted(0), restarted(9)))
    assert len(Store().scans()) == 2


def test_a_bad_file_is_reported_once_and_holds_nothing_up():
    poll_at = watcher_with_clock()
    write("in/a.csv", "no numbers here"), write("in/~$lock.xlsx", "x"), pane_csv("in/b.csv")
    poll_at(0)
    assert len(poll_at(4).scans) == 2
    assert [Path(each["file"]).name for each in poll_at(40).failed] == ["a.csv"]
    assert not poll_at(80).failed


def test_a_file_that_grows_after_a_long_pause_supersedes_its_beginning():
    poll_at = watcher_with_clock()
    for start_s, high_nm in ((0, 1000), (10, 2500)):
        pane_csv("in/a.csv", high_nm=high_nm)
        poll_at(start_s), poll_at(start_s + 4)
    assert [each["status"] for each in Store().scans()] == ["interrupted"] * 2 + ["complete"] * 2
    assert mentions(Store().load(1).warnings, "grew")
