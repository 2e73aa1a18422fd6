"""The constant-mean deposition model (Picotti et al. 2023), fitted by maximum likelihood.

In weather step j the soiled share of a mirror grows by α_j cos β (μ + ε_j), where α = k·C/C_ref is the dust
reading, β the tilt, and ε is normal with standard deviation σ. Reflectance falls by ρ_clean·h(θ) times that.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.soiling.campaign import Campaign
from labkit.analysis.soiling.series import to_days
from labkit.errors import InputError
from labkit.spectrum import FloatArray

if TYPE_CHECKING:
    from labkit.analysis.soiling.study import CampaignStudy, MirrorResult

_USUAL_INCIDENCE_DEG = 15.0
_MAX_MISSING_SHARE, _MAX_STEPS, _MIN_CHANGES = 0.2, 5_000_000, 4
_ROUNDING_VARIANCE = 1e-9
_Z95 = 1.959964


@dataclass(frozen=True)
class DustRecord:
    """Running sums of α and α² on an even grid, and of the steps that had no reading."""

    start_day: float
    step_days: float
    reference_ug_m3: float | None
    sums: FloatArray

    @staticmethod
    def of(campaign: Campaign) -> DustRecord | None:
        rows = campaign.weather[campaign.weather["dust_ug_m3"] >= 0].drop_duplicates("time")
        day = to_days(rows["time"])
        if len(day) < 3 or not rows["dust_ug_m3"].any():
            return None
        step_days = round(float(np.median(np.diff(day))) * 86400) / 86400
        if not step_days or (day[-1] - day[0]) / step_days > _MAX_STEPS:
            return None
        grid = day[0] + step_days * np.arange(round((day[-1] - day[0]) / step_days) + 1)
        settings = campaign.settings
        alpha = (
            (settings.dust_factor or 1)
            * np.interp(grid, day, rows["dust_ug_m3"])
            / (settings.dust_reference_ug_m3 or 1)
        )
        after = np.clip(np.searchsorted(day, grid), 1, len(day) - 1)
        missing = np.minimum(abs(grid - day[after - 1]), abs(day[after] - grid)) > 0.75 * step_days
        return DustRecord(
            day[0],
            step_days,
            settings.dust_reference_ug_m3,
            np.cumsum([alpha, alpha**2, missing], axis=1),
        )

    @property
    def mean_alpha(self) -> float:
        return float(self.sums[0, -1] / self.sums.shape[1])

    def between(self, since: FloatArray, until: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Σα and Σα² from one time to another, each at its nearest step. NaN where the record does not cover it."""
        places = (np.array(np.broadcast_arrays(since, until)) - self.start_day) / self.step_days
        steps = np.clip(np.ceil(places - 0.5 - 1e-6), 0, self.sums.shape[1] - 1).astype(int)
        total, squares, missing = self.sums[:, steps[1]] - self.sums[:, steps[0]]
        covered = (abs(places - steps) <= 1).all(axis=0) & (
            missing <= _MAX_MISSING_SHARE * (steps[1] - steps[0])
        )
        return np.where(covered, total, np.nan), np.where(covered, squares, np.nan)


def _loss_per_area(campaign: Campaign, mirror: MirrorResult, tilt_deg: float) -> float:
    """ρ_clean · h(θ) · cos β. Dust on a second-surface mirror is in the beam's way twice."""
    settings = campaign.settings
    angle = math.radians(
        _USUAL_INCIDENCE_DEG if settings.incidence_deg is None else settings.incidence_deg
    )
    shadow = ((1 + math.sin(angle)) if settings.surface == "first" else 2) / math.cos(angle)
    return (
        (settings.clean_reflectance or mirror.clean_reflectance or 1)
        * shadow
        * max(math.cos(math.radians(tilt_deg)), 0)
    )


@dataclass(frozen=True, kw_only=True)
class Deposition:
    """`mu` and `sigma` are per weather step. `loss_pp_per_day` is for a level mirror at the campaigns' mean dust."""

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
        return dict(vars(self))

    def predict(
        self, study: CampaignStudy, mirror: MirrorResult
    ) -> list[tuple[FloatArray, FloatArray, FloatArray]]:
        """For each dry interval, from its first reading: days, reflectance, and the 95 % band's half-width."""
        record, series = study.dust, mirror.series
        if record is None or series.mirror.tilt_deg is None:
            return []
        scale = _loss_per_area(study.campaign, mirror, series.mirror.tilt_deg)
        curves = []
        for rows in (each.rows for each in mirror.intervals):
            day, variance = series.day[rows], series.mean_variance[rows]
            grid = np.linspace(day[0], day[-1], max(3, 200 // len(mirror.intervals)))
            total, squares = record.between(day[:1], grid)
            spread = (
                (scale * self.sigma) ** 2 * squares
                + (scale * self.mu_stderr * total) ** 2
                + variance[0]
                + variance.mean()
            )
            curves.append(
                (
                    grid,
                    series.reflectance[rows][0] - scale * self.mu * total,
                    _Z95 * np.sqrt(spread),
                )
            )
        return curves


def training_mirror(study: CampaignStudy, name: str | None) -> MirrorResult | None:
    """The flattest mirror. Mirrors share each gust, so pooling them would overstate the certainty."""
    usable = [
        each
        for each in study.mirrors
        if each.intervals and each.tilt_deg is not None and each.tilt_deg < 80
    ]
    named = [each for each in usable if name in (None, each.name)]
    return min(named, key=lambda each: (each.tilt_deg, -len(each.series.day)), default=None)


def _changes(study: CampaignStudy, mirror: MirrorResult) -> FloatArray:
    """Rows of: loss, its mean per μ, its variance per σ², and the readings' own variance."""
    assert study.dust is not None
    series, scale = mirror.series, _loss_per_area(study.campaign, mirror, mirror.tilt_deg or 0)
    total, squares = study.dust.between(series.day[:-1], series.day[1:])
    noise = series.mean_variance[:-1] + series.mean_variance[1:] + _ROUNDING_VARIANCE
    return np.array([-np.diff(series.reflectance), scale * total, scale**2 * squares, noise])[
        :, ~mirror.cuts & (total > 0)
    ]


def _maximise(
    loss: FloatArray, per_mu: FloatArray, per_variance: FloatArray, noise: FloatArray
) -> tuple[float, float, float, tuple[float, float]]:
    """μ with its standard error, and σ with its profile-likelihood interval. For a given σ, μ is a weighted mean."""
    import lmfit

    def profile(sigma: float) -> tuple[float, float, float]:
        variance = sigma**2 * per_variance + noise
        information = np.sum(per_mu**2 / variance)
        mu = np.sum(per_mu * loss / variance) / information
        return (
            float(np.sum(np.log(variance) + (loss - mu * per_mu) ** 2 / variance)),
            float(mu),
            float(information**-0.5),
        )

    typical = math.sqrt(np.mean((loss**2 + noise) / per_variance))
    grid = typical * np.append(0, np.geomspace(1e-3, 30, 600))
    deviance = np.array([profile(each)[0] for each in grid])
    start = lmfit.create_params(scaled=max(grid[deviance.argmin()] / typical, 1e-3))
    found = lmfit.minimize(
        lambda now: profile(now["scaled"].value * typical)[0], start, "nelder", calc_covar=False
    )
    sigma = abs(found.params["scaled"].value) * typical
    best, mu, mu_stderr = profile(sigma)
    allowed = grid[deviance <= best + _Z95**2]
    return (
        mu,
        mu_stderr,
        sigma,
        (float(allowed.min(initial=sigma)), float(allowed.max(initial=sigma))),
    )


def fit_deposition(studies: Sequence[CampaignStudy], *, mirror: str | None = None) -> Deposition:
    """One μ and σ for the campaigns together, from one mirror of each (by default the flattest)."""
    records = [study.dust for study in studies if study.dust is not None]
    trained = [each for study in studies if (each := training_mirror(study, mirror))]
    if len(records) < len(studies):
        raise InputError("there are no dust readings")
    if len(trained) < len(studies):
        raise InputError(
            f"{f'there is no {mirror}' if mirror else 'there is no mirror'} with readings and a known tilt below 80°"
        )
    if (
        len(
            {
                (study.campaign.site, r.step_days, r.reference_ug_m3)
                for study, r in zip(studies, records, strict=True)
            }
        )
        > 1
    ):
        raise InputError("the campaigns differ in site, weather step or dust size distribution")
    changes = np.concatenate(
        [_changes(*each) for each in zip(studies, trained, strict=True)], axis=1
    )
    if changes.shape[1] < _MIN_CHANGES:
        raise InputError(
            f"the dust record covers fewer than {_MIN_CHANGES} dry changes between readings"
        )
    mu, mu_stderr, sigma, sigma_interval = _maximise(*changes)
    # On a log scale, as μ is positive; where it barely differs from 0, that scale would mislead.
    factor = math.exp(_Z95 * mu_stderr / mu) if mu > 2 * mu_stderr else None
    steps_per_day = 1 / records[0].step_days
    level = [
        _loss_per_area(s.campaign, m, 0) * r.mean_alpha
        for s, m, r in zip(studies, trained, records, strict=True)
    ]
    return Deposition(
        campaigns=tuple(study.campaign.name for study in studies),
        mirrors=tuple(each.name for each in trained),
        changes=changes.shape[1],
        step_minutes=1440 / steps_per_day,
        dust_reference_ug_m3=records[0].reference_ug_m3 or 1.0,
        mu=mu,
        mu_stderr=mu_stderr,
        mu_interval=(mu / factor, mu * factor)
        if factor
        else (mu - _Z95 * mu_stderr, mu + _Z95 * mu_stderr),
        sigma=sigma,
        sigma_interval=sigma_interval,
        mu_per_day=mu * steps_per_day,
        sigma_per_day=sigma * math.sqrt(steps_per_day),
        loss_pp_per_day=100 * mu * steps_per_day * float(np.mean(level)),
    )


def assumptions(campaign: Campaign) -> list[str]:
    settings = campaign.settings
    assumed = [
        *[f"incidence at {_USUAL_INCIDENCE_DEG:g}° (--incidence-deg)"]
        * (settings.incidence_deg is None),
        *["second-surface mirrors (--surface)"] * (settings.surface is None),
        *["a dust factor of 1 (--dust-factor)"] * (settings.dust_factor is None),
        *["C_ref = 1 µg/m³ (--dust-reference-ug-m3)"] * (settings.dust_reference_ug_m3 is None),
    ]
    return [f"The deposition model assumes {', '.join(assumed)}."] if assumed else []
