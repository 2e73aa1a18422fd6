"""Kills a writer at random moments of a capture, an import and a migration.

    store_kills.py [KILLS [SEED]]

A writer acknowledges each commit down a pipe. After each kill the store must open, pass `db check`,
and hold all that was acknowledged. The seed fixes the delays; where they fall also depends on the
machine.
"""

import logging
import multiprocessing
import random
import shutil
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

from sqlalchemy import create_engine

from labkit import Sample, Store, read_spectra
from labkit.db import point_writer, schema
from labkit.drivers.plan import ScanPlan
from labkit.workflows.benches import open_bench
from labkit.workflows.capture import capture
from labkit.workflows.importing import import_files

FILES = 120
LONGEST_RUN_S = 600


def acknowledging(owner, method, pipe, describe):
    """Makes a method of `owner` send `describe(batch, answer)` down `pipe` after each commit."""
    commit = getattr(owner, method)

    def commit_and_tell(batch):
        answer = commit(batch)
        pipe.send(describe(batch, answer))
        return answer

    setattr(owner, method, commit_and_tell)


def capturing(path, pipe):
    """A writer that captures a scan into the store at `path`."""
    point_writer._INTERVAL_S = 0.001  # Commits back to back, so that kills land inside them.
    store = Store(path)
    plan = ScanPlan(quantity="transmittance", range_nm=(400, 1000), step_nm=6)

    def describe(points, _):
        return [(scan_id, point.position, point.value) for scan_id, point in points]

    acknowledging(store.captures, "add_points", pipe, describe)
    with open_bench("sim-spectrophotometer", sim_seed=1) as bench:
        bench.connect()
        pipe.send("ready")
        capture(bench, plan, sample=Sample(name="simulated pane"), db=store)


def importing(path, pipe):
    """A writer that imports a folder into the store at `path`."""
    store = Store(path)
    acknowledging(
        store, "add_files", pipe, lambda _, added: [(each.id, each.sample) for each in added]
    )
    pipe.send("ready")
    import_files([path.parents[1] / "exports"], db=store)


def migrating(path, pipe):
    """A writer that upgrades the old store at `path`, by opening it."""
    logging.disable()
    schema.alembic_config()
    pipe.send("ready")
    Store(path)


def holds_points(store, acknowledged):
    """Whether every acknowledged point is in the store, and no scan is left running."""
    held = set()
    for scan_id in {scan_id for scan_id, _, _ in acknowledged}:
        for point in store.captures.points(scan_id):
            held.add((scan_id, point.position, point.value))
    is_running = any(scan["status"] == "running" for scan in store.scans(baselines=True))
    return held >= set(acknowledged) and not is_running


def holds_files(store, acknowledged):
    """Whether every acknowledged file is in the store, byte for byte."""
    exports = store.path.parents[1] / "exports"
    return all(
        store.original(scan_id) == (exports / f"{name}.csv").read_bytes()
        for scan_id, name in acknowledged
    )


def holds_the_old_scans(store, acknowledged):
    """Whether the upgraded store has a backup, and both hold the old store's scans."""
    backups = list(store.path.parent.glob("*.bak"))
    old = arrays_in(store.path.parents[1] / "old.db")
    return bool(backups) and all(arrays_in(path) == old for path in (store.path, *backups))


def arrays_in(path):
    """The scans' numbers, read past labkit."""
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("SELECT * FROM scan_arrays").fetchall()


def downgraded(source, target, revision):
    """The rows of `source` in a store of an earlier schema."""
    engine = create_engine(f"sqlite:///{target}")
    with engine.begin() as connection:
        schema.upgrade(connection, revision)
    engine.dispose()
    with closing(sqlite3.connect(target)) as old, old:
        old.execute("ATTACH ? AS new", [str(source)])
        for table in ("samples", "files", "scans", "scan_arrays"):
            columns = ", ".join(row[1] for row in old.execute(f"PRAGMA main.table_info({table})"))
            old.execute(f"INSERT INTO main.{table} SELECT {columns} FROM new.{table}")


def prepare(root):
    """Writes the files to import, and a store of the first schema that holds them, in `root`."""
    exports = root / "exports"
    exports.mkdir()
    for number in range(FILES):
        rows = "".join(f"{nm},{50 + number / 10 + nm / 1000}\n" for nm in range(300, 2500, 10))
        path = exports / f"simulated-{number}.csv"
        path.write_text(f"Wavelength (nm),T (%)\n{rows}", encoding="utf-8")
    files = [(path.read_bytes(), read_spectra(path)) for path in exports.iterdir()]
    Store(root / "full.db").add_files(files)
    downgraded(root / "full.db", root / "old.db", schema.REVISIONS[0])


def listen_and_kill(pipe, writer, deadline):
    """All that the writer acknowledges before it ends. It is killed at the deadline."""
    acknowledged = []
    # The pipe fails once the writer has gone, and all that it sent has been read.
    with suppress(EOFError, OSError):
        while (left_s := deadline - time.perf_counter()) > 0:
            if pipe.poll(left_s):
                acknowledged += pipe.recv()
        writer.kill()
        while True:
            acknowledged += pipe.recv()
    return acknowledged


def trial(context, root, work, holds, delay_s=LONGEST_RUN_S):
    """Runs the writer `work`, kills it after `delay_s`, and checks its store with `holds`.

    Returns the seconds that it ran, and a count of what became of it.
    """
    path = Path(tempfile.mkdtemp(dir=root)) / "labkit.db"
    if work is migrating:
        shutil.copy(root / "old.db", path)
    ours, theirs = context.Pipe(duplex=False)
    writer = context.Process(target=work, args=(path, theirs))
    writer.start()
    theirs.close()
    ours.recv()
    started = time.perf_counter()
    acknowledged = listen_and_kill(ours, writer, deadline=started + delay_s)
    ran_s = time.perf_counter() - started
    writer.join()
    in_write = path.with_name("labkit.db-journal").exists()
    store = Store(path, create=False)
    problems = store.check().problems
    if writer.exitcode == 1 or problems or not holds(store, acknowledged):
        sys.exit(f"FAILED: {work.__name__}, killed after {delay_s} s. {problems}")
    shutil.rmtree(path.parent)
    return ran_s, Counter(
        kills=writer.exitcode != 0, inside_a_write=in_write, acknowledged=len(acknowledged)
    )


def main(kills=200, seed=0):
    """Shares the kills among the three writers, and prints what became of each."""
    logging.disable()
    context = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
    if sys.platform != "win32":
        context.set_forkserver_preload(
            ["alembic.command", "labkit.workflows.capture", "labkit.workflows.importing"]
        )
    delays = random.Random(seed)
    jobs = {capturing: holds_points, importing: holds_files, migrating: holds_the_old_scans}
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        prepare(root)
        for place, (work, holds) in enumerate(jobs.items()):
            whole_s, _ = trial(context, root, work, holds)
            share_of_kills = len(range(place, kills, len(jobs)))
            total = Counter()
            # A writer that finishes before its kill does not count.
            while total["kills"] < share_of_kills:
                _, outcome = trial(context, root, work, holds, delays.uniform(0, whole_s))
                total += outcome
            print(
                f"{work.__name__}: {total['kills']} kills, {total['inside_a_write']} inside a "
                f"write; {total['acknowledged']} items acknowledged, none lost"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
