import shutil
import time
from dataclasses import replace
from pathlib import Path

import pytest

from labkit import Sample, Store, cli
from labkit.analysis.library import LibraryMaterial
from labkit.cli.app import COMMANDS
from labkit.spectrum import Origin

from support import FILM_MODEL, curve, mentions, pane_csv, sql, write

CAMPAIGN = "time,mirror,reflectance\n" + "".join(
    f"2024-01-{13 + day},A,{95 - day + day % 2 / 9}\n" for day in range(8)
)


@pytest.fixture
def ids(labkit):
    facts = [
        ("pane-1", "reflectance", "Cary 5000", "2024-03-01T09:00:00"),
        ("pane-2", "transmittance", "Lambda 1050", "2024-03-31T23:30:00"),
        ("100%_[a]", "reflectance", "Lambda 950", "2024-04-01T00:30:00+00:00"),
        ("mirror", "reflectance", None, None),
    ]
    Store().add(
        [
            replace(
                curve([400, 500], 0.5, quantity),
                sample=Sample(name=name),
                origin=Origin(metadata={"instrument": instrument, "measured_at": measured_at}),
            )
            for name, quantity, instrument, measured_at in facts
        ]
    )
    labkit("soiling", "add-scans", "roof", "scan:4", "--coupon", "H1", "--days", 0)
    return lambda *flags: [each["id"] for each in labkit("scans", *flags)["scans"]]


def test_scans_are_found_by_each_condition(ids, labkit):
    assert ids("--sample", "pane-*") == [1, 2]
    assert ids("--sample", "100%_[a]") == ids("--sample", "*[a]") == [3]
    assert ids("--sample", "pane") == ids("--instrument", "%") == []
    assert ids("--quantity", "R", "--instrument", "lambda") == [3]
    assert ids("--campaign", "roof") == ids("--since", "2025-01-01") == ids("--last", 1) == [4]
    assert ids("--since", "2024-03-01T09:01", "--until", "2024-04-02") == [2, 3]
    assert "Did you mean 'roof'" in labkit.error("scans", "--campaign", "rof")
    assert "2024-03-25" in labkit.error("scans", "--since", "01/03/2024")


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be changed here")
@pytest.mark.parametrize(("zone", "in_march"), [("UTC0", [1, 2]), ("EST5", [1, 2, 3])])
def test_dates_are_the_users_own(ids, zone, in_march):
    """00:30 UTC on 1 April is still March in New York; a time with no zone is local already."""
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TZ", zone)
            time.tzset()
            assert ids("--until", "2024-03-31") == in_march
    finally:
        time.tzset()


def test_a_capture_is_found_by_its_instruments(labkit):
    labkit(
        *"capture --bench sim-spectrophotometer --sample pane --quantity T".split(),
        *"--range-nm 400 420 --yes".split(),
    )
    assert [
        len(Store().scans(instrument=each)) for each in ("sr830", "sim-spectro", "keithley")
    ] == [1, 1, 0]


def test_scans_come_as_a_frame_even_when_there_are_none(ids):
    assert list(Store().scans_frame(quantity="reflectance")["sample"]) == [
        "pane-1",
        "100%_[a]",
        "mirror",
    ]
    assert list(Store().scans_frame(sample="nothing")["sample"]) == []


def test_a_corrected_thickness_changes_k_but_no_raw_data(labkit):
    """k goes as 1/d for the same R and T."""
    write("pane.csv", "Wavelength (nm),T (%),R (%)\n500,85,7.5\n600,84,7.4\n")
    labkit("import", "pane.csv", "--thickness-mm", 2)
    before = labkit("glass", "scan:1", "scan:2", "--save")
    raw = [sql("labkit.db", f"SELECT * FROM {table}") for table in ("scan_arrays", "files")]
    edit = labkit(
        "edit-sample", "pane", "--thickness-mm", 4, "--name", "pane-7", "--reason", "typo"
    )
    assert mentions(edit["warnings"], "Result 1 used these scans")
    assert labkit("glass", "scan:1", "scan:2")["k"] == pytest.approx(
        [each / 2 for each in before["k"]]
    )
    assert [sql("labkit.db", f"SELECT * FROM {table}") for table in ("scan_arrays", "files")] == raw
    assert mentions(Store().load(1).origin.steps, "thickness_mm from 2.0 to 4.0", "typo")

    again = cli.rerun(1)
    assert mentions(again.changes, "scan:1", "thickness_mm was 2.0, and is now 4.0")
    assert "k[0]" in [each["key"] for each in again.differences]
    status, _, err = labkit.raw("results", 1, "--rerun")
    assert (status, "differently" in err) == (1, True)
    assert labkit("results", 1)["output"]["k"] == before["k"]


def test_editing_one_scan_leaves_the_others_and_says_so(labkit):
    labkit("import", pane_csv())
    assert mentions(
        labkit("edit-sample", "scan:1", "--name", "other")["warnings"], "scan:2", "keeps"
    )
    for bad in (
        ["pane", "--thickness-mm", -1],
        ["pane", "scan:9", "--name", "x"],
        ["pain", "--name", "x"],
        ["pane"],
    ):
        labkit.error("edit-sample", *bad)
    assert [each["sample"] for each in Store().scans()] == ["other", "pane"]


def test_importing_again_with_a_new_thickness_points_to_the_way_to_change_it(labkit):
    labkit("import", pane_csv(), "--thickness-mm", 3)
    assert mentions(labkit("import", "pane.csv", "--thickness-mm", 4)["warnings"], "edit-sample")


SAVED = [
    "solar in --range-nm 400 2000 --out summary.csv --report solar.html",
    "solar in/*.csv#T --spectrum in/sun/table.txt",
    "emissivity ir/ir.csv",
    "datasheet in models/film.toml --out sheets.xlsx --report sheets.html",
    "compare in/a.csv models/film.toml",
    "window in/a.csv in/b.csv --gap-mm 16 --outer-thickness-mm 4",
    "glass in/a.csv --thickness-mm 3 --out out.csv",
    "mirror --glass models/nk.csv --thickness-mm 3",
    "simulate models/film.toml --range-nm 400 900 --out out.csv",
    "fit models/film.csv --model models/film.toml --local --save-model out.toml",
    "soiling loss --clean-specular in/a.csv#R --soiled-specular in/b.csv#R",
    "soiling report field/readings.csv --out out.html --tables out.xlsx",
    "design evaluate models/film.toml --thermal-range-nm 500 2400 --layer-table out.csv",
    "design sweep --vary pairs=2,3 --profile step",
    "design optimize --pairs 1 --profile step --thickness-errors 0.01 --save-model out.toml",
    "collector dish --cover low-e --concentration 50",
    "collector tube --transmittance in/a.csv",
    "collector flat --emissivity ir/ir.csv",
    "collector hot-water",
    "collector concentration",
    "collector annual --latitude-deg 30 --longitude-deg 0 --stage cycle=0.4",
]


def test_every_command_that_saves_is_listed_here():
    saving = [name for name, each in COMMANDS.items() if "save" in each.shared]
    assert {name for name in saving if any(line.startswith(name) for line in SAVED)} == set(saving)


@pytest.mark.parametrize("line", SAVED)
def test_a_result_runs_again_from_the_store_alone_and_writes_nothing(
    labkit, tmp_path, monkeypatch, line
):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir("work")
    pane_csv("in/a.csv"), pane_csv("in/b.csv"), write("field/readings.csv", CAMPAIGN)
    write("ir/ir.csv", "Wavelength (um),R (%)\n" + "".join(f"{um},90\n" for um in range(1, 60)))
    write("models/nk.csv", "nm,n,k\n300,1.52,0\n2500,1.5,1e-6\n")
    write("models/film.toml", FILM_MODEL.replace("1.52", '"nk.csv"'))
    labkit("simulate", "models/film.toml", "--range-nm", 400, 900, "--out", "models/film.csv")
    if "table.txt" in line:
        write("in/sun/table.txt", "Wavelength (nm),Irradiance\n400,1\n2000,2\n")
    labkit(*line.split(), "--save", "--db", "../a.db")
    monkeypatch.chdir(tmp_path)
    shutil.rmtree("work")
    pane_csv("in/later.csv")
    again = labkit("results", 1, "--rerun", "--db", "a.db")
    assert (again["same"], again["changes"]) == (True, [])
    assert sorted(each.name for each in Path().rglob("*")) == ["a.db", "in", "later.csv"]


def test_a_result_says_where_it_came_from(labkit):
    labkit("import", pane_csv(), "--thickness-mm", 3)
    labkit("solar", "scan:2", "--spectrum", "am0", "--save")
    labkit(
        "mirror",
        "--glass",
        write("in/nk.csv", "nm,n,k\n300,1.52,0\n2500,1.5,0\n"),
        "--thickness-mm",
        3,
        "--save",
    )
    assert [each["id"] for each in labkit("results", "--scan", 2)["results"]] == [1]
    solar, mirror = (
        labkit("results", 1),
        labkit("results", 2, "--extract", "out", "--report", "result.html"),
    )
    assert (solar["parameters"]["spectrum"], solar["labkit_version"]) == (
        "am0",
        labkit.text("--version").split()[1],
    )
    assert (solar["inputs"][0]["source"], solar["inputs"][0]["facts"]["thickness_mm"]) == (
        "pane.csv",
        3,
    )
    assert [each["name"] for each in mirror["materials"]] == [
        "main/Ag/Yang",
        str(Path("in/nk.csv")),
    ]
    assert Path("out/nk.csv").read_bytes() == Path("in/nk.csv").read_bytes()
    assert "no result 9" in labkit.error("results", 9)


def test_a_rerun_names_a_wash_that_was_logged_since(labkit):
    labkit("soiling", "import", write("field.csv", CAMPAIGN))
    labkit("soiling", "report", "campaign:field", "--save")
    labkit("soiling", "add-wash", "field", "--time", "2024-01-16T12:00")
    again = cli.rerun(1)
    assert not again.same
    assert mentions(again.changes, "campaign:field", "logged_events was 0")


def test_a_rerun_names_library_data_that_have_changed(labkit, monkeypatch):
    labkit("mirror", "--save")
    index = LibraryMaterial.index
    monkeypatch.setattr(LibraryMaterial, "index", lambda self, nm: 1.01 * index(self, nm))
    assert mentions(cli.rerun(1).changes, "n,k of main/Ag/Yang have changed")


def test_extracted_files_still_find_each_other_and_overwrite_nothing(labkit):
    (
        write("nk.csv", "nm,n,k\n300,1.6,0\n2500,1.6,0\n"),
        write("sub/m.toml", FILM_MODEL.replace("1.52", '"../nk.csv"')),
    )
    saved = labkit("simulate", "sub/m.toml", "--range-nm", 400, 500, "--save")["spectra"][0][
        "values"
    ]
    write("nk.csv", "nm,n,k\n300,1.4,0\n2500,1.4,0\n")
    assert "not overwritten" in labkit.error("results", 1, "--extract", ".")
    labkit("results", 1, "--extract", "old")
    assert (
        labkit("simulate", "old/sub/m.toml", "--range-nm", 400, 500)["spectra"][0]["values"]
        == saved
    )


def test_a_rename_that_joins_two_samples_says_so(ids, labkit):
    assert mentions(
        labkit("edit-sample", "pane-1", "--name", "pane-2")["warnings"], "scan:2 is already"
    )


def test_a_backup_of_damaged_numbers_says_so(ids, labkit):
    sql("labkit.db", "UPDATE scan_arrays SET value = wavelength_nm")
    assert "keep your earlier backups" in labkit.error("db", "backup", "copy.db")
