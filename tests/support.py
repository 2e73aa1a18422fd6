"""Helpers that several test modules share."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from labkit import Geometry, Sample, Spectrum
from labkit.analysis.design import Conditions

ROOT = Path(__file__).resolve().parents[1]


def shared(relative):
    """A real file from the reference folder beside the checkout; the test is skipped without it."""
    path = ROOT.parent / "shared" / "data" / relative
    if not path.exists():
        pytest.skip("the real files in ../shared/data are not beside this checkout")
    return path


def curve(
    wavelength_nm,
    values,
    quantity="reflectance",
    *,
    sigma=None,
    thickness_mm=None,
    name="",
    **geometry,
):
    wavelength_nm = np.asarray(wavelength_nm, dtype=float)
    return Spectrum(
        wavelength_nm=wavelength_nm,
        values=np.broadcast_to(values, wavelength_nm.shape),
        sigma=None if sigma is None else np.broadcast_to(sigma, wavelength_nm.shape),
        quantity=quantity,
        name=name,
        geometry=Geometry(**geometry),
        sample=Sample(thickness_mm=thickness_mm),
    )


def write(name, text, encoding="utf-8"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return str(path)


def pane_csv(name="pane.csv", low_nm=300, high_nm=2500):
    """A lossless pane of n = 1.5: R = 2ρ/(1 + ρ) = 1/13 and T = 12/13, with ρ = 0.04."""
    rows = "".join(
        f"{nm},{1200 / 13:.8f},{100 / 13:.8f}\n" for nm in range(low_nm, high_nm + 1, 20)
    )
    return write(name, "Wavelength (nm),T (%),R (%)\n" + rows)


def thesis(end_nm):
    """Rostami's conventions, with both bands ending here."""
    band_nm = (10, end_nm)
    return Conditions(
        spectrum="blackbody:5778",
        thermal="normal",
        range_nm=band_nm,
        thermal_range_nm=band_nm,
        step_nm=10,
    )


def sql(path, statement):
    """Straight to SQLite, past labkit."""
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def mentions(texts, *words):
    return any(all(word in text for word in words) for text in texts)


FILM_MODEL = """
[[layers]]
name = "film"
material = 2.0
thickness_nm = { value = 700, min = 100, max = 900 }

[substrate]
material = 1.52
thickness_mm = 3
"""

RICH_MODEL = """
[[layers]]
name = "cap"
roughness_nm = { value = 4, min = 0, max = 9 }
thickness_nm = { value = 40, min = 10, max = 90 }
material = { model = "tauc-lorentz", amplitude_ev = { value = 150 }, \
energy_ev = 4.5, damping_ev = 1.5, gap_ev = 3.3 }

[[layers]]
type = "repeat"
name = "pairs"
count = 2

[[layers.layers]]
material = { model = "bruggeman", host = "silica", inclusion = 1, \
fraction = { value = 0.2, min = 0, max = 1 } }
thickness_nm = { value = 70, min = 0 }

[[layers.layers]]
name = "high"
material = { same_as = "cap.material" }
thickness_nm = { same_as = "cap.thickness_nm", scale = 2, offset = 1 }
roughness_nm = 3

[[layers]]
type = "graded"
start = { value = 2.0, min = 1.6, max = 2.4 }
end = { n = 1.6, k = 0.01 }
thickness_nm = { value = 60, min = 20, max = 90 }
steps = 3

[substrate]
material = { value = 1.5, min = 1.4, max = 1.7 }
thickness_mm = 2

[[back_layers]]
material = { model = "table", wavelength_nm = [300, 3000], n = [1.4, 1.3], k = [0, 0] }
thickness_nm = 100
roughness_nm = 10
"""
