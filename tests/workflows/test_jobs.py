"""Each job lives once: a command and its function must give the same document."""

import inspect
import re
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from labkit.cli.app import COMMANDS
from labkit.errors import Cancelled, InputError
from labkit.workflows.outcome import argument_names
from labkit.workflows.running import ANALYSES, JOBS, find_job, rerun_job, run_job

from support import FILM_MODEL, ROOT, curve, pane_csv, write

IR = "Wavelength (um),R (%)\n" + "".join(f"{um},{80 + um / 5}\n" for um in range(3, 61))
# A command, its flags, and the same as a Python user would write it.
CASES = [
    ("solar", "simulated-pane.csv", {"spectra": Path("simulated-pane.csv")}),
    (
        "solar",
        "panes --spectrum am0 --range-nm 400 900 --angle-deg 8",
        {"spectra": "panes", "spectrum": "am0", "range_nm": [400, 900], "angle_deg": 8},
    ),
    ("datasheet", "panes --standard en410", {"spectra": "panes", "standard": "en410"}),
    ("compare", "clean.csv soiled.csv", {"before": "clean.csv", "after": Path("soiled.csv")}),
    ("emissivity", "ir.csv --temperature-k 400", {"spectra": ["ir.csv"], "temperature_k": 400.0}),
    (
        "glass",
        "simulated-pane.csv --thickness-mm 4 --angle-deg 8,8",
        {"spectra": "simulated-pane.csv", "thickness_mm": 4, "angle_deg": [8, 8]},
    ),
    (
        "mirror",
        "--glass 1.5 --thickness-mm 1,4 --angles-deg 0:60:30 --metal 0.1+4i",
        {"glass": 1.5, "thickness_mm": (1, 4), "angles_deg": range(0, 61, 30), "metal": 0.1 + 4j},
    ),
    (
        "window",
        "film.toml simulated-low-e.csv --gap-mm 16 --argon 90% --emissivity 3=0.05",
        {
            "outer": Path("film.toml"),
            "inner": "simulated-low-e.csv",
            "gap_mm": 16,
            "argon": 0.9,
            "emissivity": {3: 0.05},
        },
    ),
    ("simulate", "film.toml --range-nm 400 900", {"model": "film.toml", "range_nm": (400, 900)}),
    ("fit", "panes/a.csv --model film.toml", {"spectra": "panes/a.csv", "model": "film.toml"}),
    (
        "fit",
        "panes --template single-film --thickness-mm 3 --local --jobs 1",
        {
            "spectra": "panes",
            "template": "single-film",
            "thickness_mm": 3,
            "local": True,
            "jobs": 1,
        },
    ),
    (
        "soiling loss",
        "--clean-specular clean.csv --soiled-specular soiled.csv --state spot=10mm",
        {"clean_specular": "clean.csv", "soiled_specular": "soiled.csv", "state": {"spot": "10mm"}},
    ),
    (
        "soiling report",
        "simulated-readings.csv --wash-cost 900 --energy-value-per-day 12000 --incidence-deg 15",
        {
            "campaigns": "simulated-readings.csv",
            "wash_cost": 900,
            "energy_value_per_day": 12000,
            "incidence_deg": 15,
        },
    ),
    ("design evaluate", "--pairs 2 --steps 3 --high 2.2", {"pairs": 2, "steps": 3, "high": 2.2}),
    ("design evaluate", "--antireflection single", {"antireflection": "single"}),
    (
        "design sweep",
        "--vary pairs=1,2 --profile step",
        {"vary": {"pairs": [1, 2]}, "profile": "step"},
    ),
    (
        "design optimize",
        "--pairs 1 --profile step --thickness-errors 0.02",
        {"pairs": 1, "profile": "step", "thickness_errors": 0.02},
    ),
    (
        "collector dish",
        "--cover low-e --concentration 20,50",
        {"cover": "low-e", "concentration": [20, 50]},
    ),
    ("collector tube", "--emissivity ir.csv", {"emissivity": Path("ir.csv")}),
    ("collector flat", "--absorptance 90%", {"absorptance": 0.9}),
    ("collector hot-water", "", {}),
    ("collector hot-water", "--collector tube", {"collector": "tube"}),
    ("collector concentration", "--index 1.5", {"index": 1.5}),
    (
        "collector annual",
        "--latitude-deg 35 --longitude-deg 0 --stage receiver=0.8",
        {"latitude_deg": 35, "longitude_deg": 0, "stage": {"receiver": 0.8}},
    ),
]


@pytest.fixture
def inputs():
    shutil.copytree(ROOT / "examples", ".", dirs_exist_ok=True)
    pane_csv("panes/a.csv"), pane_csv("panes/b.csv")
    write("ir.csv", IR), write("film.toml", FILM_MODEL)
    for name, level in (("clean.csv", 94), ("soiled.csv", 90)):
        write(name, "nm,R (%)\n" + "".join(f"{nm},{level}\n" for nm in range(300, 2501, 20)))


def test_every_command_has_a_job_and_every_analysis_a_case():
    assert set(JOBS) == set(COMMANDS)
    saving = {name for name, command in COMMANDS.items() if "save" in command.shared}
    assert set(ANALYSES) == saving == {name for name, _, _ in CASES}


@pytest.mark.parametrize(("name", "flags", "keywords"), CASES, ids=[case[0] for case in CASES])
def test_a_command_and_its_function_give_one_document(
    labkit, capsys, inputs, name, flags, keywords
):
    from_command = labkit(*name.split(), *shlex.split(flags))
    with ThreadPoolExecutor(1) as other_thread:
        result = other_thread.submit(find_job(name), **keywords).result()
    assert capsys.readouterr() == ("", "")
    assert result.to_dict() == from_command
    assert len(repr(result).splitlines()) <= 15
    assert f"Verdict: {from_command['verdict']}" in result._repr_html_()
    assert len(result.to_frame()) > 0


@pytest.mark.parametrize("name", ANALYSES)
def test_a_function_takes_every_flag_of_its_command_with_the_same_default(name):
    function, flags = find_job(name), COMMANDS[name].own_parameters
    assert set(flags) == argument_names(function) - {"progress", "cancel"}
    for argument in inspect.signature(function).parameters.values():
        if argument.name in flags:
            default = flags[argument.name].default
            assert default == argument.default or float(default) == argument.default


def test_every_flag_that_the_library_mentions_is_an_argument_in_python():
    """An error names the argument by its flag's name, so that argument must exist."""
    arguments = {each for name in JOBS for each in argument_names(find_job(name))}
    only_in_commands = {"help", "json", "strict", "save", "report", "plot", "rerun", "yes"}
    known = arguments | only_in_commands | {"month_first"}
    unknown = set()
    for path in (ROOT / "labkit").rglob("*.py"):
        if path.parent.name != "cli" and path.name != "pdf.py":
            flags = re.findall(r"""[ ("'`]--([a-z][a-z0-9-]*+)(?!\{)""", path.read_text("utf-8"))
            unknown |= {flag for flag in flags if flag.replace("-", "_") not in known}
    assert unknown == set()


def test_a_result_saved_from_python_runs_again_without_its_file(labkit):
    result = run_job("solar", {"spectra": Path(pane_csv()), "range_nm": (400, 900)}, save=True)
    Path("pane.csv").unlink()
    assert rerun_job(result.to_dict()["result_id"]).same
    assert labkit("results", 1, "--rerun")["same"]


def test_what_exists_only_in_memory_is_not_saved():
    with pytest.raises(InputError, match="`spectra` exists only in memory"):
        run_job("solar", {"spectra": curve([300, 2500], 0.5)}, save=True)
    assert not Path("labkit.db").exists()


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("solar", {"spectra": "panes"}),
        ("fit", {"spectra": "panes/a.csv", "model": "film.toml"}),
        ("fit", {"spectra": "panes", "model": "film.toml", "jobs": 1}),
        ("design sweep", {"vary": "pairs=1,2", "profile": "step"}),
        ("design optimize", {"pairs": 1, "profile": "step"}),
    ],
)
def test_a_long_job_reports_its_progress_and_can_be_cancelled(inputs, name, keywords):
    steps = []
    with pytest.raises(Cancelled):
        find_job(name)(**keywords, progress=lambda *step: steps.append(step), cancel=lambda: True)
    assert len(steps) == 1
