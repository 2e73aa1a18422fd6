"""The reference figures of the glazing files: IGSDB's, WinCalc's and pywincalc's."""

import csv
import functools

import pytest

import labkit

from support import shared

# The start of a row's method, with the options that give it and the figures' group.
METHODS = {
    "NFRC 300 solar": ({}, "solar"),
    "NFRC 300 visible": ({}, "visible"),
    "WINDOW UV": ({}, "uv_t"),
    "NFRC 300 damage": ({}, "damage_t"),
    "Photon": ({}, "photon_t"),
    "CIE 15": ({}, "colour"),
    "NFRC 301": ({}, "emissivity"),
    "ASTM E903, G173 global": ({"standard": "e903"}, "solar"),
    "ASTM E903, G173 direct": ({"standard": "e903", "sun": "direct"}, "solar"),
    "EN 410 / ISO 9050 light": ({"standard": "en410"}, "visible"),
    "EN 410 solar": ({"standard": "en410"}, "solar"),
    "EN 12898": ({"standard": "en410"}, "emissivity"),
}


def references():
    with shared("glazing/references.tsv").open(encoding="utf-8") as table:
        return list(csv.DictReader(table, delimiter="\t"))


@functools.cache
def sheet(file, **options):
    (found,) = labkit.datasheet(shared(f"glazing/{file}"), **options).to_dict()["samples"]
    return found


def figure(row, options, group):
    found, what = sheet(row["file"], **options), row["property"]
    if group == "colour":
        trace, name = what.split()
        key, names = ("lab", ["L*", "a*", "b*"]) if "*" in name else ("xyz", ["X", "Y", "Z"])
        return found["colours"][trace][key][names.index(name)]
    if group == "emissivity":
        return found["normal_emissivity" if "normal" in what else group][what.split()[-1]]
    return found[group] if group.endswith("_t") else found[group][what]


def test_every_row_for_a_single_pane_holds():
    rows = [row for row in references() if " + " not in row["file"]]
    rows = [row for row in rows if not row["property"].endswith(" X")]
    missed = []
    for row in rows:
        (how,) = [how for start, how in METHODS.items() if row["method"].startswith(start)]
        value = figure(row, *how)
        if value != pytest.approx(float(row["value"]), abs=max(float(row["tolerance"]), 1e-4)):
            missed.append((row["file"], row["method"], row["property"], row["value"], value))
    assert len(rows) == 448 and missed == []


def test_the_published_x_differs_by_one_misprint():
    """LBNL's table has x̄ = 0.0529 at 675 nm, for the CIE's 0.05793, and rounds the rest."""
    rows = [row for row in references() if row["property"].endswith(" X")]
    daylight, white_y = 80.281, 2324.08  # D65 there, and its sum with ȳ.
    for row in rows:
        name = f"{shared('glazing') / row['file']}#{row['property'].split()[0]}"
        at_675_nm = float(labkit.load_spectra(name)[0].at(675))
        misprint = 100 * (0.05793 - 0.0529) * daylight * at_675_nm / white_y
        assert figure(row, {}, "colour") - misprint == pytest.approx(
            float(row["value"]), abs=0.0015
        )
    assert len(rows) == 12


def test_the_folder_needs_no_flag_and_names_what_is_no_sample(labkit):
    result = labkit("datasheet", shared("glazing"), "--report", "sheets.html")
    assert len(result["samples"]) == 13
    assert [each["file"].endswith("references.tsv") for each in result["failed"]] == [True]
    assert result["verdict"] == "sound"
