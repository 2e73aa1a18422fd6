"""Parts lines into cells, and finds the delimiter from the block of data alone."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

from labkit.formats.tabular.cells import are_plain, is_missing, is_number

SPACES = " "
# From the surest to the least sure: a comma may be a decimal mark, and spaces may be padding.
DELIMITERS = ("\t", ";", "|", ",", SPACES)
# Only the space tells these commas from the decimal ones in '320,5, 55,1'.
COMMA_AND_SPACE = ", "
_TWO_NUMBERS = re.compile(r"[0-9][^\t;|, ]{0,3}[\t;|, ][^0-9]*[0-9]")
_NUMBERS_AND_SEPARATORS = re.compile(r"(?:[-+]?[0-9.]++(?:[eE][-+]?[0-9]+)?%?|[\t;|, \"])++")
_NUMBER = r"-?[0-9]++(?:\.[0-9]++)?"
_PLAIN_LINES = re.compile(rf"{_NUMBER}([\t;,]){_NUMBER}(?:(?:\1|\n){_NUMBER})*+")

Row = TypeVar("Row")


def spread_sample(rows: list[Row], size: int = 40) -> list[Row]:
    """Some dozens of the rows, evenly spread: enough to judge a long file by."""
    return rows[:: max(1, len(rows) // size)]


def split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """The stripped cells of each line. One line gives one row, so that errors can name the line.

    A spreadsheet may pad rows with thousands of empty cells. None is kept beyond the last column
    that holds anything.
    """
    if delimiter == SPACES:
        return [_words(line) for line in lines]
    rows = []
    padded = []
    for line in lines:
        filled_part = line.rstrip(delimiter + " ")
        if '"' in line:
            cells = _split_quoted(filled_part, delimiter[0]) or [""]
        else:
            cells = filled_part.split(delimiter)
        row = [cell.strip() for cell in cells]
        if len(filled_part) < len(line):
            padded.append((row, line.count(delimiter[0], len(filled_part))))
        rows.append(row)
    width = max(map(len, rows), default=0)
    for row, empty_cells in padded:
        row += [""] * min(empty_cells, width - len(row))
    return rows


def _words(line: str) -> list[str]:
    words = line.split()
    return _split_quoted(" ".join(words), SPACES) if '"' in line else words


def _split_quoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def data_like(rows: Sequence[list[str]]) -> list[int]:
    """The places of the largest family of rows with two or more numbers.

    Rows of data have their words, if any, in the same places. Titles differ from them and from
    each other.
    """
    families: dict[tuple[int, ...], list[int]] = {}
    weights: Counter[tuple[int, ...]] = Counter()
    for place, row in enumerate(rows):
        if len(row) > 1 and are_plain(row[:2]):  # It opens with two numbers, and so with no word.
            families.setdefault((), []).append(place)
            weights[()] += 2
            continue
        numbers = [at for at, cell in enumerate(row) if cell and is_number(cell)]
        if len(numbers) < 2:
            continue
        leading = enumerate(row[: numbers[1]])
        words = tuple(at for at, cell in leading if at != numbers[0] and not is_missing(cell))
        families.setdefault(words, []).append(place)
        # Settings such as 'Range,300,2500' open with a word, and so count for less.
        weights[words] += 1 if words else 2
    if not families:
        return []
    return families[max(weights, key=weights.__getitem__)]


def find_delimiter(lines: Sequence[str]) -> str:
    """The surest delimiter that parts most rows of data cleanly. Titles have no say."""
    filled = [line.rstrip("\t;|, ") for line in lines if line]
    with_numbers = [line for line in spread_sample(filled, 200) if _TWO_NUMBERS.search(line)]
    sample = spread_sample(with_numbers, 24)
    text = "\n".join(sample)
    # Of a full sample, the first line may be a title and the last a note.
    plain = _PLAIN_LINES.fullmatch("\n".join(sample[1:-1]) if len(sample) >= 24 else text)
    if plain:  # The usual case, and quick to see.
        return plain[1]
    present = [delimiter for delimiter in DELIMITERS if delimiter in text]
    if re.search(r"[0-9],[0-9][0-9eE+%-]* ?, |, +-?[0-9]+,[0-9]", text):
        present.insert(present.index(","), COMMA_AND_SPACE)
    if len(present) < 2:
        return present[0] if present else ","

    clean = {delimiter: _clean_rows(sample, delimiter) for delimiter in present}
    block = max(clean.values(), key=len)
    for delimiter in present:
        if 2 * len(clean[delimiter] & block) > len(block):
            return delimiter
    return present[0]


def _clean_rows(lines: Sequence[str], delimiter: str) -> set[int]:
    """The places of the rows of data in which the delimiter leaves no numbers stuck together."""
    rows = split(lines, delimiter)
    for row in rows:
        if any(_is_stuck(cell, delimiter) for cell in row):
            row.clear()
    return set(data_like(rows))


def _is_stuck(cell: str, delimiter: str) -> bool:
    """Whether a cell is numbers with another delimiter among them."""
    if is_number(cell):
        # Commas cut '320,5 100,0' into what looks like five thousand one hundred.
        return cell.endswith(",") or (delimiter == "," and " " in cell.rstrip(" %"))
    has_separator = any(separator in cell for separator in DELIMITERS)
    return has_separator and _NUMBERS_AND_SEPARATORS.fullmatch(cell) is not None
