"""Writes the three simulated files in this folder, which the README and the manual use."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

from labkit import load_material, load_template
from labkit.analysis.model import Model, simulate

RANDOM = np.random.default_rng(0)
GRID_NM = np.arange(320, 2501, 20)
WASH_DAY = 16


def write(name: str, lines: list[str]) -> None:
    """Writes a file beside this script."""
    path = Path(__file__).with_name(name)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def write_scans(name: str, title: str, model: Model, traces: int) -> None:
    """Writes the first `traces` of the model's T, front R and back R, in percent with noise."""
    spectra = simulate(model, GRID_NM, angles_deg=[8])[:traces]
    columns = [100 * each.values + RANDOM.normal(0, 0.03, len(each)) for each in spectra]
    headings = ["Wavelength (nm)", *(f"{each.name} (%)" for each in spectra)]
    lines = [f"# SIMULATED data: {title}", ",".join(headings)]
    for wavelength_nm, *percents in zip(GRID_NM, *columns, strict=True):
        cells = [f"{percent:.2f}" for percent in percents]
        lines.append(",".join([str(wavelength_nm), *cells]))
    write(name, lines)


def write_readings() -> None:
    """Writes four weeks of reflectometer readings, in which a steeper mirror soils more slowly."""
    lines = [
        "# SIMULATED data: three mirrors and one wash",
        "time,mirror,reflectance,tilt_deg,event",
    ]
    level_loss_pp = 0.0
    for day in range(0, 29, 2):
        when = date(2024, 3, 1) + timedelta(days=day)
        if day == WASH_DAY:
            lines.append(f"{when} 07:00,,,,wash")
            level_loss_pp = 0.0
        elif day > 0:
            level_loss_pp += RANDOM.gamma(4, 0.2)
        for mirror, tilt_deg in (("A", 0), ("B", 30), ("C", 60)):
            percent = 95.2 - level_loss_pp * np.cos(np.radians(tilt_deg)) + RANDOM.normal(0, 0.1)
            lines.append(f"{when} 08:00,{mirror},{percent:.1f},{tilt_deg},")
    write("simulated-readings.csv", lines)


if __name__ == "__main__":
    template = load_template("silver-low-e", substrate=load_material("low-iron-glass"))
    coated = template.with_substrate(thickness_mm=4)
    truth = {
        "top oxide.thickness_nm": 47,
        "silver.thickness_nm": 12.5,
        "bottom oxide.thickness_nm": 26,
    }
    write_scans(
        "simulated-pane.csv",
        "4 mm of low-iron glass at 8 degrees",
        Model(substrate=coated.substrate),
        traces=2,
    )
    write_scans(
        "simulated-low-e.csv",
        "12.5 nm of silver between oxides on that pane",
        coated.with_values(truth),
        traces=3,
    )
    write_readings()
