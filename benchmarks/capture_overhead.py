"""What labkit adds to a point, beyond the instruments' own time.

The simulated instruments run in another process and answer at once. A capture is timed against a
bare socket that replays the very same bytes, so the difference is labkit's: pyvisa, parsing,
correction and storing.
"""

import functools
import multiprocessing
import socket
import tempfile
import time
from pathlib import Path

from labkit import Sample, Store
from labkit.drivers.plan import ScanPlan
from labkit.drivers.sim.benches import BENCH_NAMES
from labkit.workflows.benches import open_bench, serve_bench
from labkit.workflows.capture import capture

PLAN = ScanPlan(quantity="transmittance", range_nm=(400, 1000), step_nm=1)
POINTS = 3 * len(PLAN.wavelengths_nm())  # Dark, reference and sample.


def serve(name, bench_file, pipe):
    """Runs a simulated bench. Each True down `pipe` is answered with the traffic since the last."""
    traffic = []

    def record(port, request, reply):
        traffic.append((port, request, reply))
        return reply

    with serve_bench(name, sim_seed=1, out=bench_file) as simulator:
        for server in simulator.servers.values():
            server.tamper = functools.partial(record, server.port)
        while pipe.recv():
            pipe.send(traffic[:])
            traffic.clear()


def replay_s(traffic):
    """The seconds that bare sockets take over the same requests and replies."""
    ports = {port for port, _, _ in traffic}
    sockets = {port: socket.create_connection(("127.0.0.1", port)) for port in ports}
    started = time.perf_counter()
    for port, request, reply in traffic:
        sockets[port].sendall(request)
        if reply:
            sockets[port].recv(4096)
    elapsed_s = time.perf_counter() - started
    for each in sockets.values():
        each.close()
    return elapsed_s


def measure(name, folder):
    """Prints the time for a point on the simulated bench `name`. Files go in `folder`."""
    ours, theirs = multiprocessing.Pipe()
    server = multiprocessing.Process(
        target=serve, args=(name, folder / "bench.toml", theirs), daemon=True
    )
    server.start()

    def traffic():
        ours.send(True)
        return ours.recv()

    traffic()
    store = Store(folder / f"{name}.db")
    timings = []
    for _ in range(4):
        with open_bench(folder / "bench.toml") as bench:
            started = time.perf_counter()
            capture(bench, PLAN, sample=Sample(name="pane"), db=store, new_baseline=True)
            whole_s = time.perf_counter() - started
        timings.append((whole_s, replay_s(traffic())))
        traffic()
    ours.send(False)
    server.join()
    # The first run also fills the simulator's cache of sample optics.
    _, median, _ = sorted(timings[1:])
    whole_ms, bare_ms = (1000 * seconds / POINTS for seconds in median)
    print(
        f"{name}: {whole_ms:.2f} ms a point, {bare_ms:.2f} ms of it the instruments'; "
        f"labkit adds {whole_ms - bare_ms:.2f} ms"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for bench_name in BENCH_NAMES:
            measure(bench_name, Path(scratch))
