"""How often a fit of simulated spectra finds the truth, and how often its intervals cover it."""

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
NOISE = 0.005


def noisy(spectrum: Spectrum, random):
    """The spectrum with normal noise from the generator `random`."""
    noise = random.normal(0, NOISE, len(spectrum))
    return spectrum.derive("added noise", values=spectrum.values + noise)


def ten_layers(thicknesses_nm):
    """Five high and low pairs on glass, with these thicknesses."""
    layers = [
        Layer(material=Constant(index), thickness_nm=thickness_nm)
        for index, thickness_nm in zip([2.3, 1.45] * 5, thicknesses_nm, strict=True)
    ]
    return Model(layers=layers, substrate=Substrate(material=Constant(1.52)))


def finding_the_truth(trials=50):
    """Every layer starts 20 % off, within bounds of half to twice its start. R alone is fitted."""
    found = {"global search": 0, "plain least squares": 0}
    started = time.perf_counter()
    for seed in range(trials):
        random = np.random.default_rng(seed)
        truth_nm = random.uniform(50, 200, 10)
        reflectance = simulate(ten_layers(truth_nm), GRID_NM)[1]
        measured = [noisy(reflectance, random)]
        guesses_nm = truth_nm * random.choice([0.8, 1.2], 10)
        start = ten_layers([Free(guess, guess / 2, 2 * guess) for guess in guesses_nm])
        for method in found:
            result = fit(start, measured, local=method != "global search", seed=seed)
            fitted_nm = [layer["thickness_nm"] for layer in result.layers]
            if np.allclose(fitted_nm, truth_nm, rtol=0.03):
                found[method] += 1
    each_s = (time.perf_counter() - started) / trials
    print(f"Of {trials} ten-layer stacks: {found}; {each_s:.1f} s each")


def coverage(trials=200):
    """Fits one film's T and R many times, and counts the 95 % intervals that hold the truth."""
    film = Layer(
        name="film",
        material=Cauchy(a=Free(2.1, 1.6, 2.6), b_um2=Free(0.03, 0, 0.1)),
        thickness_nm=Free(420, 200, 700),
    )
    model = Model(layers=[film], substrate=Substrate(material=Constant(1.52), thickness_mm=1))
    truth = model.free_parameters()
    standard_hits = dict.fromkeys(truth, 0)
    profile_hits = dict.fromkeys(truth, 0)
    for seed in range(trials):
        random = np.random.default_rng(seed)
        measured = [noisy(each, random) for each in simulate(model, GRID_NM[::5])[:2]]
        result = fit(model, measured, local=True, profile=True)
        for name, fitted in result.parameters.items():
            if fitted.interval[0] <= truth[name] <= fitted.interval[1]:
                standard_hits[name] += 1
            if fitted.profile_interval[0] <= truth[name] <= fitted.profile_interval[1]:
                profile_hits[name] += 1
    for name in truth:
        print(
            f"Of {trials} fits, {name} is covered by {standard_hits[name] / trials:.1%} of the "
            f"intervals and {profile_hits[name] / trials:.1%} of the profile intervals"
        )


if __name__ == "__main__":
    finding_the_truth()
    coverage()
