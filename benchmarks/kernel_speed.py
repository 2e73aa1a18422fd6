"""labkit's kernel beside tmm-faster and tmm, in one run. Needs `pip install ".[bench]"`.

All are warm, compute R and T for s and p from an index per wavelength, and may use every core.
Each time is the best of several. tmm takes one point at a time, so it is timed on 24 points and
scaled up.
"""

import time
import timeit

import lmfit
import numpy as np
import tmm
import tmm_faster

from labkit import Geometry, Spectrum
from labkit.analysis.fitting import fit
from labkit.analysis.layers import Layer, Substrate
from labkit.analysis.materials import Constant
from labkit.analysis.model import Model
from labkit.analysis.parameters import Free
from labkit.analysis.transfer_matrix import solve

KEYS = {
    "R_s": "reflectance_s",
    "R_p": "reflectance_p",
    "T_s": "transmittance_s",
    "T_p": "transmittance_p",
}
RANDOM = np.random.default_rng(0)
TMM_POINTS = 24


def best_times(ours, theirs, repeats, count=4):
    """The best seconds of two functions, taken in turns so that both meet the same load."""

    def best(call):
        time.sleep(0.05)  # Lets the other's idle threads stop spinning.
        return min(timeit.repeat(call, number=1, repeat=count))

    return np.min([(best(ours), best(theirs)) for _ in range(repeats)], axis=0)


def dispersive(indices, wavelength_nm):
    """A row for each medium, with a Cauchy term added to all but the air."""
    index = np.array(indices, dtype=complex)[:, None] + 0.01 * (500 / wavelength_nm) ** 2
    index[np.array(indices) == 1] = 1
    return index


def compare(name, index, thickness_nm, wavelength_nm, angles_deg, coherent=None, repeats=3):
    """Checks and times all three on one stack. The arguments are those of `solve`."""
    depths = [np.inf, *thickness_nm, np.inf]
    by_wavelength = np.ascontiguousarray(index.T)
    marks = ["i", *("c" if each else "i" for each in coherent or ()), "i"]

    def ours():
        return solve(index, thickness_nm, wavelength_nm, angles_deg, coherent)

    def peer():
        if coherent:
            return tmm_faster.calc_incoherent(
                by_wavelength, depths, marks, angles_deg, wavelength_nm
            )
        return tmm_faster.calc_coherent(by_wavelength, depths, angles_deg, wavelength_nm)

    def one_point(polarisation, row, column):
        angle = np.radians(angles_deg[row])
        at_nm = wavelength_nm[column]
        if coherent:
            return tmm.inc_tmm(polarisation, index[:, column], depths, marks, angle, at_nm)
        return tmm.coh_tmm(polarisation, index[:, column], depths, angle, at_nm)

    result = ours()
    fast = peer()
    worst = max(np.abs(getattr(result, KEYS[key]) - fast[key].T).max() for key in KEYS)

    rows = RANDOM.integers(len(angles_deg), size=TMM_POINTS)
    columns = RANDOM.integers(len(wavelength_nm), size=TMM_POINTS)
    started = timeit.default_timer()
    for row, column in zip(rows, columns, strict=True):
        for polarisation in "sp":
            slow = one_point(polarisation, row, column)
            for quantity in "RT":
                value = getattr(result, KEYS[f"{quantity}_{polarisation}"])[row, column]
                worst = max(worst, abs(value - slow[quantity]))
    tmm_s = (timeit.default_timer() - started) / TMM_POINTS * result.reflectance_s.size
    assert worst < 1e-10, worst

    ours_s, peer_s = best_times(ours, peer, repeats, count=30 if coherent else 4)
    print(
        f"{name}: {1000 * ours_s:.2f} ms; {peer_s / ours_s:.1f} x tmm-faster, "
        f"{tmm_s / ours_s:,.0f} x tmm; agrees within {worst:.0e}"
    )


def compare_local_fits():
    """Checks and times a fit of ten thicknesses, beside lmfit over tmm-faster."""
    wavelength_nm = np.linspace(400, 1400, 1000)
    indices = [2.1, 1.45] * 5
    truth_nm = RANDOM.uniform(60, 160, 10)
    start_nm = truth_nm * (1 + 0.03 * RANDOM.choice([-1, 1], 10))
    by_wavelength = np.array([1, *indices, 1.52], dtype=complex) + np.zeros((1000, 1))

    def peer_reflectance(thickness_nm):
        depths = [np.inf, *thickness_nm, np.inf]
        found = tmm_faster.calc_coherent(by_wavelength, depths, [0.0], wavelength_nm)
        return found["R_avg"].ravel()

    measured = peer_reflectance(truth_nm) + RANDOM.normal(0, 0.002, 1000)
    spectrum = Spectrum(
        wavelength_nm=wavelength_nm,
        values=measured,
        quantity="reflectance",
        geometry=Geometry(angle_deg=0),
    )
    layers = [
        Layer(material=Constant(index), thickness_nm=Free(guess_nm, 10, 300))
        for index, guess_nm in zip(indices, start_nm, strict=True)
    ]
    model = Model(layers=layers, substrate=Substrate(material=Constant(1.52)))

    def ours():
        return [each.value for each in fit(model, [spectrum], local=True).parameters.values()]

    def residuals(parameters):
        return peer_reflectance([each.value for each in parameters.values()]) - measured

    def peer():
        parameters = lmfit.Parameters()
        for place, guess_nm in enumerate(start_nm):
            parameters.add(f"d{place}", value=guess_nm, min=10, max=300)
        found = lmfit.minimize(residuals, parameters)
        return [each.value for each in found.params.values()]

    apart_nm = np.abs(np.subtract(ours(), peer())).max()
    assert apart_nm < 1e-2
    ours_s, peer_s = best_times(ours, peer, 15)
    print(
        f"W4: {1000 * ours_s:.2f} ms; {peer_s / ours_s:.1f} x lmfit over tmm-faster; "
        f"thicknesses agree within {apart_nm:.0e} nm"
    )


if __name__ == "__main__":
    graded = [1, *(1.65 + 0.35 * np.sin(np.arange(251) / 7)), 1.52]
    slices_nm = RANDOM.uniform(20, 60, 251)
    for label, count, angles in (("W1", 2000, [0.0]), ("W2", 500, np.arange(18) * 5.0)):
        grid_nm = np.linspace(300, 10000, count)
        compare(label, dispersive(graded, grid_nm), slices_nm, grid_nm, angles)
    grid_nm = np.linspace(300, 2500, 441)
    low_e = dispersive([1, 2.0, 0.1 + 4j, 2.0, 1.52 + 1e-6j, 1], grid_nm)
    compare("W3", low_e, [40, 10, 40, 3e6], grid_nm, [8.0], [True, True, True, False], repeats=20)
    compare_local_fits()
