"""labkit as a notebook meets it.

The pane is lossless with n = 1.5, so by Fresnel's formula its T is 12/13 and its R is 1/13.
"""

import dataclasses
import doctest
import importlib
import inspect
import pkgutil
import re
import shutil
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest

import labkit
from labkit.workflows.outcome import argument_names
from labkit.workflows.preparing import ReadingOptions

from support import FILM_MODEL, ROOT, curve, pane_csv, write

JOBS = ["solar", "emissivity", "glass", "mirror", "fit", "soiling_report", "capture"]
JOBS += ["datasheet", "compare", "window"]
LOW_E = "examples/simulated-low-e.csv"
CALLS = {
    "solar": lambda: labkit.solar([pane_csv(f"{'long-' * 9}{at}.csv") for at in range(40)]),
    "emissivity": lambda: labkit.emissivity(curve(range(5000, 50001, 500), 0.9)),
    "datasheet": lambda: labkit.datasheet(LOW_E),
    "compare": lambda: labkit.compare(pane_csv(), LOW_E),
    "glass": lambda: labkit.glass(pane_csv(), thickness_mm=3),
    "mirror": lambda: labkit.mirror(1.5, thickness_mm=[1, 2, 3], angles_deg="0:60:10"),
    "fit": lambda: labkit.fit(
        LOW_E, template="silver-low-e", substrate="low-iron-glass", thickness_mm=4
    ),
    "window": lambda: labkit.window(pane_csv(), LOW_E, gap_mm=16, emissivity={3: 0.05}),
    "soiling_report": lambda: labkit.soiling_report("examples/simulated-readings.csv"),
    "capture": lambda: labkit.capture(
        "sim-gonio", sample="x", quantity="R", range_nm=(500, 600), step_nm=50, angles_deg=[20, 40]
    ),
}


@pytest.fixture(autouse=True)
def _examples():
    shutil.copytree(ROOT / "examples", "examples")


def modules_with_examples():
    for found in pkgutil.walk_packages(labkit.__path__, "labkit."):
        path = Path(found.module_finder.path, found.name.rpartition(".")[2] + ".py")
        if path.exists() and ">>> " in path.read_text(encoding="utf-8"):
            yield found.name
    yield "labkit"


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_in_docstrings_run(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("name", JOBS)
def test_a_job_is_listed_and_its_docstring_is_whole(name):
    function = getattr(labkit, name)
    text = inspect.getdoc(function)
    assert name in dir(labkit)
    for heading in ("Parameters", "Returns", "References", "Examples"):
        assert f"\n{heading}\n---" in text
    described = " ".join(line for line in text.splitlines() if line[:1].strip()).replace(",", " ")
    undescribed = argument_names(function) - set(described.split())
    if "**reading" in described:  # It refers to `solar`, which describes these.
        undescribed -= set(ReadingOptions.__annotations__)
    assert undescribed == set()


@pytest.mark.parametrize("name", JOBS)
def test_a_result_shows_itself_briefly_and_plots_and_reports(name):
    result = CALLS[name]()
    lines = repr(result).splitlines()
    assert len(lines) <= 15
    assert max(map(len, lines)) <= 80
    assert lines[0].startswith(f"Verdict: {result.verdict}")
    assert ">>> " in inspect.getdoc(type(result))
    assert "<table" in result._repr_html_()
    assert " --" not in result._repr_html_()
    assert result.to_frame().attrs["verdict"] == result.verdict
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    assert f"Verdict: {result.verdict}" in result.report("r.html").read_text(encoding="utf-8")


def test_in_a_notebook_three_lines_take_a_file_to_a_plotted_fit(monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(Path("ipython").resolve()))
    lines = [
        "import labkit",
        f"result = labkit.fit('{LOW_E}', template='silver-low-e', "
        "substrate='low-iron-glass', thickness_mm=4)",
        "result.plot()",
    ]
    cells = [nbformat.v4.new_code_cell(code) for code in ("\n".join(lines), "result")]
    notebook = nbformat.v4.new_notebook(cells=cells)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    (figure,), (summary,) = (cell.outputs for cell in notebook.cells)
    assert "image/png" in figure.data
    # The example was simulated with 12.5 nm of silver.
    found_nm = re.search(r"silver: ([\d.]+)", summary.data["text/html"])[1]
    assert float(found_nm) == pytest.approx(12.5, abs=0.5)


def test_paths_spectra_and_lists_give_the_same_answers():
    spectra = labkit.read_spectra(pane_csv())
    for given in (Path("pane.csv"), spectra, tuple(spectra), iter(spectra), [spectra], "*.csv"):
        values = [each.value for each in labkit.solar(given).results]
        assert values == pytest.approx([12 / 13, 1 / 13])
    assert labkit.solar(spectra[0]).value == pytest.approx(12 / 13)
    assert labkit.glass(spectra, thickness_mm=3).n == pytest.approx(1.5)


def test_spectra_in_hand_take_processing_steps():
    grid_nm = range(300, 2501, 20)
    result = labkit.solar(
        curve(grid_nm, 0.45), reference=curve(grid_nm, 0.9), certificate=curve(grid_nm, 0.98)
    )
    assert result.value == pytest.approx(0.45 / 0.9 * 0.98)


def test_a_model_is_built_from_numbers_and_names_and_fitted():
    def coated(thickness_nm):
        film = labkit.Layer(name="film", material=2.0, thickness_nm=thickness_nm)
        return labkit.Model(layers=[film], substrate=labkit.Substrate(material="silver"))

    # Airy's formula for one film on a semi-infinite substrate.
    grid_nm = np.arange(400.0, 1000, 10)
    silver = labkit.load_material("silver").index(grid_nm)
    top, bottom = -1 / 3, (2 - silver) / (2 + silver)
    phase = np.exp(4j * np.pi * 2.0 * 235 / grid_nm)
    reflectance = abs((top + bottom * phase) / (1 + top * bottom * phase)) ** 2
    result = labkit.fit(curve(grid_nm, reflectance), coated(labkit.Free(500, min=50, max=900)))
    assert result.layers[0]["thickness_nm"] == pytest.approx(235, abs=0.01)


def test_a_spectrum_shows_itself_briefly_and_its_name_stays_text():
    spectrum = curve(range(300, 2501), 0.5, sigma=0.01, name="<script>\x1b[2J")
    assert repr(spectrum) == "<Spectrum <script>: reflectance, 2201 points, 300-2500 nm>"
    assert "<script>" not in spectrum._repr_html_()
    assert "<script>" not in labkit.solar(spectrum)._repr_html_()
    figure = curve([300, 400], 0.2).plot(spectrum.plot())
    assert [line.get_ydata()[0] for line in figure.axes[0].lines] == [0.5, 0.2]


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: labkit.glass("pane.csv"), "`thickness_mm`"),
        (lambda: labkit.solar("pane.csv", range_nm=(100, 900)), "`range_nm`"),
        (lambda: labkit.solar("pane.csv", range_nm=400), "`range_nm`"),
        (lambda: labkit.solar("pane.csv", x_unit="furlong"), "`x_unit`"),
        (lambda: labkit.solar("pane.csv", angel_deg=8), "'angle_deg'"),
        (lambda: labkit.solar("pane.csv").value, "`results`"),
        (lambda: labkit.solar(curve([300, 2500], 50), y_unit="percent"), "`y_unit`"),
        (lambda: labkit.solar({"a": curve([300, 2500], 0.5)}), "A dict is no spectrum"),
        (lambda: labkit.solar("pane.csv", progress=True), "`progress`"),
        (lambda: labkit.Layer(material=2, thickness_nm=(10, 100)), "thickness_nm"),
        (lambda: labkit.Model(substrate="bk7"), "Substrate("),
        (lambda: labkit.soiling_report(labkit.solar("pane.csv").to_frame()), "DataFrame"),
        (lambda: labkit.solar(1), '"scan:1"'),
        (lambda: labkit.solar(np.ones(3)), "labkit.Spectrum"),
        (lambda: labkit.mirror(glass=1.5), "`thickness_mm`"),
        (lambda: labkit.mirror(glass="pane.csv", thickness_mm=1), "thickness_mm="),
        (lambda: labkit.fit("pane.csv", "film.toml", template="single-film"), "`template`"),
        (lambda: labkit.fit("pane.csv", "film.toml", bandwidth_nm="wide"), "`bandwidth_nm`"),
        (lambda: labkit.capture("sim-gonio", sample="x"), "`quantity`, `range_nm`"),
        (
            lambda: labkit.soiling_report("examples/simulated-readings.csv", wash_cost=1),
            "`energy_value_per_day`",
        ),
    ],
)
def test_an_error_names_the_argument_and_no_flag(call, named):
    pane_csv(), write("film.toml", FILM_MODEL)
    with pytest.raises(labkit.LabkitError) as raised:
        call()
    assert named in str(raised.value)
    assert "--" not in str(raised.value)


def of_sample(name, spectrum):
    return dataclasses.replace(spectrum, sample=name)


def test_scans_are_not_paired_silently_where_they_may_be_of_different_samples():
    infrared_nm, visible_nm = range(5000, 50001, 250), range(400, 701, 10)
    first = [curve(infrared_nm, 0.8), curve(infrared_nm, 0.15, "transmittance")]
    second = [curve(infrared_nm, 0.9), curve(infrared_nm, 0.05, "transmittance")]
    assert labkit.emissivity(first + second).verdict == "unreliable"
    grouped = labkit.emissivity([first, second])
    assert [each.normal for each in grouped.results] == pytest.approx([0.05, 0.05])
    named_apart = [of_sample("a", first[0]), of_sample("b", first[1])]
    assert "samples-differ" in [each.code for each in labkit.emissivity(named_apart).notices]
    reflected, passed = curve(visible_nm, 1 / 13), curve(visible_nm, 12 / 13, "transmittance")
    other = curve(visible_nm, 0.8, "transmittance")
    assert labkit.glass([reflected, passed], thickness_mm=4).verdict == "sound"
    for pane in ([reflected, passed, other], [of_sample("a", reflected), of_sample("b", other)]):
        assert labkit.glass(pane, thickness_mm=4).verdict == "caution"


def test_unnamed_spectra_are_fitted_one_by_one_when_asked():
    write("film.toml", FILM_MODEL)
    model = labkit.load_model("film.toml")
    scans = []
    for thickness_nm in (280, 420):
        solution = model.with_values({"film.thickness_nm": thickness_nm}).solve(range(400, 900, 10))
        scans.append(curve(range(400, 900, 10), solution.transmittance[0], "transmittance"))
    result = labkit.fit(scans, model, each=True, jobs=1)
    found_nm = [each.layers[0]["thickness_nm"] for each in result.fits.values()]
    assert found_nm == pytest.approx([280, 420])


def test_a_masked_point_is_refused_and_not_read_as_what_it_hides():
    values = np.ma.array([0.9, 0.0, 0.9], mask=[False, True, False])
    with pytest.raises(labkit.LabkitError, match="one finite number"):
        labkit.Spectrum(wavelength_nm=[400, 500, 600], values=values)
