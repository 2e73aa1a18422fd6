"""Commands that run a model forwards, and fit it to spectra."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.app import ANALYSIS, Outcome, command
from labkit.cli.reading import Reading
from labkit.errors import InputError

Substrate = Annotated[str | None, Option(metavar="MATERIAL", help=f"Replaces the model's substrate. {o.MATERIAL}")]


@command(
    "fit",
    panel=o.ANALYSE,
    example="coated.csv --template tin-oxide-low-e --substrate nk.csv --thickness-mm 4",
    options=ANALYSIS,
)
def fit(
    spectra: o.Spectra,
    model: Annotated[str | None, Option(metavar="FILE", help="A model file.")] = None,
    template: Annotated[str | None, Option(metavar="NAME", help="A built-in model: tin-oxide-low-e.")] = None,
    substrate: Substrate = None,
    range_nm: o.RangeNm = None,
    thickness_mm: o.ThicknessMm = None,
    coated_side: o.CoatedSide = None,
    seed: Annotated[int, Option(min=0, metavar="N", help="Seeds the global search.")] = 0,
    *,
    reading: Reading,
) -> Outcome:
    """Fit a thin-film model to T and R, with no starting guess."""
    from labkit.cli.output import progress_bar
    from labkit.formats.material_file import load_material
    from labkit.formats.model_file import load_model, load_template, template_names
    from labkit.reports.fit import fit_section

    if (model is None) == (template is None):
        raise InputError(f"Give either --model FILE or --template NAME ({', '.join(template_names())}).")
    loaded = reading.load(*spectra)
    material = None if substrate is None else load_material(substrate)
    start = load_model(model, substrate=material) if model else load_template(str(template), substrate=material)
    from labkit.analysis import fitting

    with progress_bar() as progress:
        result = fitting.fit(
            start,
            loaded,
            range_nm=range_nm,
            thickness_mm=thickness_mm,
            coated_side=coated_side,
            seed=seed,
            progress=progress,
        )
    section = fit_section(result)
    if template and not substrate:
        section.warnings = [
            *section.warnings,
            f"The substrate is taken as {start.substrate.material.label}; see --substrate.",
        ]
    return Outcome(result.to_dict(), [section], materials=list(start.materials()))


@command(
    "simulate",
    panel=o.ANALYSE,
    example="model.toml --range-nm 320 2500 --step-nm 5 --out simulated.csv",
    options=ANALYSIS,
)
def simulate(
    model: Annotated[str, Argument(metavar="MODEL", help="A model file.")],
    range_nm: o.RequiredRangeNm,
    step_nm: o.StepNm = 5.0,
    angles_deg: o.AnglesDeg = "0",
    polarisation: Annotated[str, Option(metavar="P", help="s, p or unpolarised.")] = "unpolarised",
    substrate: Substrate = None,
    thickness_mm: o.ThicknessMm = None,
    out: Annotated[str | None, Option(metavar="FILE", help="Write the spectra.")] = None,
) -> Outcome:
    """Compute T and R of a model."""
    from labkit.analysis import model as models
    from labkit.formats.export import write_spectra
    from labkit.formats.material_file import load_material
    from labkit.formats.model_file import load_model
    from labkit.reports.spectra import spectra_section
    from labkit.spectrum import wavelength_grid

    stack = load_model(model, substrate=None if substrate is None else load_material(substrate))
    spectra = models.simulate(
        stack.with_substrate(thickness_mm=thickness_mm),
        wavelength_grid(range_nm=range_nm, step_nm=step_nm),
        angles_deg=o.numbers("--angles-deg", angles_deg),
        polarisation=o.spelled(polarisation),
    )
    if out:
        write_spectra(out, spectra)
    section = spectra_section(f"Simulated spectra of {stack.name}", spectra)
    section.methods.append(
        f"Transfer matrix of {model}, with coherent films and an incoherent or semi-infinite substrate."
    )
    document = {"format": "simulated", "spectra": [each.to_dict() for each in spectra]}
    return Outcome(document, [section], messages=[f"Wrote {out}"] if out else [], materials=list(stack.materials()))
