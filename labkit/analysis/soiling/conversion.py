"""From a reflectometer's loss, at one wavelength near the normal, to the loss of sunlight."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labkit.analysis.soiling.angles import AngleModel
from labkit.analysis.soiling.campaign import Settings
from labkit.errors import InputError, require_number
from labkit.notices import Notice

FIELD_ANGLES_DEG = (30.0,)
# Those of the usual field reflectometer, the D&S 15R.
_USUAL_WAVELENGTH_NM = 660.0
_USUAL_ANGLE_DEG = 15.0
_HALF_BAND_NM = 20.0  # Of its lamp, and enough to average a scan's noise.
_LEAST_LOSS_OVER_SIGMA = 5

NOT_CONVERTED = Notice(
    "readings-not-converted",
    "The readings are used as they are. They are not converted to the loss of sunlight at the "
    "field's angles, which is usually larger; --loss does that.",
)


@dataclass(frozen=True, kw_only=True)
class Conversion:
    """Sunlight loses `factor` times what the reflectometer does, for dust like the sample's.

    `spectral_factor` goes from `wavelength_nm` to the solar spectrum. `angle_factor` goes from
    `reading_angle_deg` to the mean of `field_angles_deg`, and is None if the sample had one angle.
    """

    spectral_factor: float
    angle_factor: float | None
    wavelength_nm: float
    reading_angle_deg: float
    field_angles_deg: tuple[float, ...]

    @property
    def factor(self) -> float:
        return self.spectral_factor * (self.angle_factor or 1.0)

    def to_dict(self) -> dict[str, Any]:
        return {"factor": self.factor, **vars(self)}


def _depth(cleanliness: Any) -> float:
    """−ln ξ grows in step with the dust, so its ratios hold for lighter dust than the sample's."""
    return float(np.mean(-np.log(cleanliness)))


def _spectral_factor(pair: Mapping[str, Any], wavelength_nm: float) -> float:
    grid_nm = np.array(pair["wavelength_nm"], dtype=float)
    if not len(grid_nm) or not grid_nm[0] <= wavelength_nm <= grid_nm[-1]:
        raise InputError(
            f"The scans of --loss do not reach the reflectometer's {wavelength_nm:g} nm. "
            "Check --wavelength-nm."
        )
    lamp_nm = wavelength_nm + np.linspace(-_HALF_BAND_NM, _HALF_BAND_NM, 41)
    at_lamp = float(np.interp(lamp_nm, grid_nm, pair["spectral_cleanliness"]).mean())
    if min(pair["loss"], 1 - at_lamp) <= _LEAST_LOSS_OVER_SIGMA * pair["sigma"]:
        raise InputError(
            f"The loss of {pair['loss']:.4f} in --loss is too near its noise to convert by. "
            "Scan a dirtier sample."
        )
    return _depth(pair["cleanliness"]) / _depth(at_lamp)


def conversion_from(
    loss: Mapping[str, Any],
    settings: Settings,
    field_angles_deg: Sequence[float],
    notes: list[Notice],
) -> Conversion:
    """`loss` is the JSON of a `soiling loss`, and `settings` say what the reflectometer reads."""
    for angle_deg in field_angles_deg:
        require_number("field_angles_deg", angle_deg, at_least=0, below=90)
    if loss.get("verdict") == "unreliable":
        raise InputError("The result in --loss is unreliable, so nothing may rest on it.")
    wavelength_nm = settings.wavelength_nm or _USUAL_WAVELENGTH_NM
    reading_deg = _USUAL_ANGLE_DEG if settings.incidence_deg is None else settings.incidence_deg
    spectral_factor = _spectral_factor(loss["pairs"][0], wavelength_nm)

    angle_factor = None
    angles = "The sample was scanned at one angle, so the larger loss at field angles is left out."
    if loss["angle_models"]:
        model = AngleModel(covariance=None, **loss["angle_models"][0])
        in_field = _depth(model.cleanliness(np.array(field_angles_deg, dtype=float)))
        angle_factor = in_field / _depth(model.cleanliness(np.array([reading_deg])))
        if not math.isfinite(angle_factor):
            raise InputError("The angle model gives a total loss there. Lower --field-angles-deg.")
        listed_deg = ", ".join(f"{angle_deg:g}°" for angle_deg in field_angles_deg)
        angles = (
            f"At {listed_deg} it loses {angle_factor:.2f} times as much as at {reading_deg:g}°."
        )
        widest_deg = max(pair["angle_deg"] or 0 for pair in loss["pairs"])
        if max(field_angles_deg) > widest_deg:
            text = (
                f"The sample was scanned only up to {widest_deg:g}°, short of the field's angles."
            )
            notes.append(Notice("conversion-in-doubt", text))
    if loss.get("verdict") == "caution":
        text = "The loss that the readings are converted by carries a caution of its own."
        notes.append(Notice("conversion-in-doubt", text))
    text = f"Sunlight loses {spectral_factor:.2f} times as much as {wavelength_nm:g} nm. {angles}"
    notes.append(Notice("readings-converted", text))
    return Conversion(
        spectral_factor=spectral_factor,
        angle_factor=angle_factor,
        wavelength_nm=wavelength_nm,
        reading_angle_deg=reading_deg,
        field_angles_deg=tuple(field_angles_deg),
    )
