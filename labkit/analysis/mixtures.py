"""Effective media: mixtures that are much finer than the wavelength."""

from __future__ import annotations

import numpy as np

from labkit.analysis.dispersion import index_from_permittivity
from labkit.spectrum import ComplexArray


def bruggeman_index(host: ComplexArray, inclusion: ComplexArray, fraction: float) -> ComplexArray:
    """Solves (1 − f)(ε_h − ε)/(ε_h + 2ε) + f(ε_i − ε)/(ε_i + 2ε) = 0 for its passive root."""
    eps_host, eps_inclusion = host**2, inclusion**2
    b = (3 * fraction - 1) * eps_inclusion + (2 - 3 * fraction) * eps_host
    root = np.sqrt(b * b + 8 * eps_host * eps_inclusion)
    # The physical root lies in the wedge between the two permittivities, on the side of their geometric mean.
    root = np.where((root * np.conj(host * inclusion)).real >= 0, root, -root)
    return index_from_permittivity((b + root) / 4)
