"""What `datasheet` shows: the customer's page and workbook, the terminal, and the letterhead.

The pane is lossless with n = 1.5, so by Fresnel's formula its T is 12/13 and its R is 1/13. The
other samples are grey, so each weighted figure is the value that its file holds.
"""

import base64
import csv
import html
import re
from pathlib import Path

import openpyxl
import pypdf
import pytest
from PIL import Image

import labkit as api
from labkit._codes import KINDS
from labkit.errors import FileError
from labkit.reports.pdf import find_browser

from support import curve, pane_csv, write

SOLAR_NM = range(300, 2501, 10)
SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 1"><rect width="2" height="1"/></svg>'


def grey(name, wavelengths_nm=SOLAR_NM, **percent):
    headings = ",".join(f"{key} (%)" for key in percent)
    values = ",".join(map(str, percent.values()))
    rows = "".join(f"{nm},{values}\n" for nm in wavelengths_nm)
    return write(name, f"Wavelength (nm),{headings}\n{rows}")


@pytest.fixture
def folder(tmp_path):
    """One sample of each kind, a doubtful one, an impossible one, and a file that is none."""
    pane_csv("private/cover.csv")
    grey("private/tinted.csv", T=41, Rf=7, Rb=6)
    grey("private/silvered.csv", R=94)
    grey("private/black.csv", [*SOLAR_NM, *range(2600, 50_001, 200)], R=5)
    grey("private/short.csv", range(350, 2001, 10), T=80, Rf=24)
    grey("private/impossible.csv", T=113, Rf=8, Rb=8)
    write("private/notes.txt", "Measured on Monday.")
    return tmp_path / "private"


def page(labkit, *words):
    labkit("datasheet", *words, "--report", "page.html")
    return Path("page.html").read_text(encoding="utf-8")


def words_of(source):
    body = source.rpartition("</style>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def sheet_in(source, heading):
    (found,) = [each for each in source.split("<section") if f">{heading}</h1>" in each]
    return "<section" + found


def printed(labkit, *words):
    try:
        find_browser()
    except FileError:
        pytest.skip("no browser is installed")
    labkit("datasheet", *words, "--report", "page.pdf")
    return pypdf.PdfReader("page.pdf").pages


def test_each_sample_prints_on_one_numbered_a4_page_after_the_overview(labkit, folder):
    pages = printed(labkit, folder)
    assert len(pages) == 7
    assert "Overview" in pages[0].extract_text()
    for number, each in enumerate(pages, 1):
        assert f"Page {number} of 7" in each.extract_text()
        size_mm = [float(side) * 25.4 / 72 for side in each.mediabox[2:]]
        assert size_mm == pytest.approx([210, 297], abs=0.5)


def test_a_crowded_sheet_with_long_names_is_still_one_page(labkit, folder):
    labkit("lab", "--name", "Laboratory " * 17)
    names = ("--product", "W" * 200 + "低辐射玻璃" * 20, "--title", "A long title " * 12)
    temperatures = ("--temperatures-k", "323,373,423,473,573,673")
    assert len(printed(labkit, folder / "black.csv", *names, *temperatures)) == 1


def test_the_page_holds_no_flag_path_code_or_key_and_loads_nothing(labkit, folder):
    source = page(labkit, folder)
    assert "Files that gave no sample: notes.txt." in source
    for unwanted in ("--", "private", ".csv", "://", "<script", "solar.T", "uv_t", "`"):
        assert unwanted not in source
    assert [code for code in KINDS if "-" in code and code in source] == []
    assert re.findall(r'(?:src|href)="(?!#|data:)', source) == []


def test_no_reason_that_a_page_may_quote_holds_a_flag_or_a_key():
    assert [code for code, kind in KINDS.items() if re.search(r"--|`|\w_\w", kind.reason)] == []


def test_a_single_sample_has_no_overview_and_opens_with_its_verdict_and_headlines(labkit):
    text = words_of(page(labkit, pane_csv()))
    assert "Overview" not in text
    assert text.index("Verdict: sound") < text.index("92.3 %") < text.index("NFRC 300-2003")
    assert "Solar reflectance, front 7.7 not stated Sound" in text
    assert "Emissivity, front – The infrared reflectance was not measured." in text


def test_an_unreliable_figure_is_not_headlined_and_a_doubt_is_beside_its_figure(labkit, folder):
    source = page(labkit, folder)
    assert "113" not in words_of(source.split("</section>")[0])
    top, _, table = words_of(sheet_in(source, "impossible")).partition("Method and figure")
    assert "113" not in top and "Verdict: unreliable" in top
    assert "Solar transmittance (113.0) not stated Unreliable." in table
    reason = KINDS["standard-band-short"].reason
    assert f"80.0 not stated Caution. {reason}" in words_of(sheet_in(source, "short"))


def test_an_opaque_sample_has_its_own_figures_and_none_of_a_panes(labkit, folder):
    source = page(labkit, folder)
    absorber, mirror = (words_of(sheet_in(source, name)) for name in ("black", "silvered"))
    assert "95.0 % Solar absorptance" in absorber
    assert "Normal emissivity, at 400 °C 95.0" in absorber
    assert "94.0 % Solar hemispherical reflectance" in mirror and "SolarPACES" in mirror
    assert "ransmitt" not in absorber + mirror


def test_an_uncertainty_is_doubled_and_says_when_it_is_only_noise():
    result = api.datasheet(curve(SOLAR_NM, 0.5, "transmittance", sigma=0.02))
    text = words_of(result.report("page.html").read_text(encoding="utf-8"))
    shown = re.search(r"Visible transmittance 50\.0+ ± ([\d.]+) \(noise only\)", text)
    sigma = result.samples[0].figures["visible.T"].sigma
    assert 0 <= float(shown[1]) - 200 * sigma < 0.1
    assert "Uncertainty (k = 2)" in text


def test_a_model_is_called_simulated_and_is_not_named_by_its_path(labkit, tmp_path):
    model = write("private/sheet.toml", "[substrate]\nmaterial = 1.5\nthickness_mm = 3\n")
    source = page(labkit, tmp_path / model)
    assert "Simulated." in source and "private" not in source


def test_namesakes_are_told_apart(labkit):
    files = [grey(name, T=50) for name in ("before/pane.csv", "after/pane.csv")]
    source = page(labkit, *files)
    assert ">pane (before)</h1>" in source and ">pane (after)</h1>" in source


def test_a_users_text_stays_text(labkit):
    text = '<script>alert("玻璃")</script></style>'
    labkit("lab", "--name", text)
    source = page(labkit, pane_csv(), "--product", text, "--title", text)
    assert "<script" not in source and source.count("</style>") == 1
    assert words_of(source).count(text) == 3


@pytest.mark.parametrize("flag", ["--out", "--report"])
def test_the_workbook_has_numbers_in_percent_under_words(labkit, folder, flag):
    labkit("datasheet", folder, flag, "book.xlsx")
    book = openpyxl.load_workbook("book.xlsx")
    assert book.sheetnames == ["Overview", "Figures", "Colour"]
    (row,) = [
        row
        for row in book["Figures"].iter_rows()
        if (row[0].value, row[2].value) == ("cover", "Solar transmittance")
    ]
    assert (row[3].value, row[3].number_format) == (pytest.approx(12 / 13), "0.00%")
    assert [row[5].value, row[6].value, row[8].value[:13]] == [
        "not stated",
        "Sound",
        "NFRC 300-2003",
    ]
    overview = {row[0]: row for row in book["Overview"].values}
    assert "withheld" in overview["impossible"]
    cells = " ".join(str(cell) for sheet in book for row in sheet.values for cell in row)
    assert "notes.txt" in cells and "private" not in cells and "--" not in cells


def test_text_in_the_workbook_is_never_a_formula(labkit):
    labkit("lab", "--name", "=2+2")
    labkit("datasheet", pane_csv(), "--product", "=1+1\x07", "--title", "=3", "--out", "book.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook("book.xlsx") for row in sheet for cell in row]
    assert {"=1+1", "=2+2", "=3"} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}


def test_the_flat_table_has_one_row_of_fractions_for_each_sample(folder):
    frame = api.datasheet(folder, out="flat.csv").to_frame()
    with Path("flat.csv").open(encoding="utf-8-sig") as table:
        rows = {row["name"]: row for row in csv.DictReader(table)}
    assert list(rows) == list(frame["name"]) and len(rows) == 6
    assert float(rows["tinted"]["solar.T"]) == pytest.approx(0.41)


def test_the_terminal_fits_80_columns_and_headlines_each_kind(labkit, folder, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    mixed = labkit.text("datasheet", folder, "--plot", "all.svg")
    single = labkit.text("datasheet", folder / "short.csv", "--plot", "one.svg")
    assert max(map(len, (mixed + single).splitlines())) <= 80
    for expected in ("NFRC 300-2003", "Solar α 95.0 %", "hemispherical R 94.0 %", "T 41.0 %"):
        assert expected in mixed
    assert "113" not in mixed
    assert "The back reflectance was not measured." in single and "ASTM E891-87" in single
    assert "Reflectance, front" in Path("one.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["logo.png", "logo.jpg", "logo.svg"])
def test_the_name_and_logo_are_set_once_and_can_be_cleared(labkit, name):
    if name.endswith("svg"):
        write(name, SVG)
    else:
        Image.new("RGB", (40, 20), "navy").save(name)
    embedded = base64.b64encode(Path(name).read_bytes()).decode()
    labkit("lab", "--logo", name)
    labkit("lab", "--name", "Solar Optics Lab")
    Path(name).unlink()
    assert labkit("lab")["name"] == "Solar Optics Lab"
    source = html.unescape(page(labkit, pane_csv(), "--out", "book.xlsx"))
    assert "Solar Optics Lab" in source and f";base64,{embedded}" in source
    labkit("lab", "--clear")
    source = page(labkit, pane_csv())
    assert "Solar Optics Lab" not in source and "<img" not in source


def test_what_is_no_whole_image_of_a_sane_size_is_refused_as_a_logo(labkit):
    Image.effect_noise((200, 200), 50).save("whole.png")
    Path("cut.png").write_bytes(Path("whole.png").read_bytes()[:2000])
    Image.new("1", (6000, 6000)).save("vast.png")
    write("page.svg", "<html></html>")
    write("heavy.svg", SVG + " " * 2_000_000)
    for name in ("cut.png", "vast.png", "page.svg", "heavy.svg"):
        assert name in labkit.error("lab", "--name", "Lab", "--logo", name)
    assert labkit("lab")["name"] is None


def test_damaged_settings_stop_only_the_page_and_can_be_cleared(labkit):
    write(labkit("lab")["settings"], "name = 3")
    assert labkit("datasheet", pane_csv())["verdict"] == "sound"
    assert "labkit lab --clear" in labkit.error("datasheet", "pane.csv", "--report", "page.html")
    assert labkit("lab", "--clear")["name"] is None
