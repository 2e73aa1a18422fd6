"""Spectral and solar-weighted soiling loss, and its split into scattering and absorption."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.light_sources import DEFAULT_SPECTRUM
from labkit.analysis.soiling.angles import AngleModel, fit_angle_models
from labkit.analysis.soiling.campaign import listed
from labkit.analysis.soiling.pairs import (
    REPEATABILITY,
    Pair,
    Share,
    compare,
    one_for_each_angle,
    scattering_share,
)
from labkit.analysis.totals import left_out, specular_parts, total_traces
from labkit.analysis.weighting import Weighting, choose_band, named_weighting
from labkit.errors import InputError, require_number
from labkit.notices import Judged, Notice, as_notices
from labkit.spectrum import Band, Spectrum, collect_warnings, common_band, data_frame

if TYPE_CHECKING:
    import pandas as pd

FIELD_ANGLES_DEG = (0.0, 15.0, 30.0, 45.0, 60.0, 75.0)
# A model above this misses the points by over three times their uncertainty.
_MAX_REDUCED_CHI_SQUARE = 9


@dataclass(frozen=True, kw_only=True)
class SoilingLoss(Judged):
    """The result of `soiling_loss`. Loss is 1 − soiled/clean, so dirt makes it positive.

    Attributes
    ----------
    specular : tuple of Pair
        One for each angle, from the smallest, which gives the headline figures. Each has its
        `loss`, its `cleanliness` [2]_ and their standard uncertainty `sigma`, all as fractions.
    hemispherical : Pair or None
        The same in an integrating sphere, where the loss is absorption alone.
    pairs : tuple of Pair
        The specular pairs, and then the hemispherical one.
    share : Share
        The fraction of the first specular loss that is scattering [1]_, or the reason for none.
    angle_models : tuple of AngleModel
        The fitted laws of cleanliness against angle, best first.
    field_angles_deg : tuple of float
        The angles of incidence of the `predictions`, in degrees.
    spectrum : str
        The name of the solar spectrum that weights the scans.
    range_nm : tuple of float
        The band that every scan is weighted over, in nm.
    coverage : float
        The fraction of that spectrum's power within the band.
    repeatability : float
        The standard uncertainty of a weighted value from remounting the sample, as a fraction.
    simulated : bool
        Whether any scan was simulated.
    warnings, notices : tuple of Notice
        What was assumed, and what is in doubt.
    verdict : {"sound", "caution", "unreliable"}
        The worst of the notices. If it is unreliable, do not use the losses.

    References
    ----------
    .. [1] Lee et al., "A Study of Reflectance Variations of Solar Concentrators" (2010).
    .. [2] SolarPACES Reflectance Guideline, version 3.1 (2020), section 2.1.
    """

    specular: tuple[Pair, ...]
    hemispherical: Pair | None
    share: Share
    angle_models: tuple[AngleModel, ...]
    field_angles_deg: tuple[float, ...]
    spectrum: str
    range_nm: Band
    coverage: float
    repeatability: float
    warnings: tuple[Notice, ...]

    def __repr__(self) -> str:
        if self.verdict == "unreliable":
            return f"<SoilingLoss, unreliable: {len(self.pairs)} pair(s); see its notices>"
        first = self.specular[0]
        facts = f"specular loss {first.loss:.4f} ± {first.sigma:.4f}"
        if self.share.value is not None:
            facts += f", scattering share {self.share.value:.3f}"
        return f"<SoilingLoss, {self.verdict}: {facts}>"

    @property
    def pairs(self) -> tuple[Pair, ...]:
        return self.specular + ((self.hemispherical,) if self.hemispherical else ())

    @property
    def simulated(self) -> bool:
        return any(scan.origin.simulated for pair in self.pairs for scan in pair.scans)

    @property
    def predictions(self) -> list[dict[str, Any]]:
        """The cleanliness at each field angle by the best model, and the range of all models."""
        if not self.angle_models:
            return []
        angles_deg = np.array(self.field_angles_deg)
        cleanliness = self.angle_models[0].cleanliness(angles_deg)
        sigma = self.angle_models[0].sigma(angles_deg)
        by_model = np.nan_to_num([model.cleanliness(angles_deg) for model in self.angle_models])
        widest_deg = max(pair.angle_deg or 0 for pair in self.specular)
        return [
            {
                "angle_deg": angle_deg,
                "cleanliness": float(cleanliness[at]),
                "sigma": float(sigma[at]),
                "lowest": float(by_model[:, at].min()),
                "highest": float(by_model[:, at].max()),
                "extrapolated": bool(angle_deg > widest_deg),
            }
            for at, angle_deg in enumerate(angles_deg.tolist())
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `labkit soiling loss --json` prints of the result."""
        first = self.specular[0]
        sphere = self.hemispherical
        return {
            "specular_loss": first.loss,
            "specular_loss_sigma": first.sigma,
            "specular_loss_sigma_noise": first.budget.noise,
            "specular_loss_sigma_scale": first.budget.scale,
            "specular_cleanliness": first.cleanliness,
            "hemispherical_loss": sphere.loss if sphere else None,
            "hemispherical_loss_sigma": sphere.sigma if sphere else None,
            "hemispherical_cleanliness": sphere.cleanliness if sphere else None,
            "scattering_loss": first.loss - sphere.loss if sphere else None,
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
        """A row for each pair, with its solar-weighted values."""
        rows = [
            {key: value for key, value in pair.to_dict().items() if np.ndim(value) == 0}
            for pair in self.pairs
        ]
        return data_frame(rows)


def _as_sequence(scans: Spectrum | Sequence[Spectrum]) -> Sequence[Spectrum]:
    return [scans] if isinstance(scans, Spectrum) else scans


def _without_diffuse(scans: Sequence[Spectrum], warnings: list[Notice]) -> list[Spectrum]:
    """Of a file that holds every kind of trace, those that a specular loss is made from."""
    if all(scan.geometry.collection != "diffuse" for scan in scans):
        return list(scans)
    specular = [scan for scan in scans if scan.geometry.collection == "specular"]
    if not specular:
        return specular_parts(scans) or list(scans)
    for scan in scans:
        if scan not in specular:
            warnings.append(left_out(scan, "it is no part of the specular loss"))
    return specular


def _all_the_light(given: Spectrum | Sequence[Spectrum], warnings: list[Notice]) -> Spectrum:
    """The one total among the traces that were given as hemispherical."""
    traces, notices = total_traces(_as_sequence(given))
    warnings += notices
    if len(traces) != 1:
        raise InputError(
            f"{traces[0].origin.source} has several traces ({listed(e.name for e in traces)}), "
            "and one is needed. Pick it with path#name."
        )
    return traces[0]


def _sphere_from_parts(clean: Sequence[Spectrum], soiled: Sequence[Spectrum]) -> list[Spectrum]:
    """Specular scans that come with their diffuse parts give the hemispherical pair as well."""
    if any(all(scan.geometry.collection != "diffuse" for scan in each) for each in (clean, soiled)):
        return []
    totals = [
        [
            each
            for each in total_traces(scans)[0]
            if each.geometry.collection in (None, "hemispherical")
        ]
        for scans in (clean, soiled)
    ]
    return [found[0] for found in totals] if all(len(found) == 1 for found in totals) else []


def _in_matching_order(
    clean: Sequence[Spectrum], soiled: Sequence[Spectrum]
) -> list[tuple[Spectrum, Spectrum]]:
    if len(clean) == 1 and len({scan.geometry for scan in soiled}) == 1:
        clean = [clean[0]] * len(soiled)  # One clean scan serves several spots.
    if not clean or len(clean) != len(soiled):
        raise InputError(
            f"There are {len(clean)} clean and {len(soiled)} soiled specular traces. "
            "Give pairs, using path#name."
        )
    if {scan.quantity for scan in clean} >= {"reflectance", "transmittance"}:
        raise InputError(
            f"{clean[0].origin.source} holds both R and T. Pick the trace with path#name."
        )

    def geometry(scan: Spectrum) -> tuple[float, str]:
        return scan.geometry.angle_deg or 0.0, scan.geometry.polarisation or ""

    by_name = {scan.name: scan for scan in soiled}
    if len(by_name) == len(soiled) and by_name.keys() == {scan.name for scan in clean}:
        soiled = [by_name[scan.name] for scan in clean]
    if all(scan.geometry.angle_deg is not None for scan in (*clean, *soiled)):
        clean, soiled = sorted(clean, key=geometry), sorted(soiled, key=geometry)
    return list(zip(clean, soiled, strict=True))


def _at_angles(pairs: Sequence[Pair], angles_deg: Sequence[float]) -> list[Pair]:
    placed = []
    for pair, angle_deg in zip(pairs, angles_deg, strict=True):
        if pair.angle_deg not in (None, angle_deg):
            raise InputError(
                "--angles-deg disagrees with the angles that the scans state. Leave it out."
            )
        placed.append(replace(pair, angle_deg=angle_deg))
    return placed


def _angle_models(pairs: Sequence[Pair], warnings: list[Notice]) -> list[AngleModel]:
    if len(pairs) < 2:
        return []
    angles_deg = [pair.angle_deg for pair in pairs if pair.angle_deg is not None]
    if len(angles_deg) < len(pairs):
        text = "Some pairs state no angle, so no angle model is fitted. Add --angles-deg."
        warnings.append(Notice("pair-without-angle", text))
        return []
    models = fit_angle_models(
        angles_deg, [pair.cleanliness for pair in pairs], [pair.sigma for pair in pairs]
    )
    if models and models[0].reduced_chi_square > _MAX_REDUCED_CHI_SQUARE:
        text = (
            f"Even the best angle model misses the points by {models[0].rms:.4f} rms, "
            "beyond their uncertainty."
        )
        warnings.append(Notice("angle-model-misses", text))
    return models


def soiling_loss(
    clean_specular: Spectrum | Sequence[Spectrum],
    soiled_specular: Spectrum | Sequence[Spectrum],
    clean_hemispherical: Spectrum | Sequence[Spectrum] | None = None,
    soiled_hemispherical: Spectrum | Sequence[Spectrum] | None = None,
    *,
    angles_deg: Sequence[float] = (),
    field_angles_deg: Sequence[float] = FIELD_ANGLES_DEG,
    weighting: Weighting | str = DEFAULT_SPECTRUM,
    range_nm: Band | None = None,
    repeatability: float = REPEATABILITY,
) -> SoilingLoss:
    """The solar-weighted loss 1 − soiled/clean, with every scan weighted over one common band.

    Parameters
    ----------
    clean_specular, soiled_specular : Spectrum or sequence of Spectrum
        Scans in pairs, at one angle or several. One clean scan may serve several soiled spots.
    clean_hemispherical, soiled_hemispherical : Spectrum or sequence of Spectrum, optional
        Scans in an integrating sphere, which split the loss into scattering and absorption. Each
        may come as a specular and a diffuse part.
    angles_deg : sequence of float, optional
        Each specular pair's angle of incidence in degrees, where the scans state none.
    field_angles_deg : sequence of float
        The angles at which to predict the cleanliness, in degrees.
    weighting : Weighting or str
        The solar spectrum, or its name.
    range_nm : tuple of float, optional
        The band in nm. By default, as much of the solar band as every scan covers.
    repeatability : float
        The standard uncertainty of a weighted value from remounting the sample, as a fraction.
        The points' own noise does not show it.

    Returns
    -------
    SoilingLoss
    """
    require_number("repeatability", repeatability, at_least=0)
    for angle_deg in (*angles_deg, *field_angles_deg):
        require_number("angle_deg", angle_deg, at_least=0, below=90)
    if (clean_hemispherical is None) != (soiled_hemispherical is None):
        raise InputError("Give both --clean-hemispherical and --soiled-hemispherical, or neither.")
    given = [_as_sequence(clean_specular), _as_sequence(soiled_specular)]
    of_picking: list[Notice] = []
    couples = _in_matching_order(*(_without_diffuse(scans, of_picking) for scans in given))
    if angles_deg and len(angles_deg) != len(couples):
        raise InputError(
            f"--angles-deg lists {len(angles_deg)} angle(s) for {len(couples)} pair(s). "
            "Give one for each."
        )
    if clean_hemispherical is None or soiled_hemispherical is None:
        sphere = _sphere_from_parts(*given)
    else:
        in_sphere = (clean_hemispherical, soiled_hemispherical)
        sphere = [_all_the_light(scans, of_picking) for scans in in_sphere]
    scans = [scan for couple in couples for scan in couple] + sphere
    source = named_weighting(weighting)
    band_nm, of_band = choose_band("The scans' common band", common_band(scans), source, range_nm)
    warnings = [*collect_warnings(scans), *of_picking, *as_notices(of_band)]
    pairs = [
        compare(clean, soiled, "specular", source, band_nm, repeatability, warnings)
        for clean, soiled in couples
    ]
    if angles_deg:
        pairs = _at_angles(pairs, angles_deg)
    pairs = one_for_each_angle(pairs, warnings)
    hemispherical = None
    if sphere:
        clean, soiled = sphere
        hemispherical = compare(
            clean, soiled, "hemispherical", source, band_nm, repeatability, warnings
        )
    share = scattering_share(pairs[0], hemispherical, warnings)
    if share.reason and sphere:
        text = f"There is no scattering share: {share.reason}."
        warnings.append(Notice("no-scattering-share", text))
    models = _angle_models(pairs, warnings)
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
        warnings=as_notices(warnings),
    )
