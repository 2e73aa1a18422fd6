"""How a measurement is written down changes neither an emissivity nor a collector.

The right answer is the result from the plain file. Figures agree within 0.0005, temperatures within
0.3 K, powers within 0.1 % and uncertainties within 3 %.
"""

import numpy as np
import pytest

import labkit
from labkit.analysis.processing import resample
from labkit.workflows.jobs import collectors

from support import curve, write

NM = np.geomspace(300, 25_000, 300)
EDGE = 1 / (1 + (2000 / NM) ** 4)
SAMPLES = {
    "absorber": {"R": 0.05 + 0.9 * EDGE},
    "cover": {"R": 0.08 + 0.8 * EDGE, "T": 0.85 / (1 + (NM / 1800) ** 6)},
    "film": {"R": np.full(300, 0.06), "T": 0.85 - 0.6 * np.exp(-(np.log(NM / 9000) ** 2) / 0.05)},
}
AXES = {"nm": NM, "um": NM / 1000, "cm-1": 1e7 / NM}


def table(name, columns, unit="nm", scale=1):
    headings = ["Wavenumber (cm-1)" if unit == "cm-1" else f"Wavelength ({unit})"]
    headings += [f"{heading} (%)" if scale == 100 else heading for heading in columns]
    rows = np.column_stack([AXES[unit], *(scale * values for values in columns.values())])
    return write(
        name, "\n".join([",".join(headings), *(",".join(f"{x:.9g}" for x in row) for row in rows)])
    )


def parts(columns):
    shares = {"specular": 0.7, "diffuse": 0.3}
    return {
        f"{name} {part}": share * values
        for name, values in columns.items()
        for part, share in shares.items()
    }


def finer(spectrum):
    return resample(spectrum, step_nm=7)


FORMS = {
    "renamed": lambda columns: table("opaque diffuse glass 60deg.csv", columns),
    "reordered": lambda columns: table("a.csv", dict(reversed(columns.items()))),
    "micrometres": lambda columns: table("a.csv", columns, "um"),
    "wavenumbers in percent": lambda columns: table("a.csv", columns, "cm-1", 100),
    "in parts": lambda columns: table("a.csv", parts(columns)),
    "in parts, reordered": lambda columns: table("a.csv", dict(reversed(parts(columns).items()))),
    "resampled": lambda columns: [
        finer(each) for each in labkit.read_spectra(table("a.csv", columns))
    ],
}


def assert_alike(found, plain, keys, **tolerance):
    for key in keys:
        assert found[key] == pytest.approx(plain[key], **tolerance), key


def assert_same_emissivity(found, plain):
    found, plain = found.to_dict(), plain.to_dict()
    assert_alike(
        found, plain, ["normal", "hemispherical", "normal_range", "hemispherical_range"], abs=5e-4
    )
    assert_alike(found, plain, ["sigma", "sigma_scale"], rel=0.03)
    assert_alike(found, plain, ["surface", "verdict"])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("sample", SAMPLES)
def test_emissivity(sample, form):
    for temperature_k in (300, 700):
        (plain,), (found,) = (
            labkit.emissivity(given, temperature_k=temperature_k, sigma_scale=0.005).results
            for given in (table("plain.csv", SAMPLES[sample]), FORMS[form](SAMPLES[sample]))
        )
        assert_same_emissivity(found, plain)


def test_emissivity_from_a_file_for_each_part_and_with_the_resampling_flag():
    columns = SAMPLES["film"]
    files = [
        table(f"{at}.csv", {name: values})
        for at, (name, values) in enumerate(parts(columns).items())
    ]
    (plain,) = labkit.emissivity(table("plain.csv", columns), sigma_scale=0.005).results
    (found,) = labkit.emissivity(files, sigma_scale=0.005, resample_nm=7).results
    assert_same_emissivity(found, plain)


def test_neither_resampling_nor_splitting_changes_the_noise():
    whole = curve(NM, SAMPLES["absorber"]["R"], sigma=0.005)
    specular = curve(NM, 0.7 * whole.values, sigma=0.004, collection="specular")
    diffuse = curve(NM, 0.3 * whole.values, sigma=0.003, collection="diffuse")
    plain, *others = (
        labkit.emissivity(each).results[0].sigma_noise
        for each in (whole, finer(whole), [specular, diffuse])
    )
    assert others == pytest.approx([plain, plain], rel=0.03)


def assert_same_curve(found, plain):
    assert_alike(found, plain, ["absorptance", "transmittance", "verdict"], abs=5e-4)
    assert_alike(found, plain, ["stagnation_k", "stagnation_range_k"], abs=0.3)
    assert_alike(
        found["results"][0], plain["results"][0], ["emissivity", "emissivity_range"], abs=5e-4
    )


def curve_of(job, absorber, glass=0.9):
    return job(
        absorptance=absorber, emissivity=absorber, transmittance=glass, temperatures_k=400
    ).to_dict()


@pytest.mark.parametrize("form", FORMS)
def test_a_tube(form):
    absorber = SAMPLES["absorber"]
    plain = curve_of(collectors.tube, table("plain.csv", absorber))
    assert_same_curve(curve_of(collectors.tube, FORMS[form](absorber)), plain)


@pytest.mark.parametrize("quantity", ["absorptance", "emissivity"])
def test_a_plate_takes_one_minus_r_and_the_parts_of_a_t_as_well(quantity):
    reflected, cover = SAMPLES["absorber"]["R"], SAMPLES["cover"]
    plain = curve_of(collectors.flat, curve(NM, reflected), table("plain.csv", cover))
    found = curve_of(collectors.flat, curve(NM, 1 - reflected, quantity), FORMS["in parts"](cover))
    assert_same_curve(found, plain)


@pytest.mark.parametrize("form", FORMS)
def test_a_dish(form):
    plain, found = (
        collectors.dish([given], concentration=20).to_dict()["results"][0]
        for given in (table("plain.csv", SAMPLES["cover"]), FORMS[form](SAMPLES["cover"]))
    )
    assert_alike(found, plain, ["solar_transmittance", "thermal_reflectance", "verdict"], abs=5e-4)
    assert_alike(found, plain, ["stagnation_k", "stagnation_range_k"], abs=0.3)
    assert_alike(found, plain, ["power_w", "power_range_w"], rel=1e-3)
