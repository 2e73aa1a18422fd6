"""Right answers: `simulate`, which is held to the `tmm` package, and central differences."""

import numpy as np
import pytest

from labkit import Free, load_template
from labkit.analysis.dispersion import Sellmeier, SellmeierTerm
from labkit.analysis.fitting import Measurement, fit
from labkit.analysis.fitting.problem import Problem
from labkit.analysis.fitting.setup import make_traces
from labkit.analysis.layers import Graded, Layer, Repeat, Substrate
from labkit.analysis.materials import Constant
from labkit.analysis.mixtures import Bruggeman, MaxwellGarnett
from labkit.analysis.model import Model, simulate
from labkit.analysis.parameters import Tied

GRID_NM = np.geomspace(380, 2500, 70)


def assorted():
    """Every kind of part and mixture, on both faces."""
    host = Sellmeier(terms=(SellmeierTerm(b=Free(1.1, 0.5, 2), c_um2=Free(0.01, 0, 0.05)),))
    grains = Constant(Free(2.2, 1, 3), Free(0.2, 0, 1))
    cermet = MaxwellGarnett(host=host, inclusion=grains, fraction=Free(0.2, 0, 0.5))
    blend = Bruggeman(host=Constant(1.4), inclusion=grains, fraction=Free(0.4, 0, 1))
    pair = [
        Layer(material=2.1, thickness_nm=Free(40, 10, 90)),
        Layer(material=1.4, thickness_nm=60),
    ]
    return Model(
        layers=[
            Layer(
                name="cermet",
                material=cermet,
                thickness_nm=Free(50, 10, 90),
                roughness_nm=Free(5, 0, 20),
            ),
            Repeat(layers=pair, count=2),
            Graded(
                start=Constant(Free(1.9, 1.5, 2.4)),
                end=Constant(1.5),
                thickness_nm=Free(90, 50, 150),
            ),
        ],
        substrate=Substrate(
            material=Constant(Free(1.5, 1.4, 1.6), 1e-6), thickness_mm=Free(3, 1, 6)
        ),
        back_layers=[Layer(material=blend, thickness_nm=Tied("cermet.thickness_nm", 2, 5))],
    )


def on_pane(template):
    return load_template(template).with_substrate(thickness_mm=4.0)


@pytest.mark.parametrize(
    "make",
    [
        assorted,
        lambda: on_pane("triple-silver-low-e"),
        lambda: on_pane("conducting-oxide"),
        lambda: on_pane("single-film"),
        lambda: load_template("porous-antireflection"),
    ],
)
@pytest.mark.parametrize("angles_deg", [[0], [15, 65]])
def test_the_compiled_path_gives_the_model_s_spectra_and_their_slopes(make, angles_deg):
    model = make()
    settings = {"range_nm": None, "angle_deg": None, "coated_side": None, "warnings": []}
    scans = simulate(model, GRID_NM, angles_deg=angles_deg)
    matched = make_traces(model, scans, measurement=Measurement(), **settings)
    problem = Problem(model, matched.traces, Measurement())
    assert problem.is_compiled

    def simulated(values):
        spectra = simulate(problem.model_at(values), GRID_NM, angles_deg=angles_deg)
        return np.concatenate([each.values for each in spectra])

    # Away from the bounds, and from the kink where a glass would begin to amplify.
    values = problem.start + 0.03 * (problem.upper - problem.start)
    assert problem.predict(values) == pytest.approx(simulated(values), abs=1e-11)
    for row, step in zip(problem.jacobian(values), np.diag(1e-6 * problem.typical), strict=True):
        differenced = (simulated(values + step) - simulated(values - step)) / (2 * step.max())
        assert row == pytest.approx(differenced, abs=1e-5 * np.abs(differenced).max() + 1e-9)


def test_the_answer_does_not_depend_on_the_cores(monkeypatch):
    model = on_pane("silver-low-e")
    scans = simulate(model.with_values({"silver.thickness_nm": 14}), GRID_NM)
    answers = []
    for cores in (1, 3):
        monkeypatch.setattr("labkit.analysis.fitting.compiled.runner.core_count", lambda n=cores: n)
        answers.append(fit(model, scans).layers)
    assert answers[0] == answers[1]
    assert answers[0][1]["thickness_nm"] == pytest.approx(14, abs=1e-3)
