"""Fitting a thin-film model to one sample's spectra, or to each file of a folder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from labkit.analysis import fitting
from labkit.analysis.fitting import FitResult, FittedParameter, Measurement
from labkit.analysis.float_glass import FloatGlass
from labkit.analysis.materials import Material
from labkit.analysis.model import Model
from labkit.analysis.parameters import Free
from labkit.errors import InputError, in_python
from labkit.formats import model_writer
from labkit.formats.files import PathLike
from labkit.formats.model_file import load_template
from labkit.notices import Notice, judgement
from labkit.reports.fit import fit_section, samples_section
from labkit.spectrum import Progress, Spectrum
from labkit.workflows.arguments import Cancel, band, cancellable
from labkit.workflows.batch import batch_outcome
from labkit.workflows.fitting import FittedSamples, fit_each
from labkit.workflows.materials import MaterialSource, model_of, substrate_of
from labkit.workflows.outcome import JobResult, Outcome, job, outcome_of
from labkit.workflows.outputs import export_tables, wrote
from labkit.workflows.preparing import ReadingOptions, preparation_of
from labkit.workflows.sources import OneOrMany, expanded, named_sources

if TYPE_CHECKING:
    from labkit.db import Store

__all__ = ["BatchFitResult", "SingleFitResult", "fit"]

_FREE_BANDWIDTH_NM = Free(5.0, min=0.0, max=40.0)
_FREE_THICKNESS_SPREAD = Free(0.01, min=0.0, max=0.1)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SingleFitResult(JobResult):
    """What `labkit.fit` returns for one sample. It also has everything that a `JobResult` has.

    Attributes
    ----------
    rms : float
        The unweighted root mean square of model minus data, as a fraction.
    noise : float
        The rms of the data's scatter from point to point.
    structure : str or None
        What was found where no model was given, such as ``"double silver"``.
    silver_layers : int
        How many of the layers are silver.
    normal_emissivity : float or None
        The model's, at 300 K.
    emissivity_basis : {"fitted", "extrapolated", None}
        Whether infrared data stand behind that.
    layers : list of dict
        Each layer's `name`, `material`, `thickness_nm`, `thickness_range_nm`, `determined` and
        `thickness_stderr_nm`, from the front.
    parameters : dict of FittedParameter
        Every free parameter, by its path in the model.
    model : Model
        The model with its fitted values. `labkit.save_model` writes it to a file.
    fit : FitResult
        All of these, with the correlations, the other minima and the predicted spectra.

    Examples
    --------
    >>> import labkit
    >>> result = labkit.fit(
    ...     "examples/simulated-low-e.csv", template="single-film", thickness_mm=4, angle_deg=8
    ... )
    >>> result.verdict  # That sample has a layer of silver, which one clear film cannot mimic.
    'unreliable'
    """

    fit: FitResult

    @property
    def rms(self) -> float:
        return self.fit.rms

    @property
    def structure(self) -> str | None:
        return self.fit.structure

    @property
    def silver_layers(self) -> int:
        return self.fit.silver_layers

    @property
    def noise(self) -> float | None:
        return self.fit.noise

    @property
    def normal_emissivity(self) -> float | None:
        return self.fit.normal_emissivity

    @property
    def emissivity_basis(self) -> str | None:
        return self.fit.emissivity_basis

    @property
    def layers(self) -> list[dict[str, Any]]:
        return self.fit.layers

    @property
    def parameters(self) -> dict[str, FittedParameter]:
        return self.fit.parameters

    @property
    def model(self) -> Model:
        return self.fit.model


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BatchFitResult(JobResult):
    """What `labkit.fit` returns for a folder. It also has everything that a `JobResult` has.

    Attributes
    ----------
    fits : dict of FitResult
        Each sample's fit, by the name of its file or scan. Each has its own `verdict`.
    failed : list of dict
        The `file` and the `error` of each input that gave no fit.

    Examples
    --------
    >>> import labkit
    >>> result = labkit.fit(
    ...     "examples/simulated-p*.csv", template="single-film", thickness_mm=4, local=True, jobs=1
    ... )
    >>> len(result.fits), result.failed
    (1, [])
    """

    fits: dict[str, FitResult]
    failed: list[dict[str, str]]


def _fixed_or_free(flag: str, given: float | str, free: Free) -> float:
    if not isinstance(given, str):
        return given
    try:
        return free if given.lower() == "fit" else float(given)
    except ValueError:
        raise InputError(f"{flag} is '{given}'. Give a number, or the word fit.") from None


def _starting_model(
    model: Model | PathLike | None, template: str | None, substrate: Material | None
) -> Model | None:
    """None means that the structure is to be found."""
    if model is not None and template is not None:
        error = InputError("Give either --model FILE or --template NAME, or neither, but not both.")
        raise in_python(error, "Give either `model` or `template`, or neither, but not both.")
    if template is not None:
        return load_template(template, substrate=substrate)
    return None if model is None else model_of(model, substrate)


def _model_note(result: FitResult, spectra: Sequence[Spectrum]) -> str:
    sources = ", ".join(each.label for each in spectra)
    if result.simulated:
        sources = f"SIMULATED data: {sources}"
    return f"Fitted to {sources}; rms {result.rms:.3g}."


def _one_sample(
    result: FitResult, spectra: list[Spectrum], save_model: PathLike | None, out: PathLike | None
) -> SingleFitResult:
    section = fit_section(result)
    outcome = Outcome(result.to_dict(), [section], frame=result.to_frame)
    if save_model:
        model_writer.save_model(save_model, result.model, note=_model_note(result, spectra))
        outcome.messages += wrote(save_model)
    if out:
        outcome.messages += export_tables(out, section.tables)
    return SingleFitResult(outcome, fit=result)


def _many_samples(done: FittedSamples, out: PathLike | None) -> BatchFitResult:
    samples = [
        {"source": name} | result.to_dict() | judgement(result.warnings)
        for name, result in done.fits.items()
    ]
    sections = [samples_section(done.fits)] if done.fits else []
    document = {"samples": samples, "failed": done.failed}
    outcome = batch_outcome(document, sections, done.records(), [], out)
    return BatchFitResult(outcome, fits=done.fits, failed=done.failed)


@job
def fit(
    spectra: OneOrMany,
    model: Model | PathLike | None = None,
    *,
    template: str | None = None,
    substrate: MaterialSource | None = None,
    range_nm: Sequence[float] | None = None,
    thickness_mm: float | None = None,
    coated_side: str | None = None,
    seed: int = 0,
    infrared: bool | None = None,
    local: bool = False,
    profile: bool = False,
    each: bool = False,
    jobs: int | None = None,
    cluster: str | None = None,
    save_model: PathLike | None = None,
    out: PathLike | None = None,
    relative_to_substrate: bool = False,
    bandwidth_nm: float | str = 0.0,
    thickness_spread: float | str = 0.0,
    scale_error: float = 0.0,
    db: Store | PathLike | None = None,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    **reading: Unpack[ReadingOptions],
) -> SingleFitResult | BatchFitResult:
    """Fits a coating to T and R, with no model or starting guess needed.

    With neither `model` nor `template`, it finds the structure too: one to three silvers, a
    conducting oxide, a transparent film, or bare glass. A global search of the parameters' bounds
    ends in a least-squares fit in lmfit.

    Parameters
    ----------
    spectra : path, Spectrum, or a list of them
        Named as for `solar`. The spectra that are named are one sample. A folder or a pattern is
        fitted file by file.
    model : Model or path, optional
        The model, with its free parameters.
    template : str, optional
        A built-in model: ``"single-film"``, ``"silver-low-e"``, ``"double-silver-low-e"``,
        ``"triple-silver-low-e"``, ``"conducting-oxide"``, ``"tin-oxide-low-e"`` or
        ``"porous-antireflection"``.
    substrate : material, optional
        Replaces the model's: an index, a library name, an n,k file, a bare pane's R and T file, or
        the result of `labkit.glass`. With no model and none of these, the glass is fitted.
    range_nm : (float, float), optional
        The band to fit, in nm. The default is as much of the data as the model suits.
    thickness_mm : float, optional
        The substrate's thickness, in mm. It overrides the file's.
    coated_side : {"front", "back", "both", "neither"}, optional
        Overrides the file's.
    seed : int
        Seeds the global search.
    infrared : bool, optional
        Whether the coated side's R over 5-25 µm is fitted too. By default it is with no model,
        with a model that has `fit_infrared`, and where one input holds nothing but infrared.
    local : bool
        Skips the global search, and starts from the model's values.
    profile : bool
        Adds profile confidence intervals, which takes longer.
    each : bool
        Fits each input as a sample of its own, as a folder always is. Spectra of one file or
        sample name stay together, and so do those in a list within the list.
    jobs : int, optional
        How many samples to fit at once. The default is all cores. With more than one, a script
        must make this call under ``if __name__ == "__main__":``.
    cluster : str, optional
        The address of a Dask scheduler that you trust. Its workers then fit the samples.
    save_model : path, optional
        Writes the fitted model as a model file.
    out : path, optional
        Writes the tables, as .csv or .xlsx.
    relative_to_substrate : bool
        Says that T was divided by the bare substrate's.
    bandwidth_nm : float or "fit"
        The slit's full width at half maximum, in nm.
    thickness_spread : float or "fit"
        The films' relative unevenness across the beam.
    scale_error : float
        Fits a factor for each spectrum, within this share of 1.
    db, progress, cancel : optional
        The store, and the callbacks, as for `solar`.
    **reading
        Labels and processing steps, as for `solar`. For a sphere, give ``angle_deg=8``.

    Returns
    -------
    SingleFitResult, or BatchFitResult where each input is fitted on its own.

    References
    ----------
    The transfer matrix is checked against S. J. Byrnes's tmm package. The standard errors are from
    the Jacobian at the minimum, and hold only if the model is right.

    Examples
    --------
    >>> import labkit
    >>> pane = labkit.glass("examples/simulated-pane.csv", thickness_mm=4, angle_deg=8)
    >>> result = labkit.fit(
    ...     "examples/simulated-low-e.csv",
    ...     template="silver-low-e",
    ...     substrate=pane,
    ...     thickness_mm=4,
    ...     angle_deg=8,
    ... )
    >>> result.rms < 0.005
    True
    >>> figure = result.plot()
    """
    preparation = preparation_of(reading, db)
    glass, assumed = substrate_of(substrate, thickness_mm)
    start = _starting_model(model, template, glass)
    if local and start is None:
        raise InputError("--local starts from a model's values. Add --model, or leave it out.")
    named = named_sources(spectra, db, unnamed_apart=each)
    sources = expanded(named)
    has_folder = not set(sources) <= set(named)
    is_batch = each or (has_folder and not preparation.spans_files)
    if is_batch and save_model:
        raise InputError(
            "--save-model goes with one sample. For several, --out writes a table of them all."
        )
    if cluster is not None and not is_batch:
        raise InputError(
            "--cluster shares out many samples, and these spectra are one. "
            "Leave it out, or add --each to fit each file on its own."
        )
    measurement = Measurement(
        bandwidth_nm=_fixed_or_free("--bandwidth-nm", bandwidth_nm, _FREE_BANDWIDTH_NM),
        thickness_spread=_fixed_or_free(
            "--thickness-spread", thickness_spread, _FREE_THICKNESS_SPREAD
        ),
        scale_error=scale_error,
        relative_to_substrate=relative_to_substrate,
    )
    options: dict[str, Any] = {
        "range_nm": band("--range-nm", range_nm),
        "thickness_mm": thickness_mm,
        "coated_side": coated_side,
        "seed": seed,
        "infrared": infrared,
        "profile": profile,
        "measurement": measurement,
        "progress": cancellable(progress, cancel),
    }
    if start is None:
        options["substrate"] = glass
    else:
        options["local"] = local
    result: SingleFitResult | BatchFitResult
    if is_batch:
        done = fit_each(
            sources, start, preparation=preparation, jobs=jobs, cluster=cluster, **options
        )
        result = _many_samples(done, out)
    else:
        loaded = preparation.load(sources)
        if start is None:
            found = fitting.find_structure(loaded, **options)
        else:
            found = fitting.fit(start, loaded, **options)
        result = _one_sample(found, loaded, save_model, out)
    outcome = outcome_of(result)
    outcome.warnings = [*assumed, *outcome.warnings]
    if start is None:
        outcome.materials = [] if glass is None else [glass]
        return result
    outcome.materials = list(start.materials())
    is_glass_fixed = not isinstance(start.substrate.material, FloatGlass)
    if template and substrate is None and is_glass_fixed and outcome.sections:
        text = f"The substrate is taken as {start.substrate.material.label}; see --substrate."
        outcome.warnings = [Notice("default-substrate", text), *outcome.warnings]
    return result
