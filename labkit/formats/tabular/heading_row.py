"""One line of headings as one label for each column, whatever separators its labels hold."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator

from labkit.formats.tabular import labels, settings
from labkit.formats.tabular.delimiters import DELIMITERS, SPACES, split
from labkit.formats.tabular.grid import Grid

_COMMENT_MARK = re.compile(r"^\s*(?:[#/!]+|[%;*] )[ ]*")
_UNIT_OF_AN_ASIDE = re.compile(r"[(\[].*[)\]]|°?[CK]|m?s|min|deg|°")


def as_labels(grid: Grid, place: int, width: int, wordy: Container[int]) -> list[str]:
    """Row `place` as the labels of `width` columns, or nothing if it cannot be a header.

    `wordy` holds the positions of the columns of text.
    """
    row = grid.rows[place]
    cells = [row[0].lstrip("#/! "), *row[1:]]
    if settings.is_setting(grid.line(place)) or cells[0].endswith((":", "=")):
        return []
    if grid.delimiter is None:
        return cells if any(cells[1:]) else []

    line = _COMMENT_MARK.sub("", grid.lines[place])
    if grid.delimiter == SPACES and len(row) == width and all(map(_is_any_unit, row)):
        return row
    if grid.delimiter == SPACES:
        return _parted_otherwise(line, width, wordy) or _numbered(grid.lines[place], width)
    cells = _with_brackets_closed(cells, grid.delimiter)
    filled_width = max((at + 1 for at, cell in enumerate(cells) if cell), default=0)
    if filled_width > width:
        rejoined = _rejoined(cells, line, grid.delimiter, width)
        if rejoined or not any(map(labels.x_axis, filter(None, cells))):
            return rejoined
    # A header typed by hand may be parted otherwise than the data.
    if filled_width < width:
        parted = _parted_otherwise(line, width, wordy)
        if parted and (grid.delimiter == "\t" or any(map(labels.x_axis, parted))):
            return parted
    return cells if any(cells[1:]) else []


def _is_any_unit(word: str) -> bool:
    return labels.is_unit(word) or _UNIT_OF_AN_ASIDE.fullmatch(word) is not None


def _is_open(text: str) -> bool:
    return text.count("(") + text.count("[") > text.count(")") + text.count("]")


def _with_brackets_closed(cells: list[str], separator: str) -> list[str]:
    """The commas of 'ρ(λ,8°,h)' part no columns."""
    joined: list[str] = []
    for cell in cells:
        if joined and _is_open(joined[-1]):
            joined[-1] += separator + cell
        else:
            joined.append(cell)
    return cells if joined and _is_open(joined[-1]) else joined


def _rejoined(cells: list[str], line: str, delimiter: str, width: int) -> list[str]:
    """For more cells than columns: 'Wavelength, nm,T, %' is two labels."""
    if delimiter == "\t":  # Tabs may be doubled, to line the headings up.
        filled = [cell for cell in cells if cell]
        return filled if len(filled) == width else []
    mark = delimiter[0]
    for separator in (rf"{re.escape(mark)}(?! )", rf" {re.escape(mark)}"):
        parts = re.split(separator, line.rstrip(mark + " "))
        parts = _with_brackets_closed([part.strip(' "') for part in parts], mark)
        if len(parts) == width:
            return parts
    for joins_remarks in (False, True):
        joined: list[str] = []
        for cell in filter(None, cells):
            is_remark = len(cell) > 1 and not cell[0].isupper() and not _is_subject(cell)
            may_join = joined and f"{mark} {cell}" in line
            if may_join and (_finishes(joined[-1], cell) or (joins_remarks and is_remark)):
                joined[-1] += f"{mark} {cell}"
            else:
                joined.append(cell)
        if len(joined) == width:
            return joined
    return []


def _parted_otherwise(line: str, width: int, wordy: Container[int]) -> list[str]:
    """The first way of parting the line that gives `width` labels."""
    if len(re.findall(r"[^\s,;|]+", line)) < width:
        return []
    for way in _ways_to_part(line.strip(), wordy):
        if len(way) == width and all(way):
            return [label.strip('",') for label in way]
    return []


def _ways_to_part(line: str, wordy: Container[int]) -> Iterator[list[str]]:
    """From the surest way to the least sure."""
    yield re.split(r"\s*\t\s*|\s{2,}", line)
    words = _with_brackets_closed(split([line], SPACES)[0], " ")
    if '"' in line or all(map(labels.is_unit, words)):
        yield words
    with_units = _with_units_joined(words)
    if any(map(labels.x_axis, with_units)):
        yield _grouped_by_meaning(with_units, wordy)
    for delimiter in DELIMITERS[1:-1]:
        cells = _with_brackets_closed(split([line], delimiter)[0], delimiter)
        if any(map(labels.is_axis_name, cells)) or any(map(labels.is_unit, cells)):
            yield cells
    # In 'nm T diffuse', over three columns, a heading is missing: 'diffuse' is none by itself.
    names_a_quantity = any(labels.value_label(word).quantity for word in with_units)
    qualifiers = [word for word in with_units if len(word) > 1 and labels.is_qualifier(word)]
    if not (names_a_quantity and qualifiers):
        yield with_units


def _numbered(line: str, width: int) -> list[str]:
    """An opening # may head a column of row numbers, and mark no comment."""
    rest = _parted_otherwise(line.lstrip()[1:], width - 1, ()) if line.lstrip()[:2] == "# " else []
    return ["", *rest] if rest and labels.x_axis(rest[0]) else []


def _finishes(label: str, word: str) -> bool:
    """Whether a word is the unit of the label before it, and no label of its own."""
    if word[:1] in ("(", "[", "/") or word.lower() in ("in", "deg", "°"):
        return True
    if not labels.is_unit(word) or labels.value_label(word).quantity or word == "1":
        return False
    if not labels.x_axis(word):
        return True
    # 'Wavelength nm' and '100 nm' belong together, and 'Index nm' do not.
    return labels.is_axis_name(label) or re.search(r"(?:[0-9/]| in|^x)$", label) is not None


def _with_units_joined(words: list[str]) -> list[str]:
    """Where spaces part the columns, 'Wavelength (nm) T [%]' is two labels, not four."""
    joined: list[str] = []
    for word in words:
        if joined and _finishes(joined[-1], word):
            joined[-1] += " " + word
        else:
            joined.append(word)
    return joined


def _is_subject(word: str) -> bool:
    """Whether a word says what a column holds, so that no label has two of them."""
    meaning = labels.value_label(word)
    return bool(labels.x_axis(word) or meaning.quantity or not meaning.is_optical)


def _grouped_by_meaning(words: list[str], wordy: Container[int]) -> list[str]:
    """'WL Total T Diffuse R' and 'WL T 0 deg R 8 deg' are three labels each."""
    groups: list[list[str]] = []
    style = _style_of_qualifiers(words)
    for word in words:
        is_a_name = word.istitle() and not _is_of_a_curve(word)
        borders_on_text = len(groups) - 1 in wordy or (len(groups) in wordy and is_a_name)
        if not groups or borders_on_text or _starts_a_label(word, groups[-1], style):
            groups.append([word])
        else:
            groups[-1].append(word)
    return [" ".join(group) for group in groups]


def _style_of_qualifiers(words: list[str]) -> str | None:
    """Whether words such as 'total' stand ``before`` or ``after`` their subject, if it shows."""
    of_values = [word for word in words if _is_of_a_curve(word)]
    if not of_values:
        return None
    opens_with_one = labels.is_qualifier(of_values[0])
    ends_with_one = labels.is_qualifier(of_values[-1])
    if opens_with_one == ends_with_one:
        return None
    return "before" if opens_with_one else "after"


def _is_of_a_curve(word: str) -> bool:
    is_named = labels.value_label(word).quantity is not None
    return is_named or (labels.is_qualifier(word) and not labels.x_axis(word))


def _starts_a_label(word: str, label: list[str], style: str | None) -> bool:
    text = " ".join(label)
    so_far = labels.value_label(text)
    if labels.x_axis(text) or not so_far.is_optical:
        return True
    if labels.x_axis(word) or not labels.value_label(word).is_optical:
        return True
    if not any(map(_is_subject, label)):
        return False
    is_finished = so_far.unit is not None and _is_closed(text)
    if is_finished or _is_subject(word) or labels.value_label(word).is_sigma:
        return True
    if not labels.is_qualifier(word):
        return False
    return style == "before" if style else word[0].isupper()


def _is_closed(label: str) -> bool:
    """Whether a label ends with its unit."""
    return re.search(r"[)\]]$|(?:in|/) %$", label) is not None
