"""Files that were given their size first. The right values are those of the whole file."""

import os
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from labkit import Store
from labkit.cli.output import _Invocation, _watch
from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.spectra import parse_spectra
from labkit.formats.tabular.grid import text_grid
from labkit.formats.units import Hints
from labkit.workflows.importing import import_files
from labkit.workflows.jobs.files import watch
from labkit.workflows.watching import Watcher

from small_files import floats, galactic
from support import mentions

PERCENT = {nm: round(80 + nm / 301, 3) for nm in range(300, 2501, 10)}
TEXT = "nm,%T\n" + "".join(f"{nm},{value:.3f}\n" for nm, value in PERCENT.items())
WHOLE = TEXT.encode()


def parse(content):
    return parse_spectra(SourceFile("a.csv", content), Hints())[0]


def half(content, written, filler=b"\0"):
    return content[:written].ljust(len(content), filler)


@pytest.mark.parametrize("filler", [b"\0", b" ", b"\xff", b"\x1a", b"\xcd"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_padded_text_says_that_it_is_cut_short_and_holds_no_cut_number(encoding, filler):
    for written in range(700, 725):
        spectrum = parse(half(TEXT.encode(encoding), written, filler))
        assert spectrum.verdict == "caution"
        assert mentions(spectrum.warnings, "cut short")
        assert 100 * spectrum.values == pytest.approx([PERCENT[x] for x in spectrum.wavelength_nm])


def test_no_cut_in_the_last_rows_passes_for_whole():
    for missing in range(2, 30):
        spectrum = parse(half(WHOLE, len(WHOLE) - missing))
        assert (spectrum.verdict, len(spectrum) < 221) == ("caution", True)


@pytest.mark.parametrize("end", ["\0", "\0" * 8, "\x1a", "\x1a" * 100, "\x1a" + "\0" * 400, "   "])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("text", [TEXT, TEXT.rstrip()], ids=["line end", "no line end"])
def test_a_whole_text_may_end_in_a_terminator(text, encoding, end):
    spectrum = parse((text + end).encode(encoding))
    assert (spectrum.verdict, len(spectrum)) == ("sound", 221)


def test_a_hole_is_refused_wherever_it_falls():
    for start in [*range(3, 20), *range(700, 713)]:
        for size in range(512, 525):
            with pytest.raises(FileError):
                parse(WHOLE[:start] + bytes(size) + WHOLE[start + size :])


def test_a_log_with_a_cut_number_is_refused():
    with pytest.raises(FileError, match="cut short"):
        text_grid(SourceFile("log.csv", half(WHOLE, 700)))


def test_a_workbook_may_end_in_a_zero():
    book = openpyxl.Workbook()
    for row in [("nm", "%T"), (400, 80), (500, 70), (600, 0)]:
        book.active.append(row)
    book.save("a.xlsx")
    spectrum = parse(Path("a.xlsx").read_bytes())
    assert (spectrum.verdict, len(spectrum)) == ("sound", 3)


def test_binary_values_may_fade_to_zero_but_not_run_into_padding():
    percent = np.clip(np.linspace(80, -5, 221), 0, None)
    fading = galactic([(0, 0, floats(percent))], points=221)
    whole = parse(fading + bytes(64))
    assert (whole.verdict, len(whole)) == ("sound", 221)
    for written in range(800, 804):
        spectrum = parse(half(fading, written))
        assert mentions(spectrum.warnings, "cut short")
        assert spectrum.values == pytest.approx(whole.values[-len(spectrum) :])


def test_the_whole_file_supersedes_every_padded_version():
    for content in (half(WHOLE, 700), half(WHOLE, 1400)):
        Path("a.csv").write_bytes(content)
        import_files(["a.csv"])
    assert [each["status"] for each in Store().scans()] == ["interrupted"] * 2
    Path("a.csv").write_bytes(WHOLE)
    import_files([Path("a.csv").resolve()])
    assert [Store().load(at).verdict for at in (1, 2, 3)] == ["caution", "caution", "sound"]
    assert all(mentions(Store().load(at).warnings, "a later scan") for at in (1, 2))


def test_watch_sees_a_file_fill_with_no_change_of_size_or_time():
    Path("in").mkdir()
    clock = [0]
    watcher = Watcher("in", quiet_s=3, now_s=lambda: clock[0])

    def points_at(time_s, content):
        clock[0] = time_s
        Path("in/a.csv").write_bytes(content)
        os.utime("in/a.csv", (1e9, 1e9))
        return [scan.points for scan in watcher.poll().scans]

    assert [points_at(time_s, half(WHOLE, 700)) for time_s in (0, 4, 31)] == [[], [], [63]]
    assert [points_at(time_s, WHOLE) for time_s in (40, 44)] == [[], [221]]
    assert [each["status"] for each in Store().scans()] == ["interrupted", "complete"]


def test_watch_warns_as_it_imports(capsys, monkeypatch):
    Path("in").mkdir()
    Path("in/a.csv").write_bytes(half(WHOLE, 700))
    monkeypatch.setattr(_Invocation, "run", lambda _, given: watch(**given))
    _watch(_Invocation(None, {}), {"folder": "in", "once": True, "quiet_s": 0})
    assert "Warning: in/a.csv: it ends in" in capsys.readouterr().err.replace("\\", "/")
    assert Store().scans()[0]["status"] == "interrupted"
