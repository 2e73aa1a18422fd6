"""Made-up tables that were once misread or refused. The right answers are the numbers in them."""

import pytest

import labkit
from labkit import Geometry, read_spectra
from labkit._codes import KINDS
from labkit.errors import FileError, InputError
from labkit.workflows.jobs.files import import_files

from support import ROOT, write

CASES = ROOT / "tests" / "cases" / "files"
T = ("transmittance", 0.55, 0.86)
R = ("reflectance", 0.062, 0.071)
# For each trace: its quantity, and its values at the shortest and the longest wavelength.
RIGHT = {
    "tabs-title-swaps-T-R.txt": [("transmittance", 0.6, 0.6), ("reflectance", 0.3, 0.3)],
    "tabs-angles-in-headings.txt": [T, R],
    "guideline-heading.txt": [("reflectance", 0.10, 0.88)],
    "fraction-with-spike.txt": [("reflectance", 0.5, 0.5)],
    "nir-in-nm.dpt": [("unknown", 0.9, 0.9)],
    "emissivity-column.csv": [("emissivity", 0.9, 0.9)],
    "avantes-padded.ttt": [T],
    "avantes-two-heading-rows.txt": [
        ("unknown", 720, 810),
        ("unknown", 100, 100),
        ("unknown", 10100, 10100),
        R,
    ],
    "field-radiometer.sed": [("reflectance", 0.55, 0.86)],
    "missing-value-marker.txt": [("reflectance", 0.55, 0.86)],
    "header-states-units.txt": [("reflectance", 0.0155, 0.0177)],
}


def codes(spectrum):
    return [notice.code for notice in spectrum.notices]


def table(header, *rows):
    """Reads a table with a row for each text of values, from 400 nm in steps of 100."""
    lines = [f"{400 + 100 * at},{row}" for at, row in enumerate(rows)]
    return read_spectra(write("s.csv", "\n".join([header, *lines, ""])))


@pytest.mark.parametrize("name", RIGHT)
def test_each_case_gives_its_quantities_and_values(name):
    spectra = read_spectra(CASES / name)
    assert [each.quantity for each in spectra] == [right[0] for right in RIGHT[name]]
    for spectrum, (_, first, last) in zip(spectra, RIGHT[name], strict=True):
        assert spectrum.values[[0, -1]] == pytest.approx([first, last])


def test_the_cases_give_their_axes_and_geometries():
    t, r = read_spectra(CASES / "tabs-angles-in-headings.txt")
    assert (t.geometry.angle_deg, r.geometry.angle_deg) == (0, 8)
    (coupon,) = read_spectra(CASES / "guideline-heading.txt")
    assert coupon.geometry == Geometry(collection="hemispherical", angle_deg=8)
    (converted,) = read_spectra(CASES / "nir-in-nm.dpt")
    assert (converted.range_nm, converted.verdict) == ((800, 2500), "sound")
    assert len(read_spectra(CASES / "missing-value-marker.txt")[0]) == 7
    avantes = read_spectra(CASES / "avantes-two-heading-rows.txt")
    assert [codes(each) for each in avantes] == [["raw-signal"]] * 3 + [[]]


def test_relabel_overrules_the_quantity_and_keeps_the_unit():
    path = CASES / "reflectance-in-T-mode.csv"
    (relabelled,) = read_spectra(path, quantity="R", relabel=True)
    assert (relabelled.quantity, relabelled.verdict) == ("reflectance", "sound")
    assert relabelled.values[[0, -1]] == pytest.approx([0.062, 0.071])
    assert codes(relabelled) == ["quantity-relabelled"]
    (kept,) = read_spectra(path, quantity="R")
    assert kept.quantity == "transmittance"
    assert "--relabel" in KINDS[kept.notices[0].code].next_step


def test_relabel_works_in_jobs_in_lists_and_on_import():
    path = CASES / "reflectance-in-T-mode.csv"
    standard = write("standard.csv", "nm,%T\n320,50\n2500,50\n")
    solar = labkit.solar(path, quantity="R", relabel=True, reference=standard).to_dict()
    assert solar["results"][0]["quantity"] == "reflectance"
    both = labkit.load_spectra(path, standard, quantity="R,T", relabel=True)
    assert [each.quantity for each in both] == ["reflectance", "transmittance"]
    imported = import_files(path, quantity="R", relabel=True, db="s.db").to_dict()
    assert imported["scans"][0]["quantity"] == "reflectance"
    with pytest.raises(InputError, match="needs `quantity`"):
        labkit.solar(path, relabel=True)


def test_absorbance_is_never_relabelled():
    path = write("s.csv", "nm,Abs\n400,1\n500,2\n")
    (spectrum,) = read_spectra(path, quantity="R", relabel=True)
    assert (spectrum.quantity, spectrum.verdict) == ("absorbance", "caution")


@pytest.mark.parametrize("quantity", ["emissivity", "absorptance"])
def test_the_flag_names_an_absorbed_quantity(quantity):
    (spectrum,) = read_spectra(write("s.csv", "um,coupon\n5,90\n10,91\n"), quantity=quantity)
    assert (spectrum.quantity, spectrum.values[0]) == (quantity, 0.9)


@pytest.mark.parametrize(
    "label, quantity",
    [
        ("Emissivity (1 - reflectance)", "emissivity"),
        ("Low-emissivity glass T", "unknown"),
        ("Absorption (fraction)", "absorptance"),
        ("Absorption", "unknown"),
        ("Absorbance", "absorbance"),
        ("ε 15°", "emissivity"),
        ("Absorptance of molybdenum", "absorptance"),
        ("No coating", "unknown"),
        ("Point 3", "unknown"),
        ("T (s)", "transmittance"),
        ("1-R", "unknown"),
        ("R+T (fraction)", "unknown"),
    ],
)
def test_quantities_that_are_easily_confused(label, quantity):
    assert table(f"nm,{label}", "0.5", "0.6")[0].quantity == quantity


@pytest.mark.parametrize(
    "label",
    ["α (1/cm)", "Absorption coefficient", "ε (M-1 cm-1)", "ε2", "T (K)", "T (°C)", "t (s)"],
)
def test_a_column_that_only_looks_like_a_curve_is_left_out_and_named(label):
    (spectrum,) = table(f"nm,R,{label}", "0.5,30", "0.6,30")
    assert (spectrum.quantity, spectrum.values[0]) == ("reflectance", 0.5)
    assert label in spectrum.warnings[0]


def test_the_guideline_s_acceptance_angle_and_its_s_for_solar():
    specular, solar = table('nm,"ρ(λ,15°,12.5 mrad)","ρ_s,h"', "0.9,0.9", "0.9,0.9")
    assert (specular.geometry.collection, specular.geometry.angle_deg) == ("specular", 15)
    assert specular.geometry.acceptance_half_angle_deg == pytest.approx(0.7162, abs=1e-4)
    assert solar.geometry == Geometry(collection="hemispherical")


def test_a_is_absorptance_where_it_adds_up_to_one():
    assert table("nm,R,T,A", "0.2,0.5,0.3", "0.1,0.5,0.4")[2].quantity == "absorptance"
    assert table("nm,R,T,A", "0.2,0.5,0.6", "0.1,0.5,0.6")[2].quantity == "unknown"


def test_groups_over_the_headings():
    spectra = table(",T (%),,R (%),\nnm,s,p,s,p", "80,90,20,10", "80,90,20,10")
    assert [(each.quantity[0], each.geometry.polarisation, each.values[0]) for each in spectra] == [
        ("t", "s", 0.8),
        ("t", "p", 0.9),
        ("r", "s", 0.2),
        ("r", "p", 0.1),
    ]


@pytest.mark.parametrize(
    "rows, code",
    [
        (("91,0.8", "92,0.7"), "curve-unit-unknown"),
        (("91,8", "92,8l.2"), "value-column-unreadable"),
    ],
)
def test_one_column_s_doubt_does_not_block_another(rows, code):
    (spectrum,) = table("nm,T,R", *rows)
    assert (spectrum.quantity, spectrum.values[0]) == ("transmittance", 0.91)
    assert code in codes(spectrum) and spectrum.verdict == "caution"


def test_a_noisy_end_does_not_make_fractions_percent_nor_a_narrow_peak_percent_fractions():
    noisy_end = ["14", "-9", "6", "-20", "31", "-4"] * 2
    assert table("nm,R", *["0.5"] * 60, *noisy_end)[0].values[0] == 0.5
    band_pass = ["5", "30", "70", "90", "70", "30", "5"]
    assert table("nm,T", *["0.1"] * 30, *band_pass, *["0.1"] * 30)[0].values.max() == 0.9


@pytest.mark.parametrize("mark", ["-9999", "9999", "-999.9", "3.4028e38", "-1.#IND", "*****"])
def test_a_mark_for_a_missing_value_is_a_gap(mark):
    (spectrum,) = table("nm,%T", mark, "80", "81", mark, "82")
    assert (spectrum.quantity, spectrum.wavelength_nm.tolist()) == (
        "transmittance",
        [500, 600, 800],
    )


def test_a_word_in_the_first_row_costs_only_its_column():
    (spectrum,) = table("nm,%T,%R", "about 80,8", *["80,8"] * 5)
    assert (spectrum.quantity, len(spectrum), spectrum.verdict) == ("reflectance", 6, "caution")


def test_headings_with_numbers_in_them_are_no_data():
    with pytest.raises(FileError, match="no table"):
        read_spectra(write("s.txt", "Wavelength (nm)\tT 0 deg (%)\tR 8 deg (%)\n"))


def test_a_word_in_the_first_wavelength_costs_only_its_row():
    (spectrum,) = table("nm,%T\nabout 300,79", "80", "81")
    assert (spectrum.quantity, codes(spectrum)) == ("transmittance", ["stray-line-left-out"])


def test_999_is_an_honest_count():
    assert len(table("nm,counts", "950", "999", "1020")[0]) == 3


def test_nuls_may_pad_every_line_but_not_replace_digits():
    padded = write("s.csv", "nm,%T\0\0\n400,80\0\0\n500,81\0\0\n600,82\0\0\n")
    assert read_spectra(padded)[0].values.tolist() == [0.8, 0.81, 0.82]
    with pytest.raises(FileError, match="line 3: zero bytes"):
        read_spectra(write("s.csv", "nm,%T\n400,80\n500,8\0\0\n600,82\n"))


def test_wavelengths_across_the_top():
    path = write("s.csv", "Wavelength (nm),400,500,600,700,800\nT (%),80,81,82,83,84\n")
    (spectrum,) = read_spectra(path)
    assert (spectrum.range_nm, spectrum.values[-1]) == ((400, 800), 0.84)


def test_a_list_of_peaks_is_no_second_table():
    peaks = "Peaks\nNo.,Apex (nm),Height\n1,500,80\n2,600,80\n3,700,80\nData Points\nnm,%T"
    assert len(table(peaks, *["80"] * 20)[0]) == 20


def test_headings_that_cannot_be_matched_are_a_caution():
    path = write("s.txt", "Wavelength T\n400 0.5 0.1\n500 0.5 0.1\n")
    assert "headings-unmatched" in codes(read_spectra(path)[0])


@pytest.mark.parametrize("name", ["relative.csv", "Trel.csv", "reflectance %.csv", "um.txt"])
def test_a_file_s_name_changes_nothing(name):
    (spectrum,) = read_spectra(write(name, "400,0.8\n500,0.9\n"))
    assert (spectrum.quantity, spectrum.values[0], spectrum.verdict) == ("unknown", 0.8, "sound")
