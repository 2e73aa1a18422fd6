"""The demonstration: the whole job on simulated benches, ending in one report."""

from __future__ import annotations

from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path

import numpy as np

from labkit.analysis.fitting import FitResult, find_structure, fit
from labkit.analysis.glass import extract_constants
from labkit.analysis.library import LibraryMaterial
from labkit.analysis.materials import Material
from labkit.analysis.mirror import study_mirror
from labkit.analysis.scatter import ScatterScan
from labkit.analysis.soiling import study_campaigns
from labkit.analysis.weighting import SOLAR_BAND_NM, named_weighting, solar_weighted
from labkit.db.store import Store
from labkit.drivers.plan import ScanPlan
from labkit.drivers.sim.samples import named_sample
from labkit.formats.campaigns import read_campaign
from labkit.formats.files import PathLike
from labkit.formats.material_file import write_material
from labkit.formats.model_file import load_template
from labkit.formats.writing import write_file
from labkit.notices import as_notices
from labkit.reports.content import Section, describe_inputs
from labkit.reports.figures import spectra_chart
from labkit.reports.fit import fit_section
from labkit.reports.glass import glass_section, mirror_section
from labkit.reports.page import render_page
from labkit.reports.scatter import scatter_section
from labkit.reports.soiling import campaign_sections
from labkit.reports.spectra import solar_section, spectra_section
from labkit.spectrum import Progress, Sample, Spectrum, no_progress
from labkit.workflows.benches import open_bench
from labkit.workflows.capture import capture

__all__ = ["Demo", "run_demo"]

_STEP_NM = 20.0
_CAMPAIGN_FILE = "wodonga_20220220_20220226.xlsx"
_CAMPAIGN_CREDIT = (
    "These are real measurements by Picotti, Cholette, Anderson, Steinberg and Manzolini (Solar "
    "Energy 263, 2023, 111945), from the mirror-soiling-data package (MIT licence, © 2023 Michael "
    "Cholette)."
)


@dataclass(frozen=True)
class Demo:
    """The files that the demonstration wrote, what it found, and its sections' notices."""

    report: Path
    database: Path
    findings: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def _scan(
    store: Store,
    sample: str,
    plans: list[ScanPlan],
    progress: Progress,
    bench_name: str = "sim-spectrophotometer",
) -> list[int]:
    scan_ids: list[int] = []
    with open_bench(bench_name, sim_sample=sample, sim_seed=1) as bench:
        for plan in plans:
            scan_ids += capture(
                bench, plan, sample=Sample(name=f"simulated {sample}"), db=store, progress=progress
            ).scan_ids
    return scan_ids


def _mirror_comparison(glass: Material, scan: Spectrum) -> Section:
    study = study_mirror(
        metal=LibraryMaterial("silver"),
        glass=glass,
        thicknesses_mm=[scan.sample.thickness_mm or 0.0],
        angles_deg=[scan.geometry.angle_deg or 0.0],
    )
    (case,) = study.cases
    rms = np.sqrt(np.mean((case.reflectance.at(scan.wavelength_nm) - scan.values) ** 2))
    section = mirror_section(study)
    section.findings.insert(
        0,
        "From the extracted n,k the mirror's solar reflectance is predicted as "
        f"{case.solar_reflectance:.4f}; its scan gives {solar_weighted(scan).value:.4f}. "
        f"The two spectra differ by {rms:.4f} rms.",
    )
    curves = [
        replace(scan, name="scan"),
        replace(case.reflectance, name="predicted", sample=scan.sample),
    ]
    section.charts = [
        spectra_chart("The mirror's scan, and its prediction from the pane's n,k.", curves)
    ]
    section.inputs += describe_inputs([scan])
    return section


def _structure_finding(found: FitResult) -> str:
    def silvers(layers: list[tuple[str, float]]) -> str:
        return " and ".join(f"{nm:.1f}" for name, nm in layers if name.startswith("silver"))

    true_layers = named_sample("double-silver").model.layers
    truth = silvers([(part.name, part.total_thickness_nm) for part in true_layers])
    fitted = silvers([(layer["name"], layer["thickness_nm"]) for layer in found.layers])
    return (
        f"Unknown coating: told nothing of it or its glass, the fit finds {found.structure}, "
        f"of {fitted} nm, with an rms residual of {found.rms:.4f}. "
        f"The simulated sample has {truth} nm."
    )


def _gonio_sections(store: Store, progress: Progress) -> list[Section]:
    specular = ScanPlan(
        quantity="reflectance", range_nm=(380, 950), step_nm=30, angles_deg=(8, 30, 60)
    )
    scatter = ScanPlan(quantity="brdf", range_nm=(650, 650), angles_deg=(30,))
    *spectra, brdf = _scan(store, "soiled-mirror", [specular, scatter], progress, "sim-gonio")
    section = spectra_section(
        "A soiled mirror on the gonio-reflectometer", [store.load(each) for each in spectra]
    )
    scan = store.load_any(brdf)
    assert isinstance(scan, ScatterScan)
    return [section, scatter_section([scan])]


def _campaign_section() -> Section:
    import mirror_soiling_data

    with resources.as_file(mirror_soiling_data.get_dataset_path("wodonga")) as folder:
        campaign = read_campaign(folder / _CAMPAIGN_FILE)
    campaign = replace(
        campaign,
        origin=replace(
            campaign.origin, source=f"mirror-soiling-data: {_CAMPAIGN_FILE}", metadata={}
        ),
    )
    (section,) = campaign_sections(study_campaigns([campaign]))
    section.findings.append(_CAMPAIGN_CREDIT)
    return replace(section, title="A real field campaign: Wodonga, February 2022")


def run_demo(folder: PathLike = "labkit-demo", *, progress: Progress = no_progress) -> Demo:
    """Writes labkit.db, glass-nk.csv and report.html in `folder`. Earlier scans stay stored."""
    out = Path(folder)
    store = Store(out / "labkit.db")
    through = ScanPlan(quantity="transmittance", range_nm=SOLAR_BAND_NM, step_nm=_STEP_NM)
    front = replace(through, quantity="reflectance")
    back = replace(front, side="back")

    def measured(sample: str, *plans: ScanPlan) -> list[Spectrum]:
        return [store.load(scan_id) for scan_id in _scan(store, sample, list(plans), progress)]

    pane = measured("low-iron-glass", through, front)
    mirror = measured("silver-mirror", through, front)
    coated = measured("heat-mirror", through, front, back)
    unknown = measured("double-silver", through, front, back)

    constants = extract_constants(pane)
    write_material(out / "glass-nk.csv", constants)
    glass = constants.material()
    fitted = fit(
        load_template("tin-oxide-low-e", substrate=glass),
        coated,
        range_nm=SOLAR_BAND_NM,
        progress=progress,
    )
    truth_nm = named_sample("heat-mirror").model.layers[0].total_thickness_nm
    found = find_structure(unknown, progress=progress)
    scans = [*pane, *mirror, *coated, *unknown]
    sections = [
        glass_section(constants),
        _mirror_comparison(glass, mirror[1]),
        fit_section(fitted),
        fit_section(found),
        solar_section(scans, [solar_weighted(each) for each in scans], named_weighting()),
        *_gonio_sections(store, progress),
        _campaign_section(),
    ]
    findings = [
        f"Pane: {sections[0].findings[0]}",
        f"Mirror: {sections[1].findings[0]}",
        f"Heat mirror: the fit finds {fitted.layers[0]['thickness_nm']:.1f} nm of doped tin oxide, "
        f"where the simulated sample has {truth_nm:g} nm, with an rms residual of "
        f"{fitted.rms:.4f}.",
        _structure_finding(found),
        f"Field campaign: {sections[-1].findings[2]}",
        "The scans are simulated. The field campaign is real, and its section credits its authors.",
    ]
    title = "labkit demonstration"
    progress("Writing the report", 0, 1)
    write_file(
        out / "report.html",
        render_page([Section(title=title, findings=findings), *sections], title=title),
    )
    progress("Writing the report", 1, 1)
    warnings = as_notices(text for section in sections for text in section.warnings)
    return Demo(out / "report.html", store.path, tuple(findings), warnings)
