"""The structures that an automatic fit tries, simplest first.

The bounds span the products that are sold. The templates of the same names hold the same models.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from labkit.analysis.dispersion import Cauchy, Drude, ExtendedDrude, Lorentz, Oscillator
from labkit.analysis.float_glass import unknown_glass
from labkit.analysis.layers import Layer, Substrate
from labkit.analysis.materials import Constant
from labkit.analysis.model import Model
from labkit.analysis.parameters import Free, Tied

BAND_NM = (380.0, 2500.0)  # The band edges of glass and of oxides, below this, are not modelled.
# A thin film shows only its thickness times this squared, so it is held at bulk silver's.
SILVER_PLASMA_EV = 9.0
# No oxide is doped more heavily. One that were could pass for several silvers and their spacers.
OXIDE_PLASMA_EV = (0.5, 2.3)
BARE_GLASS = "bare glass"
TRANSPARENT_FILM = "transparent film"
CONDUCTING_OXIDE = "conducting oxide"
_MULTIPLES = {1: "single", 2: "double", 3: "triple"}
# Films and panes that are no heat mirrors are often of borosilicate or fused silica.
_ANY_GLASS_OFFSET = 0.08


class Candidate(NamedTuple):
    """`structure` is its family, and `name` says which member of that it is."""

    structure: str
    name: str
    model: Model


def _on_glass(name: str, layers: list[Layer], *, conducts: bool) -> Model:
    glass = unknown_glass() if conducts else unknown_glass(most_index_offset=_ANY_GLASS_OFFSET)
    return Model(
        name=name,
        layers=layers,
        substrate=Substrate(material=glass, thickness_from_sample=True),
        default_range_nm=BAND_NM,
        fit_infrared=conducts,
        weak_prior=True,
    )


class _Shared:
    """The first layer to ask for a number owns it, and the later ones are tied to that."""

    def __init__(self) -> None:
        self._owners: dict[str, str] = {}

    def number(self, what: str, layer: str, key: str, free: Free) -> float:
        if what in self._owners:
            return Tied(self._owners[what])
        self._owners[what] = f"{layer}.material.{key}"
        return free


def _oxide(name: str, thickness_nm: Free, eps_inf: Free, shared: _Shared) -> Layer:
    band_edge = Oscillator(
        strength=shared.number("edge", name, "oscillators.1.strength", Free(0.9, 0.2, 2.0)),
        energy_ev=5.2,
        damping_ev=shared.number("tail", name, "oscillators.1.damping_ev", Free(0.05, 0.0, 0.6)),
    )
    material = Lorentz(eps_inf=eps_inf, oscillators=(band_edge,))
    return Layer(name=name, material=material, thickness_nm=thickness_nm)


def _blocker(name: str, shared: _Shared) -> Layer:
    damping_ev = shared.number("blocker", name, "damping_ev", Free(6.0, 1.5, 15.0))
    metal = Drude(eps_inf=2.0, plasma_ev=12.0, damping_ev=damping_ev)
    return Layer(name=name, material=metal, thickness_nm=Free(0.5, 0.0, 6.0))


def _silver(name: str, shared: _Shared) -> Layer:
    grains = Oscillator(
        strength=Free(0.5, 0.0, 6.0),
        energy_ev=shared.number("grains", name, "oscillators.1.energy_ev", Free(2.0, 0.8, 3.5)),
        damping_ev=shared.number("spread", name, "oscillators.1.damping_ev", Free(2.5, 0.6, 5.0)),
    )
    interband = Oscillator(
        strength=shared.number("interband", name, "oscillators.2.strength", Free(0.5, 0.0, 2.0)),
        energy_ev=4.3,
        damping_ev=shared.number("width", name, "oscillators.2.damping_ev", Free(0.5, 0.05, 1.5)),
    )
    metal = Drude(
        eps_inf=shared.number("core", name, "eps_inf", Free(3.5, 1.0, 7.0)),
        plasma_ev=SILVER_PLASMA_EV,
        damping_ev=shared.number("carriers", name, "damping_ev", Free(0.08, 0.02, 0.35)),
        oscillators=(grains, interband),
    )
    return Layer(name=name, material=metal, thickness_nm=Free(12.0, 5.0, 24.0))


def silver_stack(count: int) -> Model:
    """Silver films under thin blocker metals, between oxides. Number 1 is nearest the air."""
    shared = _Shared()
    ordinary, unusual = Free(3.1, 1.8, 5.5), Free(3.1, 1.1, 6.0)
    layers = [
        _oxide("cap", Free(5.0, 0.0, 45.0), unusual, shared),
        _oxide("top oxide", Free(35.0, 10.0, 90.0), ordinary, shared),
    ]
    for place in range(1, count + 1):
        number = f" {place}" if count > 1 else ""
        layers += [_blocker(f"blocker{number}", shared), _silver(f"silver{number}", shared)]
        if place < count:
            name = f"spacer {place}" if count > 2 else "spacer"
            layers.append(_oxide(name, Free(80.0, 45.0, 120.0), ordinary, shared))
    layers += [
        _oxide("bottom oxide", Free(25.0, 5.0, 70.0), ordinary, shared),
        _oxide("underlayer", Free(5.0, 0.0, 50.0), unusual, shared),
    ]
    return _on_glass(f"{_MULTIPLES[count]}-silver-low-e", layers, conducts=True)


def _doped_oxide(*, plasma_ev: Free) -> ExtendedDrude:
    band_edge = Oscillator(strength=Free(0.9, 0.0, 3.0), energy_ev=5.0, damping_ev=Free(0.1, 0, 1))
    defects = Oscillator(
        strength=Free(0.0, 0.0, 0.6), energy_ev=Free(1.5, 0.5, 3.0), damping_ev=Free(1.5, 0.3, 4.0)
    )
    return ExtendedDrude(
        eps_inf=Free(3.0, 1.0, 4.5),
        plasma_ev=plasma_ev,
        damping_ev=Free(0.13, 0.03, 0.6),
        crossover_ev=Free(0.7, 0.2, 3.0),
        exponent=Free(1.5, 0.0, 4.0),
        oscillators=(band_edge, defects),
    )


def oxide_alone() -> Model:
    """A sputtered conducting oxide, such as ITO, straight on the glass."""
    film = Layer(
        name="conducting oxide",
        material=_doped_oxide(plasma_ev=Free(1.8, *OXIDE_PLASMA_EV)),
        thickness_nm=Free(150.0, 10.0, 1200.0),
        roughness_nm=Free(2.0, 0.0, 60.0),
    )
    return _on_glass("oxide-alone", [film], conducts=True)


def oxide_on_underlayers() -> Model:
    """Pyrolytic tin oxide, over the two thin layers that suppress its colour."""
    layers = [
        Layer(
            name="conducting oxide",
            material=_doped_oxide(plasma_ev=Free(1.5, *OXIDE_PLASMA_EV)),
            thickness_nm=Free(320.0, 10.0, 1200.0),
            roughness_nm=Free(20.0, 0.0, 100.0),
        ),
        Layer(
            name="silica",
            material=Constant(Free(1.46, 1.44, 1.8)),
            thickness_nm=Free(25.0, 0.0, 110.0),
        ),
        Layer(
            name="undoped tin oxide",
            material=Cauchy(a=1.88, b_um2=0.03),
            thickness_nm=Free(25.0, 0.0, 60.0),
        ),
    ]
    return _on_glass("conducting-oxide", layers, conducts=True)


def oxide_under_cap() -> Model:
    """A sputtered oxide between a protective layer and a barrier."""

    def dielectric(name: str) -> Layer:
        material = Constant(Free(1.46, 1.38, 2.1))
        return Layer(name=name, material=material, thickness_nm=Free(25.0, 0.0, 130.0))

    film = replace(oxide_alone().layers[0], roughness_nm=0.0)
    assert isinstance(film, Layer)
    return _on_glass(
        "capped-oxide", [dielectric("cap"), film, dielectric("barrier")], conducts=True
    )


def transparent_film() -> Model:
    material = Cauchy(
        a=Free(1.9, 1.15, 3.5),
        b_um2=Free(0.02, -0.01, 0.3),
        c_um4=Free(0.0, -0.005, 0.02),
        ir_per_um2=Free(0.002, -0.005, 0.03),
        k_400nm=Free(0.001, 0.0, 0.2),
        urbach_ev=0.5,
    )
    film = Layer(name="film", material=material, thickness_nm=Free(100.0, 5.0, 3000.0))
    return _on_glass("transparent-film", [film], conducts=False)


def film_on_both_faces() -> Model:
    """As dipping leaves it."""
    model = transparent_film()
    names = ("a", "b_um2", "c_um4", "ir_per_um2", "k_400nm")
    same = Cauchy(**{name: Tied(f"film.material.{name}") for name in names}, urbach_ev=0.5)
    back = Layer(name="back film", material=same, thickness_nm=Tied("film.thickness_nm"))
    return replace(model, back_layers=(back,))


def all_candidates() -> list[Candidate]:
    found = [
        Candidate(BARE_GLASS, BARE_GLASS, _on_glass("bare-glass", [], conducts=False)),
        Candidate(TRANSPARENT_FILM, TRANSPARENT_FILM, transparent_film()),
        Candidate(TRANSPARENT_FILM, "transparent film on both faces", film_on_both_faces()),
        Candidate(CONDUCTING_OXIDE, "conducting oxide alone", oxide_alone()),
        Candidate(CONDUCTING_OXIDE, "conducting oxide on underlayers", oxide_on_underlayers()),
        Candidate(CONDUCTING_OXIDE, "conducting oxide under a cap", oxide_under_cap()),
    ]
    for count, multiple in _MULTIPLES.items():
        found.append(Candidate(f"{multiple} silver", f"{multiple} silver", silver_stack(count)))
    return found
