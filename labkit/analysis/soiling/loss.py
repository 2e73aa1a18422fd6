"""Spectral and solar-weighted soiling loss, and its split into scattering and absorption (Lee et al. 2010)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.soiling.angles import AngleModel, fit_angle_models
from labkit.analysis.soiling.pairs import (
    REPEATABILITY,
    Pair,
    Share,
    compare,
    one_for_each_angle,
    scattering_share,
)
from labkit.analysis.weighting import (
    DEFAULT_SPECTRUM,
    Weighting,
    choose_band,
    named_weighting,
)
from labkit.errors import InputError, require_number
from labkit.spectrum import Band, Spectrum, collect_warnings, common_band, data_frame

if TYPE_CHECKING:
    import pandas as pd

FIELD_ANGLES_DEG = (0.0, 15.0, 30.0, 45.0, 60.0, 75.0)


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
        return [
            dict(zip(keys, row, strict=True))
            for row in zip(*(each.tolist() for each in columns), strict=True)
        ]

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
        return data_frame(
            [{k: v for k, v in pair.to_dict().items() if np.ndim(v) == 0} for pair in self.pairs]
        )


def _in_matching_order(
    clean: Sequence[Spectrum], soiled: Sequence[Spectrum]
) -> list[tuple[Spectrum, Spectrum]]:
    if (
        len(clean) == 1 and len({each.geometry for each in soiled}) == 1
    ):  # One clean scan serves several spots.
        clean = [*clean] * len(soiled)
    if not clean or len(clean) != len(soiled):
        raise InputError(
            f"There are {len(clean)} clean and {len(soiled)} soiled specular traces. Give pairs, using path#name."
        )
    if {each.quantity for each in clean} >= {"reflectance", "transmittance"}:
        raise InputError(
            f"{clean[0].origin.source} holds both R and T. Pick the trace with path#name."
        )

    def geometry(each: Spectrum) -> tuple[float, str]:
        return each.geometry.angle_deg or 0.0, each.geometry.polarisation or ""

    by_name = {each.name: each for each in soiled}
    if len(by_name) == len(soiled) and by_name.keys() == {each.name for each in clean}:
        soiled = [by_name[each.name] for each in clean]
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
        *(
            [each] if isinstance(each, Spectrum) else each
            for each in (clean_specular, soiled_specular)
        )
    )
    if angles_deg and len(angles_deg) != len(couples):
        raise InputError(
            f"--angles-deg lists {len(angles_deg)} angle(s) for {len(couples)} pair(s). Give one for each."
        )
    sphere = [each for each in (clean_hemispherical, soiled_hemispherical) if each is not None]
    scans = [*(each for couple in couples for each in couple), *sphere]
    source = named_weighting(weighting)
    band_nm, warnings = choose_band("The scans' common band", common_band(scans), source, range_nm)
    pairs = [
        compare(*couple, "specular", source, band_nm, repeatability, warnings) for couple in couples
    ]
    if angles_deg:
        if any(
            pair.angle_deg not in (None, each) for pair, each in zip(pairs, angles_deg, strict=True)
        ):
            raise InputError(
                "--angles-deg disagrees with the angles that the scans state. Leave it out."
            )
        pairs = [
            replace(pair, angle_deg=each) for pair, each in zip(pairs, angles_deg, strict=True)
        ]
    pairs = one_for_each_angle(pairs, warnings)
    hemispherical = (
        compare(sphere[0], sphere[1], "hemispherical", source, band_nm, repeatability, warnings)
        if sphere
        else None
    )
    share = scattering_share(pairs[0], hemispherical, warnings)
    if share.reason and sphere:
        warnings.append(f"There is no scattering share: {share.reason}.")
    models: list[AngleModel] = []
    if len(pairs) > 1 and any(pair.angle_deg is None for pair in pairs):
        warnings.append("Some pairs state no angle, so no angle model is fitted. Add --angles-deg.")
    elif len(pairs) > 1:
        models = fit_angle_models(
            [p.angle_deg or 0 for p in pairs],
            [p.cleanliness for p in pairs],
            [p.sigma for p in pairs],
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
