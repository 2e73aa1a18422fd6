"""Right answers: the emissivities that LBNL publishes in each file, and Fresnel's equations through `tmm`."""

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
