"""A receiver's cover, from a model or from spectra: what it lets in, and what it sends back."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath

import numpy as np

from labkit.analysis.design import checks
from labkit.analysis.design.averaging import (
    emission,
    for_the_infrared,
    solar_averager,
    thermal_averager,
)
from labkit.analysis.design.conditions import Conditions
from labkit.analysis.dispersion import Drude
from labkit.analysis.emissivity import Emissivity, emissivity
from labkit.analysis.layers import Layer, Substrate
from labkit.analysis.library import LibraryMaterial
from labkit.analysis.model import Model
from labkit.analysis.weighting import Blackbody, solar_weighted
from labkit.errors import InputError, require_number
from labkit.notices import Judged, Notice, as_notices, without_code
from labkit.spectrum import Band, FloatArray, Spectrum, format_band, overlap

ByTemperature = Callable[[float], float]
"""A fraction, as a function of the receiver's temperature in kelvin."""

_EVERY_WAVELENGTH_NM = (0.0, np.inf)
_QUICK_BAND_NM = (300.0, 1e5)
_QUICK_POINTS = 5000
_HOTTEST_K = 6000
_THERMAL_INFRARED_NM = (5000.0, np.inf)

# Glass is opaque outside these limits, where its constants are not tabulated.
_GLASS_SOLAR_NM = (310, 4600)
_GLASS_THERMAL_NM = (310, 3e5)

# Shares of the emitter's power that a measured reflectance covers. A usual FTIR scan, from 5 to
# 25 µm, covers 82 % at 300 K, and most surfaces change little beyond its long end. Below a half,
# more of the figure is assumed than measured.
_WHOLE_BAND = 0.99
_USUAL_BAND = 0.75
_USABLE_BAND = 0.5
_REFUSED_BAND = 0.4
# At short wavelengths a selective surface changes from a mirror to an absorber, so each per cent
# that is missed there can add 0.01 to its emissivity. That usual scan misses 1.3 % at 300 K.
_HARMLESS_SHORT_WAVE_SHARE = 0.02

# Two faces whose mean reflectances are this close would give much the same figures.
_FACES_ALIKE_WITHIN = 0.02

# Whatever a cover does not reflect is lost, so opacity is no assumption here. Coverage is judged
# in `_coverage_notice`, because emissivity's own advice names a flag that sets the solar band.
_NOT_FOR_COLLECTORS = ("taken-as-opaque", "thermal-coverage-low", "thermal-coverage-poor")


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
    What that holds at the start is true at every temperature.
    """

    def __init__(
        self, compute: Callable[[float, list[Notice]], float], warnings: list[Notice]
    ) -> None:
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


def _coverage_notice(found: Emissivity) -> Notice:
    start_nm = found.range_nm[0]
    emitter = Blackbody(temperature_k=found.temperature_k)
    # Planck's law falls so steeply that nothing lies below a tenth of the start.
    missed_short_waves = emitter.coverage((start_nm / 10, start_nm))
    if found.coverage < _USABLE_BAND:
        code = "emitter-barely-covered"
    elif found.coverage < _USUAL_BAND or missed_short_waves > _HARMLESS_SHORT_WAVE_SHARE:
        code = "emitter-partly-covered"
    else:
        code = "emitter-mostly-covered"
    return Notice(
        code,
        f"{found.source} covers {found.coverage:.0%} of a {found.temperature_k:g} K "
        "emitter's power; the rest is taken to be alike.",
    )


def _emissivity_at(
    reflectance: Spectrum,
    conditions: Conditions,
    temperature_k: float,
    warnings: list[Notice] | None = None,
) -> float:
    wanted_nm = replace(conditions, receiver_k=temperature_k).thermal_band_nm
    band_nm = conditions.thermal_range_nm or overlap(
        [(reflectance.label, reflectance.range_nm), (f"a {temperature_k:g} K emitter", wanted_nm)]
    )
    found = emissivity(reflectance, temperature_k=temperature_k, range_nm=band_nm)
    if found.coverage < _REFUSED_BAND or found.hemispherical is None:
        raise InputError(
            f"{reflectance.label} gives no usable emissivity at {temperature_k:g} K. "
            "Measure its reflectance from 2 to 25 µm."
        )
    if warnings is not None:
        warnings.extend(without_code(as_notices(found.warnings), *_NOT_FOR_COLLECTORS))
        if found.coverage < _WHOLE_BAND:
            warnings.append(_coverage_notice(found))
    return found.hemispherical if conditions.thermal == "hemispherical" else found.normal


def emissivity_by_temperature(
    reflectance: Spectrum, conditions: Conditions, warnings: list[Notice]
) -> ByTemperature:
    """1 − R of a measured `reflectance`, as a function of the emitter's temperature in kelvin.

    It is weighted over the thermal band of `conditions`, or as much of that as was measured.
    Each call adds its notices to `warnings`, and only they say how much was measured.
    """

    def at(temperature_k: float) -> float:
        return _emissivity_at(reflectance, conditions, temperature_k, warnings)

    return at


def _reflects_more(other: Spectrum, chosen: Spectrum) -> bool:
    """Whether `other` plainly reflects more: in the thermal infrared, if both reach it."""
    for band_nm in (_THERMAL_INFRARED_NM, _EVERY_WAVELENGTH_NM):
        theirs = other.between(band_nm).values
        ours = chosen.between(band_nm).values
        if len(theirs) and len(ours):
            return bool(theirs.mean() > ours.mean() + _FACES_ALIKE_WITHIN)
    return False


def _guessed_face_notice(chosen: Spectrum, reflected: Sequence[Spectrum]) -> Notice:
    """A heat mirror's coating is on the face that reflects more, so the other is a poor guess."""
    is_duller = any(_reflects_more(other, chosen) for other in reflected)
    return Notice(
        "duller-face-taken" if is_duller else "front-face-taken",
        f"{chosen.label} is taken as the face that is turned to the receiver.",
    )


def coated_face(spectra: Sequence[Spectrum], warnings: list[Notice]) -> Spectrum:
    """Of one sample's `spectra`, the reflectance of the face that is turned to the receiver.

    That is the coated face, or else the front. Any doubt about it is added to `warnings`.
    """
    reflected = [
        each
        for each in spectra
        if each.quantity == "reflectance" and each.geometry.collection != "diffuse"
    ]
    side = "back" if any(each.sample.coated_side == "back" for each in reflected) else "front"
    has_a_choice = len(reflected) > 1
    facing = reflected
    if has_a_choice:
        facing = [each for each in reflected if each.geometry.side in (None, side)]
    if len(facing) != 1:
        raise InputError(
            f"{spectra[0].origin.source} needs exactly one reflectance of its {side}. "
            "Add it, or pick traces with path#name."
        )
    (chosen,) = facing
    if has_a_choice and chosen.sample.coated_side is None:
        warnings.append(_guessed_face_notice(chosen, reflected))
    has_a_bare_face = chosen.sample.coated_side in ("front", "back")
    if has_a_bare_face and chosen.geometry.side not in (None, side):
        text = (
            f"{chosen.label} is of the bare face; the coating is on the {side}. Give that one's R."
        )
        warnings.append(Notice("bare-face-given", text))
    return chosen


def only_transmittance(spectra: Sequence[Spectrum]) -> Spectrum:
    """The one transmittance among `spectra`. None, or several, are refused."""
    found = [each for each in spectra if each.quantity == "transmittance"]
    if len(found) != 1:
        raise InputError(
            f"{spectra[0].origin.source} has {len(found)} traces labelled as transmittance, "
            "and one is needed. Pick it with path#name."
        )
    return found[0]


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
        Of two reflectances, that of the coated face is used.
    conditions : Conditions, optional
        The sunlight and the bands. Its `receiver_k` is not used: a cover serves any temperature.
    """
    conditions = conditions or Conditions()
    warnings: list[Notice] = []
    transmittance = only_transmittance(spectra)
    solar = solar_weighted(
        transmittance, weighting=conditions.spectrum, range_nm=conditions.range_nm
    )
    reflectance = coated_face(spectra, warnings)
    if transmittance.sample != reflectance.sample:
        warnings.append(_two_samples_notice(transmittance, reflectance))
    warnings += as_notices(solar.warnings)
    warnings += checks.direction_notices(conditions)

    def reflectance_at(temperature_k: float, notices: list[Notice]) -> float:
        return 1 - _emissivity_at(reflectance, conditions, temperature_k, notices)

    def quick_reflectance(temperature_k: float) -> float:
        try:
            return 1 - _emissivity_at(reflectance, conditions, min(temperature_k, _HOTTEST_K))
        except InputError:
            return np.nan

    weighting = _weighting_words(solar.spectrum, solar.range_nm, solar.coverage)
    return Cover(
        name=reflectance.sample.name or reflectance.label,
        solar_transmittance=solar.value,
        thermal_reflectance=_ThermalReflectance(reflectance_at, warnings),
        quick_reflectance=quick_reflectance,
        basis=f"Measured; T by {weighting}; R from {reflectance.label}.",
        simulated=solar.simulated,
        warnings=warnings,
    )
