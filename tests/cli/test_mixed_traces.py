"""Files of several samples, spots or quantities. They are flat, so each answer is arithmetic."""

from pathlib import Path

import openpyxl
import pytest

from small_files import SMALL_FILES
from support import mentions, pane_csv, write


def flat(name, heading, *values, grid_nm=range(300, 2501, 50)):
    return write(
        name,
        f"nm,{heading}\n" + "".join(",".join(map(str, [nm, *values])) + "\n" for nm in grid_nm),
    )


@pytest.mark.parametrize(
    ("heading", "quantity"),
    [
        ("R-12 transmittance (%)", "transmittance"),
        ("Sample T %R", "reflectance"),
        ("Reflective film T (%)", "transmittance"),
        ("Antireflection glass (%)", "unknown"),
    ],
)
def test_a_samples_name_does_not_set_its_quantity(labkit, heading, quantity):
    assert labkit("inspect", flat("a.csv", heading, 50))["spectra"][0]["quantity"] == quantity


@pytest.mark.parametrize(
    ("heading", "value", "traces"),
    [("Std mirror %R", 9, 2), ("Std %R", 93, 2), ("Coupon std", 1, 1)],
)
def test_a_standard_is_no_standard_deviation(labkit, heading, value, traces):
    assert (
        len(labkit("inspect", flat("a.csv", f"Coupon %R,{heading}", 90, value))["spectra"])
        == traces
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("nm,%R\n400,90\n500,90\n600,90\nnm,%R\n400,50\n500,50\n600,50\n", "stacked"),
        (
            "Sample,nm,%R\n"
            + "".join(f"{s},{nm},90\n" for s in "AB" for nm in range(400, 900, 50))[:-9],
            "stacked",
        ),
        ("nm;T (%)\n900;90.5\n950;90.5\n1.000;90.5\n1.050;90.5\n", "thousands"),
        ("nm,Mirror 1 %\n400,0.8\n500,0.8\n", "--y-unit"),
        ("nm,T\n400,0.8\n500,0.8\nNote: values in percent\n", "--y-unit"),
    ],
)
def test_tables_that_would_give_a_plausible_wrong_number_are_refused(labkit, text, cause):
    assert cause in labkit.error("solar", write("a.csv", text))


def test_a_title_over_a_plain_table_makes_no_cary_file(labkit):
    found = labkit(
        "inspect", write("a.csv", "Values,,\nWavelength (nm),T (%),R (%)\n400,90,8\n500,91,8\n")
    )
    assert [each["quantity"] for each in found["spectra"]] == ["transmittance", "reflectance"]


def test_a_scale_in_the_heading_of_k_is_refused(labkit):
    assert "scale" in labkit.error(
        "mirror", "--glass", flat("nk.csv", "n,k (x1e-7)", 1.5, 1), "--thickness-mm", 4
    )


def test_a_real_mirror_in_a_simulated_storm_is_not_simulated(labkit):
    for title, simulated in (("After a simulated sandstorm", False), ("SIMULATED data", True)):
        assert (
            labkit("show", write("a.csv", f"{title}\nnm,%R\n400,90\n500,90\n"))["simulated"]
            == simulated
        )


def test_a_reflectance_certificate_leaves_t_alone(labkit):
    found = labkit("solar", pane_csv(), "--certificate", flat("standard.csv", "R (%)", 90))
    assert [each["value"] for each in found["results"]] == pytest.approx([12 / 13, 0.9 / 13])
    assert mentions(found["warnings"], "not corrected")


def test_emissivity_subtracts_only_a_samples_own_t(labkit):
    def normal(heading, *values):
        path = flat("ir.csv", heading, *values, grid_nm=range(5000, 50_000, 500))
        return [each["normal"] for each in labkit("emissivity", path)["results"]]

    assert normal("Tf %,Tb %,Rf %,Rb %", 50, 40, 20, 20) == pytest.approx([0.3, 0.4])
    assert normal("A %R,B %R,A %T", 20, 10, 50)[1] == pytest.approx(0.9)


def test_a_window_is_no_absorber(labkit):
    assert "no opaque absorber" in labkit.error("collector", "tube", "--absorptance", pane_csv())


@pytest.mark.parametrize(
    ("heading", "clean", "soiled", "loss", "least_sigma"),
    [
        (
            "R 15deg spot1 (%),R 15deg spot2 (%),R 15deg spot3 (%)",
            (95, 95, 95),
            (90, 80, 70),
            15 / 95,
            10 / 95 / 3**0.5,
        ),
        ("Rs 60deg (%),Rp 60deg (%)", (95, 90), (70, 80), 35 / 185, 0),
    ],
)
def test_spots_and_polarisations_are_averaged(labkit, heading, clean, soiled, loss, least_sigma):
    files = flat("clean.csv", heading, *clean), flat("soiled.csv", heading, *soiled)
    found = labkit("soiling", "loss", "--clean-specular", files[0], "--soiled-specular", files[1])
    assert (found["specular_loss"], found["specular_loss_sigma"]) == pytest.approx(
        (loss, least_sigma), abs=0.0012
    )
    labkit("import", *files)
    for days, first in ((0, 1), (30, 1 + len(clean))):
        scans = [f"scan:{first + at}" for at in range(len(clean))]
        labkit("soiling", "add-scans", "roof", *scans, "--coupon", "H", "--days", days)
    assert labkit("soiling", "report", "campaign:roof")["coupons"][0][
        "specular_loss"
    ] == pytest.approx(loss)


def test_a_cary_file_is_not_overwritten_and_survives_excel(labkit):
    Path("cary.csv").write_bytes(SMALL_FILES["cary-csv"])
    assert "instrument's own file" in labkit.error("export", pane_csv(), "--out", "cary.csv")
    book = openpyxl.Workbook()
    for line in Path("cary.csv").read_text(encoding="latin-1").splitlines():
        book.active.append(line.split(","))
    book.save("cary.xlsx")
    text, sheet = (labkit("inspect", name)["spectra"] for name in ("cary.csv", "cary.xlsx"))
    assert [(e["name"], e["values"], e["geometry"]) for e in sheet] == [
        (e["name"], e["values"], e["geometry"]) for e in text
    ]
