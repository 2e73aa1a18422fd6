from pathlib import Path

import pytest

from labkit.formats.model_file import load_model

from support import write

COATING = """
[[layers]]
name = "top oxide"
material = { value = 2.0, min = 1.8, max = 2.3 }
thickness_nm = 45

[[layers]]
name = "silver"
material = { model = "drude", eps_inf = 4, plasma_ev = 9, damping_ev = 0.08 }
thickness_nm = { value = 14, min = 4, max = 30 }

[substrate]
material = "low-iron-glass"
thickness_mm = "sample"
"""
DISH = ("--concentration", 50, "--receiver-k", 700)


def test_an_improved_coating_gives_its_heat_as_a_cover_and_stays_free(labkit):
    """The heats are checked against `collector dish`, which has no part in the search."""
    write("start.toml", COATING.replace('"sample"', "4"))
    command = "design optimize start.toml --vary thicknesses --objective dish --save-model b.toml"
    best = labkit(*command.split(), *DISH)
    assert best["verdict"] == "sound"
    for name, heat_w in (("start.toml", best["start"]["objective"]), ("b.toml", best["objective"])):
        rows = labkit("collector", "dish", "--cover", name, *DISH)["results"]
        assert rows[-1]["power_w"] == pytest.approx(heat_w)
    (silver,) = best["parameters"]
    assert (silver["label"], silver["start"]) == ("silver: thickness (nm)", 14)
    saved = load_model("b.toml").free_parameters()
    assert [(each, each.min, each.max) for each in saved.values()] == [
        (2.0, 1.8, 2.3),
        (silver["optimum"], 4, 30),
    ]


def test_varied_constants_are_named_in_words(labkit):
    write("start.toml", COATING)
    command = "design optimize start.toml --vary free --thickness-errors 0".split()
    assert "--thickness-mm" in labkit.error(*command)
    text = labkit.text(*command, "--thickness-mm", 4, "--report", "page.html")
    assert "--vary thicknesses" in text
    assert "at the start" in text
    assert "choose them: top oxide: refractive index n." in Path("page.html").read_text("utf-8")
