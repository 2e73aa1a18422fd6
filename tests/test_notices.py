"""Notices and verdicts. The right answers are the rules in docs/verdicts.md."""

import copy
import json
import pickle

import pytest

from labkit import Spectrum
from labkit._codes import KINDS, SUBJECTS
from labkit.errors import InputError, message_of
from labkit.notices import Notice, as_notices, codes_of, grouped, verdict_of

INFO = Notice("file-kept", "a")
CAUTION = Notice("cut-short", "b")
UNRELIABLE = Notice("poor-fit", "c")


def test_the_verdict_is_the_worst_notice():
    assert verdict_of([]) == verdict_of([INFO]) == "sound"
    assert verdict_of([INFO, CAUTION]) == "caution"
    assert verdict_of([CAUTION, UNRELIABLE, INFO]) == "unreliable"


def test_notices_are_grouped_by_code_with_the_worst_first():
    another = Notice("file-kept", "d")
    groups = grouped([INFO, CAUTION, another, UNRELIABLE])
    assert groups == [[UNRELIABLE], [CAUTION], [INFO, another]]


def test_a_notice_is_still_its_text_and_keeps_its_code_when_copied():
    assert json.dumps([CAUTION]) == '["b"]'
    assert type(CAUTION.text) is str
    for twin in (pickle.loads(pickle.dumps(CAUTION)), copy.deepcopy(CAUTION)):
        assert (twin, twin.code) == ("b", "cut-short")
    assert as_notices(["b"], codes_of([CAUTION]))[0].code == "cut-short"


def test_a_programs_own_warning_is_a_caution():
    spectrum = Spectrum(wavelength_nm=[500], values=[0.5], warnings=("The lamp flickered.",))
    assert spectrum.warnings == ("The lamp flickered.",)
    assert (spectrum.verdict, spectrum.notices[0].code) == ("caution", "uncoded")


def test_each_code_is_defined_once_and_a_doubt_has_a_next_step():
    assert len(KINDS) == sum(len(subject) for subject in SUBJECTS.values())
    doubts = {code: kind for code, kind in KINDS.items() if kind.level != "info"}
    assert [code for code, kind in doubts.items() if not kind.next_step] == []


@pytest.mark.parametrize(
    ("message", "in_python"),
    [
        ("Narrow --range-nm.", "Narrow `range_nm`."),
        ("For a sphere add --angle-deg 8.", "For a sphere add `angle_deg=8`."),
        ("It is read as nm (--x-unit).", "It is read as nm (`x_unit`)."),
        ("Add --day-first or --month-first.", "Add `day_first=True` or `day_first=False`."),
        ("old--new.csv and --dark.csv are empty.", "old--new.csv and --dark.csv are empty."),
        ("Run `labkit bench check --home`.", "Run `labkit bench check --home`."),
    ],
)
def test_an_error_names_the_argument_in_python_and_the_flag_in_a_command(message, in_python):
    error = pickle.loads(pickle.dumps(InputError(message)))
    assert (str(error), message_of(error)) == (in_python, message)
