"""Running a model forwards, and looking up the materials and templates that are built in."""

from __future__ import annotations

import os
from collections.abc import Sequence

from labkit.analysis import library
from labkit.analysis import model as models
from labkit.analysis.model import Model
from labkit.formats.export import write_spectra
from labkit.formats.files import PathLike
from labkit.formats.model_file import template_names, template_text
from labkit.formats.writing import write_file
from labkit.notices import Notice
from labkit.reports.content import Section, Table
from labkit.reports.spectra import spectra_section
from labkit.spectrum import wavelength_grid
from labkit.workflows.arguments import Numbers, needed_band, numbers, spelled
from labkit.workflows.materials import MaterialSource, model_of
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.outputs import points_frame, wrote

__all__ = ["simulate"]


@job
def simulate(
    model: Model | PathLike,
    *,
    range_nm: Sequence[float],
    step_nm: float = 5.0,
    angles_deg: Numbers = 0,
    polarisation: str = "unpolarised",
    substrate: MaterialSource | None = None,
    thickness_mm: float | None = None,
    out: PathLike | None = None,
) -> JobResult:
    """T and R of a model over `range_nm`, at each of `angles_deg`.

    `substrate` and `thickness_mm` replace the model's own. `out` gets the spectra.
    """
    stack = model_of(model, substrate)
    spectra = models.simulate(
        stack.with_substrate(thickness_mm=thickness_mm),
        wavelength_grid(range_nm=needed_band("--range-nm", range_nm), step_nm=step_nm),
        angles_deg=numbers("--angles-deg", angles_deg),
        polarisation=spelled(polarisation),
    )
    section = spectra_section(f"Simulated spectra of {stack.name}", spectra)
    name = model.name if isinstance(model, Model) else os.fspath(model)
    section.methods.append(
        f"Transfer matrix of {name}, with coherent films and an incoherent or semi-infinite "
        "substrate."
    )
    document = {"format": "simulated", "spectra": [each.to_dict() for each in spectra]}
    outcome = Outcome(document, [section], materials=list(stack.materials()))
    outcome.frame = lambda: points_frame(spectra)
    if out:
        write_spectra(out, spectra)
        outcome.messages += wrote(out)
    return JobResult(outcome)


@job
def materials(word: str | None = None) -> JobResult:
    """The library's materials that match a name or formula. With no word, those with an alias."""
    found = library.search(word)
    columns = {
        "Key": "",
        "Alias": "",
        "From (nm)": ".0f",
        "To (nm)": ".0f",
        "Has k": "",
        "Description": "",
    }
    rows = []
    for entry in found:
        aliases = ", ".join(entry["aliases"])
        rows.append(
            [entry["key"], aliases, *entry["range_nm"], entry["has_k"], entry["description"]]
        )
    table = Table("Materials", columns, rows, lesser=("Description",))
    outcome = Outcome({"materials": found}, [Section(title="Materials", tables=[table])])
    if not found:
        text = f"No material matches '{word}'. Try a formula, such as SiO2."
        outcome.warnings = [Notice("nothing-found", text)]
    return JobResult(outcome)


def _description(template: str) -> str:
    """A template's first line is a comment that describes it."""
    return template_text(template).splitlines()[0].lstrip("# ")


@job
def templates(name: str | None = None, *, out: PathLike | None = None) -> JobResult:
    """Lists the built-in model files, or gives one's text, or copies it to `out`."""
    if name is None:
        listed = [{"name": each, "description": _description(each)} for each in template_names()]
        lines = [f"{each['name']}: {each['description']}" for each in listed]
        return JobResult(Outcome({"templates": listed}, messages=lines))
    text = template_text(name)
    document = {"name": name, "text": text}
    if not out:
        return JobResult(Outcome(document, text=text))
    write_file(out, text, overwrite=False)
    return JobResult(Outcome(document, messages=wrote(out)))
