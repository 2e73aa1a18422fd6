import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from labkit import Sample, read_spectra
from labkit.formats.export import write_spectra
from labkit.notices import Notice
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


# No pattern knows these texts, so only a stored code can bring their levels back.
NOTICES = (Notice("x-unit-inferred", "One."), Notice("curves-stacked", "Two."))


def doubtful_and_good():
    doubtful = replace(curve([400, 500], 0.5, name="a"), warnings=(*NOTICES, "My own."))
    return [doubtful, curve([400, 500], 0.6, name="b")]


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_notices_read_back_with_their_codes(ending):
    write_spectra(f"out.{ending}", doubtful_and_good())
    doubtful, good = read_spectra(f"out.{ending}")
    assert [(notice.code, notice.text) for notice in doubtful.notices] == [
        ("x-unit-inferred", "One."),
        ("curves-stacked", "Two."),
        ("uncoded", "My own."),
    ]
    assert good.notices == ()


def test_json_gives_a_verdict_and_keeps_what_the_release_reads():
    write_spectra("out.json", doubtful_and_good())
    document = json.loads(Path("out.json").read_text(encoding="utf-8"))
    doubtful, good = document["spectra"]
    assert (document["version"], doubtful["warnings"]) == (1, ["One.", "Two.", "My own."])
    assert (doubtful["verdict"], good["verdict"]) == ("unreliable", "sound")
    assert doubtful["notices"][1] == {
        "code": "curves-stacked",
        "level": "unreliable",
        "text": "Two.",
    }


@pytest.mark.parametrize("renamed", ["a", "b"])
def test_editing_an_export_does_not_make_it_sound(renamed):
    write_spectra("out.csv", doubtful_and_good())
    text = Path("out.csv").read_text(encoding="utf-8")
    spectra = read_spectra(write("out.csv", text.replace(f"{renamed} [refl", "new [refl")))
    assert [spectrum.verdict for spectrum in spectra] == ["unreliable", "sound"]


# As labkit 0.1.0 wrote it, but for the line breaks and the hash.
RELEASED_FACTS = """
"name": "T", "quantity": "transmittance", "points": 3, "simulated": false,
"geometry": {"collection": null, "angle_deg": null, "acceptance_half_angle_deg": null,
"polarisation": null, "side": null}, "sample": "a", "thickness_mm": null, "coated_side": null,
"origin": {"source": "a.csv", "format": "table", "sha256": "6ee5", "scan_id": null,
"simulated": false, "metadata": {}, "steps": []},
"warnings": ["a.csv gives no wavelength unit; 400 to 600 is read as nm (see --x-unit).",
"a.csv: 1 value(s) in 500-500 nm lie outside 0-100 % (the values run from 80 to 687 %).
They are kept; check the baseline."]
""".strip().replace("\n", " ")
QUOTED_FACTS = RELEASED_FACTS.replace('"', '""')
RELEASED = {
    "old.csv": (
        "# labkit export by version 0.1.0\n"
        f'# trace,"{{{QUOTED_FACTS}, ""version"": 1}}"\n'
        "wavelength_nm,T [transmittance as fraction]\n400.0,0.8\n500.0,6.87\n600.0,0.81\n"
    ),
    "old.json": (
        '{"format": "labkit-export", "version": 1, "labkit_version": "0.1.0", '
        f'"spectra": [{{{RELEASED_FACTS}, "wavelength_nm": [400.0, 500.0, 600.0], '
        '"values": [0.8, 6.87, 0.81], "sigma": null, "unit": "fraction"}]}'
    ),
}


@pytest.mark.parametrize("name", RELEASED)
def test_the_texts_in_a_released_export_get_their_codes(name):
    (spectrum,) = read_spectra(write(name, RELEASED[name]))
    stored = [notice.code for notice in spectrum.notices if notice.startswith("a.csv")]
    assert stored == ["x-unit-inferred", "values-far-outside-0-100"]
