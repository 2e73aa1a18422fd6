"""Recognising a file that was given its full size first, and has not been filled to its end."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from labkit.formats.encoding import wide_encoding
from labkit.formats.files import SourceFile

_END_MARK = "\x1a"
# Old systems fill the last record, of this size, with end marks.
_RECORD = 128
# So few are a terminator, or an alignment.
_FEW = 8
# Typed files have stray spaces, and any other character may be part of the text.
_FEW_SPACES, _FEW_OTHERS = 32, 16
_ROWS_COMPARED = 5
# No text field of fixed length is longer than a Windows path.
_LONGEST_FIELD = 260
_LINE_END = re.compile(r"[\r\n]+")
_BETWEEN_CELLS = re.compile(r"[,;|\s\x00]+")
_OPENS_WITH_NUMBER = re.compile(r'[ \t"]*[-+.]?[0-9]')
# How a DOS text, a JSON document and a JCAMP-DX file end.
_CLOSED = re.compile(r"(?:\x1a|\}|##END=)\s*\Z")


@dataclass(frozen=True)
class WrittenPart:
    """A text file as `source`, without its padding and without a last line that `is_cut`.

    With `has_room`, the padding is long enough to stand for rows.
    """

    source: SourceFile
    padding_bytes: int = 0
    has_room: bool = False
    is_cut: bool = False

    @property
    def cause(self) -> str:
        return (
            f"it ends in {self.padding_bytes:,} bytes of padding, "
            "so it is cut short or still being written"
        )


def _without_filler(text: str) -> str:
    last = text[-1:]
    if last in ("\0", " ", _END_MARK, "\xff", "\uffff"):
        return text.rstrip(last)
    is_text = last.isascii() and (last.isprintable() or last.isspace())
    if not is_text and text.endswith(last * _FEW_OTHERS):
        # In UTF-16, one byte of the filler may complete a character that was half written.
        return text.rstrip(last + chr(ord(last) % 256))
    return text


def _looks_whole(line: str, rows: Sequence[str]) -> bool:
    """Whether a line has as many cells as the rows above it, and as long a last one."""

    def shape(row: str) -> tuple[int, int]:
        cells = _BETWEEN_CELLS.split(row.strip(" \t\0"))
        return len(cells), len(cells[-1])

    return not rows or shape(line) >= min(map(shape, rows))


def _has_room(filler: str, count: int, rows: Sequence[str]) -> bool:
    if filler == _END_MARK:
        return count > _RECORD
    if filler == " ":
        return count > max([_FEW_SPACES, *map(len, rows)])
    return count > max(_FEW, min(map(len, rows), default=0))


def written_part(source: SourceFile) -> WrittenPart:
    """What has been written of a file that is taken to be text."""
    # Latin-1 keeps one character to a byte, whatever the real code page is.
    encoding = wide_encoding(source.content) or "latin-1"
    width = len("\n".encode(encoding))
    size = len(source.content) // width * width
    text = source.content[:size].decode(encoding, errors="replace")
    written = _without_filler(text)
    count = len(text) - len(written)
    if not count:
        return WrittenPart(source)
    padding_bytes = count * width
    content = source.content[: size - padding_bytes]

    line_start = max(written.rfind("\n"), written.rfind("\r")) + 1
    last_line = written[line_start:]
    rows = _LINE_END.split(written[:line_start].rstrip("\r\n"))[-_ROWS_COMPARED:]
    rows = [row for row in rows if _OPENS_WITH_NUMBER.match(row)]
    is_closed = _CLOSED.search(written[-_RECORD:]) is not None
    has_room = not is_closed and _has_room(text[-1], count, rows)
    # One character can stand only for the line's end. Rows of fixed length are all padded.
    is_harmless = is_closed or count == 1 or any(row.endswith(text[-1]) for row in rows)
    is_short = not is_harmless and not _looks_whole(last_line, rows)
    is_a_row = _OPENS_WITH_NUMBER.match(last_line) is not None
    is_cut = bool(last_line.strip()) and (has_room or (is_a_row and is_short))
    if is_cut:
        content = content[: len(content) - len(last_line.encode(encoding))]
    return WrittenPart(SourceFile(source.path, content), padding_bytes, has_room, is_cut)


def refuse_holes(source: SourceFile) -> None:
    """Refuses a text in which zero bytes stand where rows should be."""
    if "\0" not in source.text:
        return
    lines = source.text.split("\n")
    is_row = [_OPENS_WITH_NUMBER.match(line.lstrip("\0")) is not None for line in lines]
    rows = [line for line, chosen in zip(lines, is_row, strict=True) if chosen]
    if 2 * sum("\0" in row for row in rows) > len(rows):
        return  # The program pads every row.
    for at, line in enumerate(lines):
        is_among_rows = 0 < at < len(lines) - 1 and is_row[at - 1] and is_row[at + 1]
        longest = _FEW if is_among_rows else _LONGEST_FIELD
        if "\0" * (longest + 1) in line:
            raise source.error(
                "zero bytes stand in place of its text, so it is damaged or still being written. "
                "Copy or export it again.",
                at + 1,
            )
