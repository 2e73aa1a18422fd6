"""W5: a blind fit of a real single silver, beside lmfit's differential evolution over tmm-faster.

Give it LBNL's nfrc_2191.json and CLEAR_3.DAT, or any other single silver and its bare pane. It
needs `pip install ".[bench]"`. Both fit the `silver-low-e` template to T and both reflectances,
warm, and may use every core. The peer's dispersions are plain numpy.
"""

import sys
import time

import lmfit
import numpy as np
import tmm_faster

import labkit
from labkit.analysis.fitting import find_structure, fit

HC_EV_NM = 1239.841984
SEEDS = range(3)


def timed(call, *arguments, **keywords):
    started = time.perf_counter()
    result = call(*arguments, **keywords)
    return time.perf_counter() - started, result


def peer_fit(ours, start, seed):
    """The rms that the peer reaches on the points of the fit `ours`, from the model `start`."""
    grid_nm = ours.measured[0].wavelength_nm
    energy_ev, square_um2 = HC_EV_NM / grid_nm, (grid_nm / 1000) ** 2
    air, glass = np.ones(len(grid_nm)), start.substrate.material.index(grid_nm)
    glass_nm = ours.model.substrate.thickness_mm * 1e6
    by_name = {(each.quantity, each.geometry.side): each for each in ours.measured}
    coated = ours.measured[0].sample.coated_side
    bare = "front" if coated == "back" else "back"
    transmittance = next(each for each in ours.measured if each.quantity == "transmittance")
    scans = transmittance, by_name["reflectance", coated], by_name["reflectance", bare]
    measured = np.concatenate([each.values for each in scans])
    free = start.free_parameters()

    def residuals(parameters):
        value = dict(zip(free, (each.value for each in parameters.values()), strict=True))
        tail = np.exp((energy_ev - HC_EV_NM / 400) / 0.5)
        top = value["top oxide.material.a"] + value["top oxide.material.b_um2"] / square_um2
        top = top + 1j * value["top oxide.material.k_400nm"] * tail
        carriers = 81 / (energy_ev * (energy_ev + 1j * value["silver.material.damping_ev"]))
        grains = value["silver.material.oscillators.1.strength"] * 9
        grains = grains / (9 - energy_ev**2 - 3j * energy_ev)
        silver = np.sqrt(value["silver.material.eps_inf"] - carriers + grains)
        bottom = value["bottom oxide.material.a"] + 0.03 / square_um2
        index = np.column_stack([air, top, silver, bottom, glass, air])
        films_nm = [
            value[f"{name}.thickness_nm"] for name in ("top oxide", "silver", "bottom oxide")
        ]
        depths_nm, marks = [np.inf, *films_nm, glass_nm, np.inf], list("icccii")
        front = tmm_faster.calc_incoherent(index, depths_nm, marks, [0.0], grid_nm)
        reverse = np.ascontiguousarray(index[:, ::-1])
        back = tmm_faster.calc_incoherent(reverse, depths_nm[::-1], marks[::-1], [0.0], grid_nm)
        return np.concatenate([front["T_s"], front["R_s"], back["R_s"]]).ravel() - measured

    def parameters_at(values):
        parameters = lmfit.Parameters()
        for place, (number, value) in enumerate(zip(free.values(), values, strict=True)):
            parameters.add(f"p{place}", float(value), min=number.min, max=number.max)
        return parameters

    # The peer's model must be labkit's, or the race means nothing.
    at_ours = residuals(parameters_at([ours.parameters[name].value for name in free]))
    assert abs(np.sqrt(np.mean(at_ours**2)) - ours.rms) < 1e-8
    found = lmfit.minimize(
        residuals, parameters_at(free.values()), "differential_evolution", seed=seed
    )
    return float(np.sqrt(np.mean(lmfit.minimize(residuals, found.params).residual ** 2)))


def main(coated_file, bare_file):
    scans = labkit.read_spectra(coated_file)
    start = labkit.load_template("silver-low-e", substrate=labkit.load_material(bare_file))
    fit(start, scans)
    times_s = []
    for seed in SEEDS:
        ours_s, ours = timed(fit, start, scans, seed=seed)
        automatic_s, found = timed(find_structure, scans, seed=seed)
        peer_s, peer_rms = timed(peer_fit, ours, start, seed)
        times_s.append((ours_s, automatic_s, peer_s))
        print(
            f"Seed {seed}: labkit {ours_s:.3f} s, rms {ours.rms:.6f}; the peer {peer_s:.1f} s, "
            f"rms {peer_rms:.6f}; automatic {automatic_s:.1f} s, rms {found.rms:.6f}"
        )
    ours_s, automatic_s, peer_s = np.median(times_s, axis=0)
    print(f"W5: {peer_s / ours_s:.0f} x the peer")
    print(f"A whole automatic fit takes {automatic_s / peer_s:.2f} of the peer's one structure")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
