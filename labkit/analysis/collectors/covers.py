"""A receiver's cover, from a model or from spectra: what it lets in, and what it sends back."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath

import numpy as np

from labkit.analysis.collectors.measured import (
    MeasuredEmissivity,
    coated_face,
    other_traces,
    slant_notices,
    total_transmittance,
)
from labkit.analysis.design import checks
from labkit.analysis.design.averaging import (
    emission,
    for_the_infrared,
    solar_averager,
    thermal_averager,
)
from labkit.analysis.design.conditions import Conditions
from labkit.analysis.dispersion import Drude
from labkit.analysis.emission.band import LEAST_SHORT_WAVE_COVERAGE
from labkit.analysis.emission.directions import Limits
from labkit.analysis.layers import Layer, Substrate
from labkit.analysis.library import LibraryMaterial
from labkit.analysis.model import Model
from labkit.analysis.weighting import SOLAR_BAND_NM, Blackbody, solar_weighted
from labkit.errors import InputError, require_number
from labkit.notices import Judged, Notice, as_notices
from labkit.spectrum import Band, FloatArray, Spectrum, format_band, overlap

ByTemperature = Callable[[float], float]
"""A fraction, as a function of the receiver's temperature in kelvin."""

_EVERY_WAVELENGTH_NM = (0.0, np.inf)
_QUICK_BAND_NM = (300.0, 1e5)
_QUICK_POINTS = 5000
_HOTTEST_K = 6000

# Glass is opaque outside these limits, where its constants are not tabulated.
_GLASS_SOLAR_NM = (310, 4600)
_GLASS_THERMAL_NM = (310, 3e5)


@dataclass(frozen=True)
class Cover(Judged):
    """What a window in front of a receiver does to sunlight and to the receiver's radiation.

    Parameters
    ----------
    name : str
        What results call it.
    solar_transmittance : float
        The fraction of the sunlight that it lets in.
    thermal_reflectance : callable
        The fraction of the radiation that it sends back, from the receiver's temperature in kelvin.
    quick_reflectance : callable
        A rougher and quicker form of that, for curves. It may be NaN where there are no data.
    basis : str
        A sentence on where the figures come from.
    simulated : bool
        Whether they come from simulated scans.
    warnings : list of Notice
        It grows as the cover is asked about new temperatures.
    """

    name: str
    solar_transmittance: float
    thermal_reflectance: ByTemperature
    quick_reflectance: ByTemperature
    basis: str = ""
    simulated: bool = False
    warnings: list[Notice] = field(default_factory=list)

    def __post_init__(self) -> None:
        require_number(
            f"the solar transmittance of {self.name}",
            self.solar_transmittance,
            at_least=0,
            at_most=1 + 1e-9,
        )


def _reflects_nothing(temperature_k: float) -> float:
    return 0.0


NO_COVER = Cover("none", 1.0, _reflects_nothing, _reflects_nothing, "The bare receiver.")


class _ThermalReflectance:
    """A cover's thermal R, which remembers its value and its notices at each temperature.

    `compute` takes a temperature and a list to add notices to. `warnings` is the cover's list.
    What that holds at the start is true at every temperature. A measured cover has `measured`.
    """

    def __init__(
        self,
        compute: Callable[[float, list[Notice]], float],
        warnings: list[Notice],
        measured: MeasuredEmissivity | None = None,
    ) -> None:
        self.measured = measured
        self._compute = compute
        self._warnings = warnings
        self._always = set(warnings)
        self._values: dict[float, float] = {}
        self._notices: dict[float, list[Notice]] = {}

    def __call__(self, temperature_k: float) -> float:
        if temperature_k not in self._values:
            notices: list[Notice] = []
            self._values[temperature_k] = self._compute(temperature_k, notices)
            self._notices[temperature_k] = notices
            self._warnings.extend(notices)
        return self._values[temperature_k]

    def only_at_other_temperatures(self, temperature_k: float) -> set[Notice]:
        self(temperature_k)
        at_any = {notice for notices in self._notices.values() for notice in notices}
        return at_any - self._always - set(self._notices[temperature_k])


def notices_at(cover: Cover, temperature_k: float) -> list[Notice]:
    """Those of the cover's notices that hold for a receiver at `temperature_k`."""
    elsewhere: set[Notice] = set()
    if isinstance(cover.thermal_reflectance, _ThermalReflectance):
        elsewhere = cover.thermal_reflectance.only_at_other_temperatures(temperature_k)
    return [notice for notice in cover.notices if notice not in elsewhere]


def measured_loss(cover: Cover) -> MeasuredEmissivity | None:
    """1 − R of a cover that was measured, which knows its own range."""
    if isinstance(cover.thermal_reflectance, _ThermalReflectance):
        return cover.thermal_reflectance.measured
    return None


def reflectance_range(cover: Cover, temperature_k: float) -> Limits | None:
    """The least and the most that a measured cover's thermal R can be. A model's has no range."""
    loss = measured_loss(cover)
    if loss is None:
        return None
    least_lost, most_lost = loss.range_at(temperature_k)
    return 1 - most_lost, 1 - least_lost


def _weighting_words(spectrum: str, band_nm: Band, coverage: float) -> str:
    return f"{spectrum} over {format_band(band_nm)} (coverage {coverage:.3f})"


def _quick_model_reflectance(infrared: Model, conditions: Conditions) -> ByTemperature:
    """One spectrum, computed when it is first needed and weighted anew for each temperature."""

    @functools.cache
    def spectrum() -> tuple[FloatArray, FloatArray]:
        band_nm = overlap(
            [
                (infrared.name, infrared.range_nm),
                ("thermal radiation", _QUICK_BAND_NM),
                ("the band", conditions.thermal_range_nm or _EVERY_WAVELENGTH_NM),
            ]
        )
        grid_nm = np.geomspace(*band_nm, _QUICK_POINTS)
        reflectance, _ = emission(conditions).spectra(infrared, grid_nm)
        return grid_nm, reflectance

    def at(temperature_k: float) -> float:
        grid_nm, reflectance = spectrum()
        return float(Blackbody(temperature_k=temperature_k).weights(grid_nm) @ reflectance)

    return at


def model_cover(model: Model, conditions: Conditions | None = None) -> Cover:
    """A cover from a designed or a fitted model.

    Parameters
    ----------
    model : Model
        Its front faces the receiver.
    conditions : Conditions, optional
        The sunlight and the bands. Its `receiver_k` is not used: a cover serves any temperature.
    """
    conditions = conditions or Conditions()
    warnings: list[Notice] = []
    solar = solar_averager(model, conditions, warnings)
    thermal_nm = conditions.thermal_range_nm or _EVERY_WAVELENGTH_NM
    infrared = for_the_infrared(model, thermal_nm, warnings)
    if model.substrate.semi_infinite:
        text = (
            f"{model.name} has a semi-infinite substrate, "
            "so its T leaves out the back face (about 4 % for bare glass)."
        )
        warnings.append(Notice("semi-infinite-cover", text))
    _, solar_transmittance = solar.converged(model, warnings)
    warnings += checks.index_notices(model)
    warnings += checks.direction_notices(conditions)
    warnings += checks.step_notices(conditions)

    def reflectance_at(temperature_k: float, notices: list[Notice]) -> float:
        thermal = thermal_averager(infrared, replace(conditions, receiver_k=temperature_k), notices)
        reflectance, _ = thermal.converged(infrared, notices)
        return float(reflectance)

    weighting = _weighting_words(solar.source.name, solar.band_nm, solar.coverage)
    return Cover(
        name=model.name,
        solar_transmittance=float(solar_transmittance),
        thermal_reflectance=_ThermalReflectance(reflectance_at, warnings),
        quick_reflectance=_quick_model_reflectance(infrared, conditions),
        basis=f"Model; T by {weighting}; {conditions.thermal} thermal R.",
        warnings=warnings,
    )


def _within_glass(band_nm: Band | None, known_nm: Band) -> Band | None:
    if band_nm is None:
        return None
    return overlap([("the band", band_nm), ("glass", known_nm)])


def low_e_cover(conditions: Conditions | None = None) -> Cover:
    """A conventional cover: 300 nm of a generic doped oxide on 3 mm of low-iron glass.

    `conditions` are as for `model_cover`. Their bands are cut to where the glass is known.
    """
    conditions = conditions or Conditions()
    doped_oxide = Drude(eps_inf=3.9, plasma_ev=1.6, damping_ev=0.1)
    model = Model(
        name="low-e",
        layers=(Layer(name="oxide", material=doped_oxide, thickness_nm=300.0),),
        substrate=Substrate(material=LibraryMaterial("low-iron-glass"), thickness_mm=3.0),
    )
    within_glass = replace(
        conditions,
        range_nm=_within_glass(conditions.range_nm, _GLASS_SOLAR_NM),
        thermal_range_nm=_within_glass(conditions.thermal_range_nm, _GLASS_THERMAL_NM),
    )
    return model_cover(model, within_glass)


def _is_named_after_its_file(spectrum: Spectrum) -> bool:
    if spectrum.origin.scan_id is not None:
        return False
    # A Windows path is split at either kind of slash.
    return spectrum.sample.name == PureWindowsPath(spectrum.origin.source).stem


def _two_samples_notice(transmittance: Spectrum, reflectance: Spectrum) -> Notice:
    """T and an infrared R usually come in two files, whose names say nothing of the sample."""
    only_files = _is_named_after_its_file(transmittance) and _is_named_after_its_file(reflectance)
    return Notice(
        "cover-from-two-files" if only_files else "cover-from-two-samples",
        f"{transmittance.label} ({transmittance.sample.name}) and "
        f"{reflectance.label} ({reflectance.sample.name}) "
        "are taken as one cover, though their samples differ.",
    )


def measured_cover(spectra: Sequence[Spectrum], conditions: Conditions | None = None) -> Cover:
    """A cover from its measured spectra.

    Parameters
    ----------
    spectra : sequence of Spectrum
        One transmittance over the solar band, and a reflectance that reaches the thermal infrared.
        Of two reflectances, that of the coated face is used. Specular and diffuse parts are added.
    conditions : Conditions, optional
        The sunlight and the bands. Its `receiver_k` is not used: a cover serves any temperature.
    """
    conditions = conditions or Conditions()
    warnings: list[Notice] = []
    solar_nm = conditions.range_nm or SOLAR_BAND_NM
    transmittance = total_transmittance(spectra, warnings, band_nm=solar_nm)
    solar = solar_weighted(
        transmittance, weighting=conditions.spectrum, range_nm=conditions.range_nm
    )
    reflectance = coated_face(spectra, warnings)
    if transmittance.sample != reflectance.sample:
        warnings.append(_two_samples_notice(transmittance, reflectance))
    warnings += as_notices(solar.warnings)
    if not conditions.angle_deg:
        warnings += slant_notices(transmittance)
    warnings += other_traces(spectra, "transmittance", "reflectance")
    warnings += checks.direction_notices(conditions)
    loss = MeasuredEmissivity(reflectance, conditions)

    def reflectance_at(temperature_k: float, notices: list[Notice]) -> float:
        notices += loss.notices_at(temperature_k)
        return 1 - loss(temperature_k)

    def quick_reflectance(temperature_k: float) -> float:
        temperature_k = min(temperature_k, _HOTTEST_K)
        try:
            coverage = loss.found_at(temperature_k).coverage
        except InputError:
            return np.nan
        return 1 - loss(temperature_k) if coverage >= LEAST_SHORT_WAVE_COVERAGE else np.nan

    weighting = _weighting_words(solar.spectrum, solar.range_nm, solar.coverage)
    return Cover(
        name=reflectance.sample.name or reflectance.label,
        solar_transmittance=solar.value,
        thermal_reflectance=_ThermalReflectance(reflectance_at, warnings, loss),
        quick_reflectance=quick_reflectance,
        basis=f"Measured; T by {weighting}; R from {reflectance.label}.",
        simulated=solar.simulated or reflectance.origin.simulated,
        warnings=warnings,
    )
