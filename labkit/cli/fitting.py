"""Commands that run a model forwards, and fit it to spectra."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.app import ANALYSIS, Outcome, command
from labkit.cli.reading import Reading
from labkit.errors import InputError

if TYPE_CHECKING:
    from labkit.analysis.model import Model

Substrate = Annotated[
    str | None, Option(metavar="MATERIAL", help=f"Replaces the model's substrate. {o.MATERIAL}")
]


_FREE_LIMITS = {"--bandwidth-nm": (5.0, 0.0, 40.0), "--thickness-spread": (0.01, 0.0, 0.1)}
_REAL = "Allowing for the measurement"


def _fixed_or_free(flag: str, text: str) -> float:
    from labkit.analysis.parameters import Free

    try:
        return Free(*_FREE_LIMITS[flag]) if text.lower() == "fit" else float(text)
    except ValueError:
        raise InputError(f"{flag} is '{text}'. Give a number, or the word fit.") from None


def _fit_many(
    names: list[str],
    start: Model,
    reading: Reading,
    jobs: int | None,
    out: str | None,
    **options: Any,
) -> Outcome:
    from labkit.cli.output import batch_outcome
    from labkit.reports.fit import samples_section
    from labkit.workflows.fitting import fit_each

    done = fit_each(names, start, preparation=reading.preparation(), jobs=jobs, **options)
    document = {
        "samples": [{"source": name, **each.to_dict()} for name, each in done.fits.items()],
        "failed": done.failed,
    }
    return batch_outcome(
        document, [samples_section(done.fits)] if done.fits else [], done.records(), [], out
    )


def _fit_one(
    names: list[str],
    start: Model,
    reading: Reading,
    save_model: str | None,
    out: str | None,
    **options: Any,
) -> Outcome:
    from labkit.analysis import fitting
    from labkit.cli.output import export_tables
    from labkit.formats import model_writer
    from labkit.reports.fit import fit_section

    loaded = reading.load(*names)
    result = fitting.fit(start, loaded, **options)
    outcome = Outcome(result.to_dict(), [fit_section(result)])
    if save_model:
        sources = "SIMULATED data: " * result.simulated + ", ".join(each.label for each in loaded)
        note = f"Fitted to {sources}; rms {result.rms:.3g}."
        model_writer.save_model(save_model, result.model, note=note)
        outcome.messages.append(f"Wrote {save_model}")
    if out:
        outcome.messages += export_tables(out, outcome.sections[0].tables)
    return outcome


@command(
    "fit",
    panel=o.ANALYSE,
    options=ANALYSIS,
    example="coated.csv --template tin-oxide-low-e --substrate nk.csv --thickness-mm 4",
)
def fit(
    spectra: o.Spectra,
    model: Annotated[str | None, Option(metavar="FILE", help="A model file.")] = None,
    template: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="single-film, silver-low-e, tin-oxide-low-e or porous-antireflection.",
        ),
    ] = None,
    substrate: Substrate = None,
    range_nm: o.RangeNm = None,
    thickness_mm: o.ThicknessMm = None,
    coated_side: o.CoatedSide = None,
    seed: o.Seed = 0,
    local: Annotated[
        bool, Option("--local", help="Skip the global search, and start from the model's values.")
    ] = False,
    profile: Annotated[
        bool, Option("--profile", help="Add profile confidence intervals. Slower.")
    ] = False,
    each: Annotated[
        bool, Option("--each", help="Fit each file as a sample of its own, as a folder always is.")
    ] = False,
    jobs: Annotated[
        int | None, Option(metavar="N", help="Samples to fit at once. Default: all cores.")
    ] = None,
    save_model: o.SaveModel = None,
    out: o.Summary = None,
    relative_to_substrate: Annotated[
        bool,
        Option(
            "--relative-to-substrate",
            help="T was divided by the bare substrate's.",
            rich_help_panel=_REAL,
        ),
    ] = False,
    bandwidth_nm: Annotated[
        str,
        Option(
            metavar="NM|fit", help="The slit's full width at half maximum.", rich_help_panel=_REAL
        ),
    ] = "0",
    thickness_spread: Annotated[
        str,
        Option(
            metavar="SHARE|fit", help="Relative unevenness across the beam.", rich_help_panel=_REAL
        ),
    ] = "0",
    scale_error: Annotated[
        float,
        Option(
            metavar="SHARE",
            help="Fit a factor within this of 1 for each spectrum.",
            rich_help_panel=_REAL,
        ),
    ] = 0.0,
    *,
    reading: Reading,
) -> Outcome:
    """Fit a thin-film model to T and R, with no starting guess.

    The spectra named are one sample. A folder or a pattern is fitted file by file, in parallel.
    """
    from labkit.analysis.fitting.measurement import Measurement
    from labkit.cli.output import progress_bar
    from labkit.formats.folders import expand
    from labkit.formats.material_file import load_material
    from labkit.formats.model_file import load_model, load_template, template_names

    if (model is None) == (template is None):
        raise InputError(
            f"Give either --model FILE or --template NAME ({', '.join(template_names())})."
        )
    each = each or (
        not set(expand(spectra)) <= set(spectra) and not reading.preparation().spans_files
    )
    if each and save_model:
        raise InputError(
            "--save-model goes with one sample. For several, --out writes a table of them all."
        )
    material = None if substrate is None else load_material(substrate)
    start = (
        load_model(model, substrate=material)
        if model
        else load_template(str(template), substrate=material)
    )
    options: dict[str, Any] = {
        "range_nm": range_nm,
        "thickness_mm": thickness_mm,
        "coated_side": coated_side,
        "seed": seed,
        "local": local,
        "profile": profile,
    }
    options["measurement"] = Measurement(
        bandwidth_nm=_fixed_or_free("--bandwidth-nm", bandwidth_nm),
        thickness_spread=_fixed_or_free("--thickness-spread", thickness_spread),
        scale_error=scale_error,
        relative_to_substrate=relative_to_substrate,
    )
    with progress_bar() as options["progress"]:
        outcome = (
            _fit_many(spectra, start, reading, jobs, out, **options)
            if each
            else _fit_one(spectra, start, reading, save_model, out, **options)
        )
    for section in outcome.sections if template and not substrate else ():
        section.warnings = [
            f"The substrate is taken as {start.substrate.material.label}; see --substrate.",
            *section.warnings,
        ]
    outcome.materials = list(start.materials())
    return outcome


@command("templates", panel=o.ANALYSE, example="single-film --out my-film.toml")
def templates(
    name: Annotated[str | None, Argument(metavar="NAME", help="Leave out to list them.")] = None,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Copy it to this model file, to edit.")
    ] = None,
) -> Outcome:
    """List the built-in model files, or show or copy one."""
    from labkit.formats.files import write_file
    from labkit.formats.model_file import template_names, template_text

    if name is None:
        listed = [
            {"name": each, "description": template_text(each).splitlines()[0].lstrip("# ")}
            for each in template_names()
        ]
        return Outcome(
            {"templates": listed},
            messages=[f"{each['name']}: {each['description']}" for each in listed],
        )
    if out:
        write_file(out, template_text(name), overwrite=False)
    return Outcome(
        {"name": name, "text": template_text(name)},
        messages=[f"Wrote {out}" if out else template_text(name)],
    )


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
    return Outcome(
        document,
        [section],
        messages=[f"Wrote {out}"] if out else [],
        materials=list(stack.materials()),
    )
