"""What the makers' binary formats have in common: bounded reads, and the modes of a scan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from labkit.errors import FileError
from labkit.formats.encoding import decode
from labkit.formats.files import SourceFile
from labkit.formats.traces import RawTrace, with_notices
from labkit.notices import Notice
from labkit.spectrum import MAX_POINTS, FloatArray

_OLE_EPOCH = datetime(1899, 12, 30)
# Outside these years a stamp is a placeholder, or damaged.
_YEARS = range(1980, 2100)
_MOST_NAMED = 8
# No UV-Vis-NIR spectrophotometer scans beyond this, so an axis that does is one of time or heat.
_SPECTROPHOTOMETER_NM = (100, 4000)


@dataclass(frozen=True)
class Mode:
    """What a scan's values are. Without a quantity and a unit, they are a raw signal.

    A detector's signal can be divided by a reference's. What `is_beyond_correction` cannot.
    """

    name: str
    quantity: str | None = None
    unit: str | None = "raw"
    is_beyond_correction: bool = False

    def trace(
        self,
        source: SourceFile,
        x: FloatArray,
        y: FloatArray,
        *,
        x_unit: str | None,
        metadata: dict[str, Any],
        name: str = "",
    ) -> RawTrace:
        """A trace in this mode. The arguments after `source` are RawTrace's other fields."""
        trace = RawTrace(
            name=name,
            x=x,
            y=y,
            x_unit=x_unit,
            y_unit=self.unit,
            quantity=self.quantity,
            metadata=metadata | {"mode": self.name},
        )
        if not self.is_beyond_correction:
            return trace
        text = f"{source.path} holds {self.name}, which is not R, T or absorbance."
        return with_notices(trace, [Notice("not-r-or-t", text)])


ABSORBANCE = Mode("absorbance", "absorbance", "absorbance")
PERCENT_T = Mode("%T", "transmittance", "percent")
PERCENT_R = Mode("%R", "reflectance", "percent")
SINGLE_BEAM = Mode("a single-beam signal")


def other_scale(name: str) -> Mode:
    """A mode that no reference turns into R or T, such as Kubelka-Munk or fluorescence."""
    return Mode(name, is_beyond_correction=True)


def unknown_mode(code: float) -> Mode:
    """A mode that the format's sources do not list."""
    return other_scale(f"values of an unknown mode ({code:g})")


KUBELKA_MUNK = other_scale("the Kubelka-Munk function")
LOG_INVERSE_R = other_scale("log(1/R)")


def damaged(source: SourceFile, cause: str) -> FileError:
    """The error for a file whose structure fails, for this `cause`."""
    return source.error(f"{cause}, so it is cut short or damaged. Copy or export it again.")


def no_spectrum(source: SourceFile, holds: Sequence[str]) -> FileError:
    """The error for a sound file that `holds` only other things than spectra."""
    return source.error(
        f"it holds no spectrum of R, T or absorbance, only {_listed(holds)}. "
        "Give a wavelength scan of the sample."
    )


def naming_left_out(
    source: SourceFile, traces: Sequence[RawTrace], left_out: Sequence[str]
) -> list[RawTrace]:
    """The `traces`, each with a notice of what is `left_out`. Without any, the file is refused."""
    if not traces:
        raise no_spectrum(source, left_out or ["settings"])
    if not left_out:
        return list(traces)
    text = f"{source.path} also holds {_listed(left_out)}; left out as no sample's spectrum."
    return [with_notices(trace, [Notice("other-data-left-out", text)]) for trace in traces]


def _listed(names: Sequence[str]) -> str:
    different = list(dict.fromkeys(names))
    shown = ", ".join(different[:_MOST_NAMED])
    if len(different) > _MOST_NAMED:
        return f"{shown} and {len(different) - _MOST_NAMED} more"
    return shown


def disagreement(source: SourceFile, what: str) -> Notice:
    """The notice for data that fail a check against their header. `what` says how."""
    return Notice("header-disagrees", f"{source.path}: {what}, so it may be damaged.")


def numbers(source: SourceFile, content: bytes, offset: int, count: int, kind: str) -> FloatArray:
    """`count` numbers of numpy's type `kind`, from `offset` in a part of the file's `content`."""
    if count > MAX_POINTS:
        raise source.error(
            f"it declares {count:,} points, and the limit is {MAX_POINTS:,}. Export it again."
        )
    if count < 1 or offset < 0 or offset + count * np.dtype(kind).itemsize > len(content):
        raise damaged(source, f"it does not hold the {count:,} points that it declares")
    return np.frombuffer(content, dtype=kind, count=count, offset=offset).astype(float)


def runs_one_way(x: FloatArray) -> bool:
    """Whether an axis is finite, and only rises or only falls."""
    steps = np.diff(x)
    return bool(np.isfinite(x).all() and ((steps >= 0).all() or (steps <= 0).all()))


def could_be_nm(x: FloatArray) -> bool:
    """Whether a UV-Vis-NIR spectrophotometer could have scanned this axis, were it in nm."""
    return bool(_SPECTROPHOTOMETER_NM[0] <= x.min() and x.max() <= _SPECTROPHOTOMETER_NM[1])


def padded_text(field: bytes) -> str:
    """A text that ends at its first zero byte, in the code page of the PC that wrote it."""
    return " ".join(decode(field.partition(b"\0")[0]).split())


def time_from_days(days: float, *, is_utc: bool) -> str | None:
    """In ISO 8601, a time that Windows counts in days from 30 December 1899."""
    if not 0 < days < 100_000:
        return None
    time = _OLE_EPOCH + timedelta(seconds=round(days * 86_400))
    if time.year not in _YEARS:
        return None
    return time.replace(tzinfo=UTC if is_utc else None).isoformat()
