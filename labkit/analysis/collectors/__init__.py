"""What a coating or a dirty mirror is worth in a collector."""

from labkit.analysis.collectors.annual import Site, annual_performance
from labkit.analysis.collectors.covers import (
    NO_COVER,
    Cover,
    low_e_cover,
    measured_cover,
    model_cover,
)
from labkit.analysis.collectors.dish import Dish, compare_covers
from labkit.analysis.collectors.thermal import (
    FlatPlate,
    Tube,
    concentration_limits,
    hot_water_area_m2,
)

__all__ = [
    "NO_COVER",
    "Cover",
    "Dish",
    "FlatPlate",
    "Site",
    "Tube",
    "annual_performance",
    "compare_covers",
    "concentration_limits",
    "hot_water_area_m2",
    "low_e_cover",
    "measured_cover",
    "model_cover",
]
