"""A collector's optical properties, from a number, a model or measured spectra."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from labkit.analysis.collectors import covers
from labkit.analysis.collectors.annual import Reflectance
from labkit.analysis.collectors.measured import (
    MeasuredEmissivity,
    coated_face,
    other_traces,
    slant_notices,
    total_transmittance,
)
from labkit.analysis.design import Conditions
from labkit.analysis.emission.band import THERMAL_BAND_NM, mean_within
from labkit.analysis.materials import Material
from labkit.analysis.mirror import study_mirror
from labkit.analysis.model import Model
from labkit.analysis.picking import transmittances_for
from labkit.analysis.totals import left_out, total_traces
from labkit.analysis.weighting import SOLAR_BAND_NM, solar_weighted
from labkit.errors import InputError, require_number
from labkit.formats.files import PathLike, is_file
from labkit.formats.model_file import load_model
from labkit.formats.tabular.cells import is_number, to_number
from labkit.notices import Notice, as_notices, without_code
from labkit.spectrum import ABSORBED_QUANTITIES, Band, FloatArray, Spectrum, format_band
from labkit.workflows.sources import OneOrMany, load_spectra, split_trace

if TYPE_CHECKING:
    from labkit.db.store import Store

Property = float | Model | OneOrMany
"""A fraction, or what it can be computed from."""

_OPAQUE_BELOW = 0.02
_THINNEST_GLASS_MM = 0.05
# An absorber takes in more than this of the sunlight, and a selective one emits less.
_HALF = 0.5


def _as_number(given: Property) -> float | None:
    """The fraction, if that is what was given, also as text such as `95%`."""
    if isinstance(given, int | float):
        return float(given)
    if not isinstance(given, str) or not is_number(given):
        return None
    if "," in given and "." in given:
        raise InputError(f"'{given}' is no single number. Give a fraction, such as 0.95.")
    return to_number(given) / 100 if given.endswith("%") else to_number(given)


def _as_model(given: Property) -> Model | None:
    if isinstance(given, Model):
        return given
    if isinstance(given, str | os.PathLike) and os.fspath(given).lower().endswith(".toml"):
        return replace(load_model(given), name=os.fspath(given))
    return None


@dataclass
class Properties:
    """Resolves what was given, and keeps a line on where each number came from."""

    conditions: Conditions = field(default_factory=Conditions)
    db: Store | PathLike | None = None
    inputs: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    materials: list[Material] = field(default_factory=list)
    simulated: bool = False
    spectra: list[Spectrum] = field(default_factory=list)

    def _spectra(self, given: Property, quantity: str | None = None) -> list[Spectrum]:
        """Several names may be joined by commas, as in `scan:1,scan:2`."""
        if isinstance(given, Model | int | float):
            raise InputError(f"Spectra are needed here, not a {type(given).__name__}.")
        if isinstance(given, str) and not is_file(split_trace(given)[0]):
            found = load_spectra(given.split(","), db=self.db)
        else:
            found = load_spectra(given, db=self.db)
        if quantity and len(found) == 1 and found[0].quantity == "unknown":
            name = given if isinstance(given, str) else found[0].label
            text = f"{name} is not labelled, and is taken as {quantity}."
            self.warnings.append(Notice("quantity-from-use", text))
            metadata = {**found[0].origin.metadata, "quantity_from_use": True}
            origin = replace(found[0].origin, metadata=metadata)
            found = [replace(found[0], quantity=quantity, origin=origin)]
        self.simulated |= any(each.origin.simulated for each in found)
        self.spectra += found
        return found

    def _solar(self, what: str, spectrum: Spectrum) -> float:
        how = self.conditions
        found = solar_weighted(spectrum, weighting=how.spectrum, range_nm=how.range_nm)
        self.inputs.append(
            f"{what}: {spectrum.label}, weighted by {found.spectrum} over "
            f"{format_band(found.range_nm)} (coverage {found.coverage:.3f})."
        )
        # A collector quotes no σ, so it needs no word on the error of scale.
        self.warnings += without_code(found.notices, "scale-error-unknown")
        return found.value

    def _model_cover(self, model: Model) -> covers.Cover:
        self.materials += model.materials()
        return covers.model_cover(model, self.conditions)

    def cover(self, given: Property) -> covers.Cover:
        """`none`, `low-e`, a model, or spectra with a T and an infrared R."""
        word = given.lower() if isinstance(given, str) and not is_file(given) else None
        if word == "none":
            return covers.NO_COVER
        if word == "low-e":
            return covers.low_e_cover(self.conditions)
        model = _as_model(given)
        if model is None:
            return covers.measured_cover(self._spectra(given), self.conditions)
        return self._model_cover(model)

    def transmittance(self, given: Property) -> float:
        number = _as_number(given)
        if number is not None:
            return number
        model = _as_model(given)
        if model is None:
            spectra = self._spectra(given, "transmittance")
            trace = total_transmittance(spectra, self.warnings, band_nm=SOLAR_BAND_NM)
            self.warnings += other_traces(spectra, "transmittance") + slant_notices(trace)
            return self._solar("Transmittance", trace)
        cover = self._model_cover(model)
        self.inputs.append(f"Transmittance: {model.name}. {cover.basis}")
        self.warnings += as_notices(cover.warnings)
        return cover.solar_transmittance

    def _absorber(self, given: Property, band_nm: Band) -> tuple[Spectrum, Spectrum | None]:
        """Its total R, with its own T if it has one; or else its absorptance or emissivity."""
        spectra = self._spectra(given, "reflectance")
        passing, notices = total_traces([e for e in spectra if e.quantity == "transmittance"])
        for spectrum in passing:
            passed = mean_within(spectrum, band_nm)
            if passed > _OPAQUE_BELOW:
                raise InputError(
                    f"{spectrum.label} averages {passed:.2f}, so this is no opaque "
                    "absorber. Give the absorber's reflectance, or a number."
                )
        trace = coated_face(spectra, self.warnings, band_nm=band_nm, or_absorbed=True)
        own_t = None
        if trace.quantity == "reflectance":
            matches = transmittances_for(trace, passing, band_nm)
            if len(matches) == 1 and mean_within(matches[0], band_nm) > 0:
                own_t = matches[0]
        self.warnings += notices
        self.warnings += [left_out(e, "the absorber is opaque") for e in passing if e is not own_t]
        self.warnings += other_traces(spectra, "reflectance", "transmittance", *ABSORBED_QUANTITIES)
        return trace, own_t

    def _doubt_if_unlabelled(self, trace: Spectrum, what: str, value: float) -> None:
        if trace.origin.metadata.get("quantity_from_use"):
            text = (
                f"As a reflectance, {trace.label} gives an {what} of {value:.2f}. "
                f"If it is the {what} itself, that is {1 - value:.2f}."
            )
            self.warnings.append(Notice("absorber-may-be-inverted", text))

    def absorptance(self, given: Property) -> float:
        """A number, or an opaque absorber's spectrum: its absorptance, or its reflectance."""
        number = _as_number(given)
        if number is not None:
            return number
        trace, own_t = self._absorber(given, SOLAR_BAND_NM)
        self.warnings += slant_notices(trace)
        if trace.quantity in ABSORBED_QUANTITIES:
            return self._solar("Absorptance", trace)
        absorbed = 1 - self._solar("Absorptance, as 1 − R", trace)
        if own_t is not None:
            absorbed -= self._solar("Less the absorber's T", own_t)
        if absorbed < _HALF:
            self._doubt_if_unlabelled(trace, "absorptance", absorbed)
        return absorbed

    def emissivity(self, given: Property, *, ambient_k: float) -> float | MeasuredEmissivity:
        """A number, or an opaque absorber's infrared spectrum: its emissivity, or its R.

        A spectrum's notices depend on the temperature, so they are left to the collector.
        """
        number = _as_number(given)
        if number is not None:
            return number
        trace, own_t = self._absorber(given, THERMAL_BAND_NM)
        measured = MeasuredEmissivity(trace, self.conditions, own_t)
        emitted = measured.found_at(ambient_k).normal
        if emitted > _HALF:
            self._doubt_if_unlabelled(trace, "emissivity", emitted)
        self.inputs.append(f"Emissivity: hemispherical, from {trace.label} at each temperature.")
        return measured

    def _measured_level(self, measured: Property) -> tuple[float, float]:
        """A mirror's solar reflectance, and the angle that it was measured at."""
        number = _as_number(measured)
        if number is not None:
            return number, 0.0
        # Sunlight meets a mirror's front, even where its metal is on the back.
        spectra = [
            replace(each, sample=replace(each.sample, coated_side=None))
            for each in self._spectra(measured, "reflectance")
        ]
        if any(each.geometry.collection == "specular" for each in spectra):
            scattered = [each for each in spectra if each.geometry.collection == "diffuse"]
            self.warnings += [left_out(each, "it misses the receiver") for each in scattered]
            spectra = [each for each in spectra if each not in scattered]
        spectrum = coated_face(spectra, self.warnings, band_nm=SOLAR_BAND_NM)
        self.warnings += other_traces(spectra, "reflectance")
        return self._solar("Reflectance", spectrum), spectrum.geometry.angle_deg or 0.0

    def mirror(
        self,
        *,
        glass: Material | None,
        metal: Material,
        thickness_mm: float,
        measured: Property | None,
    ) -> Reflectance:
        """The modelled mirror's dependence on angle, scaled to a measured value if there is one."""
        self.materials.append(metal)
        build = f"bare {metal.label}"
        if glass is not None:
            self.materials.append(glass)
            build = f"{thickness_mm:g} mm of {glass.label} on {metal.label}"
            if thickness_mm < _THINNEST_GLASS_MM:
                text = f"The glass is only {thickness_mm:g} mm thick. Was that meant in metres?"
                self.warnings.append(Notice("mirror-glass-thin", text))

        def modelled(angles_deg: FloatArray) -> FloatArray:
            study = study_mirror(
                metal=metal,
                glass=glass,
                thicknesses_mm=[0.0 if glass is None else thickness_mm],
                angles_deg=angles_deg.tolist(),
                weighting=self.conditions.spectrum,
                range_nm=self.conditions.range_nm,
            )
            self.warnings += as_notices(study.warnings)
            return np.array([case.solar_reflectance for case in study.cases])

        if measured is None:
            self.inputs.append(f"Mirror: {build}.")
            return modelled
        self.inputs.append(f"Mirror: {build}, for its dependence on angle only.")
        level, at_deg = self._measured_level(measured)
        require_number("reflectance", level, above=0, at_most=1)

        def scaled(angles_deg: FloatArray) -> FloatArray:
            return np.minimum(modelled(angles_deg) * level / modelled(np.array([at_deg])), 1)

        return scaled
