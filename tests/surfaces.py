"""Simulated surfaces whose emission is known at every angle, by Airy's sum over their layers.

Nothing here uses labkit's emissivity. The optical constants are from refractiveindex.info, or are
Drude and Lorentz oscillators of typical strength.
"""

import functools
from typing import NamedTuple

import numpy as np

from labkit.analysis.library import LibraryMaterial

# From 0.7 to 125 µm, with points at 5 and 25 µm.
GRID_NM = 5000 * 5 ** (np.arange(-195, 321) / 160)
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(20)
_ROOTS = (_NODES + 1) / 2
# The nodes are even in √cos θ, since a metal emits most near grazing. The first is the normal.
COSINES = np.append(1.0, _ROOTS**2)[:, None]
_ANGLE_WEIGHTS = 2 * _NODE_WEIGHTS * _ROOTS**3
_WAVENUMBER = 1e7 / GRID_NM

KINDS = (
    "bare metal",
    "low-e",
    "oxide on metal",
    "cermet",
    "polar crystal",
    "glass",
    "free film",
    "paint",
)


class Surface(NamedTuple):
    """R and T along the normal, and the emissivity over the hemisphere, at each of GRID_NM."""

    reflected: np.ndarray
    transmitted: np.ndarray
    hemispherical: np.ndarray


@functools.cache
def library(page):
    material = LibraryMaterial(page)
    return material.index(np.clip(GRID_NM, *material.range_nm)) ** 2


def drude(eps_inf, plasma_ev, damping_ev):
    energy_ev = 1239.842 / GRID_NM
    return eps_inf - plasma_ev**2 / (energy_ev**2 + 1j * damping_ev * energy_ev)


def lorentz(eps_inf, *bands):
    """Each band is a centre in cm⁻¹, a strength and a width in cm⁻¹."""
    return eps_inf + sum(
        strength * centre**2 / (centre**2 - _WAVENUMBER**2 - 1j * width * _WAVENUMBER)
        for centre, strength, width in bands
    )


def _normal_part(permittivity):
    square = permittivity - 1 + COSINES**2 + 0j
    return np.sqrt(square.real + 1j * np.abs(square.imag))


def _surface(reflected, transmitted):
    reflected, transmitted = np.mean(reflected, axis=0), np.mean(transmitted, axis=0)
    return Surface(reflected[0], transmitted[0], _ANGLE_WEIGHTS @ (1 - reflected - transmitted)[1:])


def stack(layers, substrate=None):
    """Coherent (permittivity, thickness in nm) layers, on an opaque substrate or free in air."""
    air = np.ones_like(GRID_NM)
    media = [air, *(each * air for each, _ in layers), air if substrate is None else substrate]
    parts = [_normal_part(each) for each in media]
    reflected, transmitted = [], []
    for admittances in (parts, [part / each for part, each in zip(parts, media, strict=True)]):
        r, t = 0, 1
        for at in reversed(range(len(media) - 1)):
            near, far = admittances[at], admittances[at + 1]
            thickness_nm = layers[at][1] if at < len(layers) else 0
            phase = np.exp(2j * np.pi * parts[at + 1] * thickness_nm / GRID_NM)
            face = (near - far) / (near + far)
            echo = r * phase**2
            r, t = (face + echo) / (1 + face * echo), (1 + face) * t * phase / (1 + face * echo)
        reflected.append(np.abs(r) ** 2)
        transmitted.append(np.abs(t) ** 2 * (substrate is None))
    return _surface(reflected, transmitted)


def sheet(permittivity, thickness_nm):
    """A sheet that is too thick or too uneven for fringes."""
    part = _normal_part(permittivity)
    passage = np.exp(-4 * np.pi * part.imag * thickness_nm / GRID_NM)
    face = np.array(
        [np.abs((COSINES - y) / (COSINES + y)) ** 2 for y in (part, part / permittivity)]
    )
    transmitted = (1 - face) ** 2 * passage / (1 - (face * passage) ** 2)
    return _surface(face * (1 + passage * transmitted), transmitted)


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _metal(rng):
    pages = ["Al/Rakic", "Au/Ordal", "Ni/Ordal", "W/Ordal", "Ti/Ordal", "Fe/Ordal"]
    if rng.random() < 0.2:  # Alloys, such as stainless steel.
        return drude(1, rng.uniform(8, 14), _between(rng, 0.3, 2.5))
    return library(f"main/{rng.choice(pages)}")


def _oxide(rng):
    return library(f"main/{rng.choice(['SiO2/Franta', 'Al2O3/Franta', 'TiO2/Siefke'])}")


def _glass():
    return np.where(GRID_NM < 5000, 2.2 + 1e-4j, library("glass/soda-lime/Rubin-IR"))


def _polymer(rng):
    strength = _between(rng, 0.001, 0.04)
    bands = [
        (rng.uniform(400, 1750), strength * rng.uniform(0.2, 2), rng.uniform(20, 80))
        for _ in range(10)
    ]
    return lorentz(rng.uniform(2.0, 2.6), (2900, 0.004, 80), (150, 3 * strength, 150), *bands)


def _crystal(rng):
    """Like silicon carbide, magnesia, aluminium nitride and sapphire, or an amorphous oxide."""
    crystals = [
        lorentz(6.7, (793, 3.3, 5)),
        lorentz(3.0, (401, 6.6, 8), (640, 0.045, 100)),
        lorentz(4.7, (667, 3.7, 8)),
        lorentz(3.2, (385, 0.3, 6), (442, 2.7, 5), (569, 3.0, 11), (635, 0.3, 13)),
        lorentz(
            rng.uniform(2, 6), (rng.uniform(450, 1100), rng.uniform(0.5, 4), _between(rng, 5, 80))
        ),
        _oxide(rng),
    ]
    return crystals[rng.integers(len(crystals))]


def _cermet(rng, share):
    """Maxwell Garnett's mixture of a metal in an oxide."""
    host, metal = _oxide(rng), _metal(rng)
    contrast = share * (metal - host) / (metal + 2 * host)
    return host * (1 + 2 * contrast) / (1 - contrast)


def random_surface(kind, rng):
    if kind == "bare metal":
        return stack([], _metal(rng))
    if kind == "low-e":
        if rng.random() < 0.5:
            oxide = drude(3.9, rng.uniform(1.1, 2.0), rng.uniform(0.07, 0.18))
            return stack([(oxide, _between(rng, 100, 600))], _glass())
        silver = (drude(4, 9, rng.uniform(0.04, 0.12)), rng.uniform(7, 20))
        cap = (library("main/TiO2/Siefke"), rng.uniform(20, 60))
        return stack([cap, silver] * rng.integers(1, 4) + [cap], _glass())
    if kind == "oxide on metal":
        return stack([(_oxide(rng), _between(rng, 5, 5000))], _metal(rng))
    if kind == "cermet":
        shares = (rng.uniform(0.1, 0.3), rng.uniform(0.3, 0.6))
        layers = [_oxide(rng), *(_cermet(rng, share) for share in shares)]
        return stack([(each, rng.uniform(40, 110)) for each in layers], _metal(rng))
    if kind == "polar crystal":
        return stack([], _crystal(rng))
    if kind == "glass":
        return stack([(_oxide(rng), _between(rng, 1, 200))], _glass())
    if kind == "free film":
        if rng.random() < 0.3:
            return stack([(_polymer(rng), _between(rng, 3e3, 3e4))])
        if rng.random() < 0.3:  # A lightly doped wafer.
            return sheet(drude(11.7, _between(rng, 0.003, 0.03), 0.02), 5e5)
        return sheet(_polymer(rng), _between(rng, 1e4, 3e5))
    binder = _polymer(rng) + 1j * _between(rng, 0.01, 0.6)
    return stack([(binder, _between(rng, 2e3, 1e5))], _metal(rng))


def planck_mean(values, temperature_k, band_nm=(0, np.inf)):
    """By Planck's law, with trapezoids."""
    kept = (band_nm[0] - 1e-6 < GRID_NM) & (band_nm[1] + 1e-6 > GRID_NM)
    nm = GRID_NM[kept]
    power = nm**-5 / np.expm1(1.438777e7 / (nm * temperature_k))
    return np.trapezoid(values[kept] * power, nm) / np.trapezoid(power, nm)
