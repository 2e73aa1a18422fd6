"""What an automatic fit cannot see past: the kind of product, and what was left unmeasured."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from labkit.analysis.fitting.conductors import carriers_of, is_good_conductor, is_silver
from labkit.analysis.fitting.problem import Problem
from labkit.analysis.float_glass import FloatGlass
from labkit.analysis.model import Model
from labkit.analysis.sample import any_carries
from labkit.analysis.totals import is_diffuser, total_traces
from labkit.notices import Notice
from labkit.spectrum import Spectrum, format_band

# A conductor shows itself in the near infrared, and its oxides in the visible.
_NEEDED_BAND_NM = (450, 1500)
_FEWEST_POINTS_A_PARAMETER = 3
_OPAQUE_BELOW = 0.01
# The imaginary permittivity in the blue is under 1 for bulk silver, and about 5 for gold or copper.
_BLUE_NM = 450.0
_MOST_SILVER_LOSS = 3.0
_MOST_OXIDE_DAMPING_EV = 0.45
_MOST_INDEX_OFFSET = 0.035  # Soda-lime glasses differ by less.


def product_warnings(spectra: Sequence[Spectrum], *, has_polymer: bool) -> list[Notice]:
    """For samples that are not one smooth pane with a coating on its face."""
    warnings = []
    if any_carries(spectra, "not-single-pane"):
        text = "The file says that the sample is a laminate or has an applied film."
        warnings.append(Notice("structure-of-plies", text))
    elif has_polymer:
        text = "The spectra dip near 1710 nm, as those of a laminate or a plastic film do."
        warnings.append(Notice("structure-of-plies", text))
    passing = [each for each in spectra if each.quantity == "transmittance" and len(each)]
    if passing and all(np.percentile(each.values, 95) < _OPAQUE_BELOW for each in passing):
        text = "The sample transmits nothing, so whatever lies under its surface cannot be seen."
        warnings.append(Notice("structure-of-opaque", text))
    if is_diffuser(total_traces(spectra)[0]):
        text = "The sample diffuses light, and no candidate does."
        warnings.append(Notice("structure-of-diffuser", text))
    return warnings


def material_warnings(model: Model) -> list[Notice]:
    """Where a fitted material is unlike the one that it is named for."""
    warnings = []
    silvers = [part for part in model.parts if is_silver(part)]
    if silvers:
        losses = [float((next(part.materials()).index(_BLUE_NM) ** 2).imag) for part in silvers]
        if min(losses) > _MOST_SILVER_LOSS:
            text = "The metal absorbs blue light as gold or copper does, and unlike clean silver."
            warnings.append(Notice("structure-material-odd", text))
    elif any(
        each and each.damping_ev > _MOST_OXIDE_DAMPING_EV for each in map(carriers_of, model.parts)
    ):
        text = "The oxide's carriers scatter as those of a poor metal or a nitride do."
        warnings.append(Notice("structure-material-odd", text))
    glass = model.substrate.material
    if (
        model.parts
        and isinstance(glass, FloatGlass)
        and abs(glass.index_offset) > _MOST_INDEX_OFFSET
    ):
        text = (
            f"The fitted glass's index is {float(glass.index(550.0).real):.3f}. If it is ordinary "
            "glass, the film is not one uniform layer, and its range is too narrow."
        )
        warnings.append(Notice("structure-material-odd", text))
    return warnings


def coverage_warnings(problem: Problem) -> list[Notice]:
    """What more should be measured."""
    solar = [trace for trace in problem.traces if not trace.is_infrared]
    measured = {(trace.spectrum.quantity, trace.side) for trace in solar}
    wanted = {
        ("transmittance", "front"): "T",
        ("reflectance", "front"): "the coated side's R",
        ("reflectance", "back"): "the glass side's R",
    }
    missing = [name for key, name in wanted.items() if key not in measured]
    conducts = any(map(is_good_conductor, problem.model.parts))
    warnings = []
    if missing and problem.model.parts:
        text = (
            f"Measuring {' and '.join(missing)} too would test the structure and narrow the ranges."
        )
        is_open = conducts and len(missing) > 1
        warnings.append(
            Notice("structure-from-one-trace" if is_open else "structure-lacks-trace", text)
        )
    low_nm, high_nm = problem.band_nm
    if low_nm > _NEEDED_BAND_NM[0] or high_nm < _NEEDED_BAND_NM[1]:
        text = f"Only {format_band(problem.band_nm)} is fitted, where structures look more alike."
        warnings.append(Notice("structure-from-narrow-band", text))
    points = int(problem.is_solar.sum())
    if points < _FEWEST_POINTS_A_PARAMETER * len(problem.names):
        text = f"{points} points are few for a structure of {len(problem.names)} parameters."
        warnings.append(Notice("structure-from-few-points", text))
    return warnings
