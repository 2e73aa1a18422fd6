"""The constant-mean deposition model, fitted by maximum likelihood.

In weather step j the soiled share of a mirror grows by α_j cos β (μ + ε_j), where α = k·C/C_ref
is the dust reading, β the tilt, and ε is normal with standard deviation σ. Reflectance falls by
ρ_clean·h(θ) times that. See Picotti et al., Solar Energy 263 (2023) 111945.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from labkit.analysis.soiling.campaign import Campaign
from labkit.analysis.soiling.dust import DustRecord
from labkit.analysis.soiling.mirrors import MirrorResult
from labkit.errors import InputError
from labkit.notices import Notice
from labkit.spectrum import FloatArray

_USUAL_INCIDENCE_DEG = 15.0
_MAX_TILT_DEG = 80
_MIN_CHANGES = 4
_ROUNDING_VARIANCE = 1e-9
_Z95 = 1.959964
_MINUTES_PER_DAY = 1440


class StudiedCampaign(Protocol):
    """What the model needs of a `CampaignStudy`, which in turn holds the fitted model."""

    @property
    def campaign(self) -> Campaign: ...

    @property
    def mirrors(self) -> tuple[MirrorResult, ...]: ...

    @property
    def dust(self) -> DustRecord | None: ...


def _loss_per_area(campaign: Campaign, mirror: MirrorResult, tilt_deg: float) -> float:
    """ρ_clean · h(θ) · cos β, with the shadow factor h as HelioSoil has it."""
    settings = campaign.settings
    incidence_deg = settings.incidence_deg
    angle = math.radians(_USUAL_INCIDENCE_DEG if incidence_deg is None else incidence_deg)
    if settings.surface == "first":
        shadow = (1 + math.sin(angle)) / math.cos(angle)
    else:
        shadow = 2 / math.cos(angle)  # Dust on the glass is in the beam's way twice.
    clean = settings.clean_reflectance or mirror.clean_reflectance or 1
    return clean * shadow * max(math.cos(math.radians(tilt_deg)), 0)


@dataclass(frozen=True, kw_only=True)
class Deposition:
    """The fitted model, from so many `changes` between the readings of these `mirrors`.

    `mu` and `sigma` are shares of the mirror's area per weather step, with 95 % intervals.
    `loss_pp_per_day` is the percentage points that a level mirror loses at the mean dust.
    """

    campaigns: tuple[str, ...]
    mirrors: tuple[str, ...]
    changes: int
    step_minutes: float
    dust_reference_ug_m3: float
    mu: float
    mu_stderr: float
    mu_interval: tuple[float, float]
    sigma: float
    sigma_interval: tuple[float, float]
    mu_per_day: float
    sigma_per_day: float
    loss_pp_per_day: float

    def to_dict(self) -> dict[str, Any]:
        """The fields, by name."""
        return dict(vars(self))

    def predict(
        self, study: StudiedCampaign, mirror: MirrorResult
    ) -> list[tuple[FloatArray, FloatArray, FloatArray]]:
        """The model, run on from the first reading of each dry interval of a study's mirror.

        Each interval gives days, reflectance as a fraction, and the 95 % band's half-width.
        """
        if study.dust is None or mirror.tilt_deg is None:
            return []
        series = mirror.series
        scale = _loss_per_area(study.campaign, mirror, mirror.tilt_deg)
        curves = []
        for interval in mirror.intervals:
            day = series.day[interval.rows]
            noise = series.mean_variance[interval.rows]
            grid = np.linspace(day[0], day[-1], max(3, 200 // len(mirror.intervals)))
            total, squares = study.dust.between(day[:1], grid)
            from_gusts = (scale * self.sigma) ** 2 * squares
            from_mu = (scale * self.mu_stderr * total) ** 2
            variance = from_gusts + from_mu + noise[0] + noise.mean()
            reflectance = series.reflectance[interval.rows][0] - scale * self.mu * total
            curves.append((grid, reflectance, _Z95 * np.sqrt(variance)))
        return curves


def training_mirror(study: StudiedCampaign, name: str | None) -> MirrorResult | None:
    """The mirror of this name, or else the flattest, if it can be fitted.

    Mirrors share each gust, so pooling them would overstate the certainty.
    """
    usable = [
        mirror
        for mirror in study.mirrors
        if mirror.intervals and mirror.tilt_deg is not None and mirror.tilt_deg < _MAX_TILT_DEG
    ]
    named = [mirror for mirror in usable if name in (None, mirror.name)]
    return min(named, key=lambda mirror: (mirror.tilt_deg, -len(mirror.series.day)), default=None)


def _changes(campaign: Campaign, mirror: MirrorResult, dust: DustRecord) -> FloatArray:
    """Rows of: loss, its mean per μ, its variance per σ², and the readings' own variance."""
    series = mirror.series
    scale = _loss_per_area(campaign, mirror, mirror.tilt_deg or 0)
    total, squares = dust.between(series.day[:-1], series.day[1:])
    noise = series.mean_variance[:-1] + series.mean_variance[1:] + _ROUNDING_VARIANCE
    changes = np.array([-np.diff(series.reflectance), scale * total, scale**2 * squares, noise])
    dry_and_covered = ~mirror.cuts & (total > 0)
    return changes[:, dry_and_covered]


def _maximise(
    loss: FloatArray, per_mu: FloatArray, per_variance: FloatArray, noise: FloatArray
) -> tuple[float, float, float, tuple[float, float]]:
    """μ with its standard error, and σ with its profile-likelihood interval."""
    import lmfit

    def profile(sigma: float) -> tuple[float, float, float]:
        """The deviance at this σ, and μ with its error: for a given σ, μ is a weighted mean."""
        variance = sigma**2 * per_variance + noise
        information = np.sum(per_mu**2 / variance)
        mu = np.sum(per_mu * loss / variance) / information
        deviance = np.sum(np.log(variance) + (loss - mu * per_mu) ** 2 / variance)
        return float(deviance), float(mu), float(information**-0.5)

    typical = math.sqrt(np.mean((loss**2 + noise) / per_variance))
    grid = typical * np.append(0, np.geomspace(1e-3, 30, 600))
    deviances = np.array([profile(sigma)[0] for sigma in grid])
    start = lmfit.create_params(scaled=max(grid[deviances.argmin()] / typical, 1e-3))
    found = lmfit.minimize(
        lambda now: profile(now["scaled"].value * typical)[0], start, "nelder", calc_covar=False
    )
    sigma = abs(found.params["scaled"].value) * typical
    least_deviance, mu, mu_stderr = profile(sigma)
    allowed = grid[deviances <= least_deviance + _Z95**2]
    sigma_interval = (float(allowed.min(initial=sigma)), float(allowed.max(initial=sigma)))
    return mu, mu_stderr, sigma, sigma_interval


def _mu_interval(mu: float, stderr: float) -> tuple[float, float]:
    """On a log scale, as μ is positive. Where it barely differs from 0, that would mislead."""
    if mu > 2 * stderr:
        factor = math.exp(_Z95 * stderr / mu)
        return mu / factor, mu * factor
    return mu - _Z95 * stderr, mu + _Z95 * stderr


def fit_deposition(studies: Sequence[StudiedCampaign], *, mirror: str | None = None) -> Deposition:
    """Fit one μ and σ of the constant-mean deposition model to several campaigns together.

    Parameters
    ----------
    studies : sequence of CampaignStudy
        Campaigns of one site, with dust readings at the same step.
    mirror : str, optional
        The mirror to fit in each campaign. By default it is the flattest.

    Returns
    -------
    Deposition

    References
    ----------
    Picotti, Cholette, Anderson, Steinberg and Manzolini, Solar Energy 263 (2023) 111945.
    """
    records = [study.dust for study in studies if study.dust is not None]
    if len(records) < len(studies):
        raise InputError("there are no dust readings")
    trained = []
    for study in studies:
        chosen = training_mirror(study, mirror)
        if chosen is None:
            raise InputError(
                f"there is no {mirror or 'mirror'} with readings "
                f"and a known tilt below {_MAX_TILT_DEG}°"
            )
        trained.append(chosen)
    campaigns = [study.campaign for study in studies]
    inputs = list(zip(campaigns, trained, records, strict=True))
    conditions = {
        (campaign.site, dust.step_days, dust.reference_ug_m3) for campaign, _, dust in inputs
    }
    if len(conditions) > 1:
        raise InputError("the campaigns differ in site, weather step or dust size distribution")
    changes = np.concatenate([_changes(*each) for each in inputs], axis=1)
    if changes.shape[1] < _MIN_CHANGES:
        raise InputError(
            f"the dust record covers fewer than {_MIN_CHANGES} dry changes between readings"
        )
    mu, mu_stderr, sigma, sigma_interval = _maximise(*changes)
    steps_per_day = 1 / records[0].step_days
    level_loss_per_mu = [
        _loss_per_area(campaign, chosen, tilt_deg=0) * dust.mean_alpha
        for campaign, chosen, dust in inputs
    ]
    return Deposition(
        campaigns=tuple(campaign.name for campaign in campaigns),
        mirrors=tuple(chosen.name for chosen in trained),
        changes=changes.shape[1],
        step_minutes=_MINUTES_PER_DAY / steps_per_day,
        dust_reference_ug_m3=records[0].reference_ug_m3 or 1.0,
        mu=mu,
        mu_stderr=mu_stderr,
        mu_interval=_mu_interval(mu, mu_stderr),
        sigma=sigma,
        sigma_interval=sigma_interval,
        mu_per_day=mu * steps_per_day,
        sigma_per_day=sigma * math.sqrt(steps_per_day),
        loss_pp_per_day=100 * mu * steps_per_day * float(np.mean(level_loss_per_mu)),
    )


def assumptions(campaign: Campaign) -> list[Notice]:
    """A notice of the settings that the campaign leaves to the model's defaults, if any."""
    settings = campaign.settings
    assumed = []
    if settings.incidence_deg is None:
        assumed.append(f"incidence at {_USUAL_INCIDENCE_DEG:g}° (--incidence-deg)")
    if settings.surface is None:
        assumed.append("second-surface mirrors (--surface)")
    if settings.dust_factor is None:
        assumed.append("a dust factor of 1 (--dust-factor)")
    if settings.dust_reference_ug_m3 is None:
        assumed.append("C_ref = 1 µg/m³ (--dust-reference-ug-m3)")
    if not assumed:
        return []
    return [Notice("deposition-defaults", f"The deposition model assumes {', '.join(assumed)}.")]
