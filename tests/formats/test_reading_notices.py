"""The code and level of each notice that a reader gives.

The right answers are the levels' meanings in docs/verdicts.md, applied to faults put in by hand.
"""

import io
import json
import re

import numpy as np
import openpyxl
import pytest

from labkit import load_material, read_spectra
from labkit._codes import KINDS, reading
from labkit.formats import spectra
from labkit.formats.spectra import RawTrace, Reader, SourceFile, parse_spectra
from labkit.formats.units import Hints

from small_files import SMALL_FILES
from support import shared, write

TABLE = "nm,%T\n400,80\n500,81\n"
OPTICS = "{ Units, Wavelength Units } SI Microns\n{ Thickness } 3\n.3 .8 .1 .1\n.4 .8 .1 .1\n"
IGSDB = {"measured_data": {"is_specular": False}, "spectral_data": [{"wavelength": 1, "T": 0.5}]}
JCAMP = SMALL_FILES["jcamp-dx"]


def workbook_with_notes():
    book = openpyxl.load_workbook(io.BytesIO(SMALL_FILES["xlsx"]))
    book.create_sheet("notes").append(["Measured on Monday"])
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def opus_with_a_lost_block():
    """The directory's third entry, which was empty, points past the end of the file."""
    content = bytearray(SMALL_FILES["bruker-opus"])
    content[48:60] = np.array([1 << 10, 100, 9000], dtype="<i4").tobytes()
    return bytes(content)


# A code, a file that has that one fault, and the user's hints.
CASES = [
    ("cut-short", SMALL_FILES["jasco"].replace(b"NPOINTS,4", b"NPOINTS,5"), {}),
    ("opus-blocks-damaged", opus_with_a_lost_block(), {}),
    ("cary-trailer-incomplete", SMALL_FILES["cary-csv"] + b"Collection Time: \r\n", {}),
    ("jcamp-end-missing", JCAMP.replace(b"##END=", b""), {}),
    ("jcamp-scale-in-doubt", JCAMP.replace(b"##FIRSTX", b"##FIRSTY=80\n##FIRSTX"), {}),
    ("export-edited", "# labkit export\n" + TABLE, {}),
    ("x-unit-inferred", TABLE.replace("nm", "x"), {}),
    ("x-range-implausible", "nm,%T\n0.4,80\n0.5,81\n", {}),
    ("y-unit-inferred", TABLE.replace("%", ""), {}),
    ("y-unit-from-title", SMALL_FILES["ocean"], {}),
    ("file-overrules-flag", TABLE, {"quantity": "R"}),
    ("file-overrules-flag", TABLE.replace("%T", "film (%)"), {"quantity": "A"}),
    ("kept-as-absorbance", "nm,T\n400,1\n500,2\n", {"y_unit": "absorbance"}),
    ("thickness-in-inches", OPTICS.replace("SI", "IP"), {}),
    ("labels-read-as-angles", "nm,8,30\n400,80%,70%\n500,80%,70%\n", {}),
    ("incomplete-rows-left-out", TABLE + "600,\n", {}),
    ("stray-line-left-out", TABLE + "Checked\n1,2\n", {}),
    ("table-column-left-out", TABLE.replace("%T", "%T,%R"), {}),
    ("table-column-left-out", "nm,%T,temp\n400,80,21\n500,81,22\n", {}),
    (
        "empty-trace-left-out",
        json.dumps({"spectral_data": [{"wavelength": 1, "T": 1, "Rf": None}]}),
        {},
    ),
    ("worksheet-left-out", workbook_with_notes(), {}),
    ("sigma-column-left-out", "nm,%T,sigma\n400,80,0.1\n500,81,-1\n", {}),
    ("sigma-column-left-out", "nm,%T,sigma (fraction)\n400,80,0.1\n500,81,0.1\n", {}),
    ("raw-signal", TABLE.replace("%T", "counts"), {}),
    ("labelled-relative", TABLE.replace("%T", "Trel (%)"), {}),
    ("noise-outside-0-100", TABLE + "600,-0.05\n", {}),
    ("values-outside-0-100", TABLE + "600,103\n", {}),
    ("values-far-outside-0-100", TABLE + "600,687\n", {}),
    ("wavelengths-sorted", TABLE + "450,80\n", {}),
    ("wavelengths-repeated", TABLE + "500,81.2\n", {}),
    ("diffusing-product", json.dumps(IGSDB), {}),
    ("not-single-pane", "{ Type: Laminate }\n" + OPTICS, {}),
    ("coated-side-not-understood", "{ Coated Side: Top }\n" + OPTICS, {}),
]


def parse(content, name="s.txt", **hints):
    content = content.encode() if isinstance(content, str) else content
    return parse_spectra(SourceFile(name, content), Hints(**hints))[0]


def codes(spectrum):
    return [notice.code for notice in spectrum.notices]


def codes_stored_as(text):
    patterns = {code: kind.stored_as for code, kind in KINDS.items() if kind.stored_as}
    return [code for code, pattern in patterns.items() if re.search(pattern, text)]


@pytest.mark.parametrize("code, content, hints", CASES, ids=[case[0] for case in CASES])
def test_a_fault_gets_its_code_and_its_text_alone_finds_that_code(code, content, hints):
    notices = parse(content, **hints).notices
    assert {notice.code for notice in notices} == {code}
    assert all(codes_stored_as(notice.text) == [code] for notice in notices)


def test_the_notices_of_a_table_of_n():
    notices = load_material(write("n.csv", "nm,n\n400,1.5\n410,\n420,1.5\n")).caveats((400, 420))
    assert [notice.code for notice in notices] == ["no-k-column", "incomplete-rows-left-out"]
    assert all(codes_stored_as(notice.text) == [notice.code] for notice in notices)


def test_every_pattern_is_tried_above():
    with_pattern = {code for code, kind in reading.KINDS.items() if kind.stored_as}
    assert with_pattern == {case[0] for case in CASES} | {"no-k-column"}


@pytest.mark.parametrize(
    "lowest, highest, level",
    [
        ("-1e-05", "94.3", "info"),
        ("-0.992918", "100.138", "info"),
        ("-0.02", "3e-05", "info"),
        ("-3", "90", "caution"),
        ("92.07", "104.34", "caution"),
        ("-49.9", "149.9", "caution"),
        ("-451.648", "90", "unreliable"),
        ("-2e+06", "90", "unreliable"),
        ("0", "1000", "unreliable"),
        ("0", "1.2e+06", "unreliable"),
    ],
)
def test_an_old_text_is_judged_by_the_values_that_it_quotes(lowest, highest, level):
    text = (
        "a.csv: 3 value(s) in 400-500 nm lie outside 0-100 % "
        f"(the values run from {lowest} to {highest} %). They are kept; check the baseline."
    )
    (code,) = codes_stored_as(text)
    assert KINDS[code].level == level


SCAN_NM = np.arange(200, 3301, 2)


def scan(percent, label="%T", wavelength_nm=SCAN_NM):
    rows = [f"{nm},{value:.4f}" for nm, value in zip(wavelength_nm, percent, strict=True)]
    return parse("\n".join([f"nm,{label}", *rows]))


def between(low_nm, high_nm, inside, outside=80.0):
    return np.where((low_nm <= SCAN_NM) & (high_nm >= SCAN_NM), inside, outside)


NOISE = np.random.default_rng(0).normal(size=len(SCAN_NM))
LEVELS = {
    "noise of 0.2 % on an opaque sample": (0.2 * NOISE, "sound"),
    "noise of 5 % where the lamp gives out": (between(200, 250, 5 * NOISE), "sound"),
    "noise of 30 % where the detector gives out": (between(3100, 3290, 30 * NOISE), "sound"),
    "one point at 104 %": (between(920, 920, 104), "sound"),
    "one point at 150 %": (between(920, 920, 150), "caution"),
    "a zero that is 1 % off": (between(200, 1500, -1), "caution"),
    "a peak at 104 %": (between(520, 580, 104), "caution"),
    "nonsense below 300 nm": (between(200, 250, 9000), "caution"),
    "110 % throughout": (between(200, 3300, 110), "unreliable"),
    "nonsense at the detector change": (between(860, 900, 9000), "unreliable"),
}


@pytest.mark.parametrize("fault", LEVELS)
def test_values_outside_0_to_100_are_judged_by_how_far_and_where(fault):
    percent, verdict = LEVELS[fault]
    spectrum = scan(percent)
    assert (len(spectrum.notices), spectrum.verdict) == (1, verdict)


def test_impossible_values_in_the_thermal_band_are_unreliable():
    assert scan([120, 125], "%R", wavelength_nm=[5000, 25000]).verdict == "unreliable"


def test_a_relative_trace_may_exceed_its_reference():
    coated = scan(between(400, 2000, 106, 99), "Trel (%)")
    assert codes(coated) == ["labelled-relative", "relative-above-100"]


def test_t_and_r_in_one_column_are_unreliable():
    assert "curves-stacked" in codes(scan([90, 90, 8, 8], wavelength_nm=[400, 500, 400, 500]))


def test_a_spike_does_not_turn_fractions_into_a_sound_percent():
    spiked = scan(between(920, 920, 4.9, 0.5), "T")
    assert (spiked.values[0], spiked.verdict) == (0.5, "caution")
    assert scan(between(200, 2500, 0.1, 90), "T").verdict == "sound"  # A long-pass filter.


def test_losing_a_filled_column_of_values_is_a_caution():
    spectrum = parse("nm,%T,%R\n400,80,8 approx\n500,81,8 approx\n")
    assert codes(spectrum) == ["value-column-unreadable"]


def test_a_dpt_whose_range_suits_nm_too_is_a_caution():
    assert "x-unit-in-doubt" in codes(parse("800,0.9\n2500,0.9\n", "a.dpt"))
    assert parse("4000,0.9\n400,0.9\n", "a.dpt").verdict == "sound"


def test_a_plug_in_may_warn_with_a_plain_string(monkeypatch):
    def read(source):
        trace = RawTrace(name="", x=np.array([400.0]), y=np.array([0.5]), y_unit="fraction")
        trace.warnings.append("The lamp is old.")
        return [trace]

    monkeypatch.setattr(spectra, "_plug_ins", lambda: (Reader("mine", lambda _: True, read),))
    spectrum = parse("anything")
    assert spectrum.warnings[0] == "The lamp is old."
    assert codes(spectrum) == ["uncoded", "x-unit-inferred"]


def test_real_files_are_sound_unless_their_values_are_wrong():
    """FILES.tsv names the two that hold impossible values, and the one that is relative."""
    folder = shared("FILES.tsv").parent
    listed = [line.split("\t")[0] for line in shared("FILES.tsv").read_text("utf-8").splitlines()]
    doubts = {}
    for name in listed[1:]:
        if name.startswith("weighting"):
            continue
        for spectrum in read_spectra(folder / name):
            if spectrum.verdict != "sound":
                doubts[name] = spectrum.verdict
    assert doubts == {
        "perkinelmer/sphere_test01.Probe.Raw.asc": "unreliable",
        "perkinelmer/Transmission3.sp": "unreliable",
        "films/Nb2O5_on_sapphire.xlsx": "caution",
    }
