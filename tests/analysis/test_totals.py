"""The right answers are sums of constants."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from labkit.analysis.picking import pick_totals, transmittances_for
from labkit.analysis.totals import total_traces
from labkit.errors import InputError
from labkit.spectrum import Origin

from support import curve, mentions

GRID_NM = np.arange(300.0, 2501, 20)


def trace(name, value, quantity="reflectance", grid_nm=GRID_NM, file="a.csv", **facts):
    return replace(curve(grid_nm, value, quantity, name=name, **facts), origin=Origin(source=file))


def test_parts_are_added_over_the_band_that_they_share_with_their_noise():
    specular = trace("R spec", 0.1, sigma=0.003, collection="specular", angle_deg=8)
    diffuse = trace("R diff", 0.5, grid_nm=GRID_NM[10:], sigma=0.004, collection="diffuse")
    total = pick_totals([diffuse, specular]).reflectance
    assert (total.name, total.range_nm) == ("R total", (500, 2500))
    assert (total.geometry.collection, total.geometry.angle_deg) == ("hemispherical", 8)
    assert total.values == pytest.approx(0.6)
    assert total.sigma == pytest.approx(0.005)
    assert mentions(total.warnings, "500-2500 nm", "83%")


@pytest.mark.parametrize("other", [{"angle_deg": 60}, {"polarisation": "p"}, {"side": "back"}])
def test_parts_of_different_geometries_or_faces_are_never_added(other):
    light = {"angle_deg": 8, "polarisation": "s", "side": "front"}
    specular = trace("Rs", 0.1, collection="specular", **light)
    diffuse = trace("Rd", 0.5, collection="diffuse", **light | other)
    picked = pick_totals([specular, diffuse])
    assert picked.reflectance.values == pytest.approx(0.1)
    assert mentions(picked.notices, "a.csv#Rd is left out")
    # On the same face, that much scatter shows that the specular trace is no total.
    assert picked.reflectance.verdict == ("sound" if "side" in other else "unreliable")


def test_a_measured_total_replaces_its_parts_and_a_lone_diffuse_part_is_no_total():
    parts = [trace("Rs", 0.1, collection="specular"), trace("Rd", 0.5, collection="diffuse")]
    for total in (trace("R", 0.61), trace("R", 0.61, collection="hemispherical")):
        picked = pick_totals([*parts, total])
        assert picked.reflectance is total and len(picked.notices) == 2
    assert pick_totals(parts[1:]).reflectance.verdict == "unreliable"


def test_the_parts_of_several_samples_in_one_file_pair_by_name():
    parts = [
        trace("white R specular", 0.01, collection="specular"),
        trace("mirror R specular", 0.90, collection="specular"),
        trace("mirror R diffuse", 0.02, collection="diffuse"),
        trace("white R diffuse", 0.97, collection="diffuse"),
    ]
    totals = {each.name: each.values[0] for each in total_traces(parts)[0]}
    assert totals == pytest.approx({"white R total": 0.98, "mirror R total": 0.92})
    assert [each.values[0] for each in total_traces(parts[1::2])[0]] == [0.90, 0.97]


def test_the_choice_is_the_same_in_any_order_and_names_every_other_trace():
    traces = [
        trace("Rf", 0.1, side="front", angle_deg=8),
        trace("Rb", 0.2, side="back", angle_deg=8),
        trace("R60", 0.3, side="front", angle_deg=60),
        trace("T", 0.7, "transmittance", angle_deg=0),
        trace("T60", 0.6, "transmittance", angle_deg=60),
    ]
    for order in permutations(traces):
        picked = pick_totals(order)
        assert [each.name for each in picked.traces] == ["Rf", "T"]
        assert sorted(each.split()[0] for each in picked.notices) == [
            "a.csv#R60",
            "a.csv#Rb",
            "a.csv#T60",
        ]
    assert pick_totals(traces, side="back").reflectance.name == "Rb"
    assert pick_totals(traces[2:4]).transmittance is None


def test_the_band_settles_between_two_instruments_and_repeats_are_refused():
    solar = trace("R", 0.1)
    thermal = trace("R", 0.9, grid_nm=np.arange(2400.0, 25001, 200), file="b.csv")
    assert pick_totals([solar, thermal], band_nm=(320, 2500)).reflectance is solar
    assert pick_totals([solar, thermal], band_nm=(5000, np.inf)).reflectance is thermal
    with pytest.raises(InputError, match="`average`"):
        pick_totals([solar, trace("R", 0.11, file="b.csv")])


def test_another_files_trace_does_not_displace_a_files_own_parts():
    parts = [trace("Rs", 0.1, collection="specular"), trace("Rd", 0.5, collection="diffuse")]
    other = replace(trace("R", 0.9, file="b.csv"), sample="b")
    assert [each.values[0] for each in total_traces([*parts, other])[0]] == [0.6, 0.9]


def test_a_sample_may_be_called_a():
    traces = [trace("A %R", 0.1), trace("B %R", 0.2), trace("A %T", 0.8, "transmittance")]
    assert transmittances_for(traces[0], traces) == traces[2:]
    assert transmittances_for(traces[1], traces) == []
    only = [trace("R sphere", 0.1), trace("T beam", 0.8, "transmittance")]
    assert transmittances_for(only[0], only) == only[1:]
