"""A coupon study: whole scans of exposed coupons, against their clean state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from labkit.analysis.light_sources import DEFAULT_SPECTRUM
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
from labkit.analysis.totals import sums_of_parts, total_traces
from labkit.analysis.weighting import Weighting, choose_band, named_weighting
from labkit.errors import InputError
from labkit.notices import Judged, Notice, as_notices, judgement
from labkit.spectrum import Band, Spectrum, collect_warnings, common_band


@dataclass(frozen=True)
class Exposure(Judged):
    """One coupon after so many `days` outdoors. `specular` runs from the smallest angle.

    Its `warnings` are those of the study that bear on these figures.
    """

    coupon: Mirror
    days: float
    specular: tuple[Pair, ...]
    hemispherical: Pair | None
    share: Share
    warnings: tuple[Notice, ...] = ()

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """The specular pairs, and then the hemispherical one."""
        return self.specular + ((self.hemispherical,) if self.hemispherical else ())

    @property
    def specular_loss(self) -> float | None:
        """At the smallest angle, as a fraction."""
        return self.specular[0].loss if self.specular else None

    @property
    def hemispherical_loss(self) -> float | None:
        """As a fraction."""
        return self.hemispherical.loss if self.hemispherical else None

    def to_dict(self) -> dict[str, Any]:
        """This exposure's part of an entry of `coupons` in the JSON."""
        return {
            "name": self.coupon.name,
            "tilt_deg": self.coupon.tilt_deg,
            "exposure_days": self.days,
            "specular_loss": self.specular_loss,
            "hemispherical_loss": self.hemispherical_loss,
            "scattering_share": self.share.value,
            "scattering_share_sigma": self.share.sigma,
            "scattering_share_reason": self.share.reason,
            "angles": [
                {"angle_deg": pair.angle_deg, "loss": pair.loss, "sigma": pair.sigma}
                for pair in self.specular
            ],
            **judgement(self.warnings),
        }


@dataclass(frozen=True)
class CouponStudy(Judged):
    """The result of `study_coupons`: losses over an outdoor exposure, as in [1]_.

    Attributes
    ----------
    campaign : Campaign
        What was analysed.
    exposures : tuple of Exposure
        One for each coupon and day of exposure, by name and then by day. Each has its
        `specular_loss`, `hemispherical_loss` and scattering `share` as fractions, and a `verdict`.
    spectrum : str
        The name of the solar spectrum that weights the scans.
    range_nm : tuple of float
        The band that every scan is weighted over, in nm.
    coverage : float
        The fraction of that spectrum's power within the band.
    warnings, notices : tuple of Notice
        What was assumed, and what is in doubt, for all the exposures together.
    verdict : {"sound", "caution", "unreliable"}
        The worst of the notices.

    References
    ----------
    .. [1] Lee et al., "A Study of Reflectance Variations of Solar Concentrators" (2010).
    """

    campaign: Campaign
    exposures: tuple[Exposure, ...]
    spectrum: str
    range_nm: Band
    coverage: float
    warnings: tuple[Notice, ...]

    def __repr__(self) -> str:
        coupons = listed((exposure.coupon.name for exposure in self.exposures), 3)
        facts = f"{len(self.exposures)} exposure(s) of {coupons}"
        return f"<CouponStudy {self.campaign.name!r}, {self.verdict}: {facts}>"

    def to_dict(self) -> dict[str, Any]:
        """What `labkit soiling report --json` prints of the coupons."""
        common = {
            "campaign": self.campaign.name,
            "spectrum": self.spectrum,
            "range_nm": self.range_nm,
            "coverage": self.coverage,
        }
        return {"coupons": [common | exposure.to_dict() for exposure in self.exposures]}

    def to_frame(self) -> pd.DataFrame:
        """A row for each coupon and day, which ends with its `verdict`."""
        return pd.DataFrame(self.to_dict()["coupons"]).drop(columns=["angles", "notices"])


def _collection(spectrum: Spectrum) -> str:
    return spectrum.geometry.collection or "specular"


def _geometry(spectrum: Spectrum) -> tuple[str, float | None, str]:
    geometry = spectrum.geometry
    return _collection(spectrum), geometry.angle_deg, geometry.polarisation or "unpolarised"


def _taken_as_specular(spectra: Sequence[Spectrum]) -> list[Notice]:
    unstated = [spectrum.label for spectrum in spectra if spectrum.geometry.collection is None]
    if not unstated:
        return []
    text = f"{listed(unstated)} state no geometry, and are taken as specular."
    return [Notice("coupon-taken-as-specular", text)]


def _clean_scans(
    scan: CouponScan, clean: list[CouponScan], warnings: list[Notice]
) -> list[Spectrum]:
    """The day-0 scans of the same geometry: the coupon's own, or else those of the last coupon."""
    alike = [each for each in clean if _geometry(each.spectrum) == _geometry(scan.spectrum)]
    if not alike:
        text = (
            f"{scan.spectrum.label} is left out: "
            f"no day-0 scan has its geometry ({scan.spectrum.geometry})."
        )
        warnings.append(Notice("coupon-scan-unpaired", text))
        return []
    coupon = scan.mirror
    if not any(each.mirror == coupon for each in alike):
        coupon = alike[-1].mirror
        text = f"{scan.mirror} lacks a clean scan of its own, so {coupon} stands in for it."
        warnings.append(Notice("coupon-borrows-clean", text))
    return [each.spectrum for each in alike if each.mirror == coupon]


def _with_parts_added(scans: Sequence[CouponScan], warnings: list[Notice]) -> list[CouponScan]:
    """A diffuse scan counts only with its specular one, as that visit's hemispherical scan."""
    visits: dict[tuple[str, float], list[CouponScan]] = {}
    for scan in scans:
        visits.setdefault((scan.mirror, scan.exposure_days), []).append(scan)
    kept = [scan for scan in scans if scan.spectrum.geometry.collection != "diffuse"]
    for visit in visits.values():
        spectra = [scan.spectrum for scan in visit]
        kept += [replace(visit[0], spectrum=total) for total in sums_of_parts(spectra)]
        warnings += total_traces(spectra, keep_specular=True)[1]
    return kept


def _exposure(
    coupon: Mirror, days: float, pairs: list[Pair], of_scans: list[Notice], warnings: list[Notice]
) -> Exposure:
    """`of_scans` are its notices so far. Those that arise here also go in `warnings`."""
    arising: list[Notice] = []
    specular, spheres = (
        one_for_each_angle([pair for pair in pairs if pair.collection == collection], arising)
        for collection in ("specular", "hemispherical")
    )
    sphere = spheres[0] if spheres else None
    if specular:
        share = scattering_share(specular[0], sphere, arising)
    else:
        share = Share(reason="there is no specular pair")
    warnings += arising
    return Exposure(coupon, days, tuple(specular), sphere, share, as_notices(of_scans + arising))


def study_coupons(
    campaign: Campaign,
    *,
    weighting: Weighting | str = DEFAULT_SPECTRUM,
    range_nm: Band | None = None,
) -> CouponStudy:
    """The solar-weighted loss of each coupon on each day that it was scanned.

    Parameters
    ----------
    campaign : Campaign
        With clean scans (day 0) and exposed ones. They are paired by coupon and geometry.
    weighting : Weighting or str
        The solar spectrum, or its name.
    range_nm : tuple of float, optional
        The band in nm. By default it is as much of the solar band as every scan covers, so that
        the losses compare.

    Returns
    -------
    CouponStudy
    """
    of_picking: list[Notice] = []
    scans = _with_parts_added(campaign.scans, of_picking)
    clean = [scan for scan in scans if scan.exposure_days == 0]
    exposed = [scan for scan in scans if scan.exposure_days > 0]
    if not clean or not exposed:
        raise InputError(
            f"{campaign.name} needs clean scans (day 0) and exposed ones. "
            "Add them with `labkit soiling add-scans`."
        )
    spectra = [scan.spectrum for scan in scans]
    source = named_weighting(weighting)
    band_nm, texts = choose_band("The scans' common band", common_band(spectra), source, range_nm)
    of_band = as_notices(texts)
    warnings = [*collect_warnings(spectra), *of_picking, *of_band, *_taken_as_specular(spectra)]
    # Both are by coupon and day.
    pairs: dict[tuple[str, float], list[Pair]] = {}
    notices: dict[tuple[str, float], list[Notice]] = {}
    for scan in exposed:
        key = (scan.mirror, scan.exposure_days)
        own = notices.setdefault(key, list(of_band))
        arising: list[Notice] = []
        cleans = _clean_scans(scan, clean, arising)
        if cleans:
            before = average(cleans) if len(cleans) > 1 else cleans[0]
            after = scan.spectrum
            collection = _collection(after)
            pair = compare(before, after, collection, source, band_nm, REPEATABILITY, arising)
            pairs.setdefault(key, []).append(pair)
            own += collect_warnings([*cleans, after]) + _taken_as_specular([*cleans, after])
        own += arising
        warnings += arising
    if not pairs:
        raise InputError(
            f"{campaign.name}: no exposed scan has a day-0 scan of the same geometry. Add those."
        )
    coupons = {mirror.name: mirror for mirror in campaign.mirrors}
    exposures = tuple(
        _exposure(coupons[name], days, pairs[name, days], notices[name, days], warnings)
        for name, days in sorted(pairs)
    )
    coverage = source.coverage(band_nm)
    return CouponStudy(campaign, exposures, source.name, band_nm, coverage, as_notices(warnings))
