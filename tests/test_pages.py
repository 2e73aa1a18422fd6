"""Every kind of report, loaded in a real browser at laptop width."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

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
        assert all(page["figures"]) and (page["figures"] or line.startswith("results")), line
        assert (page["too_wide"], page["fetches"]) == (False, 0), line
