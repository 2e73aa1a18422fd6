"""The samples and standards that a simulated bench can hold. Their optics come from `analysis`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from labkit.analysis.dispersion import Cauchy, ExtendedDrude, Oscillator
from labkit.analysis.layers import Layer, Substrate
from labkit.analysis.library import LibraryMaterial
from labkit.analysis.materials import Constant, Tabulated
from labkit.analysis.mirror import mirror_reflectance
from labkit.analysis.model import Model
from labkit.errors import require_choice
from labkit.spectrum import Geometry, Origin, Sample, Spectrum

__all__ = ["SAMPLE_NAMES", "SimulatedSample", "named_sample"]

SAMPLE_NAMES = ("low-iron-glass", "silver-mirror", "soiled-mirror", "heat-mirror", "double-silver")
RANGE_NM = (280.0, 2600.0)
_SCATTERED_SHARE = 0.8
_BAND_WIDTH_SHARE = 0.005
_SOILING_STATED_AT_NM = 660


@dataclass(frozen=True)
class SimulatedSample:
    """A `model` under dust. `soiling` is the share of specular light lost at 660 nm and 0°.

    The dust scatters four fifths of what it takes, evenly in all directions, and absorbs the rest.
    """

    model: Model
    soiling: float = 0.0

    @property
    def facts(self) -> Sample:
        """Its name, thickness and coated side, as a scan records them."""
        return self.model.as_sample()

    def response(
        self,
        wavelength_nm: float,
        *,
        quantity: str,
        angle_deg: float,
        s_share: float = 0.5,
        side: str = "front",
    ) -> tuple[float, float]:
        """The specular and the diffuse part of R or T at a wavelength in nm, as fractions.

        `quantity` is `reflectance` or `transmittance`. The light meets the `front` or `back` `side`
        at `angle_deg` degrees from the normal, and `s_share` of its power is s-polarised.
        """
        solution = self.model.solve(wavelength_nm, angle_deg=angle_deg, side=side)
        for_s = float(getattr(solution, f"{quantity}_s")[0, 0])
        for_p = float(getattr(solution, f"{quantity}_p")[0, 0])
        clean = s_share * for_s + (1 - s_share) * for_p
        # The dust takes more of short wavelengths, and of slanting light.
        cosine = math.cos(math.radians(angle_deg))
        path = (_SOILING_STATED_AT_NM / wavelength_nm) ** 0.4 / cosine**0.9
        kept = (1 - self.soiling) ** path
        return clean * kept, clean * (1 - kept) * _SCATTERED_SHARE


def _low_iron_glass() -> Tabulated:
    """Rubin's low-iron glass, with a made-up absorption edge below 310 nm, where his data end."""
    grid_nm = np.arange(RANGE_NM[0], RANGE_NM[1] + 1, 1.0)
    index = LibraryMaterial("low-iron-glass").index(np.maximum(grid_nm, 310))
    extinction = index.imag * np.exp(np.maximum(310 - grid_nm, 0) / 15)
    return Tabulated(
        "simulated low-iron glass",
        wavelength_nm=grid_nm,
        n=index.real,
        k=extinction,
        simulated=True,
    )


def _double_silver() -> list[Layer]:
    """Of tabulated silver and Cauchy oxides, which no fit's own model has."""
    oxide, silver = Cauchy(a=1.95, b_um2=0.025), LibraryMaterial("silver")
    return [
        Layer(name="top oxide", material=oxide, thickness_nm=35.0),
        Layer(name="silver 1", material=silver, thickness_nm=14.0),
        Layer(name="spacer", material=oxide, thickness_nm=82.0),
        Layer(name="silver 2", material=silver, thickness_nm=10.0),
        Layer(name="bottom oxide", material=oxide, thickness_nm=32.0),
    ]


def named_sample(name: str) -> SimulatedSample:
    """The built-in sample with this name, which is one of SAMPLE_NAMES."""
    require_choice("simulated sample", name, SAMPLE_NAMES)
    pane = Substrate(material=_low_iron_glass(), thickness_mm=4.0)
    if name == "low-iron-glass":
        return SimulatedSample(Model(name=name, substrate=pane))
    if name == "heat-mirror":
        oxide = ExtendedDrude(
            eps_inf=3.0,
            plasma_ev=1.5,
            damping_ev=0.14,
            crossover_ev=0.8,
            oscillators=(Oscillator(strength=0.8, energy_ev=5.0, damping_ev=0.15),),
        )
        layers = (
            Layer(name="doped tin oxide", material=oxide, thickness_nm=340.0, roughness_nm=25.0),
            Layer(name="silica", material=Constant(1.48), thickness_nm=28.0),
            Layer(name="undoped tin oxide", material=Cauchy(a=1.88, b_um2=0.03), thickness_nm=22.0),
        )
        return SimulatedSample(Model(name=name, layers=layers, substrate=pane))
    if name == "double-silver":
        return SimulatedSample(Model(name=name, layers=_double_silver(), substrate=pane))
    silver = Layer(name="silver", material=LibraryMaterial("silver"), thickness_nm=1000.0)
    mirror = Model(name=name, substrate=pane, back_layers=(silver,))
    return SimulatedSample(mirror, soiling=0.12 if name == "soiled-mirror" else 0.0)


def specimen(name: str) -> SimulatedSample:
    """What a verification mounts: `silica`, or a filter with bands, as `bands:360.8,536.4`."""
    if name == "silica":
        window = Substrate(material=LibraryMaterial("fused-silica"), thickness_mm=2.0)
        return SimulatedSample(Model(name=name, substrate=window))
    grid_nm = np.arange(RANGE_NM[0] - 10, RANGE_NM[1] + 10, 0.1)
    depth = np.zeros(len(grid_nm))
    for centre_nm in map(float, name.removeprefix("bands:").split(",")):
        depth += np.exp(-(((grid_nm - centre_nm) / (_BAND_WIDTH_SHARE * centre_nm)) ** 2))
    # An optical depth of 1 in 2 mm.
    extinction = depth * grid_nm / (4 * np.pi * 2e6)
    glass = Tabulated(
        "simulated filter",
        wavelength_nm=grid_nm,
        n=np.full(len(grid_nm), 1.5),
        k=extinction,
        simulated=True,
    )
    return SimulatedSample(Model(name=name, substrate=Substrate(material=glass, thickness_mm=2.0)))


def standards() -> dict[str, Spectrum]:
    """Exact certificates of the simulated standards: an aluminium mirror and a white diffuser."""
    grid_nm = np.arange(RANGE_NM[0], RANGE_NM[1] + 1, 5.0)
    curves = {
        "specular": mirror_reflectance(grid_nm, metal=LibraryMaterial("aluminium"), angle_deg=8.0),
        "hemispherical": 0.99 - 0.05 * (grid_nm / 2500) ** 3,
    }
    return {
        collection: Spectrum(
            wavelength_nm=grid_nm,
            values=values,
            quantity="reflectance",
            geometry=Geometry(collection=collection, angle_deg=8.0),
            origin=Origin(source=f"simulated {collection} standard", simulated=True),
        )
        for collection, values in curves.items()
    }
