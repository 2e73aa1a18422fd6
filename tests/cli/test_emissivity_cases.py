"""Simulated samples. Right answers: Planck and Fresnel integrals done apart from labkit."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from support import ROOT, write

NUMBERS = ROOT / "tests" / "cases" / "numbers"
ABSORBER, FROM_5_UM, ROUGH = (
    NUMBERS / f"{name}.csv" for name in ("absorber", "absorber-from-5um", "rough")
)


def holds(limits, value):
    return limits[0] <= value <= limits[1]


def texts(document, code):
    return [each["text"] for each in document["notices"] if each["code"] == code]


@pytest.mark.parametrize(("temperature_k", "normal"), [(500, 0.058), (673, 0.100), (873, 0.176)])
def test_a_hot_absorber_is_weighted_over_all_its_data(labkit, temperature_k, normal):
    whole, cut = labkit("emissivity", ABSORBER, FROM_5_UM, "--temperature-k", temperature_k)[
        "results"
    ]
    assert (whole["normal"], whole["verdict"]) == (pytest.approx(normal, abs=0.001), "sound")
    assert holds(cut["normal_range"], normal)
    assert cut["verdict"] != "sound"


def test_a_film_keeps_a_t_that_is_one_point_short(labkit):
    (film,) = labkit("emissivity", NUMBERS / "film-R.csv", NUMBERS / "film-T.csv")["results"]
    assert (film["normal"], film["hemispherical"]) == pytest.approx((0.194, 0.213), abs=0.001)
    assert film["verdict"] == "sound"


@pytest.mark.parametrize(("name", "truth"), [("silica-on-aluminium", 0.060), ("sapphire", 0.492)])
def test_where_normal_r_cannot_settle_it_the_range_holds_the_truth(labkit, name, truth):
    (found,) = labkit("emissivity", NUMBERS / f"{name}.csv")["results"]
    assert holds(found["hemispherical_range"], truth)
    assert found["verdict"] == "caution"


def test_an_emissivity_column_is_not_inverted(labkit):
    column = NUMBERS.parent / "files" / "emissivity-column.csv"
    (found,) = labkit("emissivity", column, "--quantity", "emissivity")["results"]
    assert found["normal"] == pytest.approx(0.90)
    assert found["verdict"] != "unreliable"


def test_a_rough_absorber_has_its_parts_added(labkit):
    assert labkit("collector", "flat", "--absorptance", ROUGH, "--emissivity", ROUGH)[
        "absorptance"
    ] == pytest.approx(0.94, abs=0.001)
    rough, sapphire = labkit("emissivity", ROUGH, NUMBERS / "sapphire.csv")["results"]
    assert (rough["normal"], rough["sample"], sapphire["sample"]) == (
        pytest.approx(0.10, abs=0.001),
        "rough",
        "sapphire",
    )


@pytest.mark.parametrize("kind", ["tube", "flat"])
def test_a_collector_is_judged_where_it_stagnates(labkit, kind):
    def with_emissivity(path):
        return labkit(
            "collector",
            kind,
            "--absorptance",
            ABSORBER,
            "--emissivity",
            path,
            "--temperatures-k",
            310,
        )

    whole, cut = with_emissivity(ABSORBER), with_emissivity(FROM_5_UM)
    assert (whole["verdict"], cut["verdict"]) == ("sound", "caution")
    (text,) = texts(cut, "emitter-partly-covered")
    assert f"{cut['stagnation_k']:.0f} K" in text
    assert holds(cut["stagnation_range_k"], whole["stagnation_k"])
    assert holds(cut["results"][0]["efficiency_range"], whole["results"][0]["efficiency"])
    if kind == "tube":
        assert whole["stagnation_k"] == pytest.approx(523, abs=1)


def test_a_collector_is_judged_at_a_temperature_past_stagnation_too(labkit):
    """By the tables, 63 % of the power lies below 5 µm at 1000 K."""
    assert (
        labkit("collector", "flat", "--emissivity", FROM_5_UM, "--temperatures-k", "320,1000")[
            "verdict"
        ]
        == "unreliable"
    )


def test_hot_water_is_judged_at_the_waters_temperatures(labkit):
    flags = ("collector", "hot-water", "--collector", "tube", "--emissivity", FROM_5_UM)
    assert labkit(*flags)["verdict"] == "sound"
    assert labkit(*flags, "--hot-c", 200)["verdict"] == "caution"


def test_a_cover_is_judged_where_the_dish_stagnates(labkit):
    write("t.csv", "Wavelength (nm),T\n" + "".join(f"{nm},0.8\n" for nm in range(300, 2501, 20)))

    def behind(path):
        return labkit(
            "collector",
            "dish",
            "--cover",
            f"t.csv,{path}",
            "--concentration",
            10,
            "--receiver-k",
            310,
        )

    whole, cut = behind(ABSORBER), behind(FROM_5_UM)
    assert (whole["verdict"], cut["verdict"]) == ("sound", "caution")
    assert texts(cut["results"][0], "stagnation-partly-covered")
    assert holds(cut["results"][0]["stagnation_range_k"], whole["results"][0]["stagnation_k"])
    assert holds(cut["results"][0]["power_range_w"], whole["results"][0]["power_w"])


def test_a_word_in_a_files_name_changes_nothing(labkit):
    plain, worded = (
        labkit("collector", "tube", "--emissivity", shutil.copy(FROM_5_UM, name))
        for name in ("x.csv", "opaque-x.csv")
    )
    assert [each["code"] for each in worded["notices"]] == [
        each["code"] for each in plain["notices"]
    ]
    assert (worded["verdict"], worded["results"]) == ("caution", plain["results"])


def test_an_unlabelled_trace_that_makes_a_poor_absorber_is_doubted(labkit):
    def absorber(value):
        rows = "".join(f"{nm},{value}\n" for nm in range(300, 2501, 20))
        return labkit(
            "collector", "tube", "--absorptance", write("a.csv", "Wavelength (nm),Value\n" + rows)
        )

    assert absorber(0.05)["verdict"] == "sound"
    assert texts(absorber(0.95), "absorber-may-be-inverted")


def test_the_page_has_a_budget_and_the_summary_has_plain_columns(labkit):
    """R is 0.90, so an error of scale of 0.5 % moves the emissivity by 0.0045."""
    rows = "".join(f"{nm},90\n" for nm in np.arange(5000, 25001, 250))
    path = write("r.csv", "Wavelength (nm),R (%)\n" + rows)
    (found,) = labkit(
        "emissivity", path, "--sigma-scale", 0.005, "--report", "r.html", "--out", "out.csv"
    )["results"]
    assert (found["sigma"], found["sigma_scale"]) == pytest.approx((0.0045, 0.0045))
    assert "Uncertainty budget" in Path("r.html").read_text(encoding="utf-8")
    headings = Path("out.csv").read_text(encoding="utf-8").splitlines()[0].split(",")
    assert {"normal_low", "normal_high", "sigma"} <= set(headings)
    assert "budget" not in headings
