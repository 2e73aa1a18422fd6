from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from labkit import Sample, read_spectra
from labkit.formats.export import write_spectra
from labkit.spectrum import Origin

from support import curve, mentions, write


def varied():
    random = np.random.default_rng(0)
    first = curve(
        np.sort(random.uniform(300, 2500, 400)),
        random.random(400),
        sigma=1e-3 / 3,
        name="=1+1",
        angle_deg=8,
        side="back",
    )
    first = replace(
        first,
        sample=Sample(name="판, 5% é", thickness_mm=3.2, coated_side="back"),
        origin=Origin(simulated=True, steps=("averaged",)),
    )
    others = [
        curve([400, 400, 500], [3.5, 3.25, -0.01], "absorbance", name="dye 100 nm"),
        curve([1.5e3, 9e3], 0.005, "unknown", name="sigma"),
    ]
    return [first, *(replace(each, sample=Sample(name="s")) for each in others)]


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_exports_read_back_unchanged(ending):
    write_spectra(f"out.{ending}", varied())
    for before, after in zip(varied(), read_spectra(f"out.{ending}"), strict=True):
        assert after.to_dict() | {"origin": after.origin.steps} == before.to_dict() | {
            "origin": before.origin.steps
        }


def test_a_name_never_becomes_a_formula():
    write_spectra("out.xlsx", varied())
    assert not any(
        cell.data_type == "f" for row in openpyxl.load_workbook("out.xlsx").active for cell in row
    )
    write_spectra("out.csv", varied())
    assert ",=" not in Path("out.csv").read_text(encoding="utf-8")


def test_an_edited_export_falls_back_on_its_headings_and_stays_simulated():
    write_spectra("out.csv", [replace(varied()[0], name="a")])
    edited = Path("out.csv").read_text(encoding="utf-8").replace("a [reflectance", "b [reflectance")
    (spectrum,) = read_spectra(write("out.csv", edited))
    assert (spectrum.values.tolist(), spectrum.quantity) == (
        varied()[0].values.tolist(),
        "reflectance",
    )
    assert spectrum.origin.simulated and mentions(spectrum.warnings, "edited")
