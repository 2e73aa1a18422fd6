"""How a measurement was saved is no part of it, so no figure, uncertainty or verdict may follow it.

Figures must hold to 1e-6, or to 1e-4 where the data are resampled, and uncertainties to 2 %.
Emissivity, the collectors and glass have such tests beside their own.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from labkit import Layer, Model, Substrate
from labkit.analysis.model import simulate

from support import FILM_MODEL, write

GRID_NM = np.arange(320.0, 2501, 20)
NOISE = 0.002


@dataclass(frozen=True)
class Layout:
    stem: str = "sample"
    is_reversed: bool = False
    x_unit: str = "nm"
    is_percent: bool = False
    is_split: bool = False
    flags: tuple = ()


LAYOUTS = {
    "renamed": Layout(stem="opaque diffuse back R 60deg relative percent"),
    "reordered": Layout(is_reversed=True),
    "in µm and percent": Layout(x_unit="um", is_percent=True),
    "in wavenumbers": Layout(x_unit="cm-1"),
    "resampled": Layout(flags=("--resample-nm", 2)),
    "split": Layout(is_split=True),
}


def save(layout, curves, suffix=""):
    """`curves` are values under their headings. Split, the parts' noise adds up to the whole's."""
    scale, unit = (100, "%") if layout.is_percent else (1, "fraction")
    traces = []
    for name, values in curves.items():
        parts = {"hemispherical": (1, 1)}
        if layout.is_split:
            parts = {"specular": (0.7, 0.8), "diffuse": (0.3, 0.6)}
        for part, (share, noise_share) in parts.items():
            sigma = np.full(len(values), noise_share * NOISE)
            traces.append((f"{name} {part} ({unit})", share * values * scale, sigma * scale))
    axes = {
        "nm": ("Wavelength (nm)", GRID_NM),
        "um": ("Wavelength (um)", GRID_NM / 1000),
        "cm-1": ("Wavenumber (cm-1)", 1e7 / GRID_NM),
    }
    columns = [axes[layout.x_unit]]
    for heading, values, sigma in traces[:: -1 if layout.is_reversed else 1]:
        columns += [(heading, values), (f"sigma {heading}", sigma)]
    lines = [",".join(heading for heading, _ in columns)]
    lines += [",".join(map(str, row)) for row in zip(*(each for _, each in columns), strict=True)]
    return write(f"{layout.stem}{suffix}.csv", "\n".join(lines) + "\n")


def noisy(values, seed):
    return values + np.random.default_rng(seed).normal(0, NOISE, len(values))


def film():
    model = Model(
        layers=(Layer(material=2.0, thickness_nm=150),),
        substrate=Substrate(material=1.52, thickness_mm=3),
    )
    by_quantity = {each.quantity: each.values for each in reversed(simulate(model, GRID_NM))}
    return {"T": noisy(by_quantity["transmittance"], 1), "R": noisy(by_quantity["reflectance"], 2)}


def solar(labkit, layout):
    document = labkit("solar", save(layout, film()), "--sigma-scale", 0.003, *layout.flags)
    totals = [
        row for row in document["results"] if row["name"].split()[1] not in ("specular", "diffuse")
    ]
    totals.sort(key=lambda row: row["quantity"])
    sigmas = [row[key] for row in totals for key in ("sigma", "sigma_noise", "sigma_scale")]
    return [row["value"] for row in totals], sigmas, document["verdict"]


def soiling_loss(labkit, layout):
    mirror = 0.94 - 0.5 * np.exp((320 - GRID_NM) / 60)
    files = []
    for kind, whole, losses in (
        ("specular", replace(layout, is_split=False), (0, 0.05)),
        ("hemispherical", layout, (0, 0.01)),
    ):
        for state, loss in zip(("clean", "soiled"), losses, strict=True):
            values = noisy(mirror * (1 - loss), len(files))
            name = save(whole, {"R": values}, f"-{state}-{kind}")
            if kind == "specular":
                write(name, Path(name).read_text("utf-8").replace("hemispherical", "specular"))
            files += [f"--{state}-{kind}", name]
    document = labkit("soiling", "loss", *files, *layout.flags)
    keys = ("specular_loss", "hemispherical_loss", "scattering_share")
    sigmas = [document[f"{key}_sigma"] for key in keys]
    return [document[key] for key in keys], sigmas, document["verdict"]


def fit(labkit, layout):
    model = write("film.toml", FILM_MODEL)
    document = labkit("fit", save(layout, film()), "--model", model, *layout.flags)
    (layer,) = document["layers"]
    low_nm, high_nm = layer["thickness_range_nm"]
    return [layer["thickness_nm"] / 150, document["rms"]], [high_nm - low_nm], document["verdict"]


@pytest.mark.parametrize("change", LAYOUTS)
@pytest.mark.parametrize("analysis", [solar, soiling_loss, fit])
def test_how_a_measurement_was_saved_changes_nothing(labkit, analysis, change):
    figures, sigmas, verdict = analysis(labkit, Layout())
    found = analysis(labkit, LAYOUTS[change])
    assert found[0] == pytest.approx(figures, abs=1e-4 if change == "resampled" else 1e-6)
    assert found[1] == pytest.approx(sigmas, rel=0.02)
    assert found[2] == verdict == "sound"
