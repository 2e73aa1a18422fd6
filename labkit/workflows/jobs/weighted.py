"""Solar-weighted values and thermal emissivity, for one spectrum or a whole folder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar, Unpack

from labkit.analysis.emissivity import Emissivity
from labkit.analysis.weighting import WeightedValue, Weighting
from labkit.errors import InputError
from labkit.formats.files import PathLike
from labkit.notices import with_code
from labkit.reports.spectra import emissivity_section, solar_section
from labkit.spectrum import Progress
from labkit.workflows.arguments import Cancel, band, cancellable, weighting_of
from labkit.workflows.batch import batch_outcome, emissivity_batch, records_of, solar_batch
from labkit.workflows.outcome import JobResult, job
from labkit.workflows.preparing import ReadingOptions, preparation_of
from labkit.workflows.sources import OneOrMany

if TYPE_CHECKING:
    from labkit.db import Store

__all__ = ["EmissivityResult", "SolarResult", "emissivity", "solar"]

Row = TypeVar("Row", WeightedValue, Emissivity)


def _only(results: Sequence[Row]) -> Row:
    if len(results) != 1:
        raise InputError(
            f"This result has {len(results)} traces, not one. Use its `results` or to_frame(), "
            'or name one trace, as in "pane.csv#T".'
        )
    return results[0]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SolarResult(JobResult):
    """What `labkit.solar` returns. It also has everything that a `JobResult` has.

    Attributes
    ----------
    results : list of WeightedValue
        One for each trace, with its `value` (a fraction), `sigma`, `budget`, `range_nm`,
        `coverage` and its own `verdict`. The sum of a specular and a diffuse part follows them.
    failed : list of dict
        The `file` and the `error` of each input that gave no result.
    value : float
        The weighted value, as a fraction, where there is only one trace, or two parts of one.

    Examples
    --------
    >>> import labkit
    >>> result = labkit.solar("examples/simulated-pane.csv")
    >>> [each.quantity for each in result.results]
    ['transmittance', 'reflectance']
    """

    results: list[WeightedValue]
    failed: list[dict[str, str]]

    @property
    def value(self) -> float:
        if len(self.results) == 3 and with_code(self.results[-1].notices, "parts-added"):
            return self.results[-1].value
        return _only(self.results).value


@job
def solar(
    spectra: OneOrMany,
    *,
    spectrum: Weighting | PathLike = "g173-direct",
    range_nm: Sequence[float] | None = None,
    out: PathLike | None = None,
    db: Store | PathLike | None = None,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    **reading: Unpack[ReadingOptions],
) -> SolarResult:
    """Weights R or T by a solar spectrum.

    The value is ∫ y G dλ / ∫ G dλ, with y the measured spectrum and G the source's irradiance.

    Parameters
    ----------
    spectra : path, Spectrum, or a list of them
        A file, ``"file#trace"``, a folder, a pattern, ``"scan:3"`` or ``"scan:1-8"``. Every trace
        gets a value. Among several inputs, one that fails is listed in the result's `failed`.
    spectrum : str, path or Weighting
        The source: ``"g173-direct"``, ``"g173-global"``, ``"am0"``, ``"blackbody:KELVIN"``, or a
        file of wavelength and irradiance. ``"e891"``, ``"en410"``, ``"visible"`` and ``"photon"``
        each come with their standard's own band.
    range_nm : (float, float), optional
        The band, in nm, all of which must have been measured. The default is as much of
        320-2500 nm as was measured.
    out : path, optional
        Writes the summary table, as .csv or .xlsx.
    db : path or Store, optional
        The store that holds the scans. The default is $LABKIT_DB, or ./labkit.db.
    progress : callable, optional
        Called with the task's name, the steps finished, and the steps in all.
    cancel : callable, optional
        Asked between steps. If it returns True, the job raises `Cancelled`.
    x_unit, y_unit : str, optional
        What a file does not say: nm, um, cm-1 or eV; and fraction, percent, absorbance or raw.
    quantity, angle_deg, side, polarisation, collection : optional
        Labels, each one value or a list with one for each trace: R or T; the angle of incidence in
        degrees; front or back; s, p or unpolarised; and specular or hemispherical.
    relabel : bool
        Lets `quantity` overrule what a file states, as for an R that was recorded in %T mode.
    to_transmittance : bool
        Turns absorbance into T. This and the steps below run in the order given here.
    dark, reference, certificate : path or Spectrum, optional
        Corrects each trace to (sample − dark) / (reference − dark) × certificate.
    sigma_scale : float, optional
        The instrument's standard error of scale, as a share of the value: 0.005 is 0.5 %. It is
        common to all the points, and to all the traces of one quantity.
    remove_step, step_at_nm : optional
        Removes the step at a detector change: one that is found, or the one at this many nm.
    average, join : bool
        Averages the repeats among the inputs, and joins bands such as UV-VIS-NIR and FTIR.
    resample_nm : float, optional
        Interpolates onto this step, in nm.

    Returns
    -------
    SolarResult

    References
    ----------
    ASTM G173-03, reference solar spectral irradiances, as pvlib ships them. The default source
    and band are those of the SolarPACES Reflectance Guideline, version 3.1.

    Examples
    --------
    >>> import labkit
    >>> grey = labkit.Spectrum(wavelength_nm=range(300, 2501, 10), values=[0.5] * 221)
    >>> round(labkit.solar(grey, spectrum="g173-global").value, 4)
    0.5
    """
    weighting = weighting_of(spectrum)
    batch = solar_batch(
        spectra,
        preparation=preparation_of(reading, db),
        weighting=weighting,
        range_nm=band("--range-nm", range_nm),
        progress=cancellable(progress, cancel),
    )
    records, sections = records_of(batch), []
    if records:
        sections = [solar_section(batch.spectra, batch.results, weighting, samples=batch.samples)]
    document = {"results": records, "failed": batch.failed}
    outcome = batch_outcome(document, sections, records, batch.warnings, out)
    return SolarResult(outcome, results=batch.results, failed=batch.failed)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EmissivityResult(JobResult):
    """What `labkit.emissivity` returns. It also has everything that a `JobResult` has.

    Attributes
    ----------
    results : list of Emissivity
        One for each reflectance trace, with its `normal` and `hemispherical` emissivity, the
        `normal_range` and `hemispherical_range` that hold them, `sigma`, `range_nm`, `coverage`
        and its own `verdict`.
    failed : list of dict
        The `file` and the `error` of each input that gave no result.
    normal, hemispherical : float
        The emissivities, as fractions, where there is only one reflectance trace. An impossible
        normal value has no hemispherical one.

    Examples
    --------
    >>> import labkit
    >>> metal = labkit.Spectrum(wavelength_nm=range(5000, 50001, 500), values=[0.97] * 91)
    >>> result = labkit.emissivity(metal, quantity="R", surface="conductor")
    >>> result.hemispherical > result.normal
    True
    """

    results: list[Emissivity]
    failed: list[dict[str, str]]

    @property
    def normal(self) -> float:
        return _only(self.results).normal

    @property
    def hemispherical(self) -> float | None:
        return _only(self.results).hemispherical


@job
def emissivity(
    spectra: OneOrMany,
    *,
    temperature_k: float = 300.0,
    range_nm: Sequence[float] | None = None,
    surface: str | None = None,
    out: PathLike | None = None,
    db: Store | PathLike | None = None,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    **reading: Unpack[ReadingOptions],
) -> EmissivityResult:
    """Normal and hemispherical emissivity, from an infrared reflectance or emissivity.

    By Kirchhoff's law the normal emissivity is 1 − R − T, here weighted by a blackbody.

    Parameters
    ----------
    spectra : path, Spectrum, or a list of them
        As for `solar`. Each total reflectance gets a result, and so does an absorptance or an
        emissivity. A sample with no T is taken as opaque.
    temperature_k : float
        The emitter's temperature, in kelvin.
    range_nm : (float, float), optional
        The band, in nm. The default is the measured data from 5000 nm on at 300 K, and all the
        data that matter for a hotter emitter.
    surface : {"conductor", "glass", "dielectric"}, optional
        Decides how the hemispherical value follows from the normal one. By default it is judged
        from R.
    out : path, optional
        Writes the summary table, as .csv or .xlsx.
    db, progress, cancel : optional
        The store, and the callbacks, as for `solar`.
    **reading
        Labels and processing steps, such as `x_unit`, `quantity` and `average`, as for `solar`.

    Returns
    -------
    EmissivityResult

    References
    ----------
    `labkit.analysis.emissivity` gives the source of each step from normal to hemispherical.

    Examples
    --------
    >>> import labkit
    >>> low_e = labkit.Spectrum(wavelength_nm=range(5000, 50001, 500), values=[0.9] * 91)
    >>> round(labkit.emissivity(low_e, quantity="R", temperature_k=300).normal, 4)
    0.1
    """
    batch = emissivity_batch(
        spectra,
        preparation=preparation_of(reading, db),
        temperature_k=temperature_k,
        range_nm=band("--range-nm", range_nm),
        surface=surface,
        progress=cancellable(progress, cancel),
    )
    records, sections = records_of(batch), []
    if records:
        sections = [emissivity_section(batch.spectra, batch.results, samples=batch.samples)]
    document = {"results": records, "failed": batch.failed}
    outcome = batch_outcome(document, sections, records, batch.warnings, out)
    return EmissivityResult(outcome, results=batch.results, failed=batch.failed)
