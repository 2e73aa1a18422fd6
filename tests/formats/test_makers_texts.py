"""The makers' texts that bend their formats. The right answers are the values written into them."""

import numpy as np
import pytest

from labkit import read_spectra
from labkit.errors import FileError
from labkit.formats.spectra import SourceFile, parse_spectra
from labkit.formats.units import Hints

from support import ROOT, mentions

CASES = ROOT / "tests" / "cases" / "files"
NM = [320, 400, 550, 800, 1100, 1500, 2000, 2500]
T = [0.55, 0.906, 0.914, 0.89, 0.876, 0.889, 0.89, 0.86]
R = [0.062, 0.085, 0.083, 0.079, 0.077, 0.077, 0.075, 0.071]


def parse(text):
    return parse_spectra(SourceFile("file", text.encode()), Hints())


def case(name):
    return (CASES / name).read_text(encoding="utf-8")


def is_sound(spectrum):
    return all(notice.level == "info" for notice in spectrum.notices)


@pytest.mark.parametrize(
    "name, quantity, wavelength_nm, values",
    [
        ("jcamp-decimal-comma.jdx", "transmittance", np.add(NM, 0.25), T),
        ("ocean-jcamp-counts.jdx", "transmittance", NM, T),
        ("ocean-five-columns.jaz", "unknown", NM, R),
        ("shimadzu-ftir.txt", "transmittance", 1e7 / np.arange(3550, 399, -450), T[::-1]),
    ],
)
def test_each_case_gives_its_one_trace(name, quantity, wavelength_nm, values):
    (spectrum,) = read_spectra(CASES / name)
    assert (spectrum.quantity, is_sound(spectrum)) == (quantity, True)
    assert spectrum.wavelength_nm == pytest.approx(wavelength_nm)
    assert spectrum.values == pytest.approx(values)


@pytest.mark.parametrize("count", ["##NPOINTS=3\n", ""])
@pytest.mark.parametrize(
    "points, extra",
    [
        ("400,5, 20,5\n500,5, 40,5\n600,5, 60,5", 0.5),
        ("400,5\t20,5\n500,5\t40,5\n600,5\t60,5", 0.5),
        ("400,5,20,5\n500,5,40,5\n600,5,60,5", 0.5),
        ("400,5, 20,5; 500,5, 40,5; 600,5, 60,5", 0.5),
        ("400.5,20.5;500.5,40.5;600.5,60.5", 0.5),
        ("400,20\n500,40\n600,60", 0),
        ("400,20 500,40 600,60", 0),
        ("400, 20,0\n500, 40\n600, 60,0", 0),
    ],
)
def test_jcamp_pairs_with_either_decimal_mark(points, extra, count):
    top = f"##TITLE=a\n##XUNITS=NANOMETERS\n##YUNITS=%T\n{count}##XYPOINTS=(XY..XY)\n"
    (spectrum,) = parse(f"{top}{points}\n##END=")
    assert spectrum.wavelength_nm - extra == pytest.approx([400, 500, 600])
    assert 100 * spectrum.values - extra == pytest.approx([20, 40, 60])


@pytest.mark.parametrize("data", ["400,0 20,0 40,0\n600,0 60,0", "400,20,40\n600,60"])
@pytest.mark.parametrize("first", ["400", "400,0"])
def test_jcamp_even_steps_with_either_use_of_the_comma(first, data):
    top = f"##TITLE=a\n##XUNITS=NANOMETERS\n##YUNITS=%T\n##FIRSTX={first}\n##LASTX=600\n"
    (spectrum,) = parse(f"{top}##NPOINTS=3\n##XYDATA=(X++(Y..Y))\n{data}\n##END=")
    assert spectrum.values == pytest.approx([0.2, 0.4, 0.6])


def test_oceans_counts_as_absorbance_with_an_unlit_pixel_or_without_their_reference():
    text = case("ocean-jcamp-counts.jdx")
    (absorbance,) = parse(text.replace("Transmission (%)", "Absorbance"))
    assert absorbance.values == pytest.approx(-np.log10(T))
    (unlit,) = parse(text.replace("320, 22000", "320, 1990"))
    assert (unlit.values, is_sound(unlit)) == (pytest.approx(T[1:]), True)
    for length in range(0, text.rindex("22000") + 5, 7):
        try:
            assert not any(map(is_sound, parse(text[:length])))
        except FileError as error:
            assert str(error).startswith("file")


@pytest.mark.parametrize(
    "heading, row, quantity, value",
    [
        ("W\tD\tR\tS\tP", "100\t10100\t150\t0.5", "unknown", 0.005),
        ("W\tD\tR\tS\tP", "100\t10100\t1100\t1.0", "absorbance", 1),
        ("W\tD\tR\tS\tP", "0\t0\t50\t50", "raw", 50),
        ("W\tD\tS\tP", "100\t900\t0.7", "raw", 0.7),
    ],
)
def test_a_jazs_counts_show_what_its_processed_column_is(heading, row, quantity, value):
    top = f"Jaz Data File\n>>>>>Begin Processed Spectral Data<<<<<\n{heading}\n"
    (spectrum,) = parse(top + "".join(f"{nm}\t{row}\n" for nm in NM))
    is_raw = spectrum.origin.metadata.get("raw_signal")
    assert ("raw" if is_raw else spectrum.quantity, spectrum.at(550)) == (quantity, value)


def test_shimadzus_ftir_text_with_decimal_commas_absorbance_or_a_peak_table():
    text = case("shimadzu-ftir.txt")
    assert parse(text.replace(".", ",") + "##END=\n")[0].values == pytest.approx(T[::-1])
    assert parse(text.replace("%T", "Abs"))[0].quantity == "absorbance"
    with pytest.raises(FileError, match="peak table"):
        parse(text.replace("%T\n", "%T\n##PEAK TABLE=(XY..XY)\n"))


def test_woollams_t_and_r():
    t, r = read_spectra(CASES / "woollam-T-and-R.dat")
    assert (t.quantity, r.quantity) == ("transmittance", "reflectance")
    assert (t.values.tolist(), r.values.tolist()) == (T, R)
    assert (t.geometry.angle_deg, r.geometry.angle_deg, t.notices) == (0, 0, ())
    assert {*t.sigma, *r.sigma} == {0.001}


@pytest.mark.parametrize(
    "unit, axis", [("nm", (400, 800)), ("Angstroms", (4000, 8000)), ("eV", (3.099605, 1.549802))]
)
def test_woollams_types_angles_and_units(unit, axis):
    rows = [
        "{}\t65\t12.1\t170\t0.1\t0.2",
        "dpolE\t{}\t65\t0.5\t0.1",
        "sR\t{}\t29.9996\t0.1\t0.001",
        "pR\t{}\t30\t0.2\t0.001",
        "pR\t{}\t60\t0.3\t0.001",
        "sRr\t{}\t30\t0.4\t0.001",
        "uR\t{}\t65\tinf\t1.0",
    ]
    top = f"3 4 5 film\nVASEmethod[WVASE=3.688, Mon Jul 10 14:15:00 2023]\nOriginal[a]\n{unit}\n"
    found = parse(top + "\n".join(row.format(x) for x in axis for row in rows))
    assert [(str(each.geometry), each.at(600)) for each in found] == [
        ("specular, 30°, s-polarised", 0.1),
        ("specular, 30°, p-polarised", 0.2),
        ("specular, 60°, p-polarised", 0.3),
        ("specular, 30°, s-polarised, back", 0.4),
    ]
    assert found[0].range_nm == pytest.approx((400, 800))
    assert found[0].origin.metadata["measured_at"] == "2023-07-10T14:15:00"
    assert mentions(found[0].warnings, "Ψ and Δ", "dpolE", "uR without values")


def test_a_woollam_row_that_is_cut_inside_its_value_is_left_out():
    text = case("woollam-T-and-R.dat")
    assert parse(text[: text.rindex("710")])[1].values.tolist() == R[:-1]


def test_a_woollam_row_whose_type_is_damaged_is_named():
    with pytest.raises(FileError, match=r"line 4.*damaged"):
        parse(case("woollam-T-and-R.dat").replace("uT  400", "uU  400"))


@pytest.mark.parametrize(
    "top, row",
    [
        ("film\nVASEmethod[]\nnm", "{} 65 12.1 70 0.1 0.2"),
        ("film\nnm", "{} 65 12.1 70 0.1 0.2"),
        ("film\nnm", "E {} 65 12.1 70 0.1 0.2"),
        ("nm  TRIG", "{} 70 .245 .123"),
        ("Wavelength (nm),Psi (deg),Delta (deg)", "{},32,80"),
        ("nm\tΨ 70°\tΔ 70°", "{}\t32\t80"),
        ("nm,tan(Psi),cos(Delta)", "{},0.3,0.8"),
        ("nm,Psi", "{},32"),
        ("Psi and Delta at 70 degrees", "{} 32 80"),
        ("; WAVELENGTH 50.2 50.2", "{} 32 80"),
    ],
)
def test_psi_and_delta_are_refused_by_name(top, row):
    with pytest.raises(FileError, match=r"Ψ and Δ.*Export R or T"):
        parse("\n".join([top, *map(row.format, NM)]))


def test_r_beside_psi_and_delta_is_read_and_a_pressure_is_no_angle():
    (r,) = parse("nm,Psi,Delta,R (%)\n400,32,80,10\n500,33,81,11\n")
    assert r.values == pytest.approx([0.1, 0.11])
    assert len(parse("nm,Delta 30 psi (%),Delta 60psi (%)\n400,32,80\n500,33,81\n")) == 2
