"""Sections for soiling losses, field campaigns and coupon studies."""

from labkit.reports.soiling.campaigns import campaign_sections, campaign_tables
from labkit.reports.soiling.spectral import coupon_section, loss_section

__all__ = ["campaign_sections", "campaign_tables", "coupon_section", "loss_section"]
