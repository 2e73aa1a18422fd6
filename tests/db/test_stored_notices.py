"""The store's notices. Codes must come back as they went in; levels follow docs/verdicts.md."""

import json
import re
from dataclasses import asdict, replace
from pathlib import Path

import pytest
from sqlalchemy import event

from labkit import Geometry, Sample, Store
from labkit._codes import KINDS
from labkit.analysis.soiling.campaign import Campaign, Mirror
from labkit.db.captures import NewScan
from labkit.db.stored_point import StoredPoint
from labkit.errors import LabkitError, message_of
from labkit.notices import Notice
from labkit.provenance import Inputs
from labkit.spectrum import Origin

from support import curve, sql

# No pattern finds these texts, so only a stored code can bring their levels back.
NOTICES = (Notice("file-kept", "A remark."), Notice("poor-fit", "A grave doubt."))
CODES = ["file-kept", "poor-fit"]
ORIGIN = Origin(source="a.csv", sha256="0" * 64, metadata={"operator": "Ada"})
SPECTRUM = replace(curve([400, 500], 0.5, name="R"), origin=ORIGIN, sample=Sample(name="pane"))


def codes(notices):
    return [notice.code for notice in notices]


def captured(store, *, status="complete", flags=("", ""), warnings=()):
    """A captured scan's id. One that is `running` keeps its capture's lock."""
    scan = NewScan(
        name="T",
        role="sample",
        quantity="transmittance",
        sample=Sample(name="pane"),
        geometry=Geometry(),
        simulated=True,
        bench="bench",
        details={"repeats": 1},
        warnings=warnings,
    )
    capture_id, (scan_id,) = store.captures.begin({}, {}, [scan])
    for place, flag in enumerate(flags):
        point = StoredPoint(
            position=place,
            wavelength_nm=400 + place,
            value=None if flag else 0.5,
            sigma=None,
            flag=flag,
            readings=[[1, 0]],
        )
        store.captures.add_points([(scan_id, point)])
    if status != "running":
        store.captures.set_status([scan_id], status)
        store.captures.release(capture_id)
    return scan_id


def assert_known_by_its_wording_alone(notice):
    patterns = {code: kind.stored_as for code, kind in KINDS.items() if kind.stored_as}
    assert [code for code in patterns if re.search(patterns[code], notice)] == [notice.code]


def test_an_imported_scan_keeps_its_codes_out_of_sight():
    store = Store()
    store.add([replace(SPECTRUM, warnings=NOTICES), SPECTRUM])
    loaded = store.load(1)
    assert codes(loaded.warnings) == CODES
    assert loaded.origin.metadata == {"operator": "Ada"}
    (texts, checksum), (_, plain_checksum) = sql(
        store.path, "SELECT warnings, data_sha256 FROM scans ORDER BY id"
    )
    assert json.loads(texts) == ["A remark.", "A grave doubt."]
    assert checksum == plain_checksum


def test_a_captured_scan_keeps_its_codes_out_of_sight():
    store = Store()
    scan_id = captured(store, status="failed", warnings=NOTICES)
    unfinished = store.captures.unfinished(scan_id)
    assert unfinished.scans[0].details == {"instrument": "bench", "repeats": 1}
    store.captures.reopen(unfinished.id)
    store.captures.set_status([scan_id], "complete")
    loaded = store.load(scan_id)
    assert codes(loaded.warnings) == CODES
    assert set(loaded.origin.metadata) == {"instrument", "repeats", "log"}


def test_a_campaign_keeps_its_codes_out_of_sight_and_is_stored_once():
    store = Store()
    campaign = Campaign(name="roof", origin=ORIGIN, notes=NOTICES)
    assert store.campaigns.add(campaign) == store.campaigns.add(campaign) == 1
    loaded = store.campaigns.load("roof")
    assert codes(loaded.notes) == CODES
    assert loaded.origin == ORIGIN
    ((notes, origin),) = sql(store.path, "SELECT notes, origin FROM campaigns")
    assert json.loads(notes) == ["A remark.", "A grave doubt."]
    # An older labkit passes these keys to Origin, and would fail on any other.
    assert set(json.loads(origin)) == set(asdict(ORIGIN))


def test_a_text_stored_without_a_code_is_known_by_its_wording():
    store = Store()
    store.add([SPECTRUM])
    grew = "a.csv grew after scan:1 was imported; a later scan holds all of it."
    sql(store.path, f"UPDATE scans SET warnings = '{json.dumps([grew, 'The lamp flickered.'])}'")
    assert codes(store.load(1).warnings) == ["scan-superseded", "uncoded"]


def test_a_file_that_grew_marks_its_earlier_scan():
    store = Store()
    store.add([replace(SPECTRUM, warnings=NOTICES)], original=b"400")
    store.add([SPECTRUM], original=b"400 500")
    earlier = store.load(1)
    assert codes(earlier.warnings) == [*CODES, "scan-superseded", "scan-not-whole"]
    assert_known_by_its_wording_alone(earlier.warnings[2])
    assert store.load(2).verdict == "sound"


@pytest.mark.parametrize("status", ["interrupted", "failed", "running"])
def test_an_unfinished_scan_is_a_caution(status):
    store = Store()
    loaded = store.load(captured(store, status=status))
    if status == "running":
        store.captures.release(1)
    assert loaded.warnings == (f"scan:1 is {status}, so it is not whole.",)
    assert loaded.verdict == "caution"
    assert_known_by_its_wording_alone(loaded.warnings[0])


def test_flagged_points_are_a_caution_and_a_whole_scan_is_sound():
    store = Store()
    flagged = store.load(captured(store, flags=("", "overload")))
    assert (codes(flagged.warnings), flagged.verdict) == (["scan-points-flagged"], "caution")
    assert_known_by_its_wording_alone(flagged.warnings[0])
    assert store.load(captured(store)).verdict == "sound"


def test_loading_a_captured_scan_reads_its_points_once():
    store = Store()
    scan_id = captured(store)
    statements = []

    @event.listens_for(store._database._engine, "before_cursor_execute")
    def note(connection, cursor, statement, *rest):
        statements.append(statement)

    store.load(scan_id)
    assert sum("FROM scan_points" in each for each in statements) == 1


@pytest.mark.parametrize(
    ("changes", "is_new", "expected", "verdict"),
    [
        ({}, False, [], "sound"),
        ({"sample": Sample(name="copy")}, False, ["stored-sample-kept"], "sound"),
        ({"sample": Sample(thickness_mm=4)}, False, ["sample-facts-not-applied"], "caution"),
        ({"values": [0.005, 0.005]}, True, ["scan-read-differently"], "caution"),
    ],
)
def test_importing_a_file_again(changes, is_new, expected, verdict):
    store = Store()
    store.add([SPECTRUM], original=b"400")
    (again,) = store.add([replace(SPECTRUM, **changes)], original=b"400")
    assert (again.is_new, codes(again.warnings), again.verdict) == (is_new, expected, verdict)


def test_an_added_scan_is_judged_by_its_own_notices_too():
    store = Store()
    for is_new in (True, False):
        (added,) = store.add([replace(SPECTRUM, warnings=NOTICES)], original=b"400")
        assert added.to_dict() == {
            "id": 1,
            "sample": "pane",
            "name": "R",
            "quantity": "reflectance",
            "points": 2,
            "is_new": is_new,
            "warnings": (),
            "verdict": "unreliable",
            "notices": [notice.to_dict() for notice in NOTICES],
        }


@pytest.mark.parametrize(
    ("target", "facts", "expected", "verdict"),
    [
        ("pane", {"name": "new"}, ["saved-result-old-name"], "sound"),
        ("pane", {"name": "other"}, ["saved-result-old-name", "sample-name-shared"], "sound"),
        ("pane", {"thickness_mm": 4}, ["saved-result-outdated"], "caution"),
        (2, {"thickness_mm": 4}, ["sibling-scan-unchanged"], "caution"),
        ("other", {"thickness_mm": 4}, [], "sound"),
    ],
)
def test_editing_a_sample(target, facts, expected, verdict):
    store = Store()
    store.add([SPECTRUM, replace(SPECTRUM, name="T")], original=b"400")
    store.add([replace(SPECTRUM, sample=Sample(name="other"))])
    store.results.save("solar", parameters={}, output={}, inputs=Inputs(stored={"scan:1": {}}))
    amended = store.edit_sample(target, **facts)
    assert (codes(amended.warnings), amended.verdict) == (expected, verdict)


@pytest.mark.parametrize(
    ("action", "flag", "in_python"),
    [
        (lambda: Store("none.db", create=False), "--db", "another path"),
        (lambda: Store("text.db"), "--db", "another path"),
        (lambda: Store().load(9), "--db", "`Store.scans`"),
        (lambda: Store().campaigns.add_scans("roof", Mirror("A"), []), "--days", "`exposure_days`"),
    ],
)
def test_an_error_gives_python_its_own_next_step(action, flag, in_python):
    Path("text.db").write_text("Wavelength,T\n" * 100, encoding="utf-8")
    with pytest.raises(LabkitError) as caught:
        action()
    assert flag in message_of(caught.value)
    assert in_python in str(caught.value)
