"""The terminal at 80 columns, and the short ways to name scans."""

import re
import shlex
import shutil
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from rich.cells import cell_len

from labkit.cli.app import COMMANDS
from labkit.reports.content import Table
from labkit.reports.text import table_lines

from support import FILM_MODEL, ROOT, pane_csv, write

SIM = "capture --bench sim-spectrophotometer --range-nm 400 800 --step-nm 200 --sample"


def prepare_for_the_examples(labkit):
    """The files, scans and results that the examples in the help name."""
    for name in ("pane.csv", "exports/pane-7.csv", "exports/pane-8.csv"):
        Path(name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / "examples" / "simulated-pane.csv", name)
    shutil.copy(ROOT / "examples" / "simulated-low-e.csv", "coated.csv")
    shutil.copy(ROOT / "examples" / "simulated-readings.csv", "readings.csv")
    write("model.toml", FILM_MODEL), write("nk.csv", "nm,n,k\n300,1.52,0\n2500,1.5,1e-6\n")
    write("low-e.csv", "um,R (%)\n" + "".join(f"{um},91.7\n" for um in range(5, 51)))
    for name, level in (("clean.csv", 94.1), ("soiled.csv", 90.3)):
        write(name, "nm,R (%)\n" + "".join(f"{nm},{level}\n" for nm in range(300, 2501, 20)))
    Image.new("RGB", (40, 20)).save("logo.png")
    labkit("import", "exports", "coated.csv", "clean.csv", "soiled.csv", "--sample", "pane-7")
    labkit("soiling", "import", "readings.csv")
    for _ in range(3):
        labkit("solar", "pane.csv", "--save")


def words_of(text):
    """Apart from rules, the note on dropped columns, and the folders of paths."""
    text = re.sub(r"Not shown: .*?widen\s+the\s+window\.", "", text, flags=re.DOTALL)
    return {re.split(r"[/\\]", word)[-1] for word in text.split() if set(word) != {"-"}}


def interrupt(seconds):
    raise KeyboardInterrupt


@pytest.mark.parametrize("name", COMMANDS)
def test_each_example_fits_80_columns_with_no_number_or_word_split(labkit, monkeypatch, name):
    """The right answer is the same result printed with no limit on the width."""
    from labkit.cli import terminal

    prepare_for_the_examples(labkit)
    if name == "soiling import":
        Path("labkit.db").unlink()
    if name in ("watch", "bench serve"):  # They run until Ctrl-C.
        module = "files" if name == "watch" else "benches"
        fake_time = type("Time", (), {"sleep": staticmethod(interrupt)})
        monkeypatch.setattr(f"labkit.workflows.jobs.{module}.time", fake_time)
    print_outcome = terminal.print_outcome

    def at_both_widths(*arguments, **keywords):
        terminal.say("WIDE"), terminal.remark("WIDE")
        print_outcome(*arguments, **keywords)
        with monkeypatch.context() as narrow:
            narrow.setenv("COLUMNS", "80")
            terminal.say("NARROW"), terminal.remark("NARROW")
            print_outcome(*arguments, **keywords)

    monkeypatch.setattr(terminal, "print_outcome", at_both_widths)
    status, out, err = labkit.raw(*shlex.split(COMMANDS[name].example)[1:], "--debug")
    assert status == 0
    for stream in (out, err):
        wide, narrow = stream.partition("WIDE\n")[2].split("NARROW\n")
        too_long = [line for line in narrow.splitlines() if cell_len(line) > 80]
        assert [line for line in too_long if len(line.split()) > 1] == []
        assert words_of(narrow) - words_of(wide) == set()
        if "Not shown" not in narrow:
            assert words_of(narrow) == words_of(wide)
    assert out.split("NARROW\n")[1].strip()


@pytest.mark.parametrize("name", COMMANDS)
def test_no_flag_is_cut_short_in_the_help_at_80_columns(labkit, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "80")
    assert re.findall(r"\S+…", labkit.raw(*name.split(), "--help")[1]) == []


WORD = st.text("abcé漢", min_size=1, max_size=30)
PHRASE = st.lists(WORD, min_size=1, max_size=4).map(" ".join)


@given(st.data(), st.integers(1, 12), st.integers(30, 120))
def test_no_table_loses_or_splits_a_cell_at_any_width(data, column_count, width):
    headings = [f"{data.draw(PHRASE)} c{place}" for place in range(column_count)]
    specs = data.draw(st.lists(st.sampled_from(["", ".5f"]), min_size=12, max_size=12))
    cells = [st.floats(-1e6, 1e6) if spec else PHRASE for spec in specs[:column_count]]
    rows = data.draw(st.lists(st.tuples(*cells), min_size=1, max_size=3))
    table = Table("Title", dict(zip(headings, specs, strict=False)), rows, lesser=(headings[-1],))
    if column_count == 1:
        table = Table("Title", table.columns, rows)
    lines, dropped = table_lines(table, width)
    kept = column_count - len(dropped)
    expected = [
        word for row in table.formatted_rows() for cell in row[:kept] for word in cell.split()
    ]
    assert not Counter(expected) - Counter(" ".join(lines).split())
    assert [line for line in lines if cell_len(line) > width and len(line.split()) > 1] == []


def test_dropped_columns_are_named_with_where_to_find_them(labkit, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    out = labkit.text("soiling", "report", ROOT / "examples" / "simulated-readings.csv")
    assert re.search(r"Not shown: \S.*--json", " ".join(out.split()))


def test_rows_name_their_sample_and_scan(labkit, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    labkit("import", pane_csv(), "--sample", "north window")
    for command in ("solar", "show"):
        out = labkit.text(command, "scan:1-2")
        assert re.search(r"scan:1 T.* north", out)
        assert re.search(r"scan:2 R.* north", out)
    assert labkit("solar", "scan:1")["results"][0]["sample"] == "north window"


def test_one_very_long_name_does_not_spoil_a_listing(labkit, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    labkit("import", pane_csv(), "--sample", "start" + "x" * 90 + "end")
    lines = labkit.text("scans").splitlines()
    assert max(map(len, lines)) <= 80
    assert len([line for line in lines if re.search(r"startx+…x+end.*complete", line)]) == 2


def test_a_range_means_the_samples_scans_in_it(labkit):
    captured = labkit(*SIM.split(), "pane", "--quantity", "T,R")
    ids = [each["id"] for each in captured["scans"]]
    assert [each["quantity"] for each in captured["scans"]] == ["transmittance", "reflectance"]
    weighted = labkit("solar", "scan:1-8", "--save")["results"]
    assert [each["source"] for each in weighted] == [f"scan:{each}" for each in ids]
    assert labkit("glass", "scan:1-8")["n"] == labkit("glass", *(f"scan:{n}" for n in ids))["n"]
    labkit("import", pane_csv())  # These scans fall in the range, but came after the result.
    assert labkit("results", 1, "--rerun")["same"]
    assert len(labkit("edit-sample", "scan:1-6", "--name", "renamed")["scans"]) == 2
    assert "scan:1-8" in labkit.error("solar", "scan:8-1")
    assert "labkit scans" in labkit.error("solar", "scan:90-999999999999")


def test_scans_are_found_by_several_quantities_and_by_yesterday(labkit):
    labkit("import", pane_csv(), write("other.csv", "nm,x\n300,0.1\n2500,0.2\n"))
    assert len(labkit("scans", "--quantity", "T,R", "--since", "yesterday")["scans"]) == 2
    assert labkit("scans", "--until", "yesterday")["scans"] == []


def test_show_takes_a_band(labkit):
    shown = labkit("show", pane_csv(), "--range-nm", 500, 560)
    assert shown["wavelength_nm"] == [500, 520, 540, 560]
    assert "300-2500 nm" in labkit.error("show", "pane.csv", "--range-nm", 5, 25)


def test_a_bare_id_or_a_samples_name_is_told_how_to_ask_for_the_scan(labkit):
    assert "Check the name" in labkit.error("solar", "window")
    assert not Path("labkit.db").exists()
    labkit("import", pane_csv(), "--sample", "window")
    assert "write scan:1." in labkit.error("solar", "1")
    assert "scan:1 scan:2" in labkit.error("glass", "Window")


def test_control_characters_in_a_name_reach_neither_terminal_nor_page(labkit):
    name = "pane\x1b[2J\x1b]0;title\x07\r\nVerdict: forged.\x9b\u202e"
    path = write("odd.csv", 'nm,"T\x1b[31m (%)"\n400,91\n2500,86\n')
    labkit("import", path, "--sample", name)
    said = ""
    for words in (["scans"], ["show", "scan:1", "--report", "a.html"], ["solar", name]):
        said += "".join(labkit.raw(*words)[1:])
    said += Path("a.html").read_text(encoding="utf-8")
    assert said.replace("\n", "").isprintable()
    assert "\nVerdict: forged" not in said
    assert labkit("scans")["scans"][0]["sample"] == name
