"""Right answers: the emissivities in LBNL's files, and Fresnel's equations through `tmm`."""

import numpy as np
import pytest
import tmm
from scipy.integrate import quad

from labkit import read_spectra
from labkit.analysis.emissivity import emissivities, emissivity
from labkit.errors import RangeError

from support import curve, mentions, shared

INFRARED_NM = np.arange(5000, 25001, 500)


@pytest.mark.parametrize(
    "name, trace, published",
    [
        ("LOW-E_5.LOF", "Rf", 0.15797),
        ("CSR42_3.afg", "Rb", 0.04658),
        ("nfrc_6046.json", "Rb", 0.03968),
    ],
)
def test_coatings_match_their_headers(name, trace, published):
    spectra = read_spectra(shared(f"glazing/{name}"))
    results = {each.name: each for each in emissivities(spectra)}
    assert results[trace].hemispherical == pytest.approx(published, abs=1e-3)
    opaque = emissivity(next(each for each in spectra if each.name == trace))
    assert opaque.hemispherical == pytest.approx(published, abs=1e-5)


def test_the_bare_side_is_glass_at_the_standard_value():
    back = emissivities(read_spectra(shared("glazing/LOW-E_5.LOF")))[1]
    assert back.surface == "glass"
    assert back.hemispherical == pytest.approx(0.84, abs=0.005)


def test_a_dielectric_follows_fresnel_over_the_hemisphere():
    def emitted(angle):
        return (1 - tmm.unpolarized_RT([1, 2], [np.inf, np.inf], angle, 1)["R"]) * np.sin(2 * angle)

    result = emissivity(curve(INFRARED_NM, 1 / 9), surface="dielectric")
    assert result.normal == pytest.approx(8 / 9)
    assert result.hemispherical == pytest.approx(quad(emitted, 0, np.pi / 2)[0], abs=1e-6)


def test_transmitted_light_is_not_emitted_and_a_missing_t_is_noted():
    assert emissivity(
        curve(INFRARED_NM, 0.7), curve(INFRARED_NM, 0.2, "transmittance")
    ).normal == pytest.approx(0.1)
    assert mentions(emissivity(curve(INFRARED_NM, 0.7)).warnings, "opaque")


def test_a_solar_scan_is_refused():
    with pytest.raises(RangeError, match="FTIR"):
        emissivity(curve([300, 2500], 0.9))


def codes(result):
    return {notice.code for notice in result.notices}


def test_a_plain_metal_is_sound():
    result = emissivity(curve(INFRARED_NM, 0.97))
    assert codes(result) == {"taken-as-opaque", "taken-as-conductor"}
    assert result.to_dict()["verdict"] == "sound"


def test_a_phonon_band_puts_a_conductor_in_doubt():
    dipped = 0.98 - 0.15 * np.exp(-(((INFRARED_NM - 9000) / 700) ** 2))
    assert "doubtful-conductor" in codes(emissivity(curve(INFRARED_NM, dipped)))


# By the tables of Planck's law, 5-15 µm holds 55 % at 300 K, and 5-10 µm holds 26 %.
@pytest.mark.parametrize(
    "end_nm, code, verdict",
    [(15000, "thermal-coverage-low", "caution"), (10000, "thermal-coverage-poor", "unreliable")],
)
def test_a_short_band_is_judged_by_the_power_that_it_holds(end_nm, code, verdict):
    result = emissivity(curve(INFRARED_NM, 0.9), range_nm=(5000, end_nm))
    assert code in codes(result)
    assert result.verdict == verdict


def test_a_film_whose_t_stops_short_is_unreliable():
    reflected = curve(INFRARED_NM, 0.06)
    film = emissivity(reflected, curve(INFRARED_NM[:-1], 0.75, "transmittance"))
    assert {"taken-as-opaque", "transmittance-left-out"} <= codes(film)
    assert film.verdict == "unreliable"
    solar_t = curve([300, 2500], 0.9, "transmittance")
    assert "transmittance-left-out" not in codes(emissivity(reflected, solar_t))


# By the tables, a blackbody emits 6.7 % of its power below 2.5 µm at 800 K, and none at 300 K.
@pytest.mark.parametrize("temperature_k, verdict", [(300, "sound"), (800, "unreliable")])
def test_a_hot_absorber_emits_in_the_short_waves_that_are_left_out(temperature_k, verdict):
    grid_nm = np.arange(500, 25001, 100)
    absorber = curve(grid_nm, np.where(grid_nm < 2500, 0.05, 0.95))
    result = emissivity(absorber, temperature_k=temperature_k)
    assert result.verdict == verdict
    assert ("short-waves-dominate" in codes(result)) == (verdict == "unreliable")


def test_part_of_the_reflected_light_gives_no_emissivity():
    parts = [
        curve(INFRARED_NM, 0.72, collection="specular"),
        curve(INFRARED_NM, 0.18, collection="diffuse"),
    ]
    assert all("reflectance-is-partial" in codes(each) for each in emissivities(parts))
    assert emissivities(parts[:1])[0].verdict == "sound"
