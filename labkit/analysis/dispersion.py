"""Dispersion models. Coefficients are as textbooks print them, in the units of their names."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labkit.analysis import formulas
from labkit.analysis.formulas import Term, term
from labkit.analysis.materials import Formula, Material
from labkit.analysis.parameters import Free, Tied
from labkit.errors import InputError, require_number
from labkit.spectrum import HC_EV_NM, ComplexArray, FloatArray

__all__ = [
    "Cauchy",
    "Drude",
    "ExtendedDrude",
    "Lorentz",
    "Oscillator",
    "Sellmeier",
    "SellmeierTerm",
    "TaucLorentz",
]


def _require_positive(label: str, values: FloatArray, wavelength_nm: FloatArray) -> None:
    bad = ~(np.isfinite(values) & (values > 0))
    if bad.any():
        raise InputError(
            f"The {label} coefficients give no positive n at {wavelength_nm[bad][0]:g} nm. "
            "Check their units (wavelength in µm), or narrow the band with --range-nm."
        )


@dataclass(frozen=True, kw_only=True)
class Cauchy(Formula):
    """A dielectric: n = a + b/λ² + c/λ⁴ − ir·λ², with λ in µm.

    Parameters
    ----------
    a, b_um2, c_um4, ir_per_um2 : float
        The coefficients of n.
    k_400nm, urbach_ev : float
        An Urbach tail of absorption, k = k₄₀₀ exp((E − E₄₀₀)/urbach_ev), where E is the photon
        energy in eV. The default is no absorption.
    """

    a: float
    b_um2: float = 0.0
    c_um4: float = 0.0
    ir_per_um2: float = 0.0
    k_400nm: float = 0.0
    urbach_ev: float = 0.3

    def __post_init__(self) -> None:
        require_number("k_400nm", self.k_400nm, at_least=0)
        require_number("urbach_ev", self.urbach_ev, above=0)

    @property
    def label(self) -> str:
        return "Cauchy"

    def _terms(self, wavelength_nm: FloatArray) -> list[Term]:
        square_um2 = (wavelength_nm / 1000) ** 2
        terms = [
            formulas.constant(self.a),
            term(formulas.product, self.b_um2, 1 / square_um2),
            term(formulas.product, self.c_um4, 1 / square_um2**2),
            term(formulas.product, self.ir_per_um2, -square_um2),
        ]
        # A tail of no height is left out, since its exponential can overflow in the ultraviolet.
        if self.k_400nm or isinstance(self.k_400nm, Free | Tied):
            terms.append(term(formulas.urbach_tail, self.k_400nm, self.urbach_ev))
        return terms

    def _index(self, wavelength_nm: FloatArray) -> ComplexArray:
        index = super()._index(wavelength_nm)
        _require_positive(self.label, index.real, wavelength_nm)
        return index


@dataclass(frozen=True, kw_only=True)
class SellmeierTerm:
    """Adds b λ² / (λ² − c) to n². `c_um2` is the square of the resonance wavelength, in µm²."""

    b: float
    c_um2: float


@dataclass(frozen=True, kw_only=True)
class Sellmeier(Formula):
    """A lossless dielectric: n² = a + Σ b λ² / (λ² − c) over `terms`, with λ in µm."""

    terms: tuple[SellmeierTerm, ...]
    a: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "terms", tuple(self.terms))

    @property
    def label(self) -> str:
        return "Sellmeier"

    def _permittivity(self) -> list[Term]:
        poles = [term(formulas.sellmeier_term, each.b, each.c_um2) for each in self.terms]
        return [formulas.constant(self.a), *poles]

    def _terms(self, wavelength_nm: FloatArray) -> list[Term]:
        return formulas.root_of(*self._permittivity())

    def _index(self, wavelength_nm: FloatArray) -> ComplexArray:
        with np.errstate(divide="ignore", invalid="ignore"):
            n_squared = formulas.evaluate(self._permittivity(), wavelength_nm).real
        n_squared = np.broadcast_to(n_squared, wavelength_nm.shape)
        _require_positive(self.label, n_squared, wavelength_nm)
        return np.sqrt(n_squared).astype(complex)


@dataclass(frozen=True, kw_only=True)
class Oscillator:
    """Adds strength·E₀² / (E₀² − E² − iΓE) to the permittivity at photon energy E.

    `energy_ev` is E₀, and `damping_ev` is Γ. `strength` is what it adds far below E₀.
    """

    strength: float
    energy_ev: float
    damping_ev: float

    def __post_init__(self) -> None:
        require_number("strength", self.strength, at_least=0)
        require_number("energy_ev", self.energy_ev, above=0)
        require_number("damping_ev", self.damping_ev, at_least=0)


@dataclass(frozen=True, kw_only=True)
class Lorentz(Formula):
    """Bound charges: the permittivity is `eps_inf` plus that of each of the `oscillators`."""

    eps_inf: float = 1.0
    oscillators: tuple[Oscillator, ...] = ()

    def __post_init__(self) -> None:
        require_number("eps_inf", self.eps_inf, above=0)
        object.__setattr__(self, "oscillators", tuple(self.oscillators))

    @property
    def label(self) -> str:
        return "Lorentz"

    def _permittivity(self) -> list[Term]:
        terms = [formulas.constant(self.eps_inf)]
        for each in self.oscillators:
            terms.append(term(formulas.oscillator, each.strength, each.energy_ev, each.damping_ev))
        return terms

    def _terms(self, wavelength_nm: FloatArray) -> list[Term]:
        return formulas.root_of(*self._permittivity())


@dataclass(frozen=True, kw_only=True)
class Drude(Lorentz):
    """Free carriers: ε = ε∞ − E_p² / (E² + iΓE), plus any `oscillators`.

    `eps_inf` is ε∞, `plasma_ev` is the unscreened plasma energy E_p, and `damping_ev` is Γ.
    """

    plasma_ev: float
    damping_ev: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("plasma_ev", self.plasma_ev, at_least=0)
        require_number("damping_ev", self.damping_ev, at_least=0)

    @property
    def label(self) -> str:
        return "Drude"

    def _carriers(self) -> Term:
        return term(formulas.free_carriers, self.plasma_ev, self.damping_ev)

    def _permittivity(self) -> list[Term]:
        return [*super()._permittivity(), self._carriers()]


@dataclass(frozen=True, kw_only=True)
class ExtendedDrude(Drude):
    """Drude with Γ(E) = Γ₀ (1 + (E/E_c)⁴)^(−p/4): flat below E_c, and falling as E^−p above it.

    `damping_ev` is Γ₀, `crossover_ev` is E_c, and `exponent` is p. Scattering by ionised
    impurities, as in doped oxides, gives p near 1.5. The form is empirical: the matching change
    of the effective mass is left out, so it is not exactly Kramers-Kronig consistent.
    """

    crossover_ev: float
    exponent: float = 1.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("crossover_ev", self.crossover_ev, above=0)

    @property
    def label(self) -> str:
        return "Drude with energy-dependent damping"

    def _carriers(self) -> Term:
        numbers = (self.plasma_ev, self.damping_ev, self.crossover_ev, self.exponent)
        return term(formulas.screened_carriers, *numbers)


@dataclass(frozen=True, kw_only=True)
class TaucLorentz(Material):
    """An amorphous absorber, after Jellison and Modine.

    Above the gap, ε₂ = A E₀ C (E − E_g)² / (E ((E² − E₀²)² + C²E²)), and below it ε₂ = 0.
    ε₁ is `eps_inf` plus the Kramers-Kronig integral of ε₂, in closed form.

    Parameters
    ----------
    amplitude_ev, energy_ev, damping_ev, gap_ev : float
        A, the peak's energy E₀, its width C, and the band gap E_g.
    eps_inf : float
        The permittivity far above the peak.
    """

    amplitude_ev: float
    energy_ev: float
    damping_ev: float
    gap_ev: float
    eps_inf: float = 1.0

    def __post_init__(self) -> None:
        require_number("amplitude_ev", self.amplitude_ev, at_least=0)
        require_number("gap_ev", self.gap_ev, at_least=0)
        require_number("eps_inf", self.eps_inf, above=0)
        require_number("energy_ev", self.energy_ev, above=0)
        require_number("damping_ev", self.damping_ev, above=0)

    @property
    def label(self) -> str:
        return "Tauc-Lorentz"

    def _index(self, wavelength_nm: FloatArray) -> ComplexArray:
        energy = HC_EV_NM / wavelength_nm
        peak, width, gap = self.energy_ev, self.damping_ev, self.gap_ev
        denominator = (energy**2 - peak**2) ** 2 + (width * energy) ** 2
        imaginary = peak * width * np.maximum(energy - gap, 0) ** 2 / (energy * denominator)

        # ε₁ by partial fractions. With D the denominator, (x − gap)²/((x² − E²) D(x)) has simple
        # poles at ±E and at the four roots of D. The terms in ln x cancel at infinity, which
        # leaves −Σ residue · ln(gap − pole).
        shift = np.sqrt(complex(peak**2 - width**2 / 4) or 1e-12)
        roots = np.array(
            [sign * shift + side * 0.5j * width for sign in (1, -1) for side in (1, -1)]
        )[:, None]
        slopes = 4 * roots * (roots**2 - peak**2) + 2 * width**2 * roots
        residues = (roots - gap) ** 2 / ((roots**2 - energy**2) * slopes)
        from_roots = (residues * np.log(gap - roots)).sum(axis=0).real
        at_plus_energy = (energy - gap) ** 2 * np.log(np.maximum(np.abs(energy - gap), 1e-300))
        at_minus_energy = (energy + gap) ** 2 * np.log(energy + gap)
        from_energy = (at_plus_energy - at_minus_energy) / (2 * energy * denominator)
        real = -2 / np.pi * peak * width * (from_roots + from_energy)
        permittivity = self.eps_inf + self.amplitude_ev * (real + 1j * imaginary)
        return np.asarray(formulas.passive_root(permittivity), dtype=complex)
