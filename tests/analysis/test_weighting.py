"""Right answers: physics.md section 2, LBNL's results, pvlib's tables, and Planck's law."""

import json

import numpy as np
import pvlib
import pytest

from labkit import load_weighting, read_spectra
from labkit.analysis.weighting import Blackbody, solar_weighted
from labkit.errors import InputError, RangeError

from support import curve, mentions, shared, write


def test_clear_glass_has_the_reference_values():
    t, rf, _ = read_spectra(shared("glazing/CLEAR_3.DAT"))
    assert (solar_weighted(t).value, solar_weighted(rf).value) == pytest.approx(
        (0.8367, 0.0753), abs=5e-4
    )


@pytest.mark.parametrize("name", ["CLEAR_3", "21000", "nfrc_2191", "nfrc_6046"])
def test_reproduces_the_published_e891_values(name):
    path = shared(f"glazing/{name}.json")
    published = json.loads(path.read_text(encoding="utf-8"))["integrated_results_summary"][0]
    e891 = load_weighting(shared("weighting/ASTM_E891_direct.ssp"))
    ours = [
        solar_weighted(each, weighting=e891, range_nm=(300, 2500)).value
        for each in read_spectra(path)
    ]
    assert ours == pytest.approx([published[key] for key in ("tfsol", "rfsol", "rbsol")], abs=2e-4)


@pytest.mark.parametrize(
    "name, column",
    [("g173-direct", "direct"), ("g173-global", "global"), ("am0", "extraterrestrial")],
)
def test_uses_pvlib_s_table(name, column):
    table = pvlib.spectrum.get_reference_spectra()[column].loc[320:2500]
    expected = np.trapezoid(table * table.index / 2500, table.index) / np.trapezoid(
        table, table.index
    )
    assert solar_weighted(curve([250, 2500], [0.1, 1]), weighting=name).value == pytest.approx(
        expected, abs=1e-12
    )


def test_coverage_is_stated_and_a_short_scan_warns():
    whole, short = (
        solar_weighted(curve(range(300, 2501, 5), 0.5)),
        solar_weighted(curve(range(380, 951, 5), 0.5)),
    )
    assert (whole.coverage, short.coverage) == pytest.approx((0.990, 0.668), abs=5e-4)
    assert not whole.warnings
    assert short.range_nm == (380, 950)
    assert mentions(short.warnings, "380-950 nm")


def test_a_band_that_was_asked_for_must_have_been_measured():
    with pytest.raises(RangeError, match="380-950 nm"):
        solar_weighted(curve([380, 950], 0.5), range_nm=(320, 2500))


def test_a_hole_in_the_data_warns():
    assert mentions(
        solar_weighted(curve([*range(320, 801, 5), *range(1100, 2501, 5)], 0.5)).warnings,
        "800-1100 nm",
    )


@pytest.mark.parametrize(
    "product_um_k, fraction", [(2897.8, 0.25005), (5000, 0.63373), (10000, 0.91416)]
)
def test_blackbody_fractions_match_the_tables(product_um_k, fraction):
    assert Blackbody(temperature_k=1000).coverage((100, product_um_k)) == pytest.approx(
        fraction, abs=2e-5
    )


def test_uncertainty_of_a_flat_weighting_is_that_of_a_trapezoid_mean():
    flat = load_weighting(
        write("flat.txt", "nm,weight\n" + "".join(f"{nm},1\n" for nm in range(400, 801)))
    )
    result = solar_weighted(curve([400, 600, 800], 0.5, sigma=0.01), weighting=flat)
    assert result.sigma == pytest.approx(0.01 * np.sqrt(0.25**2 + 0.5**2 + 0.25**2))


def test_absorbance_is_refused():
    with pytest.raises(InputError, match="absorbance"):
        solar_weighted(curve([300, 2500], 0.5, "absorbance"))


# In pvlib's G173 table, the bands miss under 0.2 %, 33 % and 73 % of the standard band's power.
@pytest.mark.parametrize(
    "start_nm, end_nm, code, verdict",
    [
        (325, 2500, "solar-band-trimmed", "sound"),
        (380, 950, "solar-band-short", "caution"),
        (1000, 2500, "solar-band-mostly-missing", "unreliable"),
    ],
)
def test_a_short_scan_is_judged_by_the_power_that_it_misses(start_nm, end_nm, code, verdict):
    row = solar_weighted(curve(range(start_nm, end_nm + 1, 5), 0.5)).to_dict()
    assert [each["code"] for each in row["notices"]] == [code]
    assert row["verdict"] == verdict


def test_a_source_that_lies_outside_the_band_is_unreliable():
    scan = curve(range(300, 2501, 5), 0.5)
    for range_nm in (None, (320, 2500)):
        result = solar_weighted(scan, weighting="blackbody:300", range_nm=range_nm)
        assert [each.code for each in result.notices] == ["source-outside-band"]
        assert result.verdict == "unreliable"
    assert solar_weighted(scan, range_nm=(1000, 2500)).verdict == "sound"


@pytest.mark.parametrize("gap_nm, verdict", [((800, 1100), "caution"), ((400, 1500), "unreliable")])
def test_a_gap_is_judged_by_the_power_in_it(gap_nm, verdict):
    grid_nm = [*range(320, gap_nm[0] + 1, 5), *range(gap_nm[1], 2501, 5)]
    assert solar_weighted(curve(grid_nm, 0.5)).verdict == verdict


@pytest.mark.parametrize(
    "value, verdict", [(0.0, "sound"), (-0.001, "caution"), (1.02, "unreliable")]
)
def test_an_impossible_value_is_judged_by_how_far_out_it_is(value, verdict):
    assert solar_weighted(curve(range(300, 2501, 5), value)).verdict == verdict
