"""Every kind of report, loaded in a real browser at laptop width, and what a page puts where.

The expected wording and order are what a reader should see.
"""

import html
import io
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pypdf
import pytest

from labkit._codes import KINDS
from labkit.notices import Notice
from labkit.reports.content import Answer, Chart, Section, Table
from labkit.reports.figures import draw_chart
from labkit.reports.labels import FileNames, key_in_words
from labkit.reports.page import render_page
from labkit.reports.pdf import print_to_pdf
from labkit.workflows.jobs.files import show

from support import FILM_MODEL, ROOT, write

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files "
    "--user-data-dir=profile --dump-dom"
)
GONIO = "capture --bench sim-gonio --yes --sample"
REPORTS = [
    f"{GONIO} silver-mirror --quantity R --range-nm 400 900 --step-nm 100",
    f"{GONIO} soiled-mirror --quantity R --range-nm 400 900 --step-nm 100",
    f"{GONIO} soiled-mirror --quantity brdf --range-nm 650 650 --angles-deg 30 "
    "--scatter-angles-deg 0:60:10",
    "soiling loss --clean-specular scan:1 --soiled-specular scan:4",
    "soiling report simulated-readings.csv",
    "glass simulated-pane.csv --thickness-mm 4 --save",
    "results 1",
    "solar simulated-pane.csv",
    "emissivity ir.csv",
    "mirror --glass low-iron-glass --thickness-mm 1,4 --angles-deg 0,60",
    "simulate film.toml --range-nm 400 900 --out film.csv",
    "fit film.csv --model film.toml --local",
    "design optimize --pairs 1 --profile step",
    "design sweep --vary pairs=1,2 --profile step",
    "collector dish --cover low-e",
    "collector tube",
    "collector annual --latitude-deg 35 --longitude-deg 0",
]
MEASURE = """<script>onload = () => {
  document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")]
  .map(({contentDocument: page}) => ({
    title: page.querySelector("h1").textContent,
    is_unreliable: page.title.startsWith("[unreliable]"),
    headlines: page.querySelectorAll(".answer").length,
    figures: [...page.images].map(image => image.naturalWidth),
    too_wide: [page.documentElement, ...page.querySelectorAll(".scroll")]
      .some(e => e.scrollWidth > e.clientWidth),
    fetches: page.querySelectorAll("script, link, [src]:not([src^='data:'])").length,
  }))) }</script>"""


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_reports_show_their_figures_fit_the_window_and_fetch_nothing(labkit):
    shutil.copytree(ROOT / "examples", ".", dirs_exist_ok=True)
    (
        write("film.toml", FILM_MODEL),
        write("ir.csv", "Wavelength (um),R (%)\n5,80\n10,85\n25,90\n50,92\n"),
    )
    for number, line in enumerate(REPORTS):
        labkit(*line.split(), "--report", f"{number}.html")
    frames = "".join(
        f'<iframe width="1280" src="{number}.html"></iframe>' for number in range(len(REPORTS))
    )
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    no_lookups = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = [
        CHROMIUM,
        *FLAGS.split(),
        no_lookups,
        *as_root,
        Path(write("all.html", frames + MEASURE)).resolve().as_uri(),
    ]
    shown = subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=120, check=True
    ).stdout
    for line, page in zip(
        REPORTS, json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown)[1])), strict=True
    ):
        assert page["title"], line
        has_none = line.startswith("results") or page["is_unreliable"]
        assert bool(page["headlines"]) != has_none, line
        assert all(page["figures"]) and (page["figures"] or line.startswith("results")), line
        assert (page["too_wide"], page["fetches"]) == (False, 0), line


def text_of(page):
    body = page.partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def report(labkit, line):
    labkit(*line.split(), "--report", "page.html")
    return text_of(Path("page.html").read_text(encoding="utf-8"))


def grey(path, *, percent, last_nm=2500):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    rows = "".join(f"{nm},{percent}\n" for nm in range(300, last_nm + 1, 10))
    write(path, f"Wavelength (nm),R (%)\n{rows}")


def in_order(text, *phrases):
    return bool(re.search(".*".join(map(re.escape, phrases)), text))


def line_chart(label, **options):
    def draw(figure):
        axes = figure.subplots()
        axes.plot([0, 1], label=label)
        axes.legend()

    return Chart("A line.", draw, **options)


def test_a_page_opens_with_the_sample_and_its_figure_and_keeps_paths_for_the_inputs(labkit):
    grey("lab/march/tile.csv", percent=40)  # A grey sample's weighted value is its own.
    text = report(labkit, "solar lab/march/tile.csv")
    assert text.startswith("Verdict: sound. Solar-weighted values: tile ")
    assert in_order(text, "Reflectance", "0.4000", "The spectra over the weighted band")
    before, _, inputs = text.rpartition("Inputs")
    assert "march" not in before and "lab/march/tile.csv" in inputs


def test_a_batch_puts_a_caution_under_its_own_row_and_names_what_failed(labkit):
    grey("in/a.csv", percent=40)
    grey("in/b.csv", percent=50, last_nm=1400)
    grey("in/c.csv", percent=60)
    write("in/d.csv", "nothing of use")
    labkit.raw("solar", "in/a.csv", "in/b.csv", "in/c.csv", "in/d.csv", "--report", "page.html")
    text = text_of(Path("page.html").read_text(encoding="utf-8"))
    top, _, table = text.partition("Weighted by")
    assert in_order(top, "What is in doubt", KINDS["solar-band-short"].reason, "b.csv")
    assert in_order(table, "0.4000", "0.5000", "Caution: b.csv", "1400 nm only", "0.6000")
    assert in_order(table, "Inputs", "Left out:", "in/d.csv")


def test_a_notice_goes_by_its_subject_then_by_its_code_and_is_never_lost():
    table = Table("Mirrors", {"Mirror": "", "σ": "g"}, [["A", 1], ["B", 2]])
    notices = [
        Notice("uncoded", "A first word is no subject."),
        Notice("reading-slips", "A: one reading slipped."),
        Notice("rough-fit", "The line is rough."),
    ]
    chart = line_chart("line", notice_codes=("rough-fit",))
    section = Section(title="T", charts=[chart], tables=[table], warnings=notices)
    assert in_order(
        text_of(render_page([section])),
        "What is in doubt A first word is no subject.",
        KINDS["rough-fit"].reason,
        "A line. Caution: The line is rough.",
        "Uncertainty (σ) A 1 Caution: A: one reading slipped. B 2",
    )


def test_an_unreliable_figure_is_no_headline_and_only_evidence_goes_unmarked():
    section = Section(
        title="T",
        key_figures=[Answer("Thickness", "123 nm", "")],
        tables=[Table("Layers", {}, []), Table("Checks", {}, [], is_evidence=True)],
        warnings=[Notice("poor-fit", "Poor.")],
    )
    text = text_of(render_page([section]))
    assert "123 nm" not in text
    assert "Layers (unreliable)" in text and "Checks (unreliable)" not in text
    for is_evidence, mark in ((False, "UNRELIABLE RESULT"), (True, "")):
        chart = line_chart("line", is_evidence=is_evidence)
        assert draw_chart(chart, simulated=False, verdict="unreliable").get_suptitle() == mark


def test_a_short_name_is_not_mistaken_for_part_of_the_title():
    assert Section(title="Solar values", subject="S").full_title == "Solar values: S"
    assert Section(title="Spectra of S", subject="S").full_title == "Spectra of S"


def test_files_keep_only_the_folders_that_tell_them_apart():
    files = FileNames(["/lab/old/a.csv", "/lab/new/a.csv", r"C:\My data\b (2).csv"])
    shown = files.shorten(r"/lab/old/a.csv#Rf and C:\My data\b (2).csv#Run 1, in W/m².")
    assert shown == "old/a.csv (front reflectance) and b (2).csv#Run 1, in W/m²."
    assert files.shorten("/lab/old/a.csv#R (%)") == "old/a.csv (reflectance)"
    assert files.shorten("/lab/old/a.csv#R", "transmittance") == "old/a.csv#R"
    assert key_in_words("inputs[0].thickness_mm") == "inputs 1, thickness (mm)"


def test_a_year_says_in_its_title_and_headline_that_its_sky_is_clear(labkit):
    text = report(labkit, "collector annual --latitude-deg 35 --longitude-deg 0")
    assert in_order(text, "mount, under a sky that is always clear", "At most", "Findings")


def test_an_optimum_of_mirrors_is_shown_beside_the_design_that_was_given(labkit):
    design = "--pairs 1 --profile step"
    given = json.loads(labkit.raw("design", "evaluate", *design.split(), "--json")[1])
    text = report(labkit, f"design optimize {design}")
    merit = f"{given['figure_of_merit']:#.5g}"
    assert in_order(text, f"Before: {merit}", "starting design and of the optimum", merit)


def test_the_wings_of_a_mirror_have_a_scale_of_their_own(labkit):
    scan = "--quantity brdf --range-nm 650 650 --angles-deg 30 --scatter-angles-deg 0:60:10"
    labkit(*f"{GONIO} soiled-mirror {scan}".split())
    whole, wings = show("scan:1").plot().axes
    assert whole.get_ylim()[1] > 100 and wings.get_ylim()[1] < 1


@pytest.mark.filterwarnings("error")  # As matplotlib warns of a missing glyph.
def test_a_character_that_the_house_font_lacks_is_drawn_in_another():
    # DejaVu Sans has no script g, and the STIX fonts that come with matplotlib have.
    figure = draw_chart(line_chart("\u210a"), simulated=False, verdict="sound")
    figure.savefig(io.BytesIO())
    assert figure.axes[0].get_legend().get_texts()[0].get_text() == "\u210a"
    assert "No font" not in render_page([Section(title="\u210a µ σ")])


@pytest.mark.filterwarnings("error")
def test_characters_that_no_font_has_are_named(monkeypatch):
    monkeypatch.setattr("labkit._fonts._family_with", lambda character: None)
    assert "样 (U+6837)" in render_page([Section(title="Spectra", subject="样")])
    figure = draw_chart(line_chart("样 1"), simulated=False, verdict="sound")
    figure.savefig(io.BytesIO())
    assert figure.axes[0].get_legend().get_texts()[0].get_text() == "[U+6837] 1"
    assert figure.get_suptitle().startswith("No installed font has")


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_each_printed_sheet_has_the_title_its_number_and_whole_rows():
    rows = [[f"start{number} {'word ' * 40} end{number}"] for number in range(50)]
    title = 'A "pane" </style>'
    page = render_page([Section(title=title, tables=[Table("Rows", {"Row": ""}, rows)])])
    sheets = [each.extract_text() for each in pypdf.PdfReader(io.BytesIO(print_to_pdf(page))).pages]
    assert len(sheets) > 1
    for number, sheet in enumerate(sheets, 1):
        assert f"Page {number} of {len(sheets)}" in sheet and title in sheet
        assert re.findall(r"start(\d+)", sheet) == re.findall(r"end(\d+)", sheet) != []
