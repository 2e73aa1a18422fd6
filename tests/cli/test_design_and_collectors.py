import csv
from pathlib import Path

import pvlib
import pytest

from support import mentions, pane_csv, shared, write

THESIS = (
    "--spectrum blackbody:5778 --thermal normal --range-nm 10 15000 "
    "--thermal-range-nm 10 15000 --step-nm 10"
).split()
GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


def test_optimize_beats_the_thesis_and_its_files_hold_the_design(labkit):
    """The thesis's best is 1.341; a separate calculation with free gradings reached 1.417."""
    best = labkit(
        "design",
        "optimize",
        "--stacks",
        3,
        "--vary",
        "centers,grading",
        *THESIS,
        "--save-model",
        "best.toml",
    )
    assert best["figure_of_merit"] >= 1.41
    assert [each["thickness_error"] for each in best["tolerances"]] == [0.01, 0.02, 0.05]
    assert (
        labkit("design", "evaluate", "best.toml", *THESIS)["figure_of_merit"]
        == best["figure_of_merit"]
    )
    with Path("best-layers.csv").open(encoding="utf-8-sig") as table:
        assert sum(float(row["thickness_nm"]) for row in csv.DictReader(table)) == pytest.approx(
            best["thickness_nm"]
        )


def test_a_design_optimised_for_a_dish_gives_that_heat_as_its_cover(labkit):
    goal = ("--concentration", 40, "--receiver-k", 1000)
    best = labkit(
        "design",
        "optimize",
        "--steps",
        4,
        "--objective",
        "dish",
        *goal,
        "--save-model",
        "best.toml",
    )
    labkit("design", "evaluate", "--steps", 4, "--save-model", "start.toml")
    found, start = labkit(
        "collector", "dish", "--cover", "best.toml", "--cover", "start.toml", *goal
    )["results"]
    assert found["power_w"] == pytest.approx(best["objective"], abs=0.5)
    assert found["power_w"] > start["power_w"]


def test_a_design_is_measured_on_a_simulated_bench_fitted_and_used_as_a_cover(labkit):
    flags = (
        "--centers-nm",
        1500,
        "--pairs",
        2,
        "--steps",
        4,
        "--grading",
        0.3,
        "--thickness-mm",
        3,
    )
    labkit("design", "evaluate", *flags, "--save-model", "design.toml")
    scan = (
        "capture --bench sim-spectrophotometer --sim-sample design.toml --sim-seed 1 "
        "--sample made --yes"
    ).split()
    labkit(*scan, "--quantity", "transmittance", "--range-nm", 500, 2300, "--step-nm", 20)
    text = Path("design.toml").read_text(encoding="utf-8")
    text = text.replace(
        "center_nm = 1500.0", "center_nm = { value = 1900, min = 1000, max = 2200 }"
    )
    write(
        "free.toml", text.replace("grading = 0.3", "grading = { value = 0.1, min = 0, max = 0.5 }")
    )
    (measured,) = labkit("scans")["scans"]
    fit = labkit(
        "fit", f"scan:{measured['id']}", "--model", "free.toml", "--save-model", "fitted.toml"
    )
    assert fit["parameters"]["mirror 1.center_nm"]["value"] == pytest.approx(1500, abs=3)
    assert fit["parameters"]["mirror 1.grading"]["value"] == pytest.approx(0.3, abs=0.01)
    made, meant = labkit(
        "collector",
        "dish",
        "--cover",
        "fitted.toml",
        "--cover",
        "design.toml",
        "--concentration",
        50,
    )["results"]
    assert made["power_w"] == pytest.approx(meant["power_w"], rel=0.005)


def test_a_design_of_real_materials_survives_its_model_file(labkit):
    flags = (
        "--high ZnSe --low silica --low-porosity 0.3 --steps 3 --pairs 2 --substrate wideband-glass"
    ).split()
    first = labkit("design", "evaluate", *flags, "--save-model", "real.toml", "--out", "real.csv")
    again = labkit("design", "evaluate", "real.toml")
    assert again["figure_of_merit"] == first["figure_of_merit"]
    assert mentions(first["warnings"], "holds only")  # ZnSe is tabulated only to 21.7 µm.
    assert labkit("solar", "real.csv#transmittance (fraction)")["results"][0][
        "value"
    ] == pytest.approx(first["solar_transmittance"], abs=0.002)


@pytest.mark.parametrize("second", ["polarisation=s,p", "low=1.2:1.45:0.05"])
def test_a_sweep_gives_a_row_for_each_case_and_a_figure(labkit, second):
    settings = ("--vary", "pairs=1:6:1", "--vary", second, "--profile", "step")
    rows = labkit("design", "sweep", *settings, "--plot", "sweep.svg", "--out", "sweep.csv")[
        "results"
    ]
    assert len(rows) == len(Path("sweep.csv").read_text(encoding="utf-8").splitlines()) - 1
    peaks = [row["peak_reflectance"] for row in rows[:: len(rows) // 6]]
    assert peaks == sorted(peaks)
    assert "Pairs" in Path("sweep.svg").read_text(encoding="utf-8")


def test_a_measured_low_e_pane_covers_a_dish(labkit):
    """LBNL's header gives this pane an emissivity of 0.158 at 300 K."""
    cover = shared("glazing/LOW-E_5.LOF")
    (row,) = labkit(
        "collector", "dish", "--cover", cover, "--concentration", 10, "--receiver-k", 300
    )["results"]
    assert row["thermal_reflectance"] == pytest.approx(1 - 0.158, abs=0.005)


def test_a_tube_takes_its_optics_from_spectra(labkit):
    rows = "".join(
        f"{nm},{5 if nm <= 2500 else 100}\n"
        for nm in [*range(300, 2501, 20), *range(2520, 50_000, 250)]
    )
    absorber = write("absorber.csv", "Wavelength (nm),R (%)\n" + rows)
    optics = ("--absorptance", absorber, "--emissivity", absorber, "--transmittance", pane_csv())
    tube = labkit("collector", "tube", *optics, "--temperatures-k", 300, "--plot", "tube.png")
    assert (tube["absorptance"], tube["transmittance"]) == pytest.approx((0.95, 12 / 13))
    assert tube["results"][0]["emissivity"] == pytest.approx(0, abs=1e-4)
    water = labkit("collector", "hot-water", "--collector", "tube", *optics)
    assert water["efficiency"] == pytest.approx(47 / 58 * 0.95 * 12 / 13, abs=1e-4)


def test_a_stage_joins_solar_twos_unless_told_otherwise(labkit):
    def year(*flags):
        return labkit("collector", "annual", "--latitude-deg", 35, "--longitude-deg", 0, *flags)

    changed = year("--stage", "shading=0.95", "--stage", "cycle=0.4")["efficiency"]
    assert changed == pytest.approx(year()["efficiency"] * 0.95 * 0.4 / 0.317)
    assert mentions(year("--stage", "shading=0.95", "--own-stages")["warnings"], "not electricity")


def test_no_flag_of_a_mirror_is_dropped(labkit):
    flags = (
        "--low",
        1.45,
        "--low-porosity",
        0.3,
        "--steps",
        3,
        "--antireflection",
        "single",
        "--thickness-mm",
        3,
    )
    single = labkit("design", "evaluate", *flags)
    assert single["peak_reflectance"] > 0.9
    assert (
        labkit("design", "sweep", *flags, "--vary", "low=1.45")["results"][0]["fwhm_nm"]
        == single["fwhm_nm"]
    )


def test_a_cover_from_the_wrong_face_or_two_samples_is_warned_of(labkit):
    rows = "".join(f"{nm},80,10,90\n" for nm in range(300, 30_000, 100))
    for name in ("a", "b"):
        labkit(
            "import",
            write(f"{name}.csv", f"# {name}\nnm,T (%),Rf (%),Rb (%)\n{rows}"),
            "--coated-side",
            "back",
        )
    for scans, words in (("scan:1,scan:2", "bare face"), ("scan:1,scan:6", "samples differ")):
        assert mentions(labkit("collector", "dish", "--cover", scans)["warnings"], words)


def test_a_year_from_a_weather_file_keeps_its_sunlight(labkit):
    """Nearly all of the file's own sum: a little falls in hours whose middle is before sunrise."""
    with GREENSBORO.open(encoding="utf-8") as file:
        total_kwh_m2 = (
            sum(float(row["DNI (W/m^2)"]) for row in csv.DictReader(list(file)[1:])) / 1000
        )
    year = labkit(
        "collector", "annual", "--weather", GREENSBORO, "--mount", "two-axis", "--reflectance", 0.94
    )
    assert year["dni_kwh_m2"] == pytest.approx(total_kwh_m2, rel=0.003)
    assert (year["cosine_loss"], year["clean_reflectance"]) == pytest.approx((0, 0.94))
    assert not mentions(year["warnings"], "always clear")


def test_a_weather_file_saved_by_a_spreadsheet_reads_the_same_and_a_wrong_zone_is_noticed(labkit):
    text = GREENSBORO.read_text(encoding="utf-8")
    saved = write("saved.csv", text.replace(",", ";").replace(".", ",") + ";;;\n", "utf-16")
    clean, again, shifted = (
        labkit("collector", "annual", "--weather", each)
        for each in (GREENSBORO, saved, write("utc.csv", text.replace("-5.0", "0.0", 1)))
    )
    assert again == clean
    assert mentions(shifted["warnings"], "time zone")


def test_an_epw_year_gives_the_same_as_its_tmy3_form(labkit):
    with GREENSBORO.open(encoding="utf-8") as file:
        hours = list(csv.reader(file))[2:]
    rows = [
        [1990, *each[0].split("/")[:2], each[1][:2], 0, "?", *[0] * 8, each[7], *[0] * 20]
        for each in hours
    ]
    head = "LOCATION,Greensboro,NC,USA,TMY3,723170,36.1,-79.95,-5.0,273\n" + "COMMENTS,0\n" * 7
    epw = write("year.epw", head + "".join(",".join(map(str, row)) + "\n" for row in rows))
    first, second = (
        labkit("collector", "annual", "--weather", each, "--mount", "fixed")
        for each in (GREENSBORO, epw)
    )
    assert second["electricity_kwh_m2"] == pytest.approx(first["electricity_kwh_m2"], rel=1e-4)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("design evaluate --grading 0.6", "grading"),
        ("design evaluate --thickness-mm -1", "thickness_mm"),
        ("design evaluate --centers-nm -5800", "center_nm"),
        ("design evaluate --receiver-k -500", "receiver_k"),
        ("design evaluate --pairs 1000000", "pairs"),
        ("design evaluate --step-nm 0.000001", "step"),
        ("design evaluate --low-porosity 30", "porosity"),
        ("design sweep --vary grading=0.1,0.7", "grading"),
        ("design optimize --steps 5000000", "steps"),
        ("collector dish --cover none --optical-efficiency 1.2", "optical_efficiency"),
        ("collector dish --cover none --receiver-k -5", "receiver_k"),
        ("collector dish --cover none --concentration 1e6", "concentration"),
        ("collector tube --absorptance 95", "absorptance"),
        ("collector tube --temperatures-k -20", "temperature"),
        ("collector tube --temperatures-k 60,80", "kelvin"),
        ("collector dish --cover none --ambient-k 25", "kelvin"),
        ("design evaluate --centers-nm 5.8", "center_nm"),
        ("design evaluate --thermal-range-nm 2 50", "in nm"),
        ("design evaluate --profile step --grading 0.3", "no grading"),
        ("design sweep --profile step --vary steps=5,10", "no grading"),
        ("design evaluate --layer-table z.csv --out z.csv", "two outputs"),
        ("collector flat --gap-mm -1", "gap_mm"),
        ("collector hot-water --efficiency 1.5", "efficiency"),
        ("collector annual --latitude-deg 35 --longitude-deg 0 --stage receiver=76", "receiver"),
        ("collector annual --latitude-deg 135 --longitude-deg 0", "latitude"),
    ],
)
def test_unphysical_input_is_refused_by_name(labkit, line, name):
    assert name in labkit.error(*line.split())
