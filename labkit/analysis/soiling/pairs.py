"""Clean against soiled at one geometry, and the share of the loss that is scattering."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from labkit.analysis.correction import is_certified
from labkit.analysis.materials import gap_warnings
from labkit.analysis.soiling.campaign import listed
from labkit.analysis.totals import NEAR_NORMAL_DEG
from labkit.analysis.uncertainty import Budget, Contribution, Term, budget_of
from labkit.analysis.weighting import (
    Weighting,
    require_fraction,
    weighted_mean,
)
from labkit.errors import InputError
from labkit.notices import Notice
from labkit.spectrum import Band, FloatArray, Geometry, Spectrum

REPEATABILITY = 0.001
# Where the clean mirror is darker than this, the ratio is mostly noise.
_MIN_CLEAN_REFLECTANCE = 0.02
# Noise alone takes a value this many σ past its limit about once in 700 times; 2σ, once in 40.
_BEYOND_NOISE = 3
_SCALE_TAKEN_AS_SHARED = Notice(
    "loss-scale-taken-as-shared",
    "The scans' errors of scale are not known. They cancel if both scans were referred to one "
    "standard on one instrument, and σ holds only then.",
)


@dataclass(frozen=True, kw_only=True)
class Pair:
    """A clean and a soiled scan at one geometry, with their solar-weighted values as fractions.

    `sigma` is the standard uncertainty of the cleanliness, and so of the loss; `budget` has its
    sources. A pair may be the mean of several; `scans` then runs clean, soiled, clean, soiled.
    """

    collection: str
    angle_deg: float | None
    clean: float
    soiled: float
    sigma: float
    wavelength_nm: FloatArray
    spectral_cleanliness: FloatArray
    scans: tuple[Spectrum, ...]
    budget: Budget = field(default_factory=Budget)

    @property
    def cleanliness(self) -> float:
        """Soiled over clean."""
        return self.soiled / self.clean

    @property
    def loss(self) -> float:
        """1 − cleanliness, which dirt makes positive."""
        return 1 - self.cleanliness

    @property
    def clean_scans(self) -> tuple[Spectrum, ...]:
        return self.scans[0::2]

    @property
    def soiled_scans(self) -> tuple[Spectrum, ...]:
        return self.scans[1::2]

    @property
    def polarisation(self) -> str:
        """That of the soiled scans. The mean of s and p is unpolarised."""
        lights = {scan.geometry.polarisation or "unpolarised" for scan in self.soiled_scans}
        return lights.pop() if len(lights) == 1 else "unpolarised"

    def to_dict(self) -> dict[str, Any]:
        """An entry of `pairs` in the JSON."""
        steps = [step for scan in self.scans for step in scan.origin.steps]
        values = {name: value for name, value in vars(self).items() if name != "scans"}
        values |= {
            "sigma_noise": self.budget.noise,
            "sigma_scale": self.budget.scale,
            "budget": self.budget.to_list(),
        }
        return {"cleanliness": self.cleanliness, "loss": self.loss, "steps": steps, **values}


@dataclass(frozen=True)
class Share:
    """The fraction of a specular loss that is scattering. `reason` says why there is no value."""

    value: float | None = None
    sigma: float | None = None
    reason: str | None = None


def _near_normal(*angles_deg: float | None) -> bool:
    return all(angle is not None and angle <= NEAR_NORMAL_DEG for angle in angles_deg)


def _differing(one: Geometry, other: Geometry) -> set[str]:
    """The fields that both state, and state differently."""
    names = set()
    for fact in fields(Geometry):
        values = (getattr(one, fact.name), getattr(other, fact.name))
        if None not in values and values[0] != values[1]:
            names.add(fact.name)
    return names


def _geometry_warnings(clean: Spectrum, soiled: Spectrum, collection: str) -> list[Notice]:
    warnings = []
    for scan in (clean, soiled):
        if scan.geometry.collection not in (None, collection):
            text = f"{scan.label} is {scan.geometry.collection}, but is used as {collection}."
            warnings.append(Notice("pair-wrong-collection", text))
        if scan.quantity == "transmittance":
            text = f"{scan.label} is a transmittance, so the loss is one of transmission."
            warnings.append(Notice("loss-of-transmission", text))
    differing = _differing(clean.geometry, soiled.geometry)
    if differing:
        # Near the normal, a mirror's reflectance hardly depends on angle or polarisation.
        near_normal = _near_normal(clean.geometry.angle_deg, soiled.geometry.angle_deg)
        is_slight = near_normal and differing <= {"angle_deg", "polarisation"}
        text = (
            f"The geometries differ: {clean.label} is {clean.geometry}; "
            f"{soiled.label} is {soiled.geometry}. Their ratio is then not cleanliness alone."
        )
        code = "pair-angles-differ" if is_slight else "pair-geometries-differ"
        warnings.append(Notice(code, text))
    return warnings


def _budget_of_ratio(
    before: float, of_clean: Term, after: float, of_soiled: Term, repeatability: float
) -> Budget:
    """The two scans enter with opposite signs, so an error that they share cancels."""
    terms = [
        of_soiled._replace(sensitivity=of_soiled.sensitivity / before),
        of_clean._replace(sensitivity=-of_clean.sensitivity * after / before**2),
    ]
    remounting = repeatability * math.hypot(1, after / before) / before
    budget = budget_of(terms, estimate_noise=True)
    return budget.plus(Contribution("Remounting the sample", "noise", remounting))


def compare(
    clean: Spectrum,
    soiled: Spectrum,
    collection: str,
    source: Weighting,
    band_nm: Band,
    repeatability: float,
    warnings: list[Notice],
) -> Pair:
    """Two scans as a "specular" or "hemispherical" pair, weighted by `source` over `band_nm`.

    Each scan is weighted first, and then they are divided; weighting the loss spectrum would give
    another number. `repeatability` is the standard uncertainty of a weighted value from remounting
    the sample, as a fraction. Doubts are added to `warnings`.
    """
    for scan in (clean, soiled):
        require_fraction(scan)
        warnings += gap_warnings(scan.label, scan.readings_nm, band_nm)
    if {clean.quantity, soiled.quantity} == {"reflectance", "transmittance"}:
        raise InputError(
            f"{clean.label} is {clean.quantity} and {soiled.label} {soiled.quantity}. "
            "Give two of one kind."
        )
    warnings += _geometry_warnings(clean, soiled, collection)
    if is_certified(clean) != is_certified(soiled):
        text = f"Only one of {clean.label} and {soiled.label} was referred to a certificate here."
        warnings.append(Notice("pair-scales-differ", text))
    before, of_clean = weighted_mean(clean, source, band_nm)
    after, of_soiled = weighted_mean(soiled, source, band_nm)
    if before < _MIN_CLEAN_REFLECTANCE:
        raise InputError(
            f"{clean.label} averages {before:.4f}, too dark to divide by. "
            "Check its unit and its trace."
        )
    budget = _budget_of_ratio(before, of_clean, after, of_soiled, repeatability)
    sigma = budget.combined or 0.0
    if budget.scale is None:
        warnings.append(_SCALE_TAKEN_AS_SHARED)
    if after / before > 1 + 2 * sigma:
        is_clear = after / before > 1 + _BEYOND_NOISE * sigma
        text = (
            f"{soiled.label} is brighter than {clean.label}. "
            "Are they swapped, or was the reference dirty?"
        )
        warnings.append(Notice("soiled-brighter" if is_clear else "soiled-slightly-brighter", text))
    rows = clean.distinct().between(band_nm)
    bright = rows.values > _MIN_CLEAN_REFLECTANCE
    grid_nm = rows.wavelength_nm[bright]
    angle_deg = soiled.geometry.angle_deg
    return Pair(
        collection=collection,
        angle_deg=clean.geometry.angle_deg if angle_deg is None else angle_deg,
        clean=before,
        soiled=after,
        sigma=sigma,
        wavelength_nm=grid_nm,
        spectral_cleanliness=soiled.at(grid_nm) / rows.values[bright] if len(grid_nm) else grid_nm,
        scans=(clean, soiled),
        budget=budget,
    )


def _budget_of_mean(pairs: Sequence[Pair], *, are_repeats: bool) -> Budget:
    """Noise averages down. An error of scale is taken as common to the pairs, and does not."""
    sigmas: dict[Contribution, list[float | None]] = {}
    for pair in pairs:
        for line in pair.budget.contributions:
            sigmas.setdefault(replace(line, sigma=None), []).append(line.sigma)
    lines = []
    for line, found in sigmas.items():
        known = [sigma for sigma in found if sigma is not None]
        if len(known) < len(found):
            lines.append(line)
        elif line.part == "noise":
            lines.append(replace(line, sigma=math.hypot(*known) / len(pairs)))
        else:
            lines.append(replace(line, sigma=sum(known) / len(pairs)))

    # Spots on one mirror differ by more than the instrument's noise. Only their spread shows it.
    if are_repeats:
        of_spread = np.var([pair.cleanliness for pair in pairs], ddof=1) / len(pairs)
        of_noise = sum((line.sigma or 0) ** 2 for line in lines if line.part == "noise")
        if of_spread > of_noise:
            lines.append(
                Contribution("Spread of the spots", "noise", math.sqrt(of_spread - of_noise))
            )
    return Budget(tuple(lines))


def _mean(pairs: Sequence[Pair], *, are_repeats: bool) -> Pair:
    first = pairs[0]
    if len(pairs) == 1:
        return first
    budget = _budget_of_mean(pairs, are_repeats=are_repeats)
    cleans = [pair.clean for pair in pairs]
    spectra = [
        np.interp(first.wavelength_nm, pair.wavelength_nm, pair.spectral_cleanliness)
        for pair in pairs
    ]
    return replace(
        first,
        clean=float(np.mean(cleans)),
        soiled=float(np.mean([pair.soiled for pair in pairs])),
        sigma=budget.combined or 0.0,
        budget=budget,
        spectral_cleanliness=np.average(spectra, axis=0, weights=cleans),
        scans=tuple(scan for pair in pairs for scan in pair.scans),
    )


def _repeats_notice(repeats: Sequence[Pair]) -> Notice:
    names = listed(pair.soiled_scans[0].label for pair in repeats)
    losses = [pair.loss for pair in repeats]
    text = (
        f"{names} are averaged as repeats; "
        f"their losses run from {min(losses):.4f} to {max(losses):.4f}."
    )
    if repeats[0].angle_deg is not None:
        return Notice("spots-averaged", text)
    return Notice("spots-without-angle", f"{text} If they are at different angles, state those.")


def _merged(pairs: Sequence[Pair], warnings: list[Notice]) -> Pair:
    """The pairs of one angle as one."""
    by_light: dict[str, list[Pair]] = {}
    for pair in pairs:
        by_light.setdefault(pair.polarisation, []).append(pair)
    warnings += [_repeats_notice(repeats) for repeats in by_light.values() if len(repeats) > 1]
    means = {light: _mean(repeats, are_repeats=True) for light, repeats in by_light.items()}
    if {"s", "p"} <= means.keys():
        return _mean([means["s"], means["p"]], are_repeats=False)
    light = "unpolarised" if "unpolarised" in means else next(iter(means))
    chosen = means[light]
    if means.keys() != {"unpolarised"}:
        as_in_sunlight = light == "unpolarised" or _near_normal(chosen.angle_deg)
        code = "loss-polarisation" if as_in_sunlight else "loss-one-polarisation"
        text = f"The loss of {chosen.soiled_scans[0].label} is for {light} light only."
        warnings.append(Notice(code, text))
    return chosen


def one_for_each_angle(pairs: Sequence[Pair], warnings: list[Notice]) -> list[Pair]:
    """One pair for each angle, from the smallest. What was averaged is added to `warnings`.

    Repeats are averaged, and then s and p, since sunlight is unpolarised.
    """
    angles_deg = sorted({pair.angle_deg for pair in pairs}, key=lambda angle: angle or 0)
    return [
        _merged([pair for pair in pairs if pair.angle_deg == angle_deg], warnings)
        for angle_deg in angles_deg
    ]


def scattering_share(specular: Pair, hemispherical: Pair | None, warnings: list[Notice]) -> Share:
    """1 − hemispherical loss / specular loss (Lee et al. 2010). Doubts are added to `warnings`.

    A sphere gathers scattered light, so its loss is absorption alone.
    """
    if hemispherical is None:
        return Share(reason="there is no hemispherical pair")
    if specular.loss <= max(2 * specular.sigma, 1e-9):
        return Share(
            reason=f"the specular loss of {specular.loss:.4f} is not above its noise "
            f"(2σ = {2 * specular.sigma:.4f})"
        )
    absorbed = hemispherical.loss / specular.loss
    sigma = math.hypot(hemispherical.sigma, absorbed * specular.sigma) / specular.loss
    if not 0 <= absorbed <= 1:
        is_clear = max(-absorbed, absorbed - 1) > _BEYOND_NOISE * sigma
        text = (
            f"A scattering share of {1 - absorbed:.3f} lies outside 0-1; "
            "the two pairs may see different spots."
        )
        warnings.append(Notice("share-impossible" if is_clear else "share-at-limit", text))
    angles_deg = (specular.angle_deg, hemispherical.angle_deg)
    if None not in angles_deg and specular.angle_deg != hemispherical.angle_deg:
        code = "share-near-normal" if _near_normal(*angles_deg) else "share-angles-differ"
        text = (
            f"The scattering share sets a specular loss at {specular.angle_deg:g}° "
            f"against a hemispherical one at {hemispherical.angle_deg:g}°."
        )
        warnings.append(Notice(code, text))
    return Share(1 - absorbed, sigma)
