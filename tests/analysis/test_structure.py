"""Right answers: stacks computed by the `tmm` package, and the table in heat-mirrors.md."""

from dataclasses import replace

import numpy as np
import pytest
import tmm

from labkit import Sample, load_model, load_template, read_spectra, save_model
from labkit.analysis.fitting import candidates, find_structure, fit
from labkit.analysis.materials import Tabulated
from labkit.errors import InputError
from labkit.notices import Notice

from support import curve, shared

GRID_NM = np.arange(380.0, 2501, 20)
INFRARED_NM = np.arange(5000.0, 25001, 1000)
PANE = Sample(thickness_mm=4.0, coated_side="front")


def drude(eps_inf, plasma_ev, damping_ev):
    def index(nm):
        energy_ev = 1239.842 / nm
        return np.sqrt(eps_inf - plasma_ev**2 / (energy_ev**2 + 1j * damping_ev * energy_ev))

    return index


def oxide(nm):
    return 1.98 + 25000 / nm**2


def glass(nm):
    """With an iron band, and opaque in the thermal infrared."""
    if nm > 4600:
        return 1.8 + 0.3j
    per_mm = 0.004 + 0.06 * np.exp(-(((nm - 1050) / 400) ** 2))
    return 1.51 + 4000 / nm**2 + 1j * per_mm * nm * 1e-6 / (4 * np.pi)


SILVER = drude(4.0, 9.0, 0.09)
ONE_SILVER = [(oxide, 42), (SILVER, 11), (oxide, 30)]
ITO = [(drude(3.9, 1.9, 0.11), 180)]


def by_tmm(films, grid_nm, order, key):
    values = []
    for nm in grid_nm:
        indices = [1, *(index(nm) for index, _ in films), glass(nm), 1]
        depths = [np.inf, *(depth for _, depth in films), 4e6, np.inf]
        marks = ["i", *"c" * len(films), "i", "i"]
        values.append(
            tmm.inc_tmm("s", indices[::order], depths[::order], marks[::order], 0, nm)[key]
        )
    return np.array(values)


def scans_of(films, *, sample=PANE, turned=False, noise=0.001):
    """T, the front's R and the back's R. If `turned`, the coating is on the back."""
    random = np.random.default_rng(1)
    order = -1 if turned else 1
    wanted = [
        ("transmittance", "front", 1),
        ("reflectance", "front", order),
        ("reflectance", "back", -order),
    ]
    scans = []
    for quantity, side, way in wanted:
        values = by_tmm(films, GRID_NM, way, quantity[0].upper())
        values += random.normal(0, noise, len(values))
        scan = curve(GRID_NM, values, quantity, side=side, angle_deg=0)
        scans.append(replace(scan, sample=sample))
    return scans


def codes(result):
    return {each.code for each in result.notices}


def layer(result, name):
    return next(each for each in result.layers if each["name"] == name)


def holds(found, truth_nm):
    return found["thickness_range_nm"][0] < truth_nm < found["thickness_range_nm"][1]


@pytest.mark.parametrize(
    "file, structure, most_rms, emissivity, within",
    [
        ("nfrc_2191.json", "single silver", 0.0035, 0.056, 0.004),
        ("CSR42_3.afg", "single silver", 0.0035, 0.038, 0.004),
        ("nfrc_6046.json", "double silver", 0.005, 0.032, 0.004),
        ("nfrc_20748.oag", "double silver", 0.005, 0.024, 0.01),
        ("nfrc_6400.json", "triple silver", 0.0035, 0.029, 0.004),
        ("LOW-E_5.LOF", "conducting oxide", 0.006, 0.139, 0.004),
    ],
)
def test_real_panes_get_their_structure_and_save_as_models(
    file, structure, most_rms, emissivity, within
):
    scans = read_spectra(shared(f"glazing/{file}"))
    result = find_structure(scans)
    assert (result.structure, result.range_nm) == (structure, (380, 2500))
    assert result.rms <= most_rms
    assert result.verdict != "unreliable"
    assert result.emissivity_basis == "fitted"
    assert result.normal_emissivity == pytest.approx(emissivity, abs=within)
    assert result.measured_normal_emissivity == pytest.approx(emissivity, abs=0.001)
    save_model("found.toml", result.model)
    again = fit(load_model("found.toml"), scans, local=True)
    assert again.rms == pytest.approx(result.rms, rel=1e-3)


def test_a_real_bare_pane_has_no_layers():
    result = find_structure(read_spectra(shared("glazing/CLEAR_3.DAT")))
    assert (result.structure, result.layers, result.verdict) == ("bare glass", [], "sound")


def test_a_real_laminate_is_known_by_its_spectra_alone():
    scans = read_spectra(shared("glazing/nfrc_18000.json"))
    assert "not-single-pane" in codes(scans[0])
    unlabelled = [replace(each, warnings=()) for each in scans]
    result = find_structure(unlabelled, coated_side="front")
    assert result.verdict == "unreliable"
    assert "structure-of-plies" in codes(result)


def test_one_silver_is_found_on_an_unstated_face_of_an_unknown_pane():
    scans = scans_of(ONE_SILVER, sample=Sample(), turned=True)
    result = find_structure(scans)
    assert (result.structure, result.silver_layers) == ("single silver", 1)
    # On a free glass, a heavily doped oxide comes within 0.0005 rms of this stack.
    assert {each.code for each in result.notices if each.level != "info"} == {"structure-ambiguous"}
    assert [each.coated_side for each in result.candidates if each.chosen] == ["back"]
    assert holds(layer(result, "silver"), 11)
    assert layer(result, "silver")["determined"]
    assert not layer(result, "underlayer")["determined"]
    assert result.noise == pytest.approx(0.001, rel=0.2)
    assert result.emissivity_basis == "extrapolated"
    # Beer and Lambert's law, at the knot nearest the iron band.
    at = result.glass["wavelength_nm"].index(950)
    truth = np.exp(-4 * np.pi * glass(950).imag / 950 * 4e6)
    assert result.glass["internal_transmittance"][at] == pytest.approx(truth, abs=0.01)
    assert fit(result.model, scans, local=True).rms == pytest.approx(result.rms, rel=1e-3)


def test_an_oxide_s_emissivity_is_withheld_until_the_infrared_is_given():
    scans = scans_of(ITO)
    alone = find_structure(scans)
    assert (alone.structure, alone.silver_layers) == ("conducting oxide", 0)
    assert holds(layer(alone, "conducting oxide"), 180)
    assert alone.normal_emissivity is alone.emissivity_basis is alone.sheet_resistance_ohm is None

    ftir = curve(INFRARED_NM, by_tmm(ITO, INFRARED_NM, 1, "R"), angle_deg=0)
    joint = fit(load_template("conducting-oxide"), [*scans, ftir])
    assert joint.emissivity_basis == "fitted"
    assert joint.normal_emissivity == pytest.approx(joint.measured_normal_emissivity, abs=0.004)
    # σ = ε₀ω_p²/γ, with 1 eV as 1.5193e15 rad/s.
    conductivity = 8.854e-12 * 1.5193e15 * 1.9**2 / 0.11
    assert joint.sheet_resistance_ohm == pytest.approx(1 / (conductivity * 180e-9), rel=0.05)


def test_a_transparent_film_is_not_given_carriers():
    result = find_structure(scans_of([(oxide, 260)]))
    assert (result.structure, result.normal_emissivity) == ("transparent film", None)
    assert holds(layer(result, "film"), 260)


@pytest.mark.parametrize("darker, is_named", [(1, False), (2.5, True)])
def test_a_bare_pane_is_used_and_a_wrong_one_is_named(darker, is_named):
    index = np.array([glass(nm) for nm in GRID_NM])
    pane = Tabulated("pane", wavelength_nm=GRID_NM, n=index.real, k=darker * index.imag)
    result = find_structure(scans_of(ONE_SILVER), substrate=pane)
    assert result.glass is None
    assert any(code.startswith("fit-glass-") for code in codes(result)) == is_named
    assert (result.verdict == "sound") != is_named


@pytest.mark.parametrize(
    "kept, code, verdict",
    [(2, "structure-lacks-trace", "caution"), (1, "structure-from-one-trace", "unreliable")],
)
def test_missing_traces_are_named(kept, code, verdict):
    result = find_structure(scans_of(ONE_SILVER)[:kept])
    assert code in codes(result)
    assert result.verdict == verdict


def test_an_oxide_under_a_cap_is_not_taken_for_silver():
    def silica(nm):
        return 1.46

    result = find_structure(scans_of([(silica, 40), (ITO[0][0], 130), (silica, 20)]))
    assert result.structure == "conducting oxide"
    assert holds(layer(result, "conducting oxide"), 130)


def test_a_metal_that_absorbs_blue_is_not_passed_off_as_silver():
    def gold(nm):
        energy_ev = 1239.842 / nm
        interband = 1.6 * 2.95**2 / (2.95**2 - energy_ev**2 - 0.9j * energy_ev)
        return np.sqrt(drude(6.0, 8.7, 0.09)(nm) ** 2 + interband)

    result = find_structure(scans_of([(oxide, 35), (gold, 11), (oxide, 30)]))
    assert "structure-material-odd" in codes(result)


def test_an_opaque_mirror_has_no_structure_to_find():
    result = find_structure(scans_of([(oxide, 40), (SILVER, 150)]))
    assert "structure-of-opaque" in codes(result)
    assert result.verdict == "unreliable"


def test_a_diffuser_is_unreliable_however_well_it_fits():
    remark = (Notice("diffusing-product", "A remark."),)
    result = find_structure([replace(each, warnings=remark) for each in scans_of([])])
    assert result.rms < 0.003
    assert result.verdict == "unreliable"


def test_too_few_points_are_refused_with_advice():
    with pytest.raises(InputError, match=r"too few points.*template"):
        find_structure([each.between((400, 560)) for each in scans_of(ONE_SILVER)])


@pytest.mark.parametrize(
    "model",
    [candidates.silver_stack(2), candidates.silver_stack(3), candidates.oxide_on_underlayers()],
)
def test_the_templates_are_the_candidates(model):
    template = load_template(model.name)
    assert template == model
    assert repr(template.free_parameters()) == repr(model.free_parameters())
    assert {path: tie.same_as for path, tie in template.ties.items()} == {
        path: tie.same_as for path, tie in model.ties.items()
    }


@pytest.mark.parametrize("template", ["single-film", "silver-low-e", "tin-oxide-low-e"])
def test_no_template_fails_because_the_file_has_infrared(template):
    result = fit(load_template(template), read_spectra(shared("glazing/nfrc_2191.json")))
    assert result.range_nm[1] <= 3300
    assert result.measured_normal_emissivity == pytest.approx(0.056, abs=0.001)
