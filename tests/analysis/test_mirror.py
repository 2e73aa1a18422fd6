"""Right answers: physics.md section 1, and the `tmm` package."""

import numpy as np
import pytest
import tmm

from labkit import load_material
from labkit.analysis.materials import Constant
from labkit.analysis.mirror import mirror_reflectance, study_mirror
from labkit.errors import RangeError


@pytest.mark.parametrize(
    "silver, thickness_mm, angle_deg, expected",
    [
        ("Rakic-BB", 4, 0, 0.8815),
        ("Rakic-BB", 4, 60, 0.8739),
        ("Rakic-BB", 1, 0, 0.9173),
        ("Yang", 4, 0, 0.9187),
    ],
)
def test_reference_mirrors(silver, thickness_mm, angle_deg, expected):
    study = study_mirror(
        metal=load_material(f"main/Ag/{silver}"),
        glass=load_material("glass/soda-lime/Rubin-lowiron"),
        thicknesses_mm=[thickness_mm],
        angles_deg=[angle_deg],
        weighting="blackbody:5777",
    )
    assert study.cases[0].solar_reflectance == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("polarisation", "sp")
def test_both_kinds_of_mirror_agree_with_tmm(polarisation):
    details = {"metal": Constant(0.1, 4), "angle_deg": 50, "polarisation": polarisation}
    bare = tmm.coh_tmm(polarisation, [1, 0.1 + 4j], [np.inf] * 2, np.radians(50), 600)
    covered = tmm.inc_tmm(
        polarisation,
        [1, 1.5 + 1e-6j, 0.1 + 4j],
        [np.inf, 3e6, np.inf],
        list("iii"),
        np.radians(50),
        600,
    )
    assert mirror_reflectance(600, **details) == pytest.approx(bare["R"], abs=1e-10)
    assert mirror_reflectance(
        600, glass=Constant(1.5, 1e-6), thickness_mm=3, **details
    ) == pytest.approx(covered["R"], abs=1e-9)


def test_a_band_beyond_the_glass_is_refused():
    with pytest.raises(RangeError, match="Rubin-lowiron is known over 310-4600 nm"):
        study_mirror(
            metal=load_material("silver"),
            glass=load_material("low-iron-glass"),
            thicknesses_mm=[4],
            range_nm=(300, 2500),
        )


def test_materials_may_be_numbers_or_names():
    assert mirror_reflectance(600, metal=0.1 + 4j) == pytest.approx(16.81 / 17.21)
    study = study_mirror(
        metal="silver", glass="low-iron-glass", thicknesses_mm=[4], weighting="blackbody:5777"
    )
    assert study.cases[0].solar_reflectance == pytest.approx(0.9187, abs=5e-4)
    assert study.verdict == "sound"


def test_swapped_materials_and_dark_glass_are_not_sound():
    assert study_mirror(metal=1.5, glass="silver", thicknesses_mm=[4]).verdict == "unreliable"
    # Two passes through 1 mm leave exp(-8π × 1e-4 × 1e6 / 1000), or 8 %, at 1000 nm.
    dark = study_mirror(metal="silver", glass=1.5 + 1e-4j, thicknesses_mm=[1])
    assert [each.code for each in dark.notices] == ["mirror-glass-dark"]
