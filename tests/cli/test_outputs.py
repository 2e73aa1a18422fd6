"""No output destroys a user's file, and a PDF is a PDF."""

import shutil
from pathlib import Path

import pypdf
import pytest

import labkit as library
from labkit.errors import FileError
from labkit.reports import pdf

from support import ROOT, pane_csv, write

MINE = "my own notes, 2024\n"
TABLES = ("soiling", "report", "readings.csv", "--tables", ".")


def text_of(name):
    return Path(name).read_text(encoding="utf-8")


def names_here():
    return sorted(each.name for each in Path().iterdir())


def kept(document):
    return [each["text"] for each in document["notices"] if each["code"] == "file-kept"]


@pytest.fixture(autouse=True)
def _inputs():
    shutil.copy(ROOT / "examples" / "simulated-readings.csv", "readings.csv")
    pane_csv()


def test_a_file_that_the_user_never_named_is_kept_and_labkits_own_is_replaced(labkit):
    write("notes.csv", MINE)
    assert "kept as notes.csv.bak" in labkit.raw(*TABLES)[2]
    assert text_of("notes.csv.bak") == MINE != text_of("notes.csv")
    assert kept(labkit(*TABLES, "--threshold", 0.9)) == []
    assert [each.name for each in Path().glob("*.bak")] == ["notes.csv.bak"]


def test_labkits_file_is_the_users_once_edited_and_no_backup_replaces_another(labkit):
    labkit("solar", "pane.csv", "--out", "summary.csv")
    for backup in ("summary.csv.bak", "summary.csv.2.bak"):
        edited = text_of("summary.csv") + f"checked, and kept as {backup}\n"
        write("summary.csv", edited)
        (notice,) = kept(labkit("solar", "pane.csv", "--out", "summary.csv"))
        assert backup in notice
        assert text_of(backup) == edited


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("solar pane.csv --report mine.html", "mine.html"),
        ("solar pane.csv --plot mine.png", "mine.png"),
        ("solar pane.csv --out mine.xlsx", "mine.xlsx"),
        ("glass pane.csv --thickness-mm 3 --out mine.csv", "mine.csv"),
        ("export pane.csv --out mine.json", "mine.json"),
        ("design evaluate --pairs 1 --steps 2 --save-model mine.toml", "mine.toml"),
        ("design optimize --pairs 1 --profile step --save-model a.toml", "a-layers.csv"),
    ],
)
def test_every_kind_of_output_keeps_what_was_there(labkit, line, name):
    write(name, MINE)
    assert len(kept(labkit(*line.split()))) == 1
    assert text_of(f"{name}.bak") == MINE


def test_a_write_protected_file_is_refused(labkit):
    labkit("solar", "pane.csv", "--out", "summary.csv")
    before = text_of("summary.csv")
    Path("summary.csv").chmod(0o444)
    assert "write-protected" in labkit.error("solar", "pane.csv#T", "--out", "summary.csv")
    assert text_of("summary.csv") == before
    assert names_here() == ["pane.csv", "readings.csv", "summary.csv"]


def test_a_backup_is_told_of_outside_a_job_and_when_the_job_then_fails(labkit, caplog):
    write("page.html", MINE), write("summary.csv", MINE)
    library.solar("pane.csv").report("page.html")
    assert "kept as page.html.bak" in caplog.text
    labkit.error("solar", "pane.csv", "--out", "summary.csv", "--report", "pane.csv")
    assert "kept as summary.csv.bak" in caplog.text


def test_python_does_not_overwrite_a_jobs_input_either():
    with pytest.raises(FileError, match="is an input"):
        library.solar("pane.csv", out="pane.csv")


def test_without_its_ledger_labkit_still_writes_and_loses_nothing(labkit, monkeypatch):
    monkeypatch.setenv("LABKIT_CACHE", write("no-folder", "x"))
    labkit("solar", "pane.csv", "--out", "summary.csv")
    assert kept(labkit("solar", "pane.csv", "--out", "summary.csv")) == []  # Nothing changes.
    assert len(kept(labkit("solar", "pane.csv#T", "--out", "summary.csv"))) == 1


def test_with_no_browser_a_pdf_is_refused_before_any_work(labkit, monkeypatch):
    monkeypatch.setattr(pdf.shutil, "which", lambda name: None)
    assert "none was found" in labkit.error("solar", "pane.csv", "--report", "x.PDF", "--save")
    assert "none was found" in labkit.error("soiling", "report", "readings.csv", "--out", "x.pdf")
    assert names_here() == ["pane.csv", "readings.csv"]


@pytest.mark.skipif(shutil.which("false") is None, reason="there is no program that always fails")
def test_a_browser_that_prints_nothing_leaves_no_file(labkit, monkeypatch):
    monkeypatch.setenv("LABKIT_BROWSER", "false")
    assert "printed no PDF" in labkit.error("solar", "pane.csv", "--report", "x.pdf")
    assert not Path("x.pdf").exists()


def test_a_pdf_report_is_a_real_one(labkit):
    """pypdf reads it back. The pane's T is 12/13."""
    try:
        pdf.find_browser()
    except FileError:
        pytest.skip("no Edge, Chrome or Chromium is installed")
    labkit("solar", pane_csv("long" * 25 + ".csv"), "--report", "x.pdf")
    text = " ".join(page.extract_text() for page in pypdf.PdfReader("x.pdf").pages)
    footer, first_line, *_ = text.splitlines()  # The browser draws the margins first.
    assert footer.startswith("Page 1 of ") and first_line == "Verdict: sound."
    assert "0.9231" in text
