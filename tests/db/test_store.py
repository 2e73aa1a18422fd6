import hashlib
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from labkit import Store, read_spectra
from labkit.db import schema
from labkit.db.database import Database
from labkit.db.tables import Base
from labkit.errors import StoreError
from labkit.workflows.importing import import_files

from support import curve, mentions, pane_csv, sql, write


def test_migrations_build_exactly_the_declared_tables():
    with Database(Path("a.db"), create=True).transaction() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
    scripts = ScriptDirectory.from_config(schema.alembic_config()).walk_revisions()
    assert tuple(each.revision for each in scripts)[::-1] == schema.REVISIONS


def test_a_spectrum_comes_back_bit_for_bit():
    spectrum = curve(
        [400.1, 500 / 3],
        [0.1, 1 / 3],
        sigma=1e-3,
        thickness_mm=4,
        angle_deg=8,
        side="back",
        polarisation="p",
    )
    (added,) = Store("a.db").add([spectrum])
    loaded = Store("a.db").load(added.id).to_dict()
    assert loaded["origin"].pop("scan_id") == added.id
    loaded["origin"]["scan_id"] = None
    assert loaded == spectrum.to_dict()


def test_the_original_bytes_and_their_hash_are_kept():
    content = Path(pane_csv()).read_bytes()
    scan = import_files(["pane.csv"], db="a.db").scans[0]
    assert Store("a.db").original(scan.id) == content
    assert Store("a.db").load(scan.id).origin.sha256 == hashlib.sha256(content).hexdigest()


def test_a_file_imported_twice_makes_no_second_scan():
    first = import_files([pane_csv()], db="a.db")
    second = import_files([pane_csv("copy.csv")], db="a.db")
    assert [each.id for each in first.scans] == [each.id for each in second.scans]
    assert len(Store("a.db").scans()) == 2


def test_a_file_read_with_a_corrected_unit_is_stored_beside_the_first_reading():
    path = write("s.csv", "nm,T\n400,0.8\n500,0.7\n")
    import_files([path], db="a.db")
    again = import_files([path], db="a.db", y_unit="percent")
    assert Store("a.db").load(again.scans[0].id).values[0] == 0.008
    assert mentions(again.warnings, "read differently")


def test_samples_that_share_a_name_keep_their_own_thickness():
    for high_nm, thickness_mm in ((2000, 3), (2500, 6)):
        import_files(
            [pane_csv(high_nm=high_nm)],
            db="a.db",
            sample="x'); DROP TABLE scans; --",
            thickness_mm=thickness_mm,
        )
    assert [
        each["thickness_mm"] for each in Store("a.db").scans(sample="x'); DROP TABLE scans; --")
    ] == [3, 3, 6, 6]


def test_changed_numbers_fail_their_checksum():
    Store("a.db").add(read_spectra(pane_csv()))
    sql("a.db", "UPDATE scan_arrays SET value = wavelength_nm")
    with pytest.raises(StoreError, match="checksum"):
        Store("a.db").load(1)


@pytest.mark.parametrize("kind", ["text", "foreign", "newer"])
def test_other_files_are_refused_untouched(kind):
    if kind == "text":
        pane_csv("a.db")
    else:
        if kind == "newer":
            Store("a.db")
        sql(
            "a.db",
            "UPDATE alembic_version SET version_num = '9999'"
            if kind == "newer"
            else "CREATE TABLE t (x)",
        )
    before = Path("a.db").read_bytes()
    with pytest.raises(
        StoreError, match="newer labkit" if kind == "newer" else "not a labkit database"
    ):
        Store("a.db")
    assert Path("a.db").read_bytes() == before
