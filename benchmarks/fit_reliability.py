"""How often a fit of simulated spectra finds the truth, and whether its 95 % intervals cover it."""

import time

import numpy as np

from labkit import Spectrum
from labkit.analysis.dispersion import Cauchy
from labkit.analysis.fitting import fit
from labkit.analysis.layers import Layer, Substrate
from labkit.analysis.materials import Constant
from labkit.analysis.model import Model, simulate
from labkit.analysis.parameters import Free

GRID_NM = np.linspace(400, 1400, 500)


def noisy(spectrum: Spectrum, random):
    return spectrum.derive(
        "added noise", values=spectrum.values + random.normal(0, 0.005, len(spectrum))
    )


def ten_layers(thicknesses_nm):
    layers = [
        Layer(material=Constant(n), thickness_nm=d)
        for n, d in zip([2.3, 1.45] * 5, thicknesses_nm, strict=True)
    ]
    return Model(layers=layers, substrate=Substrate(material=Constant(1.52)))


def finding_the_truth(trials=50):
    """Every layer starts 20 % off, within bounds of half to twice its start. R alone is fitted."""
    found, started = {"global search": 0, "plain least squares": 0}, time.perf_counter()
    for seed in range(trials):
        random = np.random.default_rng(seed)
        truth_nm = random.uniform(50, 200, 10)
        measured = [noisy(simulate(ten_layers(truth_nm), GRID_NM)[1], random)]
        start = ten_layers(
            [Free(d, d / 2, 2 * d) for d in truth_nm * random.choice([0.8, 1.2], 10)]
        )
        for method in found:
            result = fit(start, measured, local=method != "global search", seed=seed)
            found[method] += np.allclose(
                [each["thickness_nm"] for each in result.layers], truth_nm, rtol=0.03
            )
    print(
        f"Of {trials} ten-layer stacks: {found}; {(time.perf_counter() - started) / trials:.1f} s each"
    )


def coverage(trials=200):
    film = Layer(
        name="film",
        material=Cauchy(a=Free(2.1, 1.6, 2.6), b_um2=Free(0.03, 0, 0.1)),
        thickness_nm=Free(420, 200, 700),
    )
    model = Model(layers=[film], substrate=Substrate(material=Constant(1.52), thickness_mm=1))
    truth, hits = model.free_parameters(), []
    for seed in range(trials):
        random = np.random.default_rng(seed)
        result = fit(
            model,
            [noisy(each, random) for each in simulate(model, GRID_NM[::5])[:2]],
            local=True,
            profile=True,
        )
        kinds = ("interval", "profile_interval")
        hits.append(
            [
                [getattr(each, kind)[0] <= truth[name] <= getattr(each, kind)[1] for kind in kinds]
                for name, each in result.parameters.items()
            ]
        )
    for name, (standard, profile) in zip(truth, np.mean(hits, axis=0), strict=True):
        print(
            f"Of {trials} fits, {name} is covered by {standard:.1%} of the intervals and {profile:.1%} of the profile "
            "intervals"
        )


if __name__ == "__main__":
    finding_the_truth()
    coverage()
