"""Redraws the studies of Rostami 2019, under its conventions.

Run it as: python examples/thesis_studies.py [FOLDER]
"""

import sys
from dataclasses import replace
from pathlib import Path

from labkit import load_material
from labkit.analysis.collectors import Dish, compare_covers, low_e_cover, model_cover
from labkit.analysis.design import Conditions, evaluate, heat_mirror, sweep
from labkit.analysis.mixtures import Porous
from labkit.reports.collectors import dish_section
from labkit.reports.content import Section
from labkit.reports.design import evaluation_section, sweep_section
from labkit.reports.figures import render_chart
from labkit.reports.page import render_page

PROFILES = ["step", "linear", "cubic", "quintic"]
# For each receiver temperature: its concentration, and the centres of one, two and three mirrors.
DISHES = {
    500: (6, [[5800], [6600, 9200], [5800, 7800, 10500]]),
    1000: (40, [[3240], [3500, 4800], [2900, 4000, 5600]]),
    1500: (200, [[2160], [2400, 3700], [1930, 3000, 4800]]),
}


def thesis(end_nm: float, start_nm: float = 10) -> Conditions:
    """The thesis's conventions, with both bands running from `start_nm` to `end_nm`."""
    band_nm = (start_nm, end_nm)
    return Conditions(
        spectrum="blackbody:5778",
        thermal="normal",
        range_nm=band_nm,
        thermal_range_nm=band_nm,
        step_nm=10,
    )


def sweeps() -> dict[str, Section]:
    """The mirror against angle, pairs, steps and indices, and two mirrors against centres."""
    single = heat_mirror([5800])
    conditions = thesis(10_000)
    angles = {"angle": range(0, 81, 10), "profile": PROFILES}
    studies = {
        "angle-s": sweep(
            single, angles, replace(conditions, thermal="directional", polarisation="s")
        ),
        "angle-p": sweep(
            single, angles, replace(conditions, thermal="directional", polarisation="p")
        ),
        "pairs": sweep(single, {"pairs": [2, 3, 5, 8, 12, 20], "profile": PROFILES}, conditions),
        "steps": sweep(single, {"steps": [3, 5, 10, 20, 40], "profile": PROFILES[1:]}, conditions),
        "indices": sweep(
            single,
            {"high": [1.8, 2, 2.2, 2.4, 2.5, 2.6], "low": [1.1, 1.2, 1.3, 1.4, 1.5, 1.6]},
            conditions,
        ),
        "stacking-centres": sweep(
            heat_mirror([6600, 9200]),
            {"center1": range(5000, 7801, 400), "center2": range(7600, 11_201, 400)},
            thesis(15_000),
        ),
    }
    return {name: sweep_section(each) for name, each in studies.items()}


def coatings() -> dict[str, Section]:
    """Three stacked mirrors, and one mirror of materials that absorb."""
    found = {"stacking-three": evaluate(heat_mirror([5800, 7800, 10500]), thesis(15_000))}
    porous_silica = Porous(material=load_material("silica"), porosity=0.3)
    for name in ("TiO2", "ZnSe"):
        model = heat_mirror([5800], high=load_material(name), low=porous_silica)
        # Measured constants do not reach down to the thesis's 10 nm.
        found[f"absorption-{name}"] = evaluate(
            model, thesis(10_000, start_nm=max(model.range_nm[0], 200))
        )
    return {name: evaluation_section(each) for name, each in found.items()}


def dishes() -> dict[str, Section]:
    """A dish behind one, two and three mirrors, and behind a conventional cover."""
    conditions = thesis(50_000)
    sections = {}
    for receiver_k, (concentration, stacks) in DISHES.items():
        models = [
            replace(heat_mirror(centers_nm), name=f"{len(centers_nm)} mirror(s)")
            for centers_nm in stacks
        ]
        study = compare_covers(
            [*(model_cover(each, conditions) for each in models), low_e_cover(conditions)],
            concentrations=[concentration / 2, concentration, 4 * concentration],
            receivers_k=[receiver_k],
            # The published powers imply this irradiance, which is twice real sunshine.
            dish=Dish(irradiance_w_m2=2012),
        )
        sections[f"dish-power-{receiver_k}K"] = dish_section(study)
    return sections


def main(folder: Path) -> None:
    """Writes a figure for each study, and one page with them all, in `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    sections = sweeps() | coatings() | dishes()
    for name, section in sections.items():
        section.title = name.replace("-", " ")
        (folder / f"{name}.png").write_bytes(render_chart(section.charts[0], "png"))
    page = render_page(list(sections.values()), title="The studies of Rostami 2019, recomputed")
    (folder / "report.html").write_text(page, encoding="utf-8")
    print(f"Wrote {len(sections)} figures and report.html in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "thesis-studies"))
