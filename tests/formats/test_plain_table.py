"""One small spectrum, saved in the ways that people and spreadsheets save it."""

import pytest

from labkit import read_spectra
from labkit.errors import FileError

from support import mentions, write

CLEAN = "Wavelength (nm),T (%)\n400,0.8\n500,45.5\n1000,91.25\n1250,90\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "semicolons and decimal commas": EUROPEAN,
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "quoted decimal commas": "".join(
        '"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.splitlines()
    ),
    "thousands commas": CLEAN.replace("1000", '"1,000"').replace("1250", '"1,250"'),
    "thousands points": EUROPEAN.replace("1000", "1.000").replace("1250", "1.250"),
    "excel's hint": "sep=;\n" + EUROPEAN,
    "old mac lines": CLEAN.replace("\n", "\r"),
    "title and notes": "Run 7, 2024\n\n" + CLEAN + "\nAverage,56.9\nchecked twice\n",
    "empty rows and columns": ",,\n" + "".join(f",{line},\n,,\n" for line in CLEAN.splitlines()),
    "upper case": CLEAN.upper(),
    "comment header": "# " + CLEAN.replace("500,", "# lamp changed\n500,"),
    "repeated header": CLEAN.replace("1000", "Wavelength (nm),T (%)\n1000"),
    "units on their own row": CLEAN.replace(
        "Wavelength (nm),T (%)", "Wavelength,Transmittance\nnm,%"
    ),
    "percent signs": "nm,T\n400,0.8%\n500,45.5%\n1000,91.25%\n1250,90%\n",
    "a line break in a heading": CLEAN.replace("Wavelength (nm)", '"Wavelength\n(nm)"'),
    "descending": "nm,%T\n1250,90\n1000,91.25\n500,45.5\n400,0.8\n",
    "axis last": "%T,nm\n0.8,400\n45.5,500\n91.25,1000\n90,1250\n",
    "row numbers": ",nm,%T\n0,400,0.8\n1,500,45.5\n2,1000,91.25\n3,1250,90\n",
    "a notes column": "nm,%T,note\n400,0.8,\n500,45.5,ok\n1000,91.25,\n1250,90,noisy\n",
    "micrometres": "λ [µm],T (fraction)\n0.4,0.008\n0.5,0.455\n1,0.9125\n1.25,9e-1\n",
    "wavenumbers": "Wavenumber (cm⁻¹),%T\n25000,0.8\n20000,45.5\n10000,91.25\n8000,90\n",
    "electronvolts": (
        "Energy (eV),%T\n3.09960496,0.8\n2.47968397,45.5\n1.23984198,91.25\n0.99187359,90\n"
    ),
}


def assert_is_the_clean_spectrum(path):
    (spectrum,) = read_spectra(path)
    assert spectrum.wavelength_nm == pytest.approx([400, 500, 1000, 1250])
    assert spectrum.values == pytest.approx([0.008, 0.455, 0.9125, 0.9])
    assert (spectrum.quantity, spectrum.warnings) == ("transmittance", ())
    return spectrum


@pytest.mark.parametrize("way", SAME)
def test_layouts(way):
    assert_is_the_clean_spectrum(write("s.csv", SAME[way]))


@pytest.mark.parametrize(
    "encoding, label",
    [
        *(
            (each, "Transmittance é")
            for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        ("cp1252", "Transmission Größe"),
        ("cp949", "투과율"),
        ("shift_jis", "透過率"),
    ],
)
def test_encodings(encoding, label):
    assert (
        assert_is_the_clean_spectrum(
            write("s.csv", CLEAN.replace("T (", f"{label} ("), encoding)
        ).name
        == f"{label} (%)"
    )


@pytest.mark.parametrize(
    "encoding, micro", [("cp1252", "µm"), ("cp949", "㎛"), ("cp949", "μm"), ("shift_jis", "μm")]
)
def test_the_micro_sign_survives_each_code_page(encoding, micro):
    assert read_spectra(write("s.csv", f"x ({micro}),%T\n0.5,80\n2,81\n", encoding))[
        0
    ].range_nm == (500, 2000)


def test_a_dark_film_in_percent_stays_dark():
    assert read_spectra(write("s.csv", "nm,%T\n400,0.8\n500,0.7\n"))[0].values == pytest.approx(
        [0.008, 0.007]
    )


@pytest.mark.parametrize(
    "rows, expected, reading",
    [("400,0.8\n500,0.9", 0.8, "fractions"), ("400,80\n500,90", 0.8, "percent")],
)
def test_the_one_sensible_reading_is_assumed_aloud(rows, expected, reading):
    (spectrum,) = read_spectra(write("s.csv", rows))
    assert spectrum.values[0] == expected
    assert mentions(spectrum.warnings, reading) and mentions(spectrum.warnings, "read as nm")


@pytest.mark.parametrize(
    "text, cause",
    [
        ("400,2.5\n500,3.5\n", "`y_unit`"),
        ("All values in %\nnm,T\n400,0.8\n500,0.7\n", "`y_unit`"),
        ("400,0.5\n4000,0.6\n", "`x_unit`"),
        ("1.5,0.5\n3.5,0.6\n", "`x_unit`"),
        ("nm,%T\n400,80,5\n500,81,25\n", "decimal mark"),
        ("nm,%T\n400,80\n500,8l.2\n600,82\n", "line 3"),
        ("nm,%T\n400,80\n5OO,81\n600,82\n700,83\n", "line 3"),
        ("nm,%T\n400,80\n500,81\n600,82\nnm,%R\n400,8\n500,8\n600,8\n", "one table"),
        (
            "nm,sample,%T\n"
            + "".join(f"{nm},{name},80\n" for name in "ab" for nm in (400, 500, 600)),
            "stacked",
        ),
        ('nm,%T\n900,80\n950,81\n"1,000",82\n', "thousand"),
        ("nothing to see\n", "no table"),
    ],
)
def test_ambiguous_or_broken_files_name_the_cause(text, cause):
    with pytest.raises(FileError, match=cause):
        read_spectra(write("s.csv", text))


def test_flags_settle_what_the_file_leaves_open_but_never_overrule_it():
    (settled,) = read_spectra(
        write("s.csv", "400,2.5\n4000,3.5\n"), x_unit="cm-1", y_unit="percent", quantity="R"
    )
    assert (settled.range_nm, settled.values[0], settled.quantity) == (
        (2500, 25000),
        0.035,
        "reflectance",
    )
    (stated,) = read_spectra(write("s.csv", CLEAN), y_unit="fraction")
    assert stated.values[0] == 0.008
    assert mentions(stated.warnings, "not applied")


def test_odd_rows_are_kept_or_reported():
    (spectrum,) = read_spectra(write("s.csv", "nm,%T\n400,-3\n500,\n600,150\n600,50\n700,n/a\n"))
    assert spectrum.values.tolist() == [-0.03, 1.5, 0.5]
    assert all(
        mentions(spectrum.warnings, each)
        for each in ("2 row(s) lack", "outside 0-100", "repeats 1")
    )


@pytest.mark.parametrize(
    "header",
    [
        "nm,8°,30°,60°",
        "nm,R 8 deg,R 30 deg,R 60 deg",
        "nm,8,30,60",
        ",8,30,60",
        "theta,8,30,60\nnm,a,b,c",
    ],
)
def test_angles_across_the_columns(header):
    spectra = read_spectra(write("s.csv", header + "\n400,0.9,0.8,0.7\n500,0.9,0.8,0.7\n"))
    assert [(each.geometry.angle_deg, each.values[0]) for each in spectra] == [
        (8, 0.9),
        (30, 0.8),
        (60, 0.7),
    ]


def test_uncertainty_columns_join_their_curves():
    r, t = read_spectra(
        write("s.csv", "nm,R (%),T (%),sigma R,sigma T\n400,8,90,0.1,0.3\n500,8,90,0.1,0.3\n")
    )
    assert (r.sigma[0], t.sigma[0]) == pytest.approx((0.001, 0.003))


@pytest.mark.parametrize(
    "label", ["Sample A", "R1", "Film 100 nm", "5% doped", "α-Fe2O3", "Alpha quartz"]
)
def test_a_sample_s_name_is_not_taken_for_a_unit_or_quantity(label):
    (spectrum,) = read_spectra(write("s.csv", f"nm,{label}\n400,0.5\n500,0.6\n"))
    assert (spectrum.quantity, spectrum.values[0]) == ("unknown", 0.5)
