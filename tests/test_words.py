"""The expected labels are the wording that a reader should see."""

import pytest

from labkit.formats.model_file import MATERIAL_KINDS, PART_KINDS, file_fields
from labkit.reports.words import in_words


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("silver.material.oscillators.1.strength", "silver: oscillator 1 strength"),
        ("top oxide.thickness_nm", "top oxide: thickness (nm)"),
        ("silver.material.damping_ev", "silver: damping (eV)"),
        ("Ag 99.9 v.2.material.plasma_ev", "Ag 99.9 v.2: plasma energy (eV)"),
        ("n.high.thickness_nm", "n.high: thickness (nm)"),
        ("my_film.material.material.n", "my_film: refractive index n"),
        ("mix.material.inclusion.k", "mix: inclusion extinction coefficient k"),
        ("ramp.start.terms.2.c_um2", "ramp: start material term 2 resonance C (µm²)"),
        ("stack.layers.high.material.n", "stack, high: refractive index n"),
        ("stack.layers.2.roughness_nm", "stack, layer 2: roughness (nm)"),
        ("substrate.thickness_mm", "substrate: thickness (mm)"),
        ("substrate.material.extra_per_mm.3", "substrate: extra absorption (1/mm), point 3"),
        ("ambient.host.n", "ambient: host refractive index n"),
        ("film.material.new_poles.2.half_width_ev", "film: new poles 2 half width (eV)"),
        ("bandwidth_nm", "instrument bandwidth (nm)"),
        ("thickness_spread", "thickness spread"),
        ("scale of 1 T", "scale of T (spectrum 1)"),
        ("scale of 2 R 7.5deg", "scale of R 7.5deg (spectrum 2)"),
        ("scale of 3", "scale of spectrum 3"),
    ],
)
def test_a_path_in_words(path, words):
    assert in_words(path) == words


@pytest.mark.parametrize("kind", [*MATERIAL_KINDS.values(), *PART_KINDS.values()])
def test_each_field_of_a_kind_has_a_label_of_its_own(kind):
    labels = [in_words(f"film.material.{field.name}") for field in file_fields(kind)]
    assert len(set(labels)) == len(labels)
    assert [label for label in labels if "_" in label] == []
