"""Right answers: Schott's N-BK7 data sheet, Malitson's silica, and limits in closed form."""

import ast
import dataclasses
import inspect
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from labkit.analysis.dispersion import (
    Cauchy,
    Drude,
    ExtendedDrude,
    Lorentz,
    Oscillator,
    Sellmeier,
    SellmeierTerm,
    TaucLorentz,
)
from labkit.analysis.layers import Graded, Layer, Substrate
from labkit.analysis.library import ALIASES, LibraryMaterial, search
from labkit.analysis.materials import Constant
from labkit.analysis.mixtures import Bruggeman, MaxwellGarnett, Porous, bruggeman_index
from labkit.analysis.model import Model
from labkit.analysis.parameters import Free
from labkit.errors import InputError, RangeError

from support import mentions

ONE_EV_NM = 1239.841984


def test_sellmeier_and_cauchy_give_bk7_at_the_d_line():
    terms = [(1.03961212, 0.00600069867), (0.231792344, 0.0200179144), (1.01046945, 103.560653)]
    assert Sellmeier(terms=[SellmeierTerm(b=b, c_um2=c) for b, c in terms]).index(
        587.56
    ) == pytest.approx(1.5168, abs=1e-5)
    assert Cauchy(a=1.5046, b_um2=0.0042).index(587.56) == pytest.approx(1.5168, abs=1e-4)


def test_lorentz_at_resonance_and_in_the_static_limit():
    material = Lorentz(eps_inf=2, oscillators=[Oscillator(strength=3, energy_ev=1, damping_ev=0.5)])
    assert material.index(ONE_EV_NM) ** 2 == pytest.approx(2 + 6j)
    assert material.index(1e12) ** 2 == pytest.approx(5)


def test_drude_where_the_photon_energy_equals_the_damping():
    assert Drude(eps_inf=4, plasma_ev=2, damping_ev=1).index(ONE_EV_NM) ** 2 == pytest.approx(
        2 + 2j
    )


def test_extended_drude_damping_is_flat_and_then_a_power_law():
    material = ExtendedDrude(plasma_ev=2, damping_ev=0.2, crossover_ev=0.5, exponent=1.5)
    energy_ev = np.array([0.01, 8.0])
    damping_ev = (4 / (1 - material.index(ONE_EV_NM / energy_ev) ** 2)).imag / energy_ev
    assert damping_ev == pytest.approx([0.2, 0.2 * 16**-1.5], rel=1e-4)


passive = st.builds(complex, st.floats(0.05, 4), st.just(0.0) | st.floats(0.001, 10))


@given(host=passive, inclusion=passive, fraction=st.floats(0, 1))
def test_bruggeman_solves_its_equation_and_meets_both_ends(host, inclusion, fraction):
    def mix(share):
        return complex(bruggeman_index(np.array(host), np.array(inclusion), share))

    eps = mix(fraction) ** 2
    terms = [(each**2 - eps) / (each**2 + 2 * eps) for each in (host, inclusion)]
    assert (1 - fraction) * terms[0] + fraction * terms[1] == pytest.approx(0, abs=1e-7)
    assert (mix(0), mix(1)) == pytest.approx((host, inclusion), abs=1e-6)


def test_the_library_gives_malitson_s_silica_and_says_it_has_no_k():
    silica = LibraryMaterial("fused-silica")
    assert silica.index(587.6) == pytest.approx(1.45846, abs=2e-5)
    assert mentions(silica.caveats((400, 800)), "lossless")


def test_every_alias_loads_and_is_listed():
    assert {alias for each in search() for alias in each["aliases"]} == set(ALIASES)


def test_out_of_range_names_the_material_and_its_range():
    with pytest.raises(RangeError, match="main/Ag/Yang is known over 270-24920 nm"):
        LibraryMaterial("silver").index([200, 500])


def test_a_mistyped_key_gets_a_suggestion():
    with pytest.raises(InputError, match="main/Ag/Yang"):
        LibraryMaterial("main/Ag/Yangg")


@pytest.mark.parametrize("energy_ev, damping_ev", [(0.8, 1.8), (3.2, 1.8), (3.9, 1.8), (3.9, 12.0)])
def test_tauc_lorentz_obeys_kramers_kronig(energy_ev, damping_ev):
    def absorption(e):
        return (
            200
            * 4.2
            * damping_ev
            * max(e - 3.2, 0) ** 2
            / (e * ((e**2 - 4.2**2) ** 2 + (damping_ev * e) ** 2))
        )

    near = quad(
        lambda e: e * absorption(e) / (e + energy_ev),
        3.1,
        50,
        weight="cauchy",
        wvar=energy_ev,
        limit=200,
    )[0]
    far = quad(lambda e: e * absorption(e) / (e**2 - energy_ev**2), 50, np.inf)[0]
    material = TaucLorentz(
        amplitude_ev=200, energy_ev=4.2, damping_ev=damping_ev, gap_ev=3.2, eps_inf=1.5
    )
    assert material.index(ONE_EV_NM / energy_ev) ** 2 == pytest.approx(
        1.5 + 2 / np.pi * (near + far) + 1j * absorption(energy_ev), rel=1e-6
    )


def test_maxwell_garnett_solves_clausius_mossotti():
    eps = (
        MaxwellGarnett(host=Constant(1.5), inclusion=Constant(0.2, 3), fraction=0.1).index(500) ** 2
    )
    metal = (0.2 + 3j) ** 2
    assert (eps - 2.25) / (eps + 4.5) == pytest.approx(0.1 * (metal - 2.25) / (metal + 4.5))


def test_a_porous_film_keeps_its_material_s_range():
    assert Porous(material=Constant(1.5), porosity=0.3).index(500) ** 2 == pytest.approx(
        1 + 0.7 * 1.25
    )
    assert Porous(material=LibraryMaterial("silver"), porosity=0.3).range_nm == (270, 24920)


HOLDERS = {
    "layer": lambda given: Layer(material=given, thickness_nm=10).material,
    "graded start": lambda given: Graded(start=given, end=1, thickness_nm=10).start,
    "graded end": lambda given: Graded(start=1, end=given, thickness_nm=10).end,
    "substrate": lambda given: Substrate(material=given).material,
    "ambient": lambda given: Model(substrate=Substrate(material=1.5), ambient=given).ambient,
    "host": lambda given: Bruggeman(host=given, inclusion=1, fraction=0.5).host,
    "inclusion": lambda given: MaxwellGarnett(host=1, inclusion=given, fraction=0.5).inclusion,
    "porous": lambda given: Porous(material=given, porosity=0.5).material,
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_number_or_a_name_serves_as_a_material(holder):
    held = HOLDERS[holder]
    assert held(2.0) == held(2) == held(np.float32(2)) == Constant(2.0)
    assert held(0.1 + 4j) == Constant(0.1, 4)
    assert held("Silver").label == held("main/Ag/Yang").label == "main/Ag/Yang"
    assert held("wideband-glass").label == "wideband-glass"


def test_a_free_index_stays_free():
    film = Layer(name="film", material=Free(2, 1.5, 2.5), thickness_nm=10)
    model = Model(layers=[film], substrate=Substrate(material=1.5))
    assert model.free_parameters()["film.material.n"].max == 2.5
    assert model.with_substrate("bk7").substrate.material.label == ALIASES["bk7"]


@pytest.mark.parametrize(
    "given, message",
    [
        ("nk.csv", "labkit.load_material"),
        ("data/CLEAR_3.DAT#T", "labkit.load_material"),
        (Path("silver"), "labkit.load_material"),
        ("silvre", "Did you mean 'silver'"),
        (None, "is no material"),
        (True, "is no material"),
        (1.5 - 0.1j, "k is -0.1"),
    ],
)
def test_what_is_no_material_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        Layer(material=given, thickness_nm=10)


@pytest.mark.parametrize("kind", [Layer, Graded, Substrate, Model, Bruggeman, Porous])
def test_type_checkers_are_told_the_constructor_s_real_arguments(kind):
    nodes = ast.walk(ast.parse(inspect.getsource(kind)))
    (declared,) = [node.args for node in nodes if getattr(node, "name", "") == "__init__"]
    is_required = {
        argument.arg: default is None
        for argument, default in zip(declared.kwonlyargs, declared.kw_defaults, strict=True)
    }
    assert is_required == {
        field.name: field.default is dataclasses.MISSING for field in dataclasses.fields(kind)
    }
