"""Each maker's format.

The right answers are FILES.tsv for the real files, the values written into the small ones, and the
jcamp package.
"""

import csv
import io
import zipfile
from importlib import metadata
from pathlib import Path

import jcamp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labkit import read_spectra
from labkit.errors import FileError
from labkit.formats import files, spectra
from labkit.formats.spectra import RawTrace, Reader, SourceFile, parse_spectra
from labkit.formats.tabular import xlsx_grids
from labkit.formats.units import Hints

from small_files import OTHER_LAYOUTS, SMALL_FILES
from support import ROOT, mentions, shared, write

LISTINGS = [ROOT.parent / "shared" / "data" / name for name in ("FILES.tsv", "native/FILES.tsv")]
LISTED = [
    row
    for listing in LISTINGS
    if listing.exists()
    for row in csv.DictReader(listing.read_text(encoding="utf-8").splitlines(), delimiter="\t")
]
MADE_UP = SMALL_FILES | OTHER_LAYOUTS
REAL = {row["file"]: row for row in LISTED if not row["file"].startswith("weighting")}


def parse(content):
    return parse_spectra(SourceFile("no-ending", content), Hints())


@pytest.mark.parametrize("name", REAL)
def test_every_real_file_reads_as_listed(name):
    row, found = REAL[name], parse(shared(name).read_bytes())
    counts = [int(each) for each in row["points"].split(",")]
    # Of OPUS's six blocks only the absorbance is a result. The rest are what it was made from.
    traces = 1 if "opus" in name else int(row["spectra"])
    assert [len(each) for each in found] == (counts if len(counts) > 1 else counts * traces)
    ends = np.array(
        [
            [float(each) for each in row[key].strip("()").split(",")]
            for key in ("first_row", "last_row")
        ]
    )
    ends[:, 0] = {"nm": ends[:, 0], "um": ends[:, 0] * 1000, "cm-1": 1e7 / ends[:, 0]}[
        row["x_unit"]
    ]
    ends[:, 1] /= 100 if "%" in row["y_unit"].split(",")[0] else 1
    ours = np.column_stack([found[0].wavelength_nm, found[0].values])[[0, -1]]
    assert ours == pytest.approx(ends[np.argsort(ends[:, 0])], rel=1e-6, abs=1e-9)


def test_the_instruments_metadata_is_kept():
    t, r = read_spectra(shared("cary/uma_film.csv"))
    assert (
        t.geometry.angle_deg,
        r.geometry.angle_deg,
        r.origin.metadata["detector_change_nm"],
    ) == (0, 6, [1050])
    facts = read_spectra(shared("perkinelmer/Reflection1.sp"))[0].origin.metadata
    assert (facts["instrument"], facts["measured_at"][:10]) == (
        "PerkinElmer Lambda 1050+",
        "2022-10-27",
    )
    assert "150mm sphere" in facts["accessory"]
    assert [each.quantity for each in read_spectra(shared("cary/filters.csv"))[:2]] == [
        "absorbance",
        "transmittance",
    ]
    assert mentions(
        read_spectra(shared("perkinelmer/Transmission3.sp"))[0].warnings, "outside 0-100"
    )


@pytest.mark.parametrize("name", SMALL_FILES)
def test_each_format_is_known_by_its_content(name):
    spectrum = parse(SMALL_FILES[name])[0]
    assert (spectrum.origin.format, spectrum.quantity) == (name, "transmittance")
    assert spectrum.wavelength_nm == pytest.approx([400, 500, 600, 700])
    assert spectrum.values == pytest.approx([0.2, 0.4, 0.6, 0.8])


def test_metadata_of_the_small_files():
    for name, model in (("perkinelmer-asc", "Lambda 950"), ("perkinelmer-sp", "Lambda 850")):
        facts = parse(SMALL_FILES[name])[0].origin.metadata
        assert (facts["instrument"], facts["detector_change_nm"]) == (f"PerkinElmer {model}", [650])
    assert str(parse(SMALL_FILES["cary-csv"])[0].geometry) == "specular, 30°, p-polarised, back"


def test_jcamp_agrees_with_the_jcamp_package():
    path = shared("ftir/nitrocellulose.jdx")
    assert read_spectra(path)[0].values == pytest.approx(jcamp.readfile(path)["y"], rel=1e-12)


@pytest.mark.parametrize(
    "line",
    # One series, in each of the format's forms.
    [
        "1 2 3 3 2 1 0 -1 -2 -3",
        "1+2+3+3+2+1+0-1-2-3",
        "1BCCBA@abc",
        "1JJ%jjjjjj",
        "1JT%jX",
        "1.0E+0,2.0E+0,3,3,2,1,0,-1,-2,-3",
    ],
)
def test_jcamp_compression(line):
    text = "##TITLE=x\n##XUNITS=1/CM\n##YUNITS=ABSORBANCE\n##FIRSTX=1000\n"
    text += f"##LASTX=991\n##NPOINTS=10\n##XYDATA=(X++(Y..Y))\n1000 {line}\n##END="
    assert parse(text.encode())[0].values.tolist() == [1, 2, 3, 3, 2, 1, 0, -1, -2, -3]


def test_a_failed_jcamp_check_is_an_error():
    with pytest.raises(FileError, match=r"line 10.*own checks"):
        parse(SMALL_FILES["jcamp-dx"].replace(b"500D0", b"500D1"))


def test_a_dpt_is_in_wavenumbers_by_its_fourier_grid_or_its_name():
    text = "".join(f"{1.92820075 * k:.5f}\t0.5\n" for k in range(2073, 207, -1))
    assert parse(text.encode())[0].range_nm == pytest.approx(
        (1e7 / 3997.16, 1e7 / 401.066), rel=1e-5
    )
    assert read_spectra(write("a.0.dpt", "4000,0.5\n400,0.6\n"))[0].range_nm == (2500, 25000)
    assert read_spectra(write("b.dpt", "2.5,0.5\n10,0.6\n"))[0].range_nm == (2500, 10000)


def test_a_certificate_s_expanded_uncertainty_becomes_a_standard_one():
    text = "Certificate 17\nWavelength (nm),Reflectance (%),Uncertainty (k=2)\n"
    text += "400,98,0.4\n500,99,0.4\n"
    assert read_spectra(write("c.csv", text))[0].sigma == pytest.approx([0.002, 0.002])


def test_a_long_plain_file_with_one_bad_cell_names_its_line():
    lines = ["nm,%T", *(f"{nm},50.5" for nm in range(300, 1300))]
    assert len(parse("\n".join(lines).encode())[0]) == 1000
    lines[600] = "899,5O.5"
    with pytest.raises(FileError, match="line 601"):
        parse("\n".join(lines).encode())


def damaged(content, cut, flips):
    changed = bytearray(content[: int(len(content) * cut)])
    for place, byte in flips if changed else ():
        changed[int(place * (len(changed) - 1))] = byte
    return bytes(changed)


ONE_OF_EACH = [
    "ftir/opus_sample.0",
    "perkinelmer/Reflection1.sp",
    "perkinelmer/sphere_test01.Probe.Raw.asc",
    "cary/duplicate_name.csv",
    "native/R_white_nm.BSW",
    "native/ShimadzuDemo.spc",
    "native/polyethylene.spa",
    "native/uvvis_refl.jws",
    "native/legacy_trans_512.jws",
]


@pytest.mark.parametrize("name", [*MADE_UP, *ONE_OF_EACH])
@given(
    cut=st.just(1.0) | st.floats(0, 1),
    flips=st.lists(
        st.tuples(st.floats(0, 1) | st.floats(0, 0.01), st.integers(0, 255)), max_size=6
    ),
)
def test_damage_gives_a_clean_error_or_finite_numbers(name, cut, flips):
    try:
        found = parse(damaged(MADE_UP.get(name) or shared(name).read_bytes(), cut, flips))
    except FileError as error:
        assert str(error).startswith("no-ending")
    else:
        assert all(len(each) and np.isfinite(each.values).all() for each in found)


@pytest.mark.parametrize(
    "name",
    [
        "perkinelmer-asc",
        "perkinelmer-sp",
        "jasco",
        "ocean",
        "jcamp-dx",
        "bruker-opus",
        "xlsx",
        "igsdb-json",
        "cary-binary",
        "shimadzu-spc",
        "galactic-spc",
        "omnic-spa",
        "jasco-jws",
        *OTHER_LAYOUTS,
    ],
)
def test_a_cut_file_that_declares_its_size_never_passes_for_whole(name):
    content = MADE_UP[name]
    for length in range(0, len(content), max(1, len(content) // 200)):
        try:
            spectrum = parse(content[:length])[0]
        except FileError:
            continue
        assert len(spectrum) == 4 or mentions(spectrum.warnings, "cut short")


def test_files_past_the_limits_are_refused_at_once():
    with Path("huge.csv").open("wb") as stream:
        stream.truncate(files.MAX_FILE_BYTES + 1)
    with pytest.raises(FileError, match="limit of 100 MB"):
        read_spectra("huge.csv")
    with pytest.raises(FileError, match="1,000,000 rows"):
        parse(b"1,1\n" * 1_020_000)
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(xlsx_grids.MAX_UNPACKED_BYTES + 1))
    with pytest.raises(FileError, match="unpacks to over 200 MB"):
        parse(bomb.getvalue())


PLUG_IN = Reader(
    "mine",
    lambda source: source.content.startswith(b"MINE"),
    lambda source: [
        RawTrace(
            name="", x=np.array([1.0, 2.0]), y=np.array([5.0, 6.0]), x_unit="um", y_unit="percent"
        )
    ],
)


def test_a_reader_is_found_through_its_entry_point(monkeypatch):
    monkeypatch.setattr(
        metadata,
        "entry_points",
        lambda group: [metadata.EntryPoint("mine", f"{__name__}:PLUG_IN", group)],
    )
    monkeypatch.setattr(spectra, "_plug_ins", spectra._plug_ins.__wrapped__)
    assert parse(b"MINE")[0].at(1500) == pytest.approx(0.055)
