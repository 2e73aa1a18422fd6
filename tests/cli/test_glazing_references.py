"""The reference figures of the glazing files: IGSDB's, WinCalc's and pywincalc's."""

import csv
import functools

import numpy as np
import pytest

import labkit
from labkit.analysis.standard_tables import VISIBLE_NM, _visible, daylight_seen_by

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


def misprint(file, trace):
    """What each published X lacks. LBNL's x̄ has four decimals, and 0.0529 at 675 nm for 0.0579."""
    measured = labkit.load_spectra(shared(f"glazing/{file}").as_posix() + f"#{trace}")[0]
    observer = _visible("cmfs.py", "MSDS_CMFS", "CIE 1964 10 Degree Standard Observer")[:, 0]
    lacking = observer - np.where(VISIBLE_NM == 675, 0.0529, observer.round(4))
    seen = daylight_seen_by(10)
    return 100 * (lacking / observer * seen[0]) @ measured.at(VISIBLE_NM) / seen[1].sum()


def figure(row, options, group):
    found, what = sheet(row["file"], **options), row["property"]
    if group == "colour":
        trace, name = what.split()
        key, names = ("lab", ["L*", "a*", "b*"]) if "*" in name else ("xyz", ["X", "Y", "Z"])
        value = found["colours"][trace][key][names.index(name)]
        return value - misprint(row["file"], trace) if name == "X" else value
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
