"""Every published and recomputed figure of the glazing files: IGSDB's, WinCalc's and pywincalc's."""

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
    missed = []
    for row in rows:
        (how,) = [how for start, how in METHODS.items() if row["method"].startswith(start)]
        value = figure(row, *how)
        if value != pytest.approx(float(row["value"]), abs=max(float(row["tolerance"]), 1e-4)):
            missed.append((row["file"], row["method"], row["property"], row["value"], value))
    assert len(rows) == 460 and missed == []


def test_the_folder_needs_no_flag_and_names_what_is_no_sample(labkit):
    result = labkit("datasheet", shared("glazing"), "--report", "sheets.html")
    assert len(result["samples"]) == 13
    assert [each["file"].endswith("references.tsv") for each in result["failed"]] == [True]
    assert result["verdict"] == "sound"
