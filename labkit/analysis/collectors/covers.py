"""A receiver's cover, from a model or from measured spectra: what it lets in, and what it sends back."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from labkit.analysis.design.conditions import (
    Conditions,
    emission,
    for_the_infrared,
    solar_averager,
    thermal_averager,
)
from labkit.analysis.dispersion import Drude
from labkit.analysis.emissivity import emissivity
from labkit.analysis.layers import Layer, Substrate
from labkit.analysis.library import LibraryMaterial
from labkit.analysis.model import Model
from labkit.analysis.weighting import Blackbody, solar_weighted
from labkit.errors import InputError, require_number
from labkit.spectrum import FloatArray, Spectrum, format_band, overlap

ByTemperature = Callable[[float], float]


@dataclass(frozen=True)
class Cover:
    """`thermal_reflectance` takes the receiver's temperature. `quick_reflectance` is a rougher one, for curves.

    `warnings` grows as the cover is asked about new temperatures.
    """

    name: str
    solar_transmittance: float
    thermal_reflectance: ByTemperature
    quick_reflectance: ByTemperature
    basis: str = ""
    simulated: bool = False
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        require_number(
            f"the solar transmittance of {self.name}",
            self.solar_transmittance,
            at_least=0,
            at_most=1 + 1e-9,
        )


NO_COVER = Cover(
    "none", 1.0, lambda temperature_k: 0.0, lambda temperature_k: 0.0, "The bare receiver."
)


def model_cover(model: Model, conditions: Conditions | None = None) -> Cover:
    """The model's front faces the receiver."""
    how, warnings = conditions or Conditions(), list[str]()
    solar = solar_averager(model, how, warnings)
    infrared = for_the_infrared(model, how.thermal_range_nm or (0.0, np.inf), warnings)

    @functools.cache
    def exact(temperature_k: float) -> float:
        thermal = thermal_averager(infrared, replace(how, receiver_k=temperature_k), warnings)
        return float(thermal.converged(infrared, warnings)[0])

    @functools.cache
    def spectrum() -> tuple[FloatArray, FloatArray]:
        band_nm = overlap(
            [
                (model.name, infrared.range_nm),
                ("thermal radiation", (300.0, 1e5)),
                ("the band", how.thermal_range_nm or (0, np.inf)),
            ]
        )
        grid_nm = np.geomspace(*band_nm, 5000)
        return grid_nm, emission(how).spectra(infrared, grid_nm)[0]

    def quick(temperature_k: float) -> float:
        return float(Blackbody(temperature_k=temperature_k).weights(spectrum()[0]) @ spectrum()[1])

    if model.substrate.semi_infinite:
        warnings.append(
            f"{model.name} has a semi-infinite substrate, so its T leaves out the back face (about 4 % for bare glass)."
        )
    weighted = (
        f"{solar.source.name} over {format_band(solar.band_nm)} (coverage {solar.coverage:.3f})"
    )
    basis = f"Model; T by {weighted}; {how.thermal} thermal R."
    return Cover(
        model.name,
        float(solar.converged(model, warnings)[1]),
        exact,
        quick,
        basis,
        warnings=warnings,
    )


def low_e_cover(conditions: Conditions | None = None) -> Cover:
    """A conventional cover: 300 nm of a generic doped oxide on 3 mm of low-iron glass."""
    oxide = Layer(
        name="oxide", material=Drude(eps_inf=3.9, plasma_ev=1.6, damping_ev=0.1), thickness_nm=300.0
    )
    glass = Substrate(material=LibraryMaterial("low-iron-glass"), thickness_mm=3.0)
    how = conditions or Conditions()
    # Glass is opaque outside these limits, where its constants are not tabulated.
    solar_nm, thermal_nm = (
        band and overlap([("the band", band), ("glass", known)])
        for band, known in ((how.range_nm, (310, 4600)), (how.thermal_range_nm, (310, 3e5)))
    )
    return model_cover(
        Model(name="low-e", layers=(oxide,), substrate=glass),
        replace(how, range_nm=solar_nm, thermal_range_nm=thermal_nm),
    )


def emissivity_by_temperature(
    reflectance: Spectrum, conditions: Conditions, warnings: list[str]
) -> ByTemperature:
    """1 − R over as much of the emitter's band as was measured. Only `warnings` says how much that is."""

    def at(temperature_k: float) -> float:
        wanted_nm = replace(conditions, receiver_k=temperature_k).thermal_band_nm
        band_nm = conditions.thermal_range_nm or overlap(
            [
                (reflectance.label, reflectance.range_nm),
                (f"a {temperature_k:g} K emitter", wanted_nm),
            ]
        )
        found = emissivity(reflectance, temperature_k=temperature_k, range_nm=band_nm)
        if found.coverage < 0.4 or found.hemispherical is None:
            raise InputError(
                f"{reflectance.label} gives no usable emissivity at {temperature_k:g} K. "
                "Measure its reflectance from 2 to 25 µm."
            )
        warnings.extend(
            text for text in found.warnings if "opaque" not in text and "--range-nm" not in text
        )
        if found.coverage < 0.99:
            warnings.append(
                f"{reflectance.label} covers {found.coverage:.0%} of a {temperature_k:g} K emitter's power; "
                "the rest is taken to be alike."
            )
        return found.hemispherical if conditions.thermal == "hemispherical" else found.normal

    return at


def coated_face(spectra: Sequence[Spectrum], warnings: list[str]) -> Spectrum:
    """The reflectance of the face that is turned to the receiver: the coated one, or else the front."""
    reflected = [
        each
        for each in spectra
        if each.quantity == "reflectance" and each.geometry.collection != "diffuse"
    ]
    side = "back" if any(each.sample.coated_side == "back" for each in reflected) else "front"
    facing = (
        [each for each in reflected if (each.geometry.side or side) == side]
        if len(reflected) > 1
        else reflected
    )
    if len(facing) != 1:
        raise InputError(
            f"{spectra[0].origin.source} needs exactly one reflectance of its {side}. "
            "Add it, or pick traces with path#name."
        )
    if len(reflected) > 1 and facing[0].sample.coated_side is None:
        warnings.append(f"{facing[0].label} is taken as the face that is turned to the receiver.")
    if facing[0].sample.coated_side in ("front", "back") and facing[0].geometry.side not in (
        None,
        side,
    ):
        warnings.append(
            f"{facing[0].label} is of the bare face; the coating is on the {side}. Give that one's R."
        )
    return facing[0]


def only_transmittance(spectra: Sequence[Spectrum]) -> Spectrum:
    found = [each for each in spectra if each.quantity == "transmittance"]
    if len(found) != 1:
        raise InputError(
            f"{spectra[0].origin.source} has {len(found)} traces labelled as transmittance, and one is needed. "
            "Pick it with path#name."
        )
    return found[0]


def measured_cover(spectra: Sequence[Spectrum], conditions: Conditions | None = None) -> Cover:
    """From a solar T, and a reflectance that reaches the thermal infrared."""
    how, warnings = conditions or Conditions(), list[str]()
    solar = solar_weighted(
        only_transmittance(spectra), weighting=how.spectrum, range_nm=how.range_nm
    )
    reflectance = coated_face(spectra, warnings)
    if (transmittance := only_transmittance(spectra)).sample != reflectance.sample:
        warnings.append(
            f"{transmittance.label} ({transmittance.sample.name}) and {reflectance.label} ({reflectance.sample.name}) "
            "are taken as one cover, though their samples differ."
        )
    emitted = emissivity_by_temperature(reflectance, how, warnings)

    def quick(temperature_k: float) -> float:
        try:
            return 1 - emissivity_by_temperature(reflectance, how, [])(min(temperature_k, 6000))
        except InputError:
            return np.nan

    warnings += solar.warnings
    weighted = (
        f"{solar.spectrum} over {format_band(solar.range_nm)} (coverage {solar.coverage:.3f})"
    )
    basis = f"Measured; T by {weighted}; R from {reflectance.label}."
    return Cover(
        reflectance.sample.name or reflectance.label,
        solar.value,
        lambda kelvin: 1 - emitted(kelvin),
        quick,
        basis,
        solar.simulated,
        warnings,
    )
