"""The makers' binary files.

The right answers are the values written into the small files, at the places and with the codes that
each reader's named source gives, and for Galactic also what spc-io writes.
"""

import io
import random
import struct
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from spc_io import SPC
from spc_io.high_level import EvenAxis
from spc_io.low_level.headers.fxytype import Fxtype, Fytype

from labkit.errors import FileError
from labkit.formats.spectra import SourceFile, is_from_an_instrument, parse_spectra
from labkit.formats.units import Hints

from small_files import (
    NM,
    NM_AXIS,
    OTHER_LAYOUTS,
    PERCENT,
    SMALL_FILES,
    cary_binary,
    cary_block,
    flat_jws,
    floats,
    galactic,
    old_galactic,
    ole,
    ole_jws,
    spa,
    uvprobe_set,
)
from support import mentions, shared, sql

FRACTIONS = [0.2, 0.4, 0.6, 0.8]
NAMES = ("cary-binary", "shimadzu-spc", "galactic-spc", "omnic-spa", "jasco-jws")
NATIVE = {name: SMALL_FILES[name] for name in NAMES} | OTHER_LAYOUTS
REAL = [
    "R_white_nm.BSW",
    "ShimadzuDemo.spc",
    "polyethylene.spa",
    "uvvis_refl.jws",
    "legacy_trans_512.jws",
]
BAD_POINT = -1.1754943508222875e-38


def parse(content, name="file"):
    return parse_spectra(SourceFile(name, content), Hints())


def codes(spectrum):
    return {notice.code for notice in spectrum.notices}


def is_sound(spectrum):
    return all(notice.level == "info" for notice in spectrum.notices)


def cary(**scan):
    return cary_binary(cary_block(**scan))


def each_of(*cases):
    return pytest.mark.parametrize("case", cases, ids=range(len(cases)))


@pytest.mark.parametrize("name", NATIVE)
def test_an_ordinary_file_is_sound_and_is_never_overwritten(name):
    (spectrum,) = parse(NATIVE[name])
    assert spectrum.wavelength_nm == pytest.approx(NM[::-1])
    assert spectrum.values == pytest.approx(FRACTIONS)
    assert (spectrum.quantity, is_sound(spectrum)) == ("transmittance", True)
    assert is_from_an_instrument(SourceFile("file", NATIVE[name]))


@pytest.mark.parametrize("name", REAL)
def test_a_real_file_is_sound(name):
    assert all(map(is_sound, parse(shared(f"native/{name}").read_bytes())))


@each_of(
    cary(modes=(0, 3)),
    cary(modes=(0, 7), lines=["Y Mode      Absolute %R"]),
    cary(modes=(0, 3), data_start=952),
    ole(uvprobe_set(b"Reflectance")),
    ole(uvprobe_set("反射率".encode("cp932"), key="測光値:".encode("cp932"))),
    spa((3, 11)),
    spa((3, 21), y=FRACTIONS[::-1]),
    flat_jws((NM_AXIS, 2)),
    galactic(codes=(3, 129)),
    galactic(codes=(0, 0), flags=0x20, labels=b"Wavelength (nm)\0%R\0"),
)
def test_reflectance(case):
    (spectrum,) = parse(case)
    assert (spectrum.quantity, is_sound(spectrum)) == ("reflectance", True)
    assert spectrum.at(500) == pytest.approx(0.4)


@each_of(
    cary(modes=(0, 0)),
    ole(uvprobe_set(b"Absorbance")),
    spa((3, 17)),
    flat_jws((NM_AXIS, 3)),
    galactic(codes=(3, 2)),
)
def test_absorbance_is_not_scaled(case):
    (spectrum,) = parse(case)
    assert (spectrum.quantity, spectrum.at(500)) == ("absorbance", pytest.approx(40))


@each_of(
    (cary(modes=(1, 1), x=(7000, 6000, 5000, 4000)), (400, 700)),
    (cary(modes=(2, 1), x=(25000, 20000, 15000, 10000)), (400, 1000)),
    (spa((1, 16), ends=(4000, 400)), (2500, 25000)),
    (spa((4, 16), ends=(2.5, 25)), (2500, 25000)),
    (flat_jws((0x10000100, 0), axis=(400, 4000, 1200)), (2500, 25000)),
    (galactic(codes=(1, 128)), (1e7 / 700, 1e7 / 400)),
    (galactic(codes=(2, 128), flags=0x80, axis=floats((1, 2, 4, 8))), (1000, 8000)),
    (galactic(codes=(14, 128), flags=0x80, axis=floats((1, 2, 3, 4))), (309.9605, 1239.842)),
)
def test_each_unit_of_the_axis(case):
    assert parse(case[0])[0].range_nm == pytest.approx(case[1])


@each_of(
    *(cary(modes=(0, code)) for code in (2, 4, 5, 6, 8, 9, 10, 1.5)),
    *(spa((3, code)) for code in (12, 20, 22, 26, 31, 99)),
    *(flat_jws((NM_AXIS, code)) for code in (1, 14, 0x1001, 0x102)),
    *(galactic(codes=(3, code)) for code in (3, 10, 22, 131, 77)),
    galactic(flags=0x20, labels=b"\0Kubelka-Munk\0"),
    ole(uvprobe_set(b"Fluorescence")),
    ole(uvprobe_set(b"Fast", key=b"Scan Speed:")),
)
def test_another_scale_never_passes_for_r_or_t(case):
    (spectrum,) = parse(case)
    assert (spectrum.quantity, codes(spectrum)) == ("unknown", {"not-r-or-t", "raw-signal"})


@each_of(
    spa((3, 15)),
    flat_jws((NM_AXIS, 9)),
    flat_jws((NM_AXIS, 10)),
    ole(uvprobe_set(b"Energy")),
    *(galactic(codes=(3, code)) for code in (0, 4, 130)),
)
def test_a_single_beam_is_a_raw_signal(case):
    assert codes(parse(case)[0]) == {"raw-signal"}


@each_of(
    (spa((2, 22)), "interferogram"),
    (spa((32, 31)), "Raman"),
    (galactic(codes=(1, 1)), "interferogram"),
    (galactic(codes=(13, 128)), "Raman"),
    (galactic(codes=(4, 2)), "time"),
    (galactic(codes=(0, 0)), "no known unit"),
    (galactic(flags=0x20, labels=b"Raman shift (cm-1)\0"), "Raman"),
    (flat_jws((0x10000101, 14)), "Raman"),
    (ole_jws((0x20000203, 3)), "time"),
    (cary(modes=(3, 1)), "angle"),
    (cary(x=(0, 1, 2, 3)), "time"),
    (cary(lines=["Kinetics Software Version: 3.00"]), "time"),
    (cary(name="Baseline 100%T"), "Baseline 100%T"),
    (ole(uvprobe_set(x=(0, 10, 20, 30))), "not against wavelength"),
)
def test_what_is_no_spectrum_is_refused_by_name(case):
    with pytest.raises(FileError, match=f"no spectrum.*{case[1]}"):
        parse(case[0])


def test_a_cary_batch_gives_its_samples_and_names_the_rest():
    angles = ["[SampleAngle] , 30.00", "[DetectorAngle] , 60.00", "[PolarizationAngle] , 90"]
    batch = cary_binary(
        cary_block("Baseline 100%T"),
        cary_block("Nulllinie"),
        cary_block("a"),
        cary_block("graph", kind="TGraphStore"),
        cary_block("b", modes=(0, 3), lines=angles),
        cary_block("Nulllinie", kind="TBaselineStore"),
    )
    a, b = parse(batch)
    assert (a.name, b.name, b.quantity) == ("a", "b", "reflectance")
    assert str(b.geometry) == "specular, 30°, p-polarised, front"
    assert mentions(a.warnings, "'Baseline 100%T'", "'Nulllinie'", "left out")
    *_, kept = parse(batch[: batch.index(b"[SampleAngle]")])
    assert (kept.name, "blocks-damaged" in codes(kept)) == ("a", True)


def test_uvprobes_computed_sets_get_a_caution():
    sets = uvprobe_set() | uvprobe_set(place=(1, 2)) | uvprobe_set(b"Reflectance", place=(2, 1))
    found = [(each.quantity, codes(each)) for each in parse(ole(sets))]
    assert found == [
        ("transmittance", set()),
        ("transmittance", {"derived-trace"}),
        ("reflectance", set()),
    ]


def test_jascos_channels_series_and_stored_axis():
    (kept,) = parse(ole_jws((NM_AXIS, 0x1001, 3), y=(*PERCENT, 4, 3, 2, 1)))
    assert kept.values.tolist() == [1, 2, 3, 4]
    assert mentions(kept.warnings, "circular dichroism", "left out")
    series = parse(ole_jws(y=(*PERCENT, 4, 3, 2, 1), scans=2))
    assert [each.at(400) for each in series] == pytest.approx([0.2, 0.01])
    (uneven,) = parse(ole_jws(**{"X-Data": floats((700, 650, 410, 400))}))
    assert uneven.wavelength_nm.tolist() == [400, 410, 650, 700]


def test_jascos_bad_point_is_a_gap_unless_all_is_dark_around_it():
    (gap,) = parse(flat_jws(y=(80, BAD_POINT, 0.1, 20)))
    assert (gap.wavelength_nm.tolist(), is_sound(gap)) == ([400, 500, 700], True)
    (dark,) = parse(flat_jws(y=(80, 0.1, BAD_POINT, BAD_POINT)))
    assert dark.values == pytest.approx([0, 0, 0.001, 0.8])
    assert codes(dark) == {"dark-points-read-as-zero"}


def test_a_stopped_jasco_scan_is_not_stretched():
    (spectrum,) = parse(flat_jws(axis=(700, 200, -100)))
    assert (spectrum.range_nm, codes(spectrum)) == ((400, 700), {"scan-stopped-early"})


@each_of(
    # A lone subfile takes the header's exponent, and one of several its own.
    galactic([(0, 0, floats([each << 24 for each in PERCENT], "i"))], exponent=8),
    galactic([(0, 0, floats([each << 8 for each in PERCENT], "h"))], exponent=8, flags=1),
    galactic(
        [(power, 0, floats([each << 32 - power for each in PERCENT], "i")) for power in (8, 12)],
        exponent=3,
        flags=4,
    ),
    galactic([(-128, 4, floats(NM) + floats(PERCENT))] * 2, flags=0xC4, points=0),
    old_galactic(flags=4, subfiles=3),
)
def test_galactics_kinds_of_number_and_of_subfile(case):
    spectra = parse(case)
    assert (len(spectra) > 1) == bool(case[0] & 4)
    for spectrum in spectra:
        assert (spectrum.values, is_sound(spectrum)) == (pytest.approx(FRACTIONS), True)


def test_galactic_reads_what_spc_io_writes():
    written = SPC(xarray=EvenAxis(400, 700, 4))
    written.add_subfile(yarray=np.array(FRACTIONS))
    raw = written.to_spc_raw()
    raw.main_header.fxtype, raw.main_header.fytype = Fxtype("XNMETR"), Fytype("YREFLEC")
    (spectrum,) = parse(raw.to_bytes())
    assert (spectrum.quantity, spectrum.range_nm) == ("reflectance", (400, 700))
    assert spectrum.values == pytest.approx(FRACTIONS)


HISTORY = "Collect Sample\r\n\t Final format:\t{}\r\n\t Resolution:\t 4.0 from 400.0 to {}\r\n"


@each_of(
    (cary(modes=(0, 3), lines=["Y Mode      Abs"]), "mode-in-doubt"),
    (cary(modes=(2, 1), lines=["X Mode      Nanometers"]), "mode-in-doubt"),
    (cary().replace(floats((600, 60)), floats((600, 95))), "header-disagrees"),
    (spa((1, 16), history=HISTORY.format("Absorbance", "700.0")), "mode-in-doubt"),
    (spa((1, 16), history=HISTORY.format("%Transmittance", "900.0")), "header-disagrees"),
    (flat_jws(axis=(700, 400, -57)), "header-disagrees"),
    (galactic(points=3), "header-disagrees"),
    (ole(uvprobe_set()).replace(floats(NM, "d"), floats((900, *NM[1:]), "d")), "header-disagrees"),
)
def test_data_are_checked_against_what_the_file_repeats(case):
    assert case[1] in codes(parse(case[0])[0])


def test_an_omnic_history_is_no_check_once_the_scan_is_processed():
    history = HISTORY.format("Absorbance", "900.0") + "Converted to %Transmittance\r\n"
    assert not codes(parse(spa((1, 16), history=history))[0])


@pytest.mark.parametrize(
    "name, instrument, measured_at",
    [
        ("cary-binary", "Agilent Cary 5000", None),
        ("shimadzu-spc", "Shimadzu UV-3600", "2021-01-01T12:00:00"),
        ("omnic-spa", "Thermo OMNIC", "2021-01-01T00:00:00+00:00"),
        ("jasco-jws", "JASCO V-770", "2021-01-01T00:00:00+00:00"),
        ("galactic-spc-old", None, "1994-05-06T07:08:00"),
    ],
)
def test_metadata(name, instrument, measured_at):
    facts = parse(NATIVE[name])[0].origin.metadata
    assert (facts.get("instrument"), facts.get("measured_at")) == (instrument, measured_at)


def zipped(member):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        archive.writestr(member, "<x/>")
    return output.getvalue()


@each_of(
    (b"AVS82\x01" + bytes(400), "a", "Avantes.*Export"),
    (struct.pack("<f", 70) + bytes(400), "a", "Avantes"),
    (b"as7" + bytes(480), "a", "ASD.*Export"),
    (zipped("ps_1234.xml"), "a", "ProcSpec.*Save"),
    (b"Spectral Exte File" + bytes(400), "a", r"\.srs.*\.spa"),
    (spa(more=[(107, b"second")]), "a", r"\.spg.*\.spa"),
    (ole({"Workbook": "Y-Data\0DataInfo\0".encode("utf-16-le")}), "a", r"\.xls\).*\.xlsx"),
    (ole({"EncryptedPackage": b"1"}), "a", "protected"),
    (ole({"Contents": b"1"}), "a", "OLE2.*Export"),
    (b"\x01\xfc" + bytes(400), "a.SPC", "older Shimadzu.*export"),
)
def test_a_known_format_that_is_not_read_is_named(case):
    content, name, words = case
    with pytest.raises(FileError, match=words):
        parse(content, name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-be", "utf-16-le"])
@pytest.mark.parametrize("title", ["OK", "Mirror", "Kapton", "NM", "ASD", "Spectral Data File"])
def test_a_text_is_not_taken_for_a_binary_file(title, encoding):
    text = f"{title}\nWavelength (nm),T (%)\n400,20\n500,40\n600,60\n"
    assert parse(text.encode(encoding), "a.spc")[0].origin.format == "table"


def content_of(name):
    return NATIVE.get(name) or shared(f"native/{name}").read_bytes()


@pytest.mark.parametrize("name", [*NATIVE, *REAL])
def test_a_cut_file_is_refused_or_right_or_in_doubt(name):
    content = content_of(name)
    (whole,) = parse(content)
    for length in range(len(content) - 1, 0, -max(3, len(content) // 150)):
        try:
            (spectrum,) = parse(content[:length])
        except FileError:
            continue
        assert np.array_equal(spectrum.wavelength_nm, whole.wavelength_nm)
        assert np.array_equal(spectrum.values, whole.values)


@pytest.mark.parametrize("name", [*NATIVE, *REAL])
def test_a_flipped_byte_costs_little_memory_and_gives_a_clean_error_or_finite_numbers(name):
    content = content_of(name)
    parse(content)  # The libraries load before memory is counted.
    chance = random.Random(name)
    places = [*range(100), *(chance.randrange(len(content)) for _ in range(50))]
    tracemalloc.start()
    try:
        for place in places:
            flipped = bytearray(content)
            flipped[place] ^= chance.choice((0x01, 0x40, 0x7F, 0xFF))
            try:
                assert all(np.isfinite(each.values).all() for each in parse(bytes(flipped)))
            except FileError as error:
                assert str(error).startswith("file")
        assert tracemalloc.get_traced_memory()[1] < 50_000_000
    finally:
        tracemalloc.stop()


def test_batches_import_and_watch_pick_these_files_up(labkit):
    Path("lab").mkdir()
    endings = ("BSW", "SPC", "spc", "SPA", "jws", "jws", "spc")
    for (name, content), ending in zip(NATIVE.items(), endings, strict=True):
        Path("lab", f"{name}.{ending}").write_bytes(content)
    status, out, _ = labkit.raw("solar", "lab")
    assert (status, out.count("transmittance") >= len(NATIVE)) == (0, True)
    labkit("import", "lab", "--db", "a.db")
    labkit("watch", "lab", "--once", "--quiet-s", "0", "--db", "b.db")
    assert sql("a.db", "select count(*) from scans") == [(len(NATIVE),)]
    assert sql("b.db", "select count(*) from scans") == [(len(NATIVE),)]
