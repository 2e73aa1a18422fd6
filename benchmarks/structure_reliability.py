"""How often an automatic fit counts simulated silvers rightly, and its ranges hold their thickness.

The stacks are not drawn from the fit's own models. They are made of Cauchy oxides and tabulated or
Drude silver, on a glass whose absorption is a sum of random bands. There is no infrared, and the
coated side is stated.
"""

import sys
import time

import numpy as np

from labkit.analysis.dispersion import Cauchy, Drude
from labkit.analysis.fitting import find_structure
from labkit.analysis.layers import Layer, Substrate
from labkit.analysis.library import LibraryMaterial
from labkit.analysis.materials import Tabulated
from labkit.analysis.model import Model, simulate

GRID_NM = np.arange(380, 2501, 5.0)
NOISE = 0.002
SILVERS = ("main/Ag/Yang", "main/Ag/Babar", "main/Ag/Ciesielski")


def odd_glass(random):
    """Iron's bands in the ultraviolet and near 1050 nm, and two of some other colourant."""
    per_mm = random.uniform(0.01, 0.1) * np.exp(-(GRID_NM - 380) / 40)
    bands = [
        (1050, 400, 0.2),
        (random.uniform(450, 700), 90, 0.08),
        (random.uniform(1300, 2000), 300, 0.04),
    ]
    for centre_nm, width_nm, most_per_mm in bands:
        per_mm += random.uniform(0, most_per_mm) * np.exp(
            -(((GRID_NM - centre_nm) / width_nm) ** 2)
        )
    n = random.uniform(1.50, 1.52) + 4200 / GRID_NM**2 - 3e-9 * GRID_NM**2
    k = per_mm * GRID_NM * 1e-6 / (4 * np.pi)
    return Tabulated("simulated glass", wavelength_nm=GRID_NM, n=n, k=k, simulated=True)


def random_stack(random, silver_count):
    """The model, and its silvers' thicknesses from the air inwards."""

    def oxide(low_nm, high_nm):
        material = Cauchy(a=random.uniform(1.85, 2.2), b_um2=random.uniform(0.01, 0.05))
        return Layer(material=material, thickness_nm=random.uniform(low_nm, high_nm))

    silver = LibraryMaterial(SILVERS[random.integers(len(SILVERS))])
    if random.random() < 0.5:
        silver = Drude(
            eps_inf=random.uniform(3, 5),
            plasma_ev=random.uniform(8.8, 9.2),
            damping_ev=random.uniform(0.05, 0.15),
        )
    silvers_nm = random.uniform(7, 18, silver_count)
    layers = [oxide(25, 55)]
    for place, thickness_nm in enumerate(silvers_nm, 1):
        layers.append(Layer(material=silver, thickness_nm=thickness_nm))
        layers.append(oxide(60, 95) if place < silver_count else oxide(18, 45))
    pane = Substrate(material=odd_glass(random), thickness_mm=random.uniform(3, 6))
    return Model(layers=layers, substrate=pane), silvers_nm


def noisy_scans(model, random):
    return [
        each.derive("added noise", values=each.values + random.normal(0, NOISE, len(each)))
        for each in simulate(model, GRID_NM)
    ]


def main(trials=60):
    right = 0
    held = {1: [], 2: [], 3: []}
    widths_nm = {1: [], 2: [], 3: []}
    started = time.perf_counter()
    for seed in range(trials):
        random = np.random.default_rng(seed)
        count = 1 + seed % 3
        model, silvers_nm = random_stack(random, count)
        result = find_structure(noisy_scans(model, random))
        if result.silver_layers != count:
            print(f"Seed {seed}: {count} silver(s) called {result.structure}, {result.verdict}")
            held[count] += [False] * count
            continue
        right += 1
        found = [layer for layer in result.layers if layer["name"].startswith("silver")]
        for layer, truth_nm in zip(found, silvers_nm, strict=True):
            low_nm, high_nm = layer["thickness_range_nm"]
            held[count].append(low_nm <= truth_nm <= high_nm)
            widths_nm[count].append(high_nm - low_nm)
            if not held[count][-1]:
                print(f"Seed {seed}: {truth_nm:.2f} nm is outside {low_nm:.2f}-{high_nm:.2f}")
    each_s = (time.perf_counter() - started) / trials
    print(f"The count is right in {right} of {trials}; {each_s:.1f} s each")
    for count, hits in held.items():
        print(
            f"{count} silver(s): {sum(hits)} of {len(hits)} ranges hold the truth; "
            f"their median width is {np.median(widths_nm[count]):.2f} nm"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
