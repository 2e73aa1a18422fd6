"""What the store must survive. The right answer is always the data that went in."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from labkit import Sample, Store, read_spectra
from labkit.db import schema
from labkit.db.database import Database
from labkit.drivers.plan import ScanPlan
from labkit.errors import StoreError
from labkit.workflows.benches import open_bench
from labkit.workflows.capture import capture, resume

from store_kills import downgraded
from support import ROOT, curve, mentions, pane_csv, sql

PLAN = ScanPlan(quantity="transmittance", range_nm=(400, 600), step_nm=10)


def simulated_capture(store, plan=PLAN, **options):
    with open_bench("sim-spectrophotometer", sim_seed=1) as bench:
        return capture(bench, plan, sample=Sample(name="pane"), db=store, **options)


@pytest.mark.parametrize("script", ["store_kills.py 6", "store_sharing.py 2"])
def test_short_forms_of_the_stress_runs(script):
    name, argument = script.split()
    done = subprocess.run(
        [sys.executable, ROOT / "benchmarks" / name, argument], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "none lost" in done.stdout


def test_the_store_is_one_file_with_no_write_ahead_log():
    simulated_capture(Store("a.db"))
    assert [each.name for each in Path().iterdir()] == ["a.db"]
    assert sql("a.db", "PRAGMA journal_mode") == [("delete",)]


def test_a_lock_that_lasts_is_named():
    Store("a.db")
    with closing(sqlite3.connect("a.db")) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(StoreError, match="locked by another program"):
            Database(Path("a.db"), create=False, lock_wait_s=0.05)


def test_a_store_that_vanishes_is_not_replaced_by_an_empty_one():
    store = Store("a.db")
    Path("a.db").rename("moved.db")
    with pytest.raises(StoreError, match="is gone"):
        store.scans()
    assert not Path("a.db").exists()


@pytest.fixture
def full_disk(monkeypatch):
    """Call it with the pages that may still be added. SQLite's limit acts as a full disk does."""

    def fill(spare_pages):
        limit = sql("a.db", "PRAGMA page_count")[0][0] + spare_pages
        connect = Database.connect

        def limited(database):
            connection = connect(database)
            connection.execute(f"PRAGMA max_page_count = {limit}")
            return connection

        monkeypatch.setattr(Database, "connect", limited)
        return lambda: monkeypatch.setattr(Database, "connect", connect)

    return fill


def test_a_full_disk_loses_nothing_already_stored(full_disk):
    store = Store("a.db")
    store.add(read_spectra(pane_csv()))
    full_disk(0)
    with pytest.raises(StoreError, match="disk is full"):
        Store("a.db").add([curve([500], 0.5), curve(range(300, 9000), 0.5)])
    assert (len(store.scans()), store.check().ok) == (2, True)


def test_a_capture_that_fills_the_disk_resumes_once_there_is_room(full_disk):
    store = Store("a.db")
    make_room = full_disk(3)
    with pytest.raises(StoreError, match=r"disk is full.*capture\(resume=1\)"):
        simulated_capture(
            "a.db", ScanPlan(quantity="transmittance", range_nm=(400, 600), step_nm=2)
        )
    make_room()
    assert (store.scans()[0]["status"], store.check().ok) == ("interrupted", True)
    resume(1, db=store)
    assert list(store.load(1).wavelength_nm) == pytest.approx(range(400, 601, 2), abs=0.1)


def test_a_backup_taken_during_a_capture_is_sound(labkit):
    store = Store()

    def back_up(task, done, total):
        if task == "Measuring T" and done == 10:
            labkit("db", "backup", "backups/")

    simulated_capture(store, progress=back_up)
    (copy,) = Path("backups").iterdir()
    assert labkit("db", "check", "--db", copy)["counts"]["scans"] == 3
    assert [each["status"] for each in Store(copy).scans(baselines=True)] == [
        "interrupted",
        "complete",
        "complete",
    ]
    assert store.scans()[0]["points"] == 21


def test_a_backup_overwrites_nothing(labkit):
    labkit("import", pane_csv())
    for name in ("labkit.db", "pane.csv"):
        before = Path(name).read_bytes()
        assert "not overwritten" in labkit.error("db", "backup", name)
        assert Path(name).read_bytes() == before


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (
            "UPDATE scan_arrays SET value = wavelength_nm WHERE scan_id = 2",
            "scan:2 fails its checksum",
        ),
        ("DELETE FROM scan_arrays WHERE scan_id = 1", "scan:1"),
        ("UPDATE scan_points SET value = 0.5 WHERE position = 3", "scan:3 fails its checksum"),
        ("UPDATE files SET content = x'00'", "copy of pane.csv fails"),
        ("UPDATE results SET output = '{}'", "Result 1 fails"),
        ("UPDATE readings SET reflectance = 0.5", "campaign:field fails"),
        ("UPDATE scans SET details = '{'", "cannot be read"),
        ("UPDATE scans SET points = 7", "should have 7 points"),
        ("DELETE FROM samples", "missing row of samples"),
    ],
)
def test_check_finds_each_kind_of_damage(labkit, damage, words):
    labkit("import", pane_csv())
    simulated_capture(Store())
    labkit("solar", "scan:1", "--save")
    Path("field.csv").write_text(
        "time,mirror,reflectance\n2024-01-13,A,95\n2024-01-14,A,94\n", encoding="utf-8"
    )
    labkit("soiling", "import", "field.csv")
    assert labkit("db", "check")["ok"]
    sql("labkit.db", damage)
    assert mentions(Store().check().problems, words)
    assert "problem(s)" in labkit.error("db", "check")


@pytest.mark.parametrize(
    "harm",
    [lambda data: data[: len(data) // 2], lambda data: data[:8192] + bytes(len(data) - 8192)],
)
def test_a_cut_or_overwritten_file_is_reported_and_not_backed_up(labkit, harm):
    labkit("import", pane_csv())
    Path("labkit.db").write_bytes(harm(Path("labkit.db").read_bytes()))
    assert "labkit.db" in labkit.error("db", "check")
    assert "damaged" in labkit.error("db", "backup", "copy.db")
    assert not list(Path().glob("copy*"))


@pytest.mark.parametrize("content", [b"", b"x"])
def test_a_tiny_file_is_no_store(labkit, content):
    Path("labkit.db").write_bytes(content)
    assert "labkit.db" in labkit.error("db", "check")
    assert Path("labkit.db").read_bytes() == content


@pytest.mark.parametrize("revision", schema.REVISIONS[:-1])
def test_a_migration_keeps_the_data_and_a_backup_of_the_earlier_form(revision):
    spectra = read_spectra(pane_csv())
    Store("new.db").add(spectra)
    downgraded("new.db", "a.db", revision)
    store = Store("a.db")
    assert (list(store.load(2).values), store.check().ok) == (list(spectra[1].values), True)
    backup = f"a.db.schema-{revision}.bak"
    assert sql(backup, "SELECT version_num, (SELECT count(*) FROM scans) FROM alembic_version") == [
        (revision, 2)
    ]


def test_a_migration_that_fails_halfway_changes_nothing(monkeypatch):
    Store("new.db").add(read_spectra(pane_csv()))
    downgraded("new.db", "a.db", "0001")
    before = Path("a.db").read_bytes()
    upgrade = schema.upgrade
    monkeypatch.setattr(schema, "upgrade", lambda connection: (upgrade(connection, "0002"), 1 / 0))
    with pytest.raises(ZeroDivisionError):
        Store("a.db")
    assert Path("a.db").read_bytes() == before


def test_no_migration_runs_without_its_backup():
    Store("new.db")
    downgraded("new.db", "a.db", "0002")
    Path("a.db.schema-0002.bak.part").mkdir()
    with pytest.raises(StoreError, match="left as it was"):
        Store("a.db")
    assert sql("a.db", "SELECT version_num FROM alembic_version") == [("0002",)]
