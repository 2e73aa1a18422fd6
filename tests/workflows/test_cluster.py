"""Fits on a real Dask cluster, on loopback, whose workers run in another folder.

The right answers are the thicknesses that the files were made from, by Byrnes's tmm package, and
the same fits without a cluster.
"""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import tmm

from labkit import fit, load_model
from labkit.errors import Cancelled, InputError
from labkit.workflows import cluster as clustering
from labkit.workflows.fitting import fit_each
from labkit.workflows.preparing import Preparation

from support import ROOT, write

distributed = pytest.importorskip("distributed")

# Dask's get_ip opens a socket to find this machine's address. Nothing calls it if every server has
# a concrete host, no nanny is used, and a worker's protocol is spelled "tcp://" and not "tcp".
# A process that called it all the same would end there, and leave a file that fails the test.
PROCESS = """
import asyncio, os, sys, time
from pathlib import Path
import distributed.utils

def never(*_, **__):
    Path("get_ip-was-called").touch()
    os._exit(1)

distributed.utils._get_ip = never
role, address = sys.argv[1:]
loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}

if role in ("scheduler", "no-labkit"):
    sys.modules["labkit"] = None
elif role == "old":
    import labkit
    labkit.__version__ = "0.0.1"
elif role == "edited":
    from labkit.workflows import cluster
    cluster._fingerprint = lambda: ("another checksum", "")
else:
    from labkit.workflows import fitting
    real_fit = fitting.fit

    def fit(model, spectra, **options):
        label = spectra[0].label
        if "fatal" in label:
            os._exit(1)
        if "faulty" in label:
            raise MemoryError("no room")
        if "held" in label:
            with Path("holding").open("a") as file:
                print(os.getpid(), file=file)
            while not Path("release").exists():
                time.sleep(0.02)
        return real_fit(model, spectra, **options)

    fitting.fit = fit

async def serve():
    if role == "scheduler":
        server = distributed.Scheduler(port=0, dashboard=False, **loopback)
    else:
        server = distributed.Worker(address, nthreads=2, dashboard=False, **loopback)
    async with server:
        print(server.address, flush=True)
        await server.finished()

asyncio.run(serve())
"""
MODEL = """
[[layers]]
name = "film"
material = "film-nk.csv"
thickness_nm = { value = 100, min = 50, max = 200 }

[substrate]
material = 1.5
thickness_mm = 3
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes, self.address = folder, [], ""

    def __enter__(self):
        (self.address,) = self.start("scheduler")
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.communicate()
        assert not (self.folder / "get_ip-was-called").exists()

    def start(self, *roles):
        started = [
            subprocess.Popen(
                [sys.executable, "-c", PROCESS, role, self.address],
                cwd=self.folder,
                env=os.environ | {"PYTHONPATH": str(ROOT)},
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
            )
            for role in roles
        ]
        self.processes += started
        addresses = [process.stdout.readline().strip() for process in started]
        assert all(addresses)
        return addresses

    def holder(self):
        """The worker that is in the middle of the file named `held`, if there is one yet."""
        note = self.folder / "holding"
        pids = note.read_text("utf-8").split() if note.exists() else []
        return next((each for each in self.processes if str(each.pid) in pids), None)


@pytest.fixture(autouse=True)
def _no_search_for_an_address(monkeypatch):
    monkeypatch.setattr("distributed.utils._get_ip", lambda *_, **__: pytest.fail("get_ip ran"))


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("workers")) as cluster:
        cluster.start("worker")
        yield cluster


@pytest.fixture
def empty(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("workers")) as cluster:
        yield cluster


def films(*names):
    """Writes a film of n = 2 on glass for each name, and returns their thicknesses by file."""
    write("film-nk.csv", "wavelength_nm,n,k\n300,2,0\n1000,2,0\n2500,2,0\n")
    write("film.toml", MODEL)
    thicknesses_nm = {}
    for place, name in enumerate(names):
        stack = [1, 2, 1.5, 1], [np.inf, 90 + 3 * place, 3e6, np.inf], ["i", "c", "i", "i"]
        rows = ["Wavelength (nm),T (%),R (%)"]
        for nm in range(400, 1001, 20):
            powers = tmm.inc_tmm("s", *stack, 0, nm)
            rows.append(f"{nm},{100 * powers['T']:.5f},{100 * powers['R']:.5f}")
        write(f"films/{name}.csv", "\n".join(rows))
        thicknesses_nm[name] = pytest.approx(90 + 3 * place, abs=0.01)
    return thicknesses_nm


def fit_films(cluster, **options):
    return fit("films", "film.toml", local=True, cluster=cluster.address, **options)


def thicknesses(result):
    return {Path(name).stem: each.layers[0]["thickness_nm"] for name, each in result.fits.items()}


def failures(result):
    return {Path(each["file"]).stem: each["error"] for each in result.failed}


def test_a_cluster_gives_the_same_document_as_one_machine(labkit, shared):
    expected = films("a", "b", "c", "d")
    write("films/broken.csv", "no numbers")
    words = "fit films --model film.toml --substrate low-iron-glass --json".split()
    assert (
        labkit.raw(*words, "--cluster", shared.address)[:2] == labkit.raw(*words, "--jobs", 1)[:2]
    )
    assert thicknesses(fit_films(shared)) == expected


def test_a_cluster_finds_structures_too(labkit, shared):
    scan = ROOT / "examples/simulated-low-e.csv"
    words = ("fit", scan, "--each", "--coated-side", "front")
    (there,) = labkit(*words, "--cluster", shared.address)["samples"]
    (here,) = labkit(*words, "--jobs", 1)["samples"]
    assert there["structure"] == here["structure"] == "single silver"
    # A process that has just compiled the fit rounds differently from one that loads it.
    assert there["rms"] == pytest.approx(here["rms"], rel=1e-4)
    silvers_nm = [each["layers"][3]["thickness_nm"] for each in (there, here)]
    assert silvers_nm[0] == pytest.approx(silvers_nm[1], abs=0.02)


def test_a_saved_result_holds_no_address_and_runs_again_without_it(labkit, shared, monkeypatch):
    films("a")
    labkit(*"fit films --model film.toml --local --save --cluster".split(), shared.address)
    stored = b"".join(path.read_bytes() for path in Path().glob("labkit.db*"))
    assert b"film.toml" in stored
    assert shared.address.encode() not in stored
    monkeypatch.setattr(clustering, "_Connection", lambda: pytest.fail("it was contacted"))
    assert labkit("results", 1, "--rerun")["same"]


def test_files_are_read_as_needed_and_fits_share_their_materials(shared):
    films(*"abcdefghijkl")
    model, read, ahead = load_model("film.toml"), [], []

    class Counting(Preparation):
        def load(self, *names):
            read.append(names)
            return super().load(*names)

    done = fit_each(
        "films",
        model,
        preparation=Counting(),
        cluster=shared.address,
        local=True,
        progress=lambda _, finished, __: ahead.append(len(read) - finished),
    )
    assert max(ahead) <= 3  # One for each of two threads, and the next.
    assert {id(each.model.layers[0].material) for each in done.fits.values()} == {
        id(model.layers[0].material)
    }


def test_an_unforeseen_error_costs_only_its_sample(shared):
    films("a", "faulty")
    result = fit_films(shared)
    assert list(thicknesses(result)) == ["a"]
    assert "MemoryError: no room" in failures(result)["faulty"]


@pytest.mark.parametrize("stop", [Cancelled, KeyboardInterrupt])
def test_stopping_withdraws_the_work_and_leaves_the_cluster_running(shared, stop):
    expected = films("held-1", "held-2", "held-3")
    for name in ("holding", "release"):
        (shared.folder / name).unlink(missing_ok=True)

    def cancel():
        if stop is KeyboardInterrupt and shared.holder():
            raise KeyboardInterrupt
        return bool(shared.holder())

    with pytest.raises(stop):
        fit_films(shared, cancel=cancel)
    with distributed.Client(shared.address, set_as_default=False) as client:
        deadline = time.monotonic() + 10
        while any(client.processing().values()):
            assert time.monotonic() < deadline
    (shared.folder / "release").touch()
    assert thicknesses(fit_films(shared)) == expected


def test_a_worker_killed_in_the_middle_of_a_fit_costs_no_result(empty):
    expected = films("a", "b", "held", "x", "y")
    empty.start("worker", "worker")

    def kill_once(*_):
        if empty.holder() and not (empty.folder / "release").exists():
            empty.holder().kill()
            (empty.folder / "release").touch()

    result = fit_films(empty, progress=kill_once)
    assert (thicknesses(result), result.failed) == (expected, [])
    assert [each.poll() is None for each in empty.processes].count(False) == 1


def test_a_sample_that_kills_its_workers_fails_alone(empty, monkeypatch):
    monkeypatch.setattr(clustering, "_MOST_DEATHS", 2)
    expected = films("a", "b", "c", "fatal", "w", "x", "y", "z")
    del expected["fatal"]
    empty.start("worker", "worker", "worker")
    result = fit_films(empty)
    assert thicknesses(result) == expected
    assert "2 worker(s) died" in failures(result)["fatal"]


@pytest.mark.parametrize(
    ("victim", "cause"), [(0, "scheduler was lost"), (1, "lost all its workers")]
)
def test_finished_fits_outlive_the_cluster(empty, monkeypatch, victim, cause):
    expected = films("a", "held-1", "held-2", "y", "z")
    empty.start("worker")

    def kill(_, finished, __):
        if finished:
            monkeypatch.setattr(clustering, "_NO_WORKERS_S", 1.0)
            empty.processes[victim].kill()

    result = fit_films(empty, progress=kill)
    assert thicknesses(result) == {"a": expected["a"]}
    assert [cause in error for error in failures(result).values()] == [True] * 4
    assert "127.0.0.1" not in str(result.failed)


@pytest.mark.parametrize(
    ("role", "cause"),
    [("no-labkit", "has no labkit"), ("old", "has labkit 0.0.1"), ("edited", "source differs")],
)
def test_a_worker_with_another_labkit_is_refused(empty, role, cause):
    films("a")
    empty.start(role)
    with pytest.raises(InputError, match=cause):
        fit_films(empty)


def test_a_worker_that_joins_late_is_checked_too(empty):
    expected = films("held-1", "held-2", "x", "y")
    empty.start("worker")
    joined_at = []

    def join(*_):
        if empty.holder() and not joined_at:
            empty.start("no-labkit")
            joined_at.append(time.monotonic())
        if joined_at and time.monotonic() > joined_at[0] + 1.5:
            (empty.folder / "release").touch()

    assert thicknesses(fit_films(empty, progress=join)) == expected


def test_a_cluster_with_no_workers_is_refused(empty, monkeypatch):
    monkeypatch.setattr(clustering, "_NO_WORKERS_S", 0.5)
    films("a")
    with pytest.raises(InputError, match="has no workers"):
        fit_films(empty)


@pytest.mark.parametrize("listens", [False, True])
def test_a_port_that_is_closed_or_silent_is_refused(monkeypatch, listens):
    monkeypatch.setattr(clustering, "_CONNECT_S", 0.5)
    films("a")
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            fit("films", "film.toml", cluster=f"tcp://127.0.0.1:{port.getsockname()[1]}")


def test_mistakes_are_refused_before_any_connection(shared, monkeypatch):
    monkeypatch.setattr(clustering, "_Connection", lambda: pytest.fail("it was contacted"))
    films("a")

    def error(spectra, address, **options):
        with pytest.raises(InputError) as caught:
            fit(spectra, "film.toml", cluster=address, **options)
        return str(caught.value)

    assert "these spectra are one" in error("films/a.csv", shared.address)
    assert "only one of them" in error("films", shared.address, jobs=2)
    for address in ("", "127.0.0.1", 8786):
        assert "tcp://HOST:8786" in error("films", address)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install ".[cluster]"' in error("films", shared.address)
