"""A coupon study like that of Lee et al. 2010: whole scans of exposed coupons, against their clean state."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from labkit.analysis.processing import average
from labkit.analysis.soiling.campaign import Campaign, CouponScan, Mirror, listed
from labkit.analysis.soiling.pairs import (
    REPEATABILITY,
    Pair,
    Share,
    compare,
    one_for_each_angle,
    scattering_share,
)
from labkit.analysis.weighting import DEFAULT_SPECTRUM, Weighting, choose_band, named_weighting
from labkit.errors import InputError
from labkit.spectrum import Band, Spectrum, collect_warnings, common_band


@dataclass(frozen=True)
class Exposure:
    """One coupon on one day. `specular` runs from the smallest angle."""

    coupon: Mirror
    days: float
    specular: tuple[Pair, ...]
    hemispherical: Pair | None
    share: Share

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.coupon.name,
            "tilt_deg": self.coupon.tilt_deg,
            "exposure_days": self.days,
            "specular_loss": self.specular[0].loss if self.specular else None,
            "hemispherical_loss": self.hemispherical and self.hemispherical.loss,
            "scattering_share": self.share.value,
            "scattering_share_sigma": self.share.sigma,
            "scattering_share_reason": self.share.reason,
            "angles": [
                {"angle_deg": each.angle_deg, "loss": each.loss, "sigma": each.sigma}
                for each in self.specular
            ],
        }


@dataclass(frozen=True)
class CouponStudy:
    campaign: Campaign
    exposures: tuple[Exposure, ...]
    spectrum: str
    range_nm: Band
    coverage: float
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        common = {
            "campaign": self.campaign.name,
            "spectrum": self.spectrum,
            "range_nm": self.range_nm,
            "coverage": self.coverage,
        }
        return {"coupons": [common | each.to_dict() for each in self.exposures]}

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.to_dict()["coupons"]).drop(columns="angles")


def _geometry(spectrum: Spectrum) -> tuple[str, float | None, str]:
    geometry = spectrum.geometry
    return (
        geometry.collection or "specular",
        geometry.angle_deg,
        geometry.polarisation or "unpolarised",
    )


def _clean_scan(scan: CouponScan, clean: list[CouponScan], warnings: list[str]) -> Spectrum | None:
    alike = [each for each in clean if _geometry(each.spectrum) == _geometry(scan.spectrum)]
    own = [each for each in alike if each.mirror == scan.mirror]
    if not alike:
        warnings.append(
            f"{scan.spectrum.label} is left out: no day-0 scan has its geometry ({scan.spectrum.geometry})."
        )
        return None
    if not own:
        warnings.append(
            f"{scan.mirror} lacks a clean scan of its own, so {alike[-1].mirror} stands in for it."
        )
    scans = [each.spectrum for each in alike if each.mirror == (own or alike)[-1].mirror]
    return average(scans) if len(scans) > 1 else scans[0]


def study_coupons(
    campaign: Campaign,
    *,
    weighting: Weighting | str = DEFAULT_SPECTRUM,
    range_nm: Band | None = None,
) -> CouponStudy:
    """Every scan is weighted over the one band that they all cover, so that the losses compare."""
    clean = [each for each in campaign.scans if each.exposure_days == 0]
    if not clean or len(clean) == len(campaign.scans):
        raise InputError(
            f"{campaign.name} needs clean scans (day 0) and exposed ones. Add them with `labkit soiling add-scans`."
        )
    spectra = [each.spectrum for each in campaign.scans]
    source = named_weighting(weighting)
    band_nm, warnings = choose_band(
        "The scans' common band", common_band(spectra), source, range_nm
    )
    if unstated := [each.label for each in spectra if each.geometry.collection is None]:
        warnings.append(f"{listed(unstated)} state no geometry, and are taken as specular.")
    pairs: dict[tuple[str, float], list[Pair]] = {}
    for scan in (each for each in campaign.scans if each.exposure_days):
        if (before := _clean_scan(scan, clean, warnings)) is not None:
            pair = compare(
                before,
                scan.spectrum,
                _geometry(scan.spectrum)[0],
                source,
                band_nm,
                REPEATABILITY,
                warnings,
            )
            pairs.setdefault((scan.mirror, scan.exposure_days), []).append(pair)
    if not pairs:
        raise InputError(
            f"{campaign.name}: no exposed scan has a day-0 scan of the same geometry. Add those."
        )
    coupons = {mirror.name: mirror for mirror in campaign.mirrors}
    exposures = []
    for (name, days), found in sorted(pairs.items()):
        specular, spheres = (
            one_for_each_angle([each for each in found if each.collection == collection], warnings)
            for collection in ("specular", "hemispherical")
        )
        sphere = spheres[0] if spheres else None
        share = (
            scattering_share(specular[0], sphere, warnings)
            if specular
            else Share(reason="there is no specular pair")
        )
        exposures.append(Exposure(coupons[name], days, tuple(specular), sphere, share))
    every_warning = dict.fromkeys([*collect_warnings(spectra), *warnings])
    return CouponStudy(
        campaign,
        tuple(exposures),
        source.name,
        band_nm,
        source.coverage(band_nm),
        tuple(every_warning),
    )
