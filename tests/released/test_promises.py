"""The two promises. Here the right answer is what a release did: these guard against change, not against error."""

import json
import runpy
import shutil
import tomllib
from pathlib import Path

import pytest

from labkit import Store, cli, load_material, load_model, read_spectra
from labkit.analysis.model import simulate
from labkit.workflows.benches import open_bench

HERE = Path(__file__).parent


def test_nothing_released_has_gone_and_nothing_public_is_unlisted():
    snapshot = runpy.run_path(str(HERE / "snapshot.py"))
    released, present = snapshot["released"](), snapshot["present"]()
    assert [name for name, was in released.items() if name not in present or not was <= present[name]] == []
    assert present == released, "If the additions are meant to be public, run tests/released/snapshot.py."


@pytest.fixture(params=sorted(each.parent.name for each in HERE.glob("*/labkit.db")))
def release(request, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / request.param, Path("copy").resolve()))


def test_a_released_store_opens_whole(release):
    store, expected = Store(create=False), json.loads(Path("scans.json").read_text(encoding="utf-8"))
    assert store.check().ok
    for was, now in zip(expected, store.scans(baselines=True), strict=True):
        assert was.items() <= (now | {"values": list(store.load_any(now["id"]).values)}).items()
    assert store.original(1).startswith(b"# SIMULATED data\nWavelength")
    assert "from 3.0 to 4.0 (typo)" in store.load(1).origin.steps[-1]
    field, roof = (store.campaigns.load(name) for name in ("field", "roof"))
    assert (len(field.readings), len(field.weather), len(field.events)) == (8, 8, 1)
    assert [each.exposure_days for each in roof.scans] == [0, 30]


# Each saved result whose value was wrong, by its command and key, with the reason.
_ONE_REFERENCE = "both scans were divided by one reference scan, whose noise cancels in their ratio"
CORRECTED = {
    ("soiling loss", "specular_loss_sigma"): _ONE_REFERENCE,
    ("soiling loss", "pairs[0].sigma"): _ONE_REFERENCE,
    ("soiling report", "coupons[0].angles[0].sigma"): _ONE_REFERENCE,
}


def test_each_released_result_comes_out_the_same_with_the_same_keys(release):
    """To 0.1 %, since another release of pvlib or scipy may move the last digits."""
    saved = Store(create=False).results.listing()
    assert len(saved) >= 16
    differing = {
        (result["command"], each["key"])
        for result in saved
        for each in cli.rerun(result["id"], tolerance=1e-3).differences
    }
    assert differing == CORRECTED.keys()


def test_released_model_material_and_export_files_open(release):
    for was, now in zip(
        read_spectra("simulated.csv"), simulate(load_model("model.toml"), range(400, 901, 50)), strict=True
    ):
        assert now.values == pytest.approx(was.values, abs=1e-6)
    assert load_model("design.toml").layers[0].slice_count == 23
    assert load_material("nk.csv").index(550).real == pytest.approx(1.527, abs=0.002)


@pytest.mark.parametrize("kind", ["spectrophotometer", "gonio", "shimadzu"])
def test_released_bench_files_open(release, kind):
    path = Path(f"bench-{kind}.toml")
    with open_bench(path) as bench:  # Nothing is connected until a scan begins.
        assert bench.config.name == tomllib.loads(path.read_text(encoding="utf-8"))["name"]
