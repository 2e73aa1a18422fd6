"""Writes the three simulated files in this folder, which the README and the manual use."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

from labkit import load_material, load_template
from labkit.analysis.model import Model, simulate

RANDOM = np.random.default_rng(0)
GRID_NM = np.arange(320, 2501, 20)


def write(name: str, lines: list[str]) -> None:
    Path(__file__).with_name(name).write_text(
        "\n".join(lines) + "\n", encoding="utf-8", newline="\n"
    )


def write_scans(name: str, title: str, model: Model, traces: int) -> None:
    spectra = simulate(model, GRID_NM, angles_deg=[8])[:traces]
    columns = [100 * each.values + RANDOM.normal(0, 0.03, len(each)) for each in spectra]
    heading = ",".join(["Wavelength (nm)", *(f"{each.name} (%)" for each in spectra)])
    rows = [
        ",".join([str(nm), *(f"{value:.2f}" for value in row)])
        for nm, *row in zip(GRID_NM, *columns, strict=True)
    ]
    write(name, [f"# SIMULATED data: {title}", heading, *rows])


def write_readings() -> None:
    lines = [
        "# SIMULATED data: three mirrors and one wash",
        "time,mirror,reflectance,tilt_deg,event",
    ]
    soiled = 0.0
    for day in range(0, 29, 2):
        when = date(2024, 3, 1) + timedelta(days=day)
        if day == 16:
            lines.append(f"{when} 07:00,,,,wash")
        soiled = 0.0 if day in (0, 16) else soiled + RANDOM.gamma(4, 0.2)
        for mirror, tilt_deg in (("A", 0), ("B", 30), ("C", 60)):
            percent = 95.2 - soiled * np.cos(np.radians(tilt_deg)) + RANDOM.normal(0, 0.1)
            lines.append(f"{when} 08:00,{mirror},{percent:.1f},{tilt_deg},")
    write("simulated-readings.csv", lines)


if __name__ == "__main__":
    coated = load_template(
        "silver-low-e", substrate=load_material("low-iron-glass")
    ).with_substrate(thickness_mm=4)
    truth = {
        "top oxide.thickness_nm": 47,
        "silver.thickness_nm": 12.5,
        "bottom oxide.thickness_nm": 26,
    }
    write_scans(
        "simulated-pane.csv",
        "4 mm of low-iron glass at 8 degrees",
        Model(substrate=coated.substrate),
        2,
    )
    write_scans(
        "simulated-low-e.csv",
        "12.5 nm of silver between oxides on that pane",
        coated.with_values(truth),
        3,
    )
    write_readings()
