"""Kills a writer at random moments of a capture, an import and a migration: store_kills.py [KILLS [SEED]]

A writer acknowledges each commit down a pipe. After each kill the store must open, pass `db check`, and hold all that
was acknowledged. The seed fixes the delays; where they fall also depends on the machine.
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
from contextlib import closing
from pathlib import Path

from sqlalchemy import create_engine

from labkit import Sample, Store, read_spectra
from labkit.db import point_writer, schema
from labkit.drivers.plan import ScanPlan
from labkit.workflows.benches import open_bench
from labkit.workflows.capture import capture
from labkit.workflows.importing import import_files

FILES = 120


def acknowledging(owner, method, pipe, describe):
    commit = getattr(owner, method)

    def commit_and_tell(batch):
        answer = commit(batch)
        pipe.send(describe(batch, answer))
        return answer

    setattr(owner, method, commit_and_tell)


def capturing(path, pipe):
    point_writer._INTERVAL_S = 0.001  # Commits back to back, so that kills land inside them.
    store, plan = Store(path), ScanPlan(quantity="transmittance", range_nm=(400, 1000), step_nm=6)
    acknowledging(
        store.captures,
        "add_points",
        pipe,
        lambda points, _: [(at, p.position, p.value) for at, p in points],
    )
    with open_bench("sim-spectrophotometer", sim_seed=1) as bench:
        bench.connect()
        pipe.send("ready")
        capture(bench, plan, sample=Sample(name="simulated pane"), db=store)


def importing(path, pipe):
    store = Store(path)
    acknowledging(
        store, "add_files", pipe, lambda _, added: [(each.id, each.sample) for each in added]
    )
    pipe.send("ready")
    import_files([path.parents[1] / "exports"], db=store)


def migrating(path, pipe):
    logging.disable()
    schema.alembic_config()
    pipe.send("ready")
    Store(path)


def holds_points(store, acknowledged):
    held = {
        (at, p.position, p.value)
        for at in {each[0] for each in acknowledged}
        for p in store.captures.points(at)
    }
    return held >= set(acknowledged) and all(
        each["status"] != "running" for each in store.scans(baselines=True)
    )


def holds_files(store, acknowledged):
    exports = store.path.parents[1] / "exports"
    return all(
        store.original(at) == (exports / f"{name}.csv").read_bytes() for at, name in acknowledged
    )


def holds_the_old_scans(store, acknowledged):
    """So must the backup, which exists by the time that the store has been upgraded."""
    copies = [store.path, *store.path.parent.glob("*.bak")]
    return len(copies) > 1 and all(
        arrays_in(each) == arrays_in(store.path.parents[1] / "old.db") for each in copies
    )


def arrays_in(path):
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
    (root / "exports").mkdir()
    for number in range(FILES):
        rows = "".join(f"{nm},{50 + number / 10 + nm / 1000}\n" for nm in range(300, 2500, 10))
        (root / "exports" / f"simulated-{number}.csv").write_text(
            f"Wavelength (nm),T (%)\n{rows}", encoding="utf-8"
        )
    Store(root / "full.db").add_files(
        [(e.read_bytes(), read_spectra(e)) for e in (root / "exports").iterdir()]
    )
    downgraded(root / "full.db", root / "old.db", schema.REVISIONS[0])


def trial(context, root, work, holds, delay_s):
    """Returns how long the writer ran, and what became of it. With no delay it is left to finish."""
    path = Path(tempfile.mkdtemp(dir=root)) / "labkit.db"
    if work is migrating:
        shutil.copy(root / "old.db", path)
    ours, theirs = context.Pipe(duplex=False)
    writer = context.Process(target=work, args=(path, theirs))
    writer.start()
    theirs.close()
    ours.recv()
    started, acknowledged = time.perf_counter(), []
    try:
        while (left_s := 600 if delay_s is None else started + delay_s - time.perf_counter()) > 0:
            if ours.poll(left_s):
                acknowledged += ours.recv()
        writer.kill()
        while True:
            acknowledged += ours.recv()
    except (EOFError, OSError):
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
    logging.disable()
    context = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
    if sys.platform != "win32":
        context.set_forkserver_preload(
            ["alembic.command", "labkit.workflows.capture", "labkit.workflows.importing"]
        )
    delays, jobs = (
        random.Random(seed),
        {capturing: holds_points, importing: holds_files, migrating: holds_the_old_scans},
    )
    with tempfile.TemporaryDirectory() as folder:
        prepare(root := Path(folder))
        for place, (work, holds) in enumerate(jobs.items()):
            whole_s, total = trial(context, root, work, holds, None)[0], Counter()
            # A writer that finishes before its kill does not count.
            while total["kills"] < len(range(place, kills, len(jobs))):
                total += trial(context, root, work, holds, delays.uniform(0, whole_s))[1]
            print(
                f"{work.__name__}: {total['kills']} kills, {total['inside_a_write']} inside a write; "
                f"{total['acknowledged']} items acknowledged, none lost"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
