"""Right answers come from Byrnes's `tmm` package, closed forms, energy balance and reciprocity."""

import numpy as np
import pytest
import tmm
from hypothesis import given
from hypothesis import strategies as st

from labkit.analysis.transfer_matrix import solve
from labkit.errors import InputError

WAVELENGTHS_NM = np.array([350.0, 633.0, 1900.0])
seeds = st.integers(0, 2**32 - 1)


def random_stack(seed, *, mixed, lossless=False):
    random = np.random.default_rng(seed)
    layers = int(random.integers(0, 9))
    shape = (layers + 2, len(WAVELENGTHS_NM))
    absorbs = random.random((layers + 2, 1)) < (0 if lossless else 0.5)
    index = random.uniform(1.0, 3.5, shape) + 1j * absorbs * random.uniform(0, 2, shape)
    index[0] = random.choice([1.0, 1.5])
    thickness_nm = random.uniform(0, 150, layers)
    coherent = random.random(layers) < (0.6 if mixed else 2)
    for layer in np.flatnonzero(~coherent):
        thickness_nm[layer] = random.uniform(1e5, 3e6)
        index[layer + 1] = random.uniform(1.55, 2.5) + 1e-6j * index[layer + 1].imag
    return index, thickness_nm, coherent, random.uniform(0, 85)


@pytest.mark.parametrize("mixed", [False, True])
@given(seed=seeds)
def test_agrees_with_the_tmm_package(mixed, seed):
    index, thickness_nm, coherent, angle_deg = random_stack(seed, mixed=mixed)
    ours = solve(index, thickness_nm, WAVELENGTHS_NM, angle_deg=[0, angle_deg], coherent=coherent)
    depths, marks = [np.inf, *thickness_nm, np.inf], ["i", *("c" if each else "i" for each in coherent), "i"]
    for row, angle in enumerate(np.radians([0, angle_deg])):
        for column, wavelength_nm in enumerate(WAVELENGTHS_NM):
            for polarisation in "sp":
                if mixed:
                    theirs = tmm.inc_tmm(polarisation, index[:, column], depths, marks, angle, wavelength_nm)
                else:
                    theirs = tmm.coh_tmm(polarisation, index[:, column], depths, angle, wavelength_nm)
                assert getattr(ours, f"reflectance_{polarisation}")[row, column] == pytest.approx(
                    theirs["R"], abs=1e-10
                )
                assert getattr(ours, f"transmittance_{polarisation}")[row, column] == pytest.approx(
                    theirs["T"], abs=1e-10
                )


@given(seed=seeds, lossless=st.booleans())
def test_energy_is_conserved(seed, lossless):
    index, thickness_nm, coherent, angle_deg = random_stack(seed, mixed=True, lossless=lossless)
    result = solve(index, thickness_nm, WAVELENGTHS_NM, angle_deg, coherent)
    for r, t in ((result.reflectance_s, result.transmittance_s), (result.reflectance_p, result.transmittance_p)):
        assert (r >= 0).all() and (t >= 0).all() and (r + t <= 1 + 1e-9).all()
        if lossless:
            assert r + t == pytest.approx(1, abs=1e-11)


@given(seed=seeds)
def test_transmittance_is_the_same_from_both_sides(seed):
    index, thickness_nm, coherent, angle_deg = random_stack(seed, mixed=True)
    index[-1] = 1.7
    inside_deg = np.degrees(np.arcsin(index[0, 0].real * np.sin(np.radians(angle_deg)) / 1.7))
    front = solve(index, thickness_nm, WAVELENGTHS_NM, angle_deg, coherent)
    back = solve(index, thickness_nm, WAVELENGTHS_NM, inside_deg, coherent, side="back")
    assert back.transmittance_s == pytest.approx(front.transmittance_s, abs=1e-10)
    assert back.transmittance_p == pytest.approx(front.transmittance_p, abs=1e-10)


def test_a_quarter_wave_of_the_geometric_mean_reflects_nothing():
    assert solve([1, 1.5, 2.25], [100], [600]).reflectance == pytest.approx(0, abs=1e-15)


def test_the_lecture_s_fresnel_figures():
    # MIT 2.997, lecture 9.
    assert solve([1, 4], [], [500], 75.96).reflectance_p == pytest.approx(0, abs=1e-7)
    assert solve([1, 10.8 + 51.6j], [], [10000]).reflectance == pytest.approx(0.9846, abs=5e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        ([1, 2, 1], [-1], [500]),
        ([1, 2, 1], [1, 2], [500]),
        ([1, 2 - 0.1j, 1], [10], [500]),
        ([1, np.nan, 1], [10], [500]),
        ([1, 2, 1], [10], [0]),
        ([1, 2, 1], [10], [500], 91),
        ([1, 2, 1], [10], [500], 0, [True, True]),
        (np.ones((3, 2)), [10], [400, 500, 600]),
    ],
)
def test_unphysical_input_is_refused(arguments):
    with pytest.raises(InputError):
        solve(*arguments)
