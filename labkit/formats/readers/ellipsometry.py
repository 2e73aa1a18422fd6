"""Keeping an ellipsometer's Ψ and Δ from being read as spectra. Ψ would pass for a percentage."""

from __future__ import annotations

import re
from collections.abc import Callable

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.readers.binary import naming_left_out
from labkit.formats.readers.vendor import head
from labkit.formats.traces import RawTrace

ANGLES = "an ellipsometer's Ψ and Δ"
# After a number, psi is a pressure.
_PSI = re.compile(r"(?i)(?<![a-z0-9])(?<![0-9] )(?:tan)?psi(?![a-z])|ψ")
_PSI_ALONE = re.compile(r"(?i)\W*(?:tan\W*)?(?:psi|ψ)[\W\d_]*(?:deg\w*\W*)?")
_DELTA = re.compile(r"(?i)(?<![a-z])(?:cos)?del(?:ta)?(?![a-z])|[Δ∆]")
# SENTECH heads each pair of columns, Ψ and Δ, with their angle twice.
_SENTECH = re.compile(r"; ?(?:WAVELENGTH|ENERGY)(?:[ \t]+([0-9.]+)[ \t]+\1)+[ \t]*\n")


def refusal(source: SourceFile) -> FileError:
    """The error for a file that holds Ψ and Δ alone."""
    return source.error(
        f"it holds {ANGLES}, which labkit does not read. "
        "Export R or T, or export the fitted n and k for use as a material."
    )


def without_angles(
    read: Callable[[SourceFile], list[RawTrace]], *, is_text: bool
) -> Callable[[SourceFile], list[RawTrace]]:
    """A reader of tables like `read`, which from an ellipsometer's table gives only its R and T."""

    def read_table(source: SourceFile) -> list[RawTrace]:
        top = head(source) if is_text else ""
        if _SENTECH.match(top):
            raise refusal(source)
        # The first test spares an ordinary table the search of each line.
        has_heading = ("psi" in top.lower() or "ψ" in top.lower()) and any(
            map(_names_both, top.split("\n"))
        )
        try:
            traces = read(source)
        except FileError:
            if has_heading:
                raise refusal(source) from None
            raise
        unlabelled = [trace.name for trace in traces if trace.quantity is None]
        if not _are_angles(unlabelled, has_heading=has_heading):
            return traces
        spectra = [trace for trace in traces if trace.quantity is not None]
        if not spectra:
            raise refusal(source)
        return naming_left_out(source, spectra, [ANGLES, *(f"'{name}'" for name in unlabelled)])

    return read_table


def _names_both(text: str) -> bool:
    return bool(_PSI.search(text) and _DELTA.search(text))


def _are_angles(names: list[str], *, has_heading: bool) -> bool:
    """By the `names` of the columns that state no quantity, or else by a line above the table."""
    if any(map(_PSI_ALONE.fullmatch, names)) or _names_both(" ; ".join(names)):
        return True
    return has_heading and len(names) >= 2
