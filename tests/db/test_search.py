"""Listing scans. The right answers are the names, quantities and times that each test stores."""

import time
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest

from labkit import Sample, Store
from labkit.errors import InputError
from labkit.spectrum import Origin

from support import curve


def ids(found):
    return [row["id"] for row in found]


def measured_at(*times):
    store = Store()
    origins = [Origin(metadata={"measured_at": each.isoformat()}) for each in times]
    store.add([replace(curve([500], 0.5), origin=origin) for origin in origins])
    return store


@pytest.fixture(params=["EAST-14", "WEST+12"])
def far_from_utc(request):
    """At any hour, the local date differs from UTC's in at least one of these zones."""
    if not hasattr(time, "tzset"):
        pytest.skip("this system cannot change a process's time zone")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("stored_in_utc", [False, True])
def test_today_and_yesterday_are_local_days(far_from_utc, stored_in_utc):
    midnight = datetime.combine(date.today(), datetime.min.time())
    second = timedelta(seconds=1)
    day = timedelta(days=1)
    times = [midnight - day - second, midnight - day, midnight - second, midnight, midnight + day]
    if stored_in_utc:
        times = [each.astimezone(UTC) for each in times]
    store = measured_at(*times)
    assert ids(store.scans(since="today", until="TODAY")) == [4]
    assert ids(store.scans(since="Yesterday", until=" yesterday ")) == [2, 3]
    assert ids(store.scans(since="yesterday")) == [2, 3, 4, 5]
    assert ids(store.scans(until="yesterday")) == [1, 2, 3]


def test_a_date_is_its_whole_day_and_a_datetime_is_one_moment(far_from_utc):
    morning = datetime(2024, 3, 25, 8)
    evening = datetime(2024, 3, 25, 20)
    store = measured_at(morning, evening, datetime(2024, 3, 26))
    assert ids(store.scans(since=morning.date(), until=morning.date())) == [1, 2]
    for moment in (evening, evening.astimezone(UTC), pd.Timestamp(evening), "2024-03-25T20:00"):
        assert ids(store.scans(since=moment)) == [2, 3]
        assert ids(store.scans(until=moment)) == [1, 2]


@pytest.mark.parametrize(
    ("conditions", "words"),
    [
        ({"since": "tomorrow"}, "today or yesterday"),
        ({"until": 2024}, "until is '2024'"),
        ({"since": "today", "until": "yesterday"}, "Swap them"),
        ({"quantity": "reflectance,transmitance"}, "Did you mean 'transmittance'"),
        ({"quantity": ["reflectance", ""]}, "not a known quantity"),
    ],
)
def test_a_condition_that_makes_no_sense_is_refused(conditions, words):
    with pytest.raises(InputError, match=words):
        Store().scans(**conditions)


def test_several_quantities_are_a_list_or_a_text_with_commas():
    store = Store()
    store.add([curve([500], 0.5, each) for each in ("reflectance", "absorbance", "transmittance")])
    assert ids(store.scans(quantity="absorbance")) == [2]
    assert ids(store.scans(quantity="transmittance,reflectance")) == [1, 3]
    assert ids(store.scans(quantity="transmittance, reflectance")) == [1, 3]
    assert ids(store.scans(quantity=["transmittance", "absorbance"])) == [2, 3]


NAMES = ["Pane-7", "pane-7", "pane-70", "Échantillon", "Зеркало", "Maß", "ΦΩΣ", "a[1]", "a_1%"]


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("PANE-7", ["Pane-7", "pane-7"]),
        ("pAne-7?", ["pane-70"]),
        ("éCHANTILLON", ["Échantillon"]),
        ("e\N{COMBINING ACUTE ACCENT}chant*", ["Échantillon"]),  # As macOS spells a file's name.
        ("echantillon", []),
        ("зЕРК*", ["Зеркало"]),
        ("MASS", ["Maß"]),
        ("Ma?", ["Maß"]),
        ("φως", ["ΦΩΣ"]),
        ("A[1]", ["a[1]"]),
        ("A_1%", ["a_1%"]),
        ("pane_7", []),
    ],
)
def test_a_sample_is_found_in_any_letter_case(pattern, expected):
    store = Store()
    store.add([replace(curve([500], 0.5), sample=Sample(name=name)) for name in NAMES])
    assert [row["sample"] for row in store.scans(sample=pattern)] == expected
