import json

import pytest

from labkit import Sample, read_spectra
from labkit.errors import FileError

from support import mentions, write

OPTICS = """{ Units, Wavelength Units } SI Microns
{ Thickness } 3.25
{ Product Name: Test™ pane }
{ Coated Side: Back }
0.305    0.0020    0.0470    0.0480
0.550    0.9000    0.0800    0.0700
"""


def test_optics_text():
    t, rf, rb = read_spectra(write("a.dat", OPTICS, "cp1252"))
    assert [(each.name, each.quantity, each.geometry.side) for each in (t, rf, rb)] == [
        ("T", "transmittance", None),
        ("Rf", "reflectance", "front"),
        ("Rb", "reflectance", "back"),
    ]
    assert t.wavelength_nm.tolist() == [305, 550]
    assert rb.values.tolist() == [0.048, 0.07]
    assert t.sample == Sample(name="a", thickness_mm=3.25, coated_side="back")
    assert t.origin.metadata["product name"] == "Test™ pane"
    assert not t.warnings


def test_inch_pound_units_convert_the_thickness():
    t = read_spectra(write("a.dat", OPTICS.replace("SI", "IP").replace("3.25", "0.25")))[0]
    assert t.sample.thickness_mm == pytest.approx(6.35)
    assert mentions(t.warnings, "inches")


def test_nine_columns_are_direct_and_diffuse_parts():
    rows = "".join(f"{nm} .1 .2 .3 .4 .5 .6 .7 .8\n" for nm in (300, 400))
    text = "{ Units, Wavelength Units } SI Nanometers\n" + rows
    last = read_spectra(write("a.txt", text))[-1]
    assert (last.quantity, last.geometry.side, last.geometry.collection, last.values[0]) == (
        "reflectance",
        "back",
        "diffuse",
        0.8,
    )


def test_igsdb_json():
    rows = [{"wavelength": um, "T": 0.8, "Rb": 0.12, "Rf": 0.1} for um in (0.3, 2.5)]
    record = {
        "coated_side": "Front",
        "measured_data": {"thickness": 5.7},
        "spectral_data": {"spectral_data": rows},
    }
    spectra = read_spectra(write("b.json", json.dumps(record)))
    assert {each.name: each.values[0] for each in spectra} == {"T": 0.8, "Rf": 0.1, "Rb": 0.12}
    assert spectra[0].range_nm == (300, 2500)
    assert spectra[0].sample == Sample(name="b", thickness_mm=5.7, coated_side="front")


def test_a_row_that_lost_a_value_is_refused_with_its_line():
    with pytest.raises(FileError, match="line 6"):
        read_spectra(write("a.dat", OPTICS.replace("0.9000", "")))
