"""Soiling: spectral loss in the lab, and rates from field campaigns."""

from labkit.analysis.soiling.campaign import Campaign, CouponScan, Mirror, Settings
from labkit.analysis.soiling.coupons import study_coupons
from labkit.analysis.soiling.deposition import fit_deposition
from labkit.analysis.soiling.economics import Costs
from labkit.analysis.soiling.loss import soiling_loss
from labkit.analysis.soiling.study import study_campaigns

__all__ = [
    "Campaign",
    "Costs",
    "CouponScan",
    "Mirror",
    "Settings",
    "fit_deposition",
    "soiling_loss",
    "study_campaigns",
    "study_coupons",
]
