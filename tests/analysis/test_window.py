"""Double glazing. Each test names where its right answer comes from."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import sigma

import labkit
from labkit.analysis.window import heat
from labkit.workflows.running import rerun_job, run_job

from support import ROOT, curve, pane_csv, shared, write

SOLAR_NM = np.arange(300.0, 2501, 10)
INFRARED_NM = np.arange(5000.0, 40_001, 250)
LOW_E = str(ROOT / "examples" / "simulated-low-e.csv")
SILVER = """
[[layers]]
material = "silicon-nitride"
thickness_nm = 40
[[layers]]
material = "silver"
thickness_nm = 12
[substrate]
material = 1.52
thickness_mm = 4
"""


def pane(t=12 / 13, front=1 / 13, back=1 / 13, grid_nm=SOLAR_NM, thickness_mm=4, **keywords):
    traces = [curve(grid_nm, t, "transmittance", thickness_mm=thickness_mm, name="T", **keywords)]
    for side, value in (("front", front), ("back", back)):
        if value is not None:
            traces.append(curve(grid_nm, value, side=side, name=side, **keywords))
    return traces


def heat_mirror(front=0.9, back=0.7):
    """It is clear in the visible, and reflects so much in the near infrared."""
    rising = [
        None if r is None else np.interp(SOLAR_NM, [700, 1500], [0.1, r]) for r in (front, back)
    ]
    return pane(np.interp(SOLAR_NM, [700, 1500], [0.8, 0.05]), *rising)


def window(outer=None, inner=None, gap_mm=12, **keywords):
    return labkit.window(outer or pane(), inner or pane(), gap_mm=gap_mm, **keywords)


def codes(result):
    return {notice.code for notice in result.notices}


def build(emissivities=(0.84, 0.04, 0.84, 0.84), gap_mm=12, **keywords):
    keywords = {"argon": 0, "conductances_w_m2k": (250, 250)} | keywords
    return heat.Build(gap_mm=gap_mm, emissivities=emissivities, **keywords)


def test_every_reference_row_of_double_glazing_holds():
    """WinCalc's and pywincalc's figures."""
    with shared("glazing/references.tsv").open(encoding="utf-8") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if " + " in row["file"]]
    keys = {"U, W/m2K": "u_w_m2k", "SHGC": "shgc", "T": "t", "Rf": "r_outside", "Rb": "r_inside"}
    units = {}
    for row in rows:
        outer, gap, inner = (part.split()[0] for part in row["file"].split(" + "))
        if row["file"] not in units:
            panes = shared(f"glazing/{outer}"), shared(f"glazing/{inner}")
            argon = 0.9 if "argon" in row["file"] else 0
            units[row["file"]] = window(*panes, float(gap), argon=argon).to_dict()
        found = units[row["file"]]
        band = re.match(r"Unit, NFRC (\w+)", row["method"])
        key = f"{band[1]}_{keys[row['property']]}" if band else keys[row["property"]]
        tolerance = max(float(row["tolerance"]), 1e-4)
        assert found[key] == pytest.approx(float(row["value"]), abs=tolerance), row
        assert found["verdict"] == "sound"
        if not band:
            stated = [float(word) for word in row["method"].split()[-4:]]
            assert [each["value"] for each in found["emissivities"]] == pytest.approx(
                stated, abs=1e-4
            )
    assert len(rows) == 40


def test_two_lossless_panes_follow_stokes():
    """Four faces of ρ = 0.04 pass (1 − ρ)/(1 + 3ρ), and what is not absorbed gives no heat."""
    result = window(inner=pane(back=None))
    assert [result.solar_t, result.visible_t, result.shgc] == pytest.approx([0.96 / 1.12] * 3)
    assert (result.verdict, result.plain_glass) == ("sound", None)
    assert {"taken-as-bare-glass", "one-reflectance-serves"} <= codes(result)


def test_light_is_conserved_and_passes_alike_both_ways():
    one = window(heat_mirror(), pane(0.6, 0.06, 0.06), emissivity={1: 0.04}).to_dict()
    parts = ("t", "r_outside", "a_outer", "a_inner")
    assert sum(one[f"solar_{part}"] for part in parts) == pytest.approx(1)
    other = window(pane(0.6, 0.06, 0.06), heat_mirror(), flip_inner=True, emissivity={4: 0.04})
    assert other.solar_t == pytest.approx(one["solar_t"])
    assert other.to_dict()["solar_r_inside"] == pytest.approx(one["solar_r_outside"])
    assert "coating-exposed" in codes(other) and other.to_dict()["coated_surfaces"] == [4]


def test_the_same_heat_crosses_each_layer():
    """A narrow gap only conducts, and radiates as two grey plates do."""
    found = heat.balance(build(gap_mm=2), heat.WINTER)
    t1, t2, t3, t4 = found.surfaces_c + 273.15
    outside = 26 * (t1 - 255.15) + 0.84 * sigma * (t1**4 - 255.15**4)
    gap = (2.873e-3 + 7.76e-5 * (t2 + t3) / 2) * (t3 - t2) / 0.002
    gap += sigma * (t3**4 - t2**4) / (1 / 0.04 + 1 / 0.84 - 1)
    assert [outside, 250 * (t2 - t1), gap, 250 * (t4 - t3)] == pytest.approx(
        [-found.inward_w_m2] * 4
    )


def test_absorbed_sunlight_leaves_by_one_side_or_the_other():
    found = heat.balance(build(), heat.SUMMER, (0.3, 0.1))
    t1 = found.surfaces_c[0] + 273.15
    outward = 15 * (t1 - 305.15) + 0.84 * sigma * (t1**4 - 305.15**4)
    assert outward + found.inward_w_m2 == pytest.approx(0.4 * 783)


def test_panes_that_pass_all_radiation_add_a_black_bodys_exchange():
    mirrors = build([1e-9] * 4)
    extra = heat.u_value(replace(mirrors, infrared_t=(1 - 1e-9,) * 2)) - heat.u_value(mirrors)
    assert extra == pytest.approx(sigma * (294.15**4 - 255.15**4) / 39, rel=1e-5)


@pytest.mark.parametrize(
    ("gap_mm", "argon", "emissivities", "infrared_t"),
    [
        (1, 0, (0.84, 0.84, 0.84, 0.84), 0),
        (16, 0.5, (0.84, 0.03, 0.84, 0.2), 0),
        (30, 1, (0.15, 0.84, 0.05, 0.84), 0),
        (100, 0.9, (0.84, 0.03, 0.84, 0.84), 0),
        (12, 0, (0.84, 0.84, 0.2, 0.2), 0.7),
    ],
)
def test_the_heat_flow_is_pywincalcs(gap_mm, argon, emissivities, infrared_t):
    wincalc = pytest.importorskip("pywincalc")
    rows = [wincalc.WavelengthData(nm / 1000, 0.6, 0.1, 0.1) for nm in SOLAR_NM]
    layers = []
    for (front, back), passed in ((emissivities[:2], 0), (emissivities[2:], infrared_t)):
        optical = wincalc.ProductDataOpticalNBand(
            wincalc.MaterialType.MONOLITHIC,
            0.004,
            rows,
            wincalc.CoatedSide.NEITHER,
            ir_transmittance_front=passed,
            ir_transmittance_back=passed,
            emissivity_front=front,
            emissivity_back=back,
        )
        thermal = wincalc.ProductDataThermal(conductivity=1, thickness_meters=0.004)
        layers.append(wincalc.ProductDataOpticalAndThermal(optical, thermal))
    shares = [[1 - argon, wincalc.PredefinedGasType.AIR], [argon, wincalc.PredefinedGasType.ARGON]]
    gas = wincalc.create_gas([each for each in shares if each[0]])
    gaps = [wincalc.Layers.gap(thickness=gap_mm / 1000, gas=gas)]
    winter = wincalc.GlazingSystem(layers, gaps)
    summer = wincalc.GlazingSystem(layers, gaps, environment=wincalc.nfrc_shgc_environments())
    ours = build(emissivities, gap_mm, argon=argon, infrared_t=(0, infrared_t))
    assert heat.u_value(ours) == pytest.approx(winter.u(), abs=0.001)
    absorbed = (0.3 + 0.3 * 0.06 / 0.99, 0.18 / 0.99)
    assert 0.36 / 0.99 + heat.inward_share(ours, absorbed) == pytest.approx(
        summer.shgc(), abs=0.001
    )


def test_plain_glass_is_the_usual_clear_unit():
    """WinCalc gives 2.7296 and 0.763 for two clear panes of 3.048 mm, 12.7 mm apart."""
    thicknesses = {"outer_thickness_mm": 3.048, "inner_thickness_mm": 3.048}
    result = window(LOW_E, LOW_E, 12.7, emissivity="1=0.05,3=0.05", **thicknesses)
    assert result.plain_glass["u_w_m2k"] == pytest.approx(2.7296, abs=0.001)
    assert result.plain_glass["shgc"] == pytest.approx(0.763, abs=0.02)


@pytest.mark.parametrize(
    "coated",
    [heat_mirror(), heat_mirror(back=None), pane(grid_nm=SOLAR_NM[:80]), pane(0, 0.05, 0.05)],
    ids=["low-e", "one R", "ends too soon to tell", "opaque"],
)
def test_what_may_be_coated_is_never_taken_as_bare_glass(coated):
    result = window(inner=coated)
    assert (result.u_w_m2k, result.shgc, result.verdict) == (None, None, "unreliable")
    assert result.visible_t is not None and "U is" not in repr(result)


def test_an_infrared_scan_gives_the_emissivity_and_its_uncertainty():
    """NFRC's polynomial takes a normal emissivity of 0.04 to 0.0502."""

    def with_scan(reflectance, **keywords):
        scan = curve(INFRARED_NM, reflectance, side="front", name="IR", sigma=0.002)
        return window(inner=[*heat_mirror(), scan], **keywords).to_dict()

    found = with_scan(0.96, sigma_scale=0.005)
    assert found["emissivities"][2]["value"] == pytest.approx(0.0502, abs=1e-4)
    assert (found["verdict"], found["coated_surfaces"]) == ("sound", [3])
    moved = found["u_w_m2k"] - with_scan(0.96 * 1.005)["u_w_m2k"]
    assert found["figures"]["u_w_m2k"]["sigma_scale"] == pytest.approx(moved, rel=0.03)


NOISE = np.random.default_rng(1).normal(0, 0.05, len(SOLAR_NM))
FILM = [*pane(thickness_mm=0.05), *pane(0.8, 0.08, 0.08, INFRARED_NM, 0.05)]


@pytest.mark.parametrize(
    ("keywords", "code"),
    [
        ({"gap_mm": 1}, "gap-unusual"),
        ({"gap_mm": 100}, "gap-unusual"),
        ({"inner": pane(0.94)}, "r-plus-t-above-1"),
        ({"inner": pane(0.99)}, "pane-gives-out-light"),
        ({"inner": pane(0.8 + NOISE)}, "pane-noisy"),
        ({"inner": pane(grid_nm=SOLAR_NM[8:])}, "standard-band-short"),
        ({"inner": pane(thickness_mm=None)}, "pane-thickness-assumed"),
        ({"inner": pane(thickness_mm=0.05)}, "infrared-opacity-doubted"),
        ({"inner": FILM}, "pane-passes-infrared"),
        (
            {"inner": pane(front=None, back=None), "inner_coated_side": "neither"},
            "pane-lacks-light",
        ),
        ({"outer": heat_mirror(back=None), "emissivity": {1: 0.04}}, "reflectance-borrowed"),
        ({"inner": [*heat_mirror(), curve(INFRARED_NM, 0.96, side="back")]}, "emissivity-unknown"),
        ({"inner": heat_mirror(), "emissivity": [0.84] * 4}, "emissivity-doubted"),
    ],
)
def test_a_doubt_reaches_the_verdict(keywords, code):
    result = window(**keywords)
    assert code in codes(result) and result.verdict != "sound"


def test_what_does_not_matter_stays_sound():
    assert window(inner=pane(grid_nm=SOLAR_NM[2:])).verdict == "sound"
    whole = window(inner=heat_mirror(), emissivity={3: 0.04})
    one_r = window(inner=heat_mirror(back=None), emissivity={3: 0.04})
    assert (one_r.verdict, one_r.shgc) == ("sound", whole.shgc)
    assert one_r.to_dict()["solar_r_inside"] is None


def test_argon_is_a_share_or_a_percentage():
    share, percent, bare = (window(argon=given) for given in (0.9, "90%", 90))
    assert share.u_w_m2k == percent.u_w_m2k == bare.u_w_m2k < window().u_w_m2k
    assert codes(bare) - codes(percent) == {"argon-in-percent"}


@pytest.mark.parametrize(
    "bad",
    [{"argon": 101}, {"argon": "x"}, {"gap_mm": 0}, {"emissivity": "5=0.1"}, {"emissivity": 0.1}],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(labkit.LabkitError, match=next(iter(bad))):
        window(**bad)


def test_a_model_on_a_plain_index_is_glass_in_the_infrared_and_runs_again():
    """Bare glass emits 0.84, and single-silver products 0.03 to 0.1."""
    arguments = {"outer": pane_csv(), "inner": write("silver.toml", SILVER), "gap_mm": 16}
    found = run_job("window", arguments | {"outer_thickness_mm": 4}, save=True).to_dict()
    coated, bare = (each["value"] for each in found["emissivities"][2:])
    assert 0.03 < coated < 0.1 and bare == pytest.approx(0.84, abs=0.01)
    assert (found["verdict"], found["panes"]["inner"]["infrared_t"]) == ("sound", 0)
    assert rerun_job(found["result_id"]).same


@pytest.mark.parametrize(
    ("template", "code"),
    [("silver-low-e", "infrared-extrapolated"), ("tin-oxide-low-e", "oxide-extrapolated")],
)
def test_a_fitted_models_infrared_is_doubted(template, code):
    assert code in codes(window(inner=labkit.load_template(template), inner_thickness_mm=4))


def test_a_metal_that_ends_at_2500_nm_has_no_emissivity():
    write("metal.csv", "nm,n,k\n300,0.1,1\n2500,0.8,17\n")
    model = write("short.toml", SILVER.replace('"silver"', '"metal.csv"'))
    assert window(inner=model).u_w_m2k is None


def test_a_formula_that_fails_in_the_infrared_still_gives_a_pane():
    """A thin dielectric on glass emits about as glass does."""
    material = '{ model = "cauchy", a = 2.0, b_um2 = 0.02 }'
    clear = SILVER.replace('"silver"', material)
    for model in (write("clear.toml", clear), labkit.load_template("single-film")):
        found = window(inner=model, inner_thickness_mm=4)
        assert found.u_w_m2k == pytest.approx(window().u_w_m2k, abs=0.1)


def test_stored_scans_are_a_pane(labkit):
    ids = [each["id"] for each in labkit("import", pane_csv(), "--thickness-mm", "4")["scans"]]
    scans = f"scan:{min(ids)}-{max(ids)}"
    found = labkit("window", scans, scans, "--gap-mm", "12")
    assert (found["verdict"], found["solar_t"]) == ("sound", pytest.approx(0.96 / 1.12))
