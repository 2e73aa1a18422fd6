"""Which of a model's layers conduct, and how well."""

from __future__ import annotations

from scipy import constants

from labkit.analysis.dispersion import Drude
from labkit.analysis.layers import Layer, Part
from labkit.analysis.library import LibraryMaterial
from labkit.analysis.model import Model

_SILVER_PLASMA_EV = (8.0, 10.0)
_MOST_OXIDE_PLASMA_EV = 4.0
# Blockers and other poor metals scatter their carriers more than this.
_MOST_CONDUCTOR_DAMPING_EV = 1.0
# σ = ε₀ω_p²/γ, with both rates as energies in eV.
_SIEMENS_PER_M_PER_EV = constants.epsilon_0 * constants.e / constants.hbar


def carriers_of(part: Part) -> Drude | None:
    if isinstance(part, Layer) and isinstance(part.material, Drude):
        return part.material
    return None


def is_good_conductor(part: Part) -> bool:
    carriers = carriers_of(part)
    return carriers is not None and carriers.damping_ev < _MOST_CONDUCTOR_DAMPING_EV


def is_silver(part: Part) -> bool:
    """The library's silver, or free carriers as dense as silver's."""
    if isinstance(part, Layer) and isinstance(part.material, LibraryMaterial):
        return "/Ag/" in part.material.key
    carriers = carriers_of(part)
    if carriers is None or not is_good_conductor(part):
        return False
    return _SILVER_PLASMA_EV[0] <= carriers.plasma_ev <= _SILVER_PLASMA_EV[1]


def is_conducting_oxide(model: Model) -> bool:
    """Whether its front has free carriers, and only ones as sparse as a doped oxide's."""
    materials = [each for part in model.layers for each in part.materials()]
    pure = [each for material in materials for each in material.constituents()]
    plasmas_ev = [each.plasma_ev for each in pure if isinstance(each, Drude)]
    has_silver = any(map(is_silver, model.layers))
    return bool(plasmas_ev) and max(plasmas_ev) < _MOST_OXIDE_PLASMA_EV and not has_silver


def sheet_resistance_ohm(model: Model) -> float | None:
    """Of the front's Drude films in parallel, per square. None if that is not the whole of it."""
    conductance_s = 0.0
    for part in model.layers:
        carriers = carriers_of(part)
        if carriers is None and is_silver(part):
            return None
        if carriers is not None and carriers.damping_ev > 0:
            conductivity = _SIEMENS_PER_M_PER_EV * carriers.plasma_ev**2 / carriers.damping_ev
            conductance_s += conductivity * part.total_thickness_nm * 1e-9
    return 1 / conductance_s if conductance_s else None
