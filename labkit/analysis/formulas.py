"""Every dispersion and mixing formula, once, with its exact derivatives.

Each function gives its value, and then its derivative by each argument after the photon energy.
They use only arithmetic that means the same for numpy arrays and for single numbers. So a material
evaluates them on arrays, and a fit compiles these very functions.

A material describes itself as a sum of `Term`s, each of which applies one formula.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from labkit.spectrum import HC_EV_NM, ComplexArray, FloatArray

_EV_AT_400_NM = HC_EV_NM / 400
_HC_EV_UM = HC_EV_NM / 1000
_TINY = 1e-300


def select(condition: Any, if_true: Any, if_false: Any) -> Any:
    """As `numpy.where`. The compiled fit has its own, for single numbers."""
    return np.where(condition, if_true, if_false)


def reciprocal(z: Any) -> Any:
    """1/z with no branch, so that a loop over wavelengths can be vectorised."""
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


def passive_root(z: Any) -> Any:
    """The root with n and k >= 0. Taking |Im z| keeps rounding off the other branch."""
    size = np.sqrt(z.real * z.real + z.imag * z.imag)
    major = np.sqrt(0.5 * (size + abs(z.real)) + _TINY)
    minor = 0.5 * abs(z.imag) / major
    is_dielectric = z.real >= 0
    return select(is_dielectric, major, minor) + 1j * select(is_dielectric, minor, major)


def product(energy_ev: Any, first: Any, second: Any) -> Any:
    """A coefficient times a fixed curve, or a fixed weight times an index."""
    return first * second, second, first


def index_of(energy_ev: Any, permittivity: Any) -> Any:
    """N = √ε."""
    index = passive_root(permittivity)
    return index, 0.5 * reciprocal(index)


def without_gain(energy_ev: Any, index: Any) -> Any:
    """Only the absorbing part of an index: ik where k is positive, and 0 elsewhere."""
    absorbs = select(index.imag > 0, 1.0, 0.0)
    return 1j * (absorbs * index.imag), absorbs


def urbach_tail(energy_ev: Any, k_400nm: Any, urbach_ev: Any) -> Any:
    """Adds ik to an index, with k = k₄₀₀ exp((E − E₄₀₀)/E_u)."""
    exponent = (energy_ev - _EV_AT_400_NM) / urbach_ev
    shape = 1j * np.exp(exponent)
    return k_400nm * shape, shape, -k_400nm * exponent / urbach_ev * shape


def sellmeier_term(energy_ev: Any, b: Any, c_um2: Any) -> Any:
    """Adds b λ² / (λ² − c) to a permittivity."""
    square_um2 = (_HC_EV_UM / energy_ev) ** 2
    shape = square_um2 / (square_um2 - c_um2)
    return b * shape, shape, b * shape / (square_um2 - c_um2)


def oscillator(energy_ev: Any, strength: Any, centre_ev: Any, damping_ev: Any) -> Any:
    """Adds f E₀² / (E₀² − E² − iΓE) to a permittivity."""
    response = reciprocal(
        centre_ev * centre_ev - energy_ev * energy_ev - 1j * (damping_ev * energy_ev)
    )
    shape = centre_ev * centre_ev * response
    value = strength * shape
    by_centre = 2 * strength * centre_ev * response * (1 - shape)
    return value, shape, by_centre, 1j * energy_ev * value * response


def free_carriers(energy_ev: Any, plasma_ev: Any, damping_ev: Any) -> Any:
    """Drude's term: adds −E_p² / (E² + iΓE) to a permittivity."""
    response = reciprocal(energy_ev * energy_ev + 1j * (damping_ev * energy_ev))
    value = -plasma_ev * plasma_ev * response
    return value, -2 * plasma_ev * response, -1j * energy_ev * value * response


def screened_carriers(
    energy_ev: Any, plasma_ev: Any, damping_ev: Any, crossover_ev: Any, exponent: Any
) -> Any:
    """Drude's term, with Γ(E) = Γ₀ (1 + (E/E_c)⁴)^(−p/4)."""
    fourth_power = (energy_ev / crossover_ev) ** 4
    logarithm = np.log(1 + fourth_power)
    falloff = np.exp(-0.25 * exponent * logarithm)
    value, by_plasma, by_damping = free_carriers(energy_ev, plasma_ev, damping_ev * falloff)
    by_log_damping = by_damping * (damping_ev * falloff)
    by_crossover = by_log_damping * (exponent * fourth_power / (crossover_ev * (1 + fourth_power)))
    return value, by_plasma, by_damping * falloff, by_crossover, by_log_damping * (-logarithm / 4)


def bruggeman(energy_ev: Any, host: Any, inclusion: Any, fraction: Any) -> Any:
    """The passive root ε of (1 − f)(ε_h − ε)/(ε_h + 2ε) + f(ε_i − ε)/(ε_i + 2ε) = 0.

    `host` and `inclusion` are indices. The equation is 2ε² − Bε − ε_h ε_i = 0.
    """
    eps_host = host * host
    eps_inclusion = inclusion * inclusion
    linear = (3 * fraction - 1) * eps_inclusion + (2 - 3 * fraction) * eps_host
    discriminant = linear * linear + 8 * eps_host * eps_inclusion
    root = passive_root(discriminant)
    root = root.real + 1j * select(discriminant.imag < 0, -root.imag, root.imag)
    # The physical root lies in the wedge between the two permittivities,
    # on the side of their geometric mean.
    root = root * select((root * (host * inclusion).conjugate()).real >= 0, 1.0, -1.0)
    mixed = 0.25 * (linear + root)
    per_root = reciprocal(root)
    by_host = 2 * host * ((2 - 3 * fraction) * mixed + eps_inclusion) * per_root
    by_inclusion = 2 * inclusion * ((3 * fraction - 1) * mixed + eps_host) * per_root
    return mixed, by_host, by_inclusion, 3 * (eps_inclusion - eps_host) * mixed * per_root


def maxwell_garnett(energy_ev: Any, host: Any, inclusion: Any, fraction: Any) -> Any:
    """ε = ε_h + 3f ε_h (ε_i − ε_h) / (ε_i + 2ε_h − f(ε_i − ε_h)), from two indices."""
    eps_host = host * host
    contrast = inclusion * inclusion - eps_host
    response = reciprocal(3 * eps_host + (1 - fraction) * contrast)
    excess = 3 * fraction * contrast * response
    host_share = 3 * eps_host * response
    by_eps_inclusion = fraction * host_share * host_share
    by_eps_host = 1 + excess - by_eps_inclusion - excess * host_share
    by_fraction = contrast * host_share * (1 + excess / 3)
    mixed = eps_host * (1 + excess)
    return mixed, 2 * host * by_eps_host, 2 * inclusion * by_eps_inclusion, by_fraction


def porous(energy_ev: Any, solid: Any, porosity: Any) -> Any:
    """ε − 1 = (1 − porosity)(N² − 1), from the solid's index."""
    susceptibility = solid * solid - 1
    return 1 + (1 - porosity) * susceptibility, 2 * (1 - porosity) * solid, -susceptibility


class Term(NamedTuple):
    """A formula and its arguments.

    An argument is a number, an array with a value for each wavelength, a list of further terms,
    or a material, which stands for its index.
    """

    formula: Callable[..., Any]
    arguments: tuple[Any, ...]


def term(formula: Callable[..., Any], *arguments: Any) -> Term:
    return Term(formula, arguments)


def constant(value: float) -> Term:
    return term(product, value, np.ones(1))


def root_of(*permittivity: Term) -> list[Term]:
    """The index of a material whose permittivity is the sum of these terms."""
    return [term(index_of, list(permittivity))]


def evaluate(terms: list[Term], wavelength_nm: FloatArray) -> ComplexArray:
    """The sum of the terms at each wavelength, or one value if none depends on the wavelength."""
    energy_ev = HC_EV_NM / wavelength_nm
    total: Any = 0j
    for formula, arguments in terms:
        values = []
        for argument in arguments:
            if isinstance(argument, list):
                values.append(evaluate(argument, wavelength_nm))
            elif hasattr(argument, "compact_index"):
                values.append(argument.compact_index(wavelength_nm))
            else:
                values.append(argument)
        total = total + formula(energy_ev, *values)[0]
    return np.atleast_1d(np.asarray(total, dtype=complex))
