"""Commands for glass, mirrors, materials and weighted values."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.app import ANALYSIS, Outcome, command
from labkit.cli.reading import Reading


@command(
    "glass",
    panel=o.ANALYSE,
    example="pane.csv --thickness-mm 4 --angle-deg 8 --out nk.csv",
    options=ANALYSIS,
)
def glass(
    spectra: o.Spectra,
    thickness_mm: o.ThicknessMm = None,
    sigma_r: Annotated[
        float | None, Option(metavar="U", help="Standard uncertainty of R, as a fraction.")
    ] = None,
    sigma_t: Annotated[
        float | None, Option(metavar="U", help="Standard uncertainty of T, as a fraction.")
    ] = None,
    sigma_thickness_mm: Annotated[
        float | None, Option(metavar="MM", help="Standard uncertainty of the thickness.")
    ] = None,
    out: Annotated[
        str | None, Option(metavar="FILE.csv", help="Write n,k as a material file.")
    ] = None,
    *,
    reading: Reading,
) -> Outcome:
    """Extract n and k from a bare pane's R and T.

    Given both a specular and a hemispherical T, it inverts their mean.
    """
    from labkit.analysis.glass import extract_constants
    from labkit.formats.material_file import write_material
    from labkit.reports.glass import glass_section

    result = extract_constants(
        reading.load(*spectra),
        thickness_mm=thickness_mm,
        sigma_r=sigma_r,
        sigma_t=sigma_t,
        sigma_thickness_mm=sigma_thickness_mm,
    )
    if out:
        write_material(out, result)
    return Outcome(
        result.to_dict(), [glass_section(result)], messages=[f"Wrote {out}"] if out else []
    )


@command("solar", panel=o.ANALYSE, example="exports --out summary.xlsx", options=ANALYSIS)
def solar(
    spectra: o.Spectra,
    spectrum: o.SourceSpectrum = "g173-direct",
    range_nm: o.RangeNm = None,
    out: o.Summary = None,
    *,
    reading: Reading,
) -> Outcome:
    """Weight R or T by a solar spectrum, over 320-2500 nm unless told otherwise."""
    from labkit.cli.output import batch_outcome, progress_bar
    from labkit.formats.weighting_file import load_weighting
    from labkit.reports.spectra import solar_section
    from labkit.workflows.batch import solar_batch

    weighting = load_weighting(spectrum)
    with progress_bar() as progress:
        batch = solar_batch(
            spectra,
            preparation=reading.preparation(),
            weighting=weighting,
            range_nm=range_nm,
            progress=progress,
        )
    records = [each.to_dict() for each in batch.results]
    sections = [solar_section(batch.spectra, batch.results, weighting)] if records else []
    return batch_outcome(
        {"results": records, "failed": batch.failed}, sections, records, batch.warnings, out
    )


@command("emissivity", panel=o.ANALYSE, example="low-e.csv --temperature-k 300", options=ANALYSIS)
def emissivity(
    spectra: o.Spectra,
    temperature_k: Annotated[float, Option(metavar="K", help="The emitter's temperature.")] = 300.0,
    range_nm: o.RangeNm = None,
    surface: Annotated[
        str | None,
        Option(metavar="KIND", help="conductor, glass or dielectric. Default: judged from R."),
    ] = None,
    out: o.Summary = None,
    *,
    reading: Reading,
) -> Outcome:
    """Normal and hemispherical emissivity, from reflectance beyond 5 µm."""
    from labkit.cli.output import batch_outcome, progress_bar
    from labkit.reports.spectra import emissivity_section
    from labkit.workflows.batch import emissivity_batch

    with progress_bar() as progress:
        batch = emissivity_batch(
            spectra,
            preparation=reading.preparation(),
            temperature_k=temperature_k,
            range_nm=range_nm,
            surface=surface,
            progress=progress,
        )
    records = [each.to_dict() for each in batch.results]
    sections = [emissivity_section(batch.spectra, batch.results)] if records else []
    return batch_outcome(
        {"results": records, "failed": batch.failed}, sections, records, batch.warnings, out
    )


@command(
    "mirror",
    panel=o.ANALYSE,
    example="--glass low-iron-glass --thickness-mm 1,4 --angles-deg 0,60",
    options=ANALYSIS,
)
def mirror(
    glass: Annotated[
        str | None, Option(metavar="MATERIAL", help=f"{o.MATERIAL} Leave out for bare metal.")
    ] = None,
    thickness_mm: Annotated[
        str | None, Option(metavar="LIST", help="Glass thicknesses, as 1,2,4; 0 is bare metal.")
    ] = None,
    metal: Annotated[
        str | None, Option(metavar="MATERIAL", help="Default: silver (main/Ag/Yang).")
    ] = None,
    angles_deg: o.AnglesDeg = "0",
    spectrum: o.SourceSpectrum = "g173-direct",
    range_nm: o.RangeNm = None,
) -> Outcome:
    """Predict the solar reflectance of a second-surface or first-surface mirror."""
    from labkit.analysis.mirror import study_mirror
    from labkit.formats.material_file import load_material
    from labkit.formats.weighting_file import load_weighting
    from labkit.reports.glass import mirror_section

    backing, cover = (
        load_material(metal or "silver"),
        None if glass is None else load_material(glass),
    )
    study = study_mirror(
        metal=backing,
        glass=cover,
        thicknesses_mm=o.numbers("--thickness-mm", thickness_mm),
        angles_deg=o.numbers("--angles-deg", angles_deg),
        weighting=load_weighting(spectrum),
        range_nm=range_nm,
    )
    assumed = (
        []
        if metal
        else [
            f"The metal is taken as {backing.label}; other silver data give up to 0.04 less (see --metal)."
        ]
    )
    return Outcome(
        study.to_dict(),
        [mirror_section(study)],
        assumed,
        materials=[backing, *([cover] if cover else [])],
    )


@command("materials", panel=o.ANALYSE, example="silver")
def materials(
    word: Annotated[
        str | None,
        Argument(metavar="WORD", help="A name or formula. Leave out to list the aliases."),
    ] = None,
) -> Outcome:
    """Search the refractiveindex.info library for materials."""
    from labkit.analysis.library import search
    from labkit.reports.content import Section, Table

    found = search(word)
    rows = [
        [m["key"], ", ".join(m["aliases"]), *m["range_nm"], m["has_k"], m["description"]]
        for m in found
    ]
    columns = {
        "Key": "",
        "Alias": "",
        "From (nm)": ".0f",
        "To (nm)": ".0f",
        "Has k": "",
        "Description": "",
    }
    warnings = [] if found else [f"No material matches '{word}'. Try a formula, such as SiO2."]
    return Outcome(
        {"materials": found},
        [Section(title="Materials", tables=[Table("Materials", columns, rows)])],
        warnings,
    )
