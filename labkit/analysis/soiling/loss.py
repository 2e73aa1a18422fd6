"""Spectral and solar-weighted soiling loss, and its split into scattering and absorption (Lee et al. 2010)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.materials import gap_warnings
from labkit.analysis.soiling.angles import AngleModel, fit_angle_models
from labkit.analysis.weighting import (
    DEFAULT_SPECTRUM,
    Weighting,
    choose_band,
    named_weighting,
    require_fraction,
    weighted_mean,
)
from labkit.errors import InputError, require_number
from labkit.spectrum import Band, FloatArray, Geometry, Spectrum, collect_warnings, common_band, data_frame

if TYPE_CHECKING:
    import pandas as pd

REPEATABILITY = 0.001
FIELD_ANGLES_DEG = (0.0, 15.0, 30.0, 45.0, 60.0, 75.0)
# Where the clean mirror is darker than this, the ratio is mostly noise.
_MIN_CLEAN_REFLECTANCE = 0.02


@dataclass(frozen=True, kw_only=True)
class Pair:
    """A clean and a soiled scan at one geometry. `sigma` is that of the cleanliness, and so of the loss."""

    collection: str
    angle_deg: float | None
    clean: float
    soiled: float
    sigma: float
    wavelength_nm: FloatArray
    spectral_cleanliness: FloatArray
    scans: tuple[Spectrum, Spectrum]

    @property
    def cleanliness(self) -> float:
        return self.soiled / self.clean

    @property
    def loss(self) -> float:
        return 1 - self.cleanliness

    def to_dict(self) -> dict[str, Any]:
        steps = [step for scan in self.scans for step in scan.origin.steps]
        return {"cleanliness": self.cleanliness, "loss": self.loss, "steps": steps} | {
            k: v for k, v in vars(self).items() if k != "scans"
        }


@dataclass(frozen=True)
class Share:
    """`reason` says why there is no value."""

    value: float | None = None
    sigma: float | None = None
    reason: str | None = None


def _with_noise_estimate(spectrum: Spectrum) -> Spectrum:
    """Without stated uncertainties, the point-to-point roughness stands in for them."""
    rows = spectrum.distinct()
    if rows.sigma is not None or len(rows) < 10:
        return rows
    noise = 1.4826 * np.median(np.abs(np.diff(rows.values, 2))) / math.sqrt(6)
    return replace(rows, sigma=np.full(len(rows), noise))


def _geometry_warnings(clean: Spectrum, soiled: Spectrum, collection: str) -> list[str]:
    warnings = []
    for each in (clean, soiled):
        if each.geometry.collection not in (None, collection):
            warnings.append(f"{each.label} is {each.geometry.collection}, but is used as {collection}.")
        if each.quantity == "transmittance":
            warnings.append(f"{each.label} is a transmittance, so the loss is one of transmission.")
    stated = [(getattr(clean.geometry, f.name), getattr(soiled.geometry, f.name)) for f in fields(Geometry)]
    if any(None not in both and both[0] != both[1] for both in stated):
        warnings.append(
            f"The geometries differ: {clean.label} is {clean.geometry}; {soiled.label} is {soiled.geometry}. "
            "Their ratio is then not cleanliness alone."
        )
    return warnings


def compare(
    clean: Spectrum,
    soiled: Spectrum,
    collection: str,
    source: Weighting,
    band_nm: Band,
    repeatability: float,
    warnings: list[str],
) -> Pair:
    """Weights each scan first and then divides; weighting the loss spectrum would give another number."""
    for each in (clean, soiled):
        require_fraction(each)
        warnings += gap_warnings(each.label, each.distinct().wavelength_nm, band_nm)
    if {clean.quantity, soiled.quantity} == {"reflectance", "transmittance"}:
        raise InputError(
            f"{clean.label} is {clean.quantity} and {soiled.label} {soiled.quantity}. Give two of one kind."
        )
    warnings += _geometry_warnings(clean, soiled, collection)
    (before, before_sigma), (after, after_sigma) = (
        weighted_mean(_with_noise_estimate(e), source, band_nm) for e in (clean, soiled)
    )
    if before < _MIN_CLEAN_REFLECTANCE:
        raise InputError(f"{clean.label} averages {before:.4f}, too dark to divide by. Check its unit and its trace.")
    sigma = (
        math.hypot(
            math.hypot(after_sigma or 0, repeatability), math.hypot(before_sigma or 0, repeatability) * after / before
        )
        / before
    )
    if after / before > 1 + 2 * sigma:
        warnings.append(f"{soiled.label} is brighter than {clean.label}. Are they swapped, or was the reference dirty?")
    rows = clean.distinct().between(band_nm)
    bright = rows.values > _MIN_CLEAN_REFLECTANCE
    grid_nm = rows.wavelength_nm[bright]
    return Pair(
        collection=collection,
        angle_deg=clean.geometry.angle_deg if soiled.geometry.angle_deg is None else soiled.geometry.angle_deg,
        clean=before,
        soiled=after,
        sigma=sigma,
        wavelength_nm=grid_nm,
        spectral_cleanliness=soiled.at(grid_nm) / rows.values[bright] if len(grid_nm) else grid_nm,
        scans=(clean, soiled),
    )


def scattering_share(specular: Pair, hemispherical: Pair | None, warnings: list[str]) -> Share:
    """A sphere gathers scattered light, so its loss is absorption alone."""
    if hemispherical is None:
        return Share(reason="there is no hemispherical pair")
    if specular.loss <= max(2 * specular.sigma, 1e-9):
        return Share(
            reason=f"the specular loss of {specular.loss:.4f} is not above its noise (2σ = {2 * specular.sigma:.4f})"
        )
    absorbed = hemispherical.loss / specular.loss
    share = Share(1 - absorbed, math.hypot(hemispherical.sigma, absorbed * specular.sigma) / specular.loss)
    if not 0 <= absorbed <= 1:
        warnings.append(
            f"A scattering share of {1 - absorbed:.3f} lies outside 0-1; the two pairs may see different spots."
        )
    if None not in (specular.angle_deg, hemispherical.angle_deg) and specular.angle_deg != hemispherical.angle_deg:
        warnings.append(
            f"The scattering share sets a specular loss at {specular.angle_deg:g}° against a hemispherical one at "
            f"{hemispherical.angle_deg:g}°."
        )
    return share


@dataclass(frozen=True, kw_only=True)
class SoilingLoss:
    """`specular` runs from the smallest angle, which gives the headline figures."""

    specular: tuple[Pair, ...]
    hemispherical: Pair | None
    share: Share
    angle_models: tuple[AngleModel, ...]
    field_angles_deg: tuple[float, ...]
    spectrum: str
    range_nm: Band
    coverage: float
    repeatability: float
    warnings: tuple[str, ...]

    @property
    def pairs(self) -> tuple[Pair, ...]:
        return self.specular + ((self.hemispherical,) if self.hemispherical else ())

    @property
    def simulated(self) -> bool:
        return any(scan.origin.simulated for pair in self.pairs for scan in pair.scans)

    @property
    def predictions(self) -> list[dict[str, Any]]:
        """By the best model; `lowest` and `highest` span all the models."""
        if not self.angle_models:
            return []
        angles, best = np.array(self.field_angles_deg), self.angle_models[0]
        every = np.nan_to_num([model.cleanliness(angles) for model in self.angle_models])
        widest_deg = max(pair.angle_deg or 0 for pair in self.specular)
        columns = (
            angles,
            best.cleanliness(angles),
            best.sigma(angles),
            every.min(axis=0),
            every.max(axis=0),
            angles > widest_deg,
        )
        keys = ("angle_deg", "cleanliness", "sigma", "lowest", "highest", "extrapolated")
        return [dict(zip(keys, row, strict=True)) for row in zip(*(each.tolist() for each in columns), strict=True)]

    def to_dict(self) -> dict[str, Any]:
        first, sphere = self.specular[0], self.hemispherical
        return {
            "specular_loss": first.loss,
            "specular_loss_sigma": first.sigma,
            "specular_cleanliness": first.cleanliness,
            "hemispherical_loss": sphere and sphere.loss,
            "hemispherical_loss_sigma": sphere and sphere.sigma,
            "hemispherical_cleanliness": sphere and sphere.cleanliness,
            "scattering_loss": sphere and first.loss - sphere.loss,
            "scattering_share": self.share.value,
            "scattering_share_sigma": self.share.sigma,
            "scattering_share_reason": self.share.reason,
            "range_nm": self.range_nm,
            "spectrum": self.spectrum,
            "coverage": self.coverage,
            "simulated": self.simulated,
            "pairs": [pair.to_dict() for pair in self.pairs],
            "angle_models": [model.to_dict() for model in self.angle_models],
            "predictions": self.predictions,
        }

    def to_frame(self) -> pd.DataFrame:
        return data_frame([{k: v for k, v in pair.to_dict().items() if np.ndim(v) == 0} for pair in self.pairs])


def _in_matching_order(clean: Sequence[Spectrum], soiled: Sequence[Spectrum]) -> list[tuple[Spectrum, Spectrum]]:
    if not clean or len(clean) != len(soiled):
        raise InputError(
            f"There are {len(clean)} clean and {len(soiled)} soiled specular traces. Give pairs, using path#name."
        )
    if {each.quantity for each in clean} >= {"reflectance", "transmittance"}:
        raise InputError(f"{clean[0].origin.source} holds both R and T. Pick the trace with path#name.")

    def geometry(each: Spectrum) -> tuple[float, str]:
        return each.geometry.angle_deg or 0.0, each.geometry.polarisation or ""

    if all(each.geometry.angle_deg is not None for each in (*clean, *soiled)):
        clean, soiled = sorted(clean, key=geometry), sorted(soiled, key=geometry)
    return list(zip(clean, soiled, strict=True))


def soiling_loss(
    clean_specular: Spectrum | Sequence[Spectrum],
    soiled_specular: Spectrum | Sequence[Spectrum],
    clean_hemispherical: Spectrum | None = None,
    soiled_hemispherical: Spectrum | None = None,
    *,
    angles_deg: Sequence[float] = (),
    field_angles_deg: Sequence[float] = FIELD_ANGLES_DEG,
    weighting: Weighting | str = DEFAULT_SPECTRUM,
    range_nm: Band | None = None,
    repeatability: float = REPEATABILITY,
) -> SoilingLoss:
    """Loss = 1 − soiled/clean, with every scan weighted over one common band.

    `angles_deg` gives the specular pairs' angles where the scans do not. `repeatability` is the standard
    uncertainty of a weighted value from remounting the sample, which the points' own noise does not show.
    """
    require_number("repeatability", repeatability, at_least=0)
    for angle_deg in (*angles_deg, *field_angles_deg):
        require_number("angle_deg", angle_deg, at_least=0, below=90)
    if (clean_hemispherical is None) != (soiled_hemispherical is None):
        raise InputError("Give both --clean-hemispherical and --soiled-hemispherical, or neither.")
    couples = _in_matching_order(
        *([each] if isinstance(each, Spectrum) else each for each in (clean_specular, soiled_specular))
    )
    if angles_deg and len(angles_deg) != len(couples):
        raise InputError(
            f"--angles-deg lists {len(angles_deg)} angle(s) for {len(couples)} pair(s). Give one for each."
        )
    sphere = [each for each in (clean_hemispherical, soiled_hemispherical) if each is not None]
    scans = [*(each for couple in couples for each in couple), *sphere]
    source = named_weighting(weighting)
    band_nm, warnings = choose_band("The scans' common band", common_band(scans), source, range_nm)
    pairs = [compare(*couple, "specular", source, band_nm, repeatability, warnings) for couple in couples]
    if angles_deg:
        if any(pair.angle_deg not in (None, each) for pair, each in zip(pairs, angles_deg, strict=True)):
            raise InputError("--angles-deg disagrees with the angles that the scans state. Leave it out.")
        pairs = [replace(pair, angle_deg=each) for pair, each in zip(pairs, angles_deg, strict=True)]
    pairs.sort(key=lambda pair: pair.angle_deg or 0)
    hemispherical = (
        compare(sphere[0], sphere[1], "hemispherical", source, band_nm, repeatability, warnings) if sphere else None
    )
    share = scattering_share(pairs[0], hemispherical, warnings)
    if share.reason and sphere:
        warnings.append(f"There is no scattering share: {share.reason}.")
    models: list[AngleModel] = []
    if len(pairs) > 1 and any(pair.angle_deg is None for pair in pairs):
        warnings.append("The pairs state no angles, so no angle model is fitted. Add --angles-deg.")
    elif len(pairs) > 1:
        models = fit_angle_models(
            [p.angle_deg or 0 for p in pairs], [p.cleanliness for p in pairs], [p.sigma for p in pairs]
        )
    if models and models[0].reduced_chi_square > 9:
        warnings.append(
            f"Even the best angle model misses the points by {models[0].rms:.4f} rms, beyond their uncertainty."
        )
    return SoilingLoss(
        specular=tuple(pairs),
        hemispherical=hemispherical,
        share=share,
        angle_models=tuple(models),
        field_angles_deg=tuple(field_angles_deg),
        spectrum=source.name,
        range_nm=band_nm,
        coverage=source.coverage(band_nm),
        repeatability=repeatability,
        warnings=tuple(dict.fromkeys([*collect_warnings(scans), *warnings])),
    )
