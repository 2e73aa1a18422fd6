"""Right answers come from Byrnes's `tmm` package, closed forms, energy balance and reciprocity."""

import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import tmm
from hypothesis import given
from hypothesis import strategies as st

from labkit.analysis.transfer_matrix import absorptance, derivatives, solve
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
    depths, marks = (
        [np.inf, *thickness_nm, np.inf],
        ["i", *("c" if each else "i" for each in coherent), "i"],
    )
    for row, angle in enumerate(np.radians([0, angle_deg])):
        for column, wavelength_nm in enumerate(WAVELENGTHS_NM):
            for polarisation in "sp":
                if mixed:
                    theirs = tmm.inc_tmm(
                        polarisation, index[:, column], depths, marks, angle, wavelength_nm
                    )
                else:
                    theirs = tmm.coh_tmm(
                        polarisation, index[:, column], depths, angle, wavelength_nm
                    )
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
    for r, t in (
        (result.reflectance_s, result.transmittance_s),
        (result.reflectance_p, result.transmittance_p),
    ):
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


@given(seed=seeds)
def test_absorptance_per_layer_agrees_with_the_tmm_package(seed):
    index, thickness_nm, coherent, angle_deg = random_stack(seed, mixed=True)
    ours = absorptance(index, thickness_nm, WAVELENGTHS_NM, angle_deg, coherent)
    depths, marks = (
        [np.inf, *thickness_nm, np.inf],
        ["i", *("c" if each else "i" for each in coherent), "i"],
    )
    for row, polarisation in enumerate("sp"):
        theirs = tmm.inc_tmm(
            polarisation, index[:, 1], depths, marks, np.radians(angle_deg), WAVELENGTHS_NM[1]
        )
        assert ours[row, 0, :, 1] == pytest.approx(
            tmm.inc_absorp_in_each_layer(theirs)[1:-1], abs=1e-10
        )


@pytest.mark.parametrize("of", ["reflectance", "transmittance"])
@given(seed=seeds, side=st.sampled_from(["front", "back"]), normal=st.booleans())
def test_derivatives_match_finite_differences(of, seed, side, normal):
    index, thickness_nm, coherent, angle_deg = random_stack(seed, mixed=True)
    index[1:-1] += 2e-7j  # Room for a central difference in k.
    thickness_nm += 0.01
    if side == "back":
        index, thickness_nm, coherent = index[::-1], thickness_nm[::-1], coherent[::-1]
    angles_deg = [0] if normal else [0, angle_deg]
    exact = derivatives(index, thickness_nm, WAVELENGTHS_NM, angles_deg, coherent, of=of, side=side)

    def change(index_step=0, thickness_step=0):
        up, down = (
            solve(
                index + sign * index_step,
                thickness_nm + sign * thickness_step,
                WAVELENGTHS_NM,
                angles_deg,
                coherent,
                side=side,
            )
            for sign in (1, -1)
        )
        return (
            np.array([getattr(up, f"{of}_{each}") - getattr(down, f"{of}_{each}") for each in "sp"])
            / 2
        )

    for layer, unit in enumerate(np.eye(len(thickness_nm))):
        assert exact.by_thickness[:, :, layer] * 1e-3 == pytest.approx(
            change(thickness_step=1e-3 * unit), rel=1e-5, abs=1e-13
        )
    for medium, unit in enumerate(np.eye(len(index))[:, :, None]):
        for step in (1e-7, 1e-9j) if index[medium].imag.all() else (1e-7,):
            assert (exact.by_index[:, :, medium] * step).real == pytest.approx(
                change(step * unit), rel=1e-5, abs=2e-14
            )


def test_a_millimetre_of_coherent_metal_is_a_bare_metal_surface():
    metal = 0.05 + 4j
    thick, bare = (
        solve([1, metal, 1.5], [1e6], [600], [0, 60]),
        solve([1, metal], [], [600], [0, 60]),
    )
    assert thick.reflectance_p == pytest.approx(bare.reflectance_p, abs=1e-14)
    assert thick.reflectance[0, 0] == pytest.approx(abs((1 - metal) / (1 + metal)) ** 2, abs=1e-14)
    assert not thick.transmittance.any()
    slopes = derivatives([1, metal, 1.5], [1e6], [600], 60, of="reflectance")
    assert np.isfinite(slopes.by_index).all() and slopes.by_thickness == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("coherent", [True, False])
def test_a_millimetre_gap_past_the_critical_angle_reflects_all(coherent):
    result = solve([1.5, 1, 1.5], [1e6], [600], 60, [coherent])
    assert (result.reflectance, result.transmittance) == (pytest.approx(1, abs=1e-14), 0)


def test_exactly_the_critical_angle():
    # With q = 0 the gap's matrix is [[1, -i k d], [0, 1]] for s, so T = 4 / (4 + (k d η)²).
    result = solve([2, 1, 2], [100], [600], 30)
    assert result.transmittance_s == pytest.approx(4 / (4 + (2 * np.pi / 6) ** 2 * 3), abs=1e-12)


def test_grazing_incidence_reflects_all():
    result = solve([1, 2, 0.1 + 4j, 1.5, 1], [50, 10, 1e6], [600], 90, [True, True, False])
    assert (result.reflectance, result.transmittance) == (
        pytest.approx(1, abs=1e-12),
        pytest.approx(0, abs=1e-12),
    )
    assert solve([1, 1.5, 1], [1e6], [600], 90, [False]).reflectance == pytest.approx(1, abs=1e-12)


def test_a_layer_of_no_thickness_is_not_there():
    with_it, without = (
        solve([1, 0.1 + 4j, 2, 1.5], [0, 80], [600], 50),
        solve([1, 2, 1.5], [80], [600], 50),
    )
    assert with_it.reflectance_p == pytest.approx(without.reflectance_p, abs=1e-14)


@pytest.mark.parametrize("pairs", [200, 1000])
def test_thousands_of_quarter_waves(pairs):
    index, thickness_nm = [1, *[4, 1.38] * pairs, 1.5], [1000 / 16, 1000 / 5.52] * pairs
    result = solve(index, thickness_nm, np.linspace(400, 2000, 401), [0, 45])
    assert result.reflectance + result.transmittance == pytest.approx(1, abs=1e-10)
    # At the centre the stack's admittance is Y = 1.5 (4/1.38)^(2 pairs), so T = 4/Y.
    assert result.transmittance[0, 150] == pytest.approx(
        4 / 1.5 * (1.38 / 4) ** (2 * pairs), rel=1e-9, abs=0
    )


def test_threads_and_blocks_give_the_same_as_single_points():
    random = np.random.default_rng(0)
    index = random.uniform(1.3, 2.4, (302, 1001)) + 1e-3j * (random.random((302, 1)) < 0.1)
    index[0], thickness_nm, grid_nm = 1, random.uniform(20, 200, 300), np.linspace(400, 900, 1001)
    whole = solve(index, thickness_nm, grid_nm, [0, 40])
    for at in (0, 127, 128, 499, 500, 1000):
        theirs = tmm.coh_tmm(
            "p", index[:, at], [np.inf, *thickness_nm, np.inf], np.radians(40), grid_nm[at]
        )
        assert whole.reflectance_p[1, at] == pytest.approx(theirs["R"], abs=1e-10)


def test_nothing_is_allocated_per_layer_wavelength_and_angle():
    solve([1, 2], [], [500])
    tracemalloc.start()
    result = solve(
        [1, *[2, 1.4] * 500, 1.5], [100] * 1000, np.linspace(400, 900, 500), np.arange(20)
    )
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 20 * result.reflectance_s.nbytes


def test_with_nowhere_to_cache_it_says_that_it_compiles_and_still_works():
    # This locator serves only notebooks, so numba finds no place for a cache,
    # as in a read-only install.
    environment = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    code = (
        "from labkit.analysis.transfer_matrix import solve; "
        "print(solve([1, 1.5], [], [500]).reflectance[0, 0])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=environment,
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    assert float(done.stdout) == pytest.approx(0.04) and "Compiling" in done.stderr


def test_the_kernel_can_be_compiled_ahead_of_its_first_use():
    code = (
        "from labkit.analysis.transfer_matrix import kernel, stack; stack.compile_kernel(); "
        "print(len(kernel.compiled_sweep().signatures), kernel._compile.cache_info().hits)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, encoding="utf-8", check=True
    )
    assert done.stdout.split() == ["1", "1"]
