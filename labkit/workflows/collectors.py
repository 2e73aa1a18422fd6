"""A collector's optical properties from what a user types: a number, a model file, or measured spectra."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from labkit.analysis.collectors import covers
from labkit.analysis.collectors.annual import Reflectance
from labkit.analysis.design import Conditions
from labkit.analysis.materials import Material
from labkit.analysis.mirror import study_mirror
from labkit.analysis.weighting import SOLAR_BAND_NM, solar_weighted
from labkit.errors import InputError, require_number
from labkit.formats.files import PathLike, is_file
from labkit.formats.model_file import load_model
from labkit.formats.tabular.cells import is_number, to_number
from labkit.spectrum import Band, FloatArray, Spectrum, format_band
from labkit.workflows.sources import load_spectra, split_trace

if TYPE_CHECKING:
    from labkit.db.store import Store


@dataclass
class Properties:
    """Resolves names, and keeps a line on where each number came from, with any warnings."""

    conditions: Conditions = field(default_factory=Conditions)
    db: Store | PathLike | None = None
    inputs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    materials: list[Material] = field(default_factory=list)
    simulated: bool = False

    def _spectra(self, name: str, quantity: str | None = None) -> list[Spectrum]:
        """Several names may be joined by commas, as in `scan:1,scan:2`."""
        names = [name] if is_file(split_trace(name)[0]) else name.split(",")
        found = load_spectra(*names, db=self.db)
        if quantity and len(found) == 1 and found[0].quantity == "unknown":
            self.warnings.append(f"{name} is not labelled, and is taken as {quantity}.")
            found = [replace(found[0], quantity=quantity)]
        self.simulated |= any(each.origin.simulated for each in found)
        return found

    def _solar(self, what: str, spectrum: Spectrum) -> float:
        found = solar_weighted(
            spectrum, weighting=self.conditions.spectrum, range_nm=self.conditions.range_nm
        )
        self.inputs.append(
            f"{what}: {spectrum.label}, weighted by {found.spectrum} over {format_band(found.range_nm)} (coverage "
            f"{found.coverage:.3f})."
        )
        self.warnings += found.warnings
        return found.value

    def cover(self, name: str) -> covers.Cover:
        """`none`, `low-e`, a model file, or spectra with a T and an infrared R."""
        if name.lower() in ("none", "low-e") and not is_file(name):
            return (
                covers.NO_COVER if name.lower() == "none" else covers.low_e_cover(self.conditions)
            )
        if not name.lower().endswith(".toml"):
            return covers.measured_cover(self._spectra(name), self.conditions)
        model = load_model(name)
        self.materials += model.materials()
        return covers.model_cover(replace(model, name=name), self.conditions)

    def transmittance(self, name: str) -> float:
        if is_number(name):
            return _fraction(name)
        if name.lower().endswith(".toml"):
            cover = self.cover(name)
            self.inputs.append(f"Transmittance: {name}. {cover.basis}")
            self.warnings += cover.warnings
            return cover.solar_transmittance
        return self._solar(
            "Transmittance", covers.only_transmittance(self._spectra(name, "transmittance"))
        )

    def _reflectance(self, name: str) -> Spectrum:
        return covers.coated_face(self._spectra(name, "reflectance"), self.warnings)

    def _absorber(self, name: str, band_nm: Band) -> Spectrum:
        """Its reflectance. What is not reflected counts as absorbed, so a T in the same file must agree."""
        spectra = self._spectra(name, "reflectance")
        for passed in (
            each.between(band_nm) for each in spectra if each.quantity == "transmittance"
        ):
            if len(passed) and passed.values.mean() > 0.02:
                raise InputError(
                    f"{passed.label} averages {passed.values.mean():.2f}, so this is no opaque absorber. "
                    "Give the absorber's reflectance, or a number."
                )
        return covers.coated_face(spectra, self.warnings)

    def absorptance(self, name: str) -> float:
        """A number, or the reflectance spectrum of an opaque absorber."""
        if is_number(name):
            return _fraction(name)
        return 1 - self._solar("Absorptance, as 1 − R", self._absorber(name, SOLAR_BAND_NM))

    def emissivity(self, name: str, *, noted_at_k: float) -> float | Callable[[float], float]:
        """A number, or the infrared reflectance of an opaque absorber. Its warnings are those at `noted_at_k`."""
        if is_number(name):
            return _fraction(name)
        reflectance = self._absorber(name, (5000, np.inf))
        covers.emissivity_by_temperature(reflectance, self.conditions, self.warnings)(noted_at_k)
        self.inputs.append(
            f"Emissivity: hemispherical, from {reflectance.label} at each temperature."
        )
        return covers.emissivity_by_temperature(reflectance, self.conditions, [])

    def mirror(
        self, *, glass: Material | None, metal: Material, thickness_mm: float, measured: str | None
    ) -> Reflectance:
        """The modelled mirror's dependence on angle, scaled to a measured near-normal value if there is one."""
        self.materials += [metal, *filter(None, [glass])]
        if glass is not None and thickness_mm < 0.05:
            self.warnings.append(
                f"The glass is only {thickness_mm:g} mm thick. Was that meant in metres?"
            )

        def modelled(angles_deg: FloatArray) -> FloatArray:
            how = self.conditions
            study = study_mirror(
                metal=metal,
                glass=glass,
                thicknesses_mm=[thickness_mm * (glass is not None)],
                angles_deg=angles_deg.tolist(),
                weighting=how.spectrum,
                range_nm=how.range_nm,
            )
            self.warnings += study.warnings
            return np.array([case.solar_reflectance for case in study.cases])

        build = (
            f"{thickness_mm:g} mm of {glass.label} on {metal.label}"
            if glass
            else f"bare {metal.label}"
        )
        self.inputs.append(
            f"Mirror: {build}"
            + ("." if measured is None else ", for its dependence on angle only.")
        )
        if measured is None:
            return modelled
        spectrum = None if is_number(measured) else self._reflectance(measured)
        level = _fraction(measured) if spectrum is None else self._solar("Reflectance", spectrum)
        require_number("reflectance", level, above=0, at_most=1)
        at_deg = np.array([0.0 if spectrum is None else spectrum.geometry.angle_deg or 0.0])
        return lambda angles_deg: np.minimum(modelled(angles_deg) * level / modelled(at_deg), 1)


def _fraction(text: str) -> float:
    if "," in text and "." in text:
        raise InputError(f"'{text}' is no single number. Give a fraction, such as 0.95.")
    return to_number(text) / (100 if text.endswith("%") else 1)
