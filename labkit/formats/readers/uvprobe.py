"""Shimadzu UVProbe's own .spc, an OLE2 file. It is unrelated to Galactic's .spc.

The streams of points are those found by github.com/uri-t/shimadzu-spc-converter.
"""

from __future__ import annotations

import re
import struct
from typing import Any

from labkit.formats.files import SourceFile
from labkit.formats.readers import binary, ole
from labkit.formats.readers.binary import Mode
from labkit.formats.readers.vendor import known
from labkit.formats.traces import RawTrace, with_notices
from labkit.notices import Notice
from labkit.spectrum import FloatArray

_POINTS = "DataSpectrumStorage/Data/"
_RANGE = "DataSpectrumStorage/DataHeader/Header Info"
_PAGES = "MethodStorage/PageTexts"
_WANTED = rf".*(?:{_POINTS}.*|{_RANGE}|{_PAGES}\d+|DataSetHeaderInfo)"
_AXIS_OR_VALUES = re.compile(rf"(.*){_POINTS}[XY] Data\.(\d+)")
_LONG_TEXT = 255
_RANGE_TOLERANCE_NM = 1

# A method's pages are in the language of the program, and in that language's code page.
_MODE_WORDS = {
    binary.ABSORBANCE: ("Absorbance", "Abs", "Abs.", "吸光度", "吸收值"),
    binary.PERCENT_T: ("Transmittance", "Transmission", "T%", "%T", "透過率", "透射率", "透过率"),
    binary.PERCENT_R: ("Reflectance", "R%", "%R", "反射率"),
    binary.SINGLE_BEAM: ("Energy", "エネルギー", "能量"),
}


def is_uvprobe(source: SourceFile) -> bool:
    """Whether this is an OLE2 file with UVProbe's storage for spectra."""
    return ole.has_entry(source, "DataSpectrumStorage")


def read(source: SourceFile) -> list[RawTrace]:
    """The spectrum of every data set."""
    streams = ole.streams(source, _WANTED)
    found = filter(None, map(_AXIS_OR_VALUES.fullmatch, streams))
    # Sorting by length first puts DataSet2 before DataSet10.
    curves = sorted({each.groups() for each in found}, key=lambda each: (len(each[0]), each))
    if not curves:
        raise binary.damaged(source, "it holds no points")

    traces = []
    left_out = []
    measured_in: dict[str, str] = {}
    for folder, number in curves:
        # A storage's first data set is the measurement. The program adds its results after it.
        measured = measured_in.setdefault(folder.partition("/")[0], folder)
        x, y, notices = _points(source, streams, folder, number)
        name, measured_at = _name_and_time(streams.get(f"{folder}DataSetHeaderInfo", b""))
        if not binary.could_be_nm(x):
            left_out.append(f"'{name}' (not against wavelength)")
            continue
        if folder != measured:
            text = f"{source.path}: '{name}' was computed by UVProbe, and may be on another scale."
            notices.append(Notice("derived-trace", text))
        settings = _settings(streams, folder) or _settings(streams, measured)
        trace = _mode(settings).trace(
            source,
            x,
            y,
            x_unit="nm",
            metadata=_metadata(settings, measured_at),
            name=name if len(curves) > 1 else "",
        )
        traces.append(with_notices(trace, notices))
    return binary.naming_left_out(source, traces, left_out)


def _points(
    source: SourceFile, streams: dict[str, bytes], folder: str, number: str
) -> tuple[FloatArray, FloatArray, list[Notice]]:
    axis = streams.get(f"{folder}{_POINTS}X Data.{number}", b"")
    values = streams.get(f"{folder}{_POINTS}Y Data.{number}", b"")
    if len(axis) != len(values) or len(axis) % 8:
        raise binary.damaged(source, "its wavelengths and its values differ in number")
    count = len(axis) // 8
    x = binary.numbers(source, axis, 0, count, "<f8")
    y = binary.numbers(source, values, 0, count, "<f8")
    if not binary.runs_one_way(x):
        raise binary.damaged(source, "its wavelengths are out of order")

    notices = []
    header = streams.get(f"{folder}{_POINTS}Data Header.{number}", b"")
    declared = int.from_bytes(header[:4], "little")
    if header and declared != count:
        notices.append(binary.disagreement(source, f"it has {count} points of {declared}"))
    ends = streams.get(folder + _RANGE, b"")[:16]
    if len(ends) == 16:
        low_nm, high_nm = sorted(struct.unpack("<2d", ends))
        if x.min() < low_nm - _RANGE_TOLERANCE_NM or x.max() > high_nm + _RANGE_TOLERANCE_NM:
            what = f"its wavelengths leave the {low_nm:g} to {high_nm:g} nm that its header gives"
            notices.append(binary.disagreement(source, what))
    return x, y, notices


def _counted(content: bytes, start: int) -> tuple[bytes, int]:
    """A text that follows its length, and where it ends. A long one has two more bytes for that."""
    length = int.from_bytes(content[start : start + 1], "little")
    start += 1
    if length == _LONG_TEXT:
        length = int.from_bytes(content[start : start + 2], "little")
        start += 2
    return content[start : start + length], start + length


def _name_and_time(header: bytes) -> tuple[str, str | None]:
    name, end = _counted(header, 0)
    stamp = header[end + 4 : end + 12]
    days = struct.unpack("<d", stamp)[0] if len(stamp) == 8 else 0
    return binary.padded_text(name), binary.time_from_days(days, is_utc=False)


def _settings(streams: dict[str, bytes], folder: str) -> dict[bytes, bytes]:
    """The method's pages. Each has eight bytes, a title, a count, and then keys and values."""
    settings = {}
    for path, page in streams.items():
        if not path.startswith(folder + _PAGES):
            continue
        _, at = _counted(page, 8)
        at += 4
        while at < len(page):
            key, at = _counted(page, at)
            value, at = _counted(page, at)
            settings[key.rstrip(b": ")] = value.strip()
    return settings


def _mode(settings: dict[bytes, bytes]) -> Mode:
    stated = settings.get(b"Measuring Mode")
    # In another language the key is not known, so any setting may be the one.
    values = list(settings.values()) if stated is None else [stated]
    words = {value.decode(page, errors="replace") for value in values for page in ("cp932", "gbk")}
    modes = [mode for mode, names in _MODE_WORDS.items() if words.intersection(names)]
    if len(modes) == 1:
        return modes[0]
    if stated:
        return binary.other_scale(f"values in the mode '{binary.padded_text(stated)}'")
    return binary.other_scale("values of no stated mode")


def _metadata(settings: dict[bytes, bytes], measured_at: str | None) -> dict[str, Any]:
    def text(key: bytes) -> str:
        return binary.padded_text(settings.get(key, b""))

    attachment = text(b"Attachment")
    changes = re.findall(r"\d+(?:\.\d+)?", text(b"Detector Change Wavelength"))
    return known(
        instrument=f"Shimadzu {text(b'Instrument Type')}",
        measured_at=measured_at,
        accessory=None if attachment == "None" else attachment,
        comment=text(b"Additional Information"),
        detector_change_nm=sorted(map(float, changes)),
    )
