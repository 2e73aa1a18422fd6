"""Verdicts, as the terminal, the page and the JSON give them."""

import json
import re
import shutil
from pathlib import Path

import pytest

from support import FILM_MODEL, ROOT, pane_csv, shared, write

GLAZINGS = (
    "21000.json CLEAR5.LOF CLEAR_3.DAT CLEAR_3.json CLEAR_6.DAT CSR42_3.afg LOW-E_5.LOF "
    "ILC2019_2_LowEonFrits.txt nfrc_18000.json nfrc_20748.oag nfrc_2191.json nfrc_6046.json "
    "nfrc_6400.json"
).split()


def page_lines(path):
    body = Path(path).read_text(encoding="utf-8").partition("<body>")[2]
    return [line.strip() for line in re.sub(r"<[^>]*>", "\n", body).splitlines() if line.strip()]


def silver_sample():
    """12.5 nm of silver, which no clear film can mimic."""
    shutil.copy(ROOT / "examples" / "simulated-low-e.csv", "low-e.csv")
    return ["low-e.csv", "--template", "single-film", "--thickness-mm", "4", "--local"]


def triple_silver_as_tin_oxide():
    return [shared("glazing/nfrc_6400.json"), "--template", "tin-oxide-low-e"]


@pytest.mark.parametrize("arguments", [silver_sample, triple_silver_as_tin_oxide])
def test_a_wrong_model_is_unreliable_from_the_first_line(labkit, arguments):
    words = ["fit", *arguments()]
    status, out, _ = labkit.raw(*words, "--report", "fit.html", "--plot", "fit.svg")
    first, second, *_ = out.splitlines()
    assert status == 0
    assert first.startswith("Verdict: unreliable. The model does not describe the data.")
    assert second.startswith("Next step: ")
    assert re.findall(r"(?<![-\d])\d[\d.]* nm|thickness_nm", out) == []
    page = page_lines("fit.html")
    assert page[0] == first
    assert not re.search(r"\d\.\d+ nm", " ".join(page[: page.index("What is in doubt")]))
    assert "Layers (unreliable)" in page
    assert "UNRELIABLE" in Path("fit.svg").read_text(encoding="utf-8")
    status, out, _ = labkit.raw(*words, "--json", "--strict")
    assert (status, out[:24]) == (3, '{"verdict": "unreliable"')
    assert "poor-fit" in [each["code"] for each in json.loads(out)["notices"]]


@pytest.mark.parametrize("name", GLAZINGS)
def test_a_glazing_file_with_full_coverage_is_sound(labkit, name):
    document = labkit("solar", shared(f"glazing/{name}"), "--strict")
    for row in document["results"]:
        assert (row["verdict"] == "sound") == (row["range_nm"] == [320, 2500])


def test_each_row_of_a_batch_has_its_own_verdict(labkit):
    pane_csv("in/good.csv"), pane_csv("in/short.csv", low_nm=400)
    rows = "".join(f"{nm},150\n" for nm in range(300, 2501, 20))
    write("in/wrong.csv", "nm,T (%)\n" + rows)
    document = labkit("solar", "in", "--out", "all.csv")
    verdicts = ["sound", "sound", "caution", "caution", "unreliable"]
    assert [each["verdict"] for each in document["results"]] == verdicts
    assert [bool(each["notices"]) for each in document["results"]] == [False] * 2 + [True] * 3
    assert document["verdict"] == "unreliable"
    assert "verdict" in Path("all.csv").read_text(encoding="utf-8").splitlines()[0]
    out = labkit.text("solar", "in")
    assert out.startswith("Verdict: unreliable, for 1 of 5 rows.")
    assert [line.split()[-1] for line in out.splitlines() if ".csv#" in line] == verdicts
    assert labkit.raw("solar", "in/short.csv", "--strict")[0] == 0


def test_notices_of_one_kind_are_printed_once_for_a_whole_folder(labkit):
    rows = "".join(f"{nm},0.5\n" for nm in range(400, 2501, 20))
    for number in range(50):
        write(f"in/{number}.csv", rows)
    document = labkit("solar", "in", "--report", "all.html")
    kinds = {each["code"] for each in document["notices"]}
    assert len(document["warnings"]) == 50 * len(kinds) >= 100
    said = [line for line in labkit.raw("solar", "in")[2].splitlines() if "Reading" not in line]
    assert len(said) == len(kinds)
    assert all("There are 49 more of this kind" in line for line in said)
    assert sum("49 more of this kind" in line for line in page_lines("all.html")) == len(kinds)


def test_a_batch_of_fits_shows_no_thickness_for_an_unreliable_one(labkit):
    write("film.toml", FILM_MODEL), silver_sample()
    labkit("simulate", "film.toml", "--range-nm", 400, 900, "--out", "good.csv")
    words = "fit good.csv low-e.csv --each --model film.toml --local --jobs 1".split()
    assert [each["verdict"] for each in labkit(*words)["samples"]] == ["sound", "unreliable"]
    good, bad = (line for line in labkit.text(*words).splitlines() if ".csv" in line)
    assert "700.0" in good
    assert bad.split()[-4:] == ["–", "–", "0", "unreliable"]


def test_a_failure_has_a_verdict_too_and_keeps_its_own_exit_status(labkit):
    status, out, _ = labkit.raw("solar", "absent.csv", "--json", "--strict")
    document = json.loads(out)
    assert (status, document["verdict"], document["warnings"]) == (1, "unreliable", [])
    status, out, _ = labkit.raw("solar", pane_csv(), "absent.csv", "--json")
    assert (status, json.loads(out)["verdict"]) == (1, "caution")


def test_a_saved_result_keeps_its_verdict(labkit):
    labkit("fit", *silver_sample(), "--save")
    assert labkit("results", 1)["verdict"] == "unreliable"
    assert labkit.text("results", 1, "--rerun").startswith("Verdict: unreliable.")


def test_no_text_of_the_released_store_lacks_a_code(labkit):
    shutil.copy(ROOT / "tests" / "released" / "0003" / "labkit.db", "labkit.db")
    assert labkit("show", "scan:1-99")["verdict"] == "sound"
    assert labkit("soiling", "report", "campaign:field", "campaign:roof")["notices"]


def test_a_mirror_brighter_than_its_standard_is_sound_once_corrected(labkit):
    for name, percent in (("mirror.csv", 105), ("certificate.csv", 90)):
        write(name, "nm,R (%)\n" + "".join(f"{nm},{percent}\n" for nm in range(300, 2501, 20)))
    assert labkit("solar", "mirror.csv")["verdict"] == "unreliable"
    corrected = labkit("solar", "mirror.csv", "--certificate", "certificate.csv")
    assert corrected["results"][0]["value"] == pytest.approx(1.05 * 0.9)
    assert corrected["verdict"] == "sound"


def test_a_narrow_band_that_was_asked_for_is_sound(labkit):
    assert labkit("solar", pane_csv(), "--range-nm", 300, 380)["verdict"] == "sound"


def test_a_second_surface_mirror_is_judged_from_its_glass_side(labkit):
    """The sun meets the front, although the silver is on the back."""
    rows = "".join(f"{nm},94,30\n" for nm in range(300, 2501, 20))
    labkit("import", write("m.csv", "nm,Rf (%),Rb (%)\n" + rows), "--coated-side", "back")
    site = "collector annual --latitude-deg 35 --longitude-deg 0 --reflectance".split()
    year = labkit(*site, "scan:1,scan:2")
    assert year["clean_reflectance"] == pytest.approx(labkit(*site, 0.94)["clean_reflectance"])
    assert labkit(*site, "scan:1")["verdict"] != "unreliable"


def test_nothing_computed_from_an_unreliable_fit_is_sound_until_it_is_fitted_again(labkit):
    labkit("fit", *silver_sample(), "--save-model", "poor.toml")
    band = ["--range-nm", 400, 900]
    assert labkit("simulate", "poor.toml", *band, "--out", "own.csv")["verdict"] == "unreliable"
    assert labkit("design", "evaluate", "poor.toml")["verdict"] == "unreliable"
    dish = labkit.text("collector", "dish", "--cover", "poor.toml", "--concentration", 20)
    assert dish.startswith("Verdict: unreliable") and "beats" not in dish
    labkit("fit", pane_csv(), "--model", "poor.toml", "--save-model", "again.toml")
    assert labkit("simulate", "again.toml", *band)["verdict"] == "sound"


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("solar gap.csv --resample-nm 10", "data-mostly-gaps"),
        ("solar hot.csv", "r-plus-t-above-1"),
        ("show hot.csv#R --reference dim.csv", "corrected-values-impossible"),
        ("collector tube --irradiance-w-m2 90000", "more-than-sunlight"),
        ("collector hot-water --irradiance-w-m2 90000", "more-than-sunlight"),
        ("soiling report readings.csv --clean-reflectance 0.5", "nominal-below-readings"),
    ],
)
def test_what_cannot_be_right_is_not_sound(labkit, line, code):
    grid_nm = range(300, 2501, 10)
    write("gap.csv", "nm,R (%)\n" + "".join(f"{nm},40\n" for nm in grid_nm if not 490 < nm < 1510))
    write("hot.csv", "nm,T (%),R (%)\n" + "".join(f"{nm},95,8\n" for nm in grid_nm))
    write("dim.csv", "nm,R (%)\n" + "".join(f"{nm},0.01\n" for nm in grid_nm))
    shutil.copy(ROOT / "examples" / "simulated-readings.csv", "readings.csv")
    document = labkit(*line.split())
    assert code in [each["code"] for each in document["notices"] if each["level"] != "info"]
