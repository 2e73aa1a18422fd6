"""One table of a campaign: its columns by meaning, its times, and its numbers."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import listed
from labkit.formats.campaigns.headings import meaning_of
from labkit.formats.campaigns.times import parse_zoned_times, zone_named_in
from labkit.formats.files import SourceFile
from labkit.formats.tabular.cells import CellError, decimal_mark, is_missing, is_number, to_numbers
from labkit.formats.tabular.delimiters import DELIMITERS, SPACES
from labkit.formats.tabular.grid import Grid, text_grid
from labkit.notices import Notice
from labkit.spectrum import FloatArray

_MOST_ROWS = 3_000_000  # A year of daily readings on 8,000 mirrors.
_TITLE_ROWS = 40
_CLOCK_PIECE = re.compile(r"\d{1,2}:\d\d(?::\d\d)?|[AP]M", re.IGNORECASE)
_CLOCK_OR_EMPTY = re.compile(r"\d{1,2}[:.h]\d\d(?![./-]\d)|$")
# A gap parts two groups of dates if it is this many usual steps, and this many days.
_GAP_STEPS = 10
_GAP_DAYS = 20


def _header_row(grid: Grid) -> int | None:
    """The fullest row with a time or mirror heading. A title such as 'Date, 5 May' is shorter."""
    rows = grid.rows[:_TITLE_ROWS]
    filled = [sum(map(bool, row)) for row in rows]
    fitting = [
        at
        for at, row in enumerate(rows)
        if filled[at] >= 2 and {"time", "mirror"} & set(map(meaning_of, row))
    ]
    return max(fitting, key=lambda at: (filled[at], -at), default=None)


def campaign_grid(source: SourceFile) -> Grid:
    """The cells of a text file.

    Dates and names make the rows a poor guide to the delimiter, so the header decides.
    """
    first_lines = source.text.split("\n", _TITLE_ROWS)[:_TITLE_ROWS]
    for delimiter in DELIMITERS:
        head = text_grid(source, first_lines, delimiter=delimiter)
        header_at = _header_row(head)
        if header_at is None:
            continue
        grid = text_grid(source, delimiter=delimiter, most_rows=_MOST_ROWS)
        if delimiter == SPACES:
            for row in grid.rows:
                _join_clock(row, len(head.rows[header_at]))
        return grid
    return text_grid(source, most_rows=_MOST_ROWS)


def _join_clock(row: list[str], width: int) -> None:
    """Splitting at spaces parts a date from its hour. This puts them back in one cell."""
    for at in range(len(row) - 1, 0, -1):
        if len(row) > width and _CLOCK_PIECE.fullmatch(row[at]):
            row[at - 1 : at + 1] = [f"{row[at - 1]} {row[at]}"]


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("#") and not any(map(is_number, row))


def _refuse_split_numbers(grid: Grid, rows: list[int], width: int) -> None:
    if grid.delimiter not in (",", SPACES):
        return
    for place in rows:
        if any(map(is_number, grid.rows[place][width:])):
            raise grid.error(
                "there are more values than headings. "
                "With decimal commas, save it with semicolons or tabs.",
                place,
            )


def filled_down(cells: list[str]) -> list[str]:
    """Each empty cell takes the one above it, as a merged cell does."""
    filled = []
    previous = ""
    for cell in cells:
        previous = cell or previous
        filled.append(previous)
    return filled


def _numbers_the_lines(cells: list[str]) -> bool:
    """A column headed 'row' may only count the lines of the table."""
    return len(cells) > 3 and all(cell == str(at) for at, cell in enumerate(cells, 1))


def _fits_in_another_year(day: pd.Timestamp, main_days: pd.DatetimeIndex, step_days: float) -> bool:
    for year in {main_days[0].year, main_days[-1].year}:
        moved = day + pd.DateOffset(years=year - day.year)
        if abs(main_days - moved).min().days <= 2 * step_days:
            return True
    return False


@dataclass
class LogTable:
    """A table of a campaign's log: a whole text file, or one sheet of a workbook.

    `columns` hold the cells below the `header`, and `rows` their places in the `grid`. `titles`
    is the text above the header. `notes` is shared by all the tables of a campaign.
    `utc_offset_minutes` is that of the times that were taken, if the table states a zone.
    """

    grid: Grid
    header: list[str]
    columns: list[list[str]]
    rows: list[int]
    titles: str
    notes: list[Notice]
    utc_offset_minutes: int | None = None

    @staticmethod
    def of(grid: Grid, notes: list[Notice]) -> LogTable | None:
        """The table in a grid, or None if no row heads a time or a mirror column."""
        header_at = _header_row(grid)
        if header_at is None:
            return None
        header = grid.rows[header_at]
        rows = [
            place
            for place, row in enumerate(grid.rows[header_at + 1 :], header_at + 1)
            if any(row) and row != header and not _is_comment(row)
        ]
        _refuse_split_numbers(grid, rows, len(header))
        headed_rows = (grid.rows[place][: len(header)] for place in rows)
        headed_columns = zip_longest(header, *headed_rows, fillvalue="")
        columns = [list(column[1:]) for column in headed_columns]
        titles = " ".join(map(grid.line, range(header_at)))
        return LogTable(grid, header, columns, rows, titles, notes)

    def __post_init__(self) -> None:
        self.meanings = [meaning_of(label) for label in self.header]
        for at, cells in enumerate(self.columns):
            # Rain with no numbers is ticked, not measured.
            if self.meanings[at] == "rain" and not any(map(is_number, cells)):
                self.meanings[at] = "event"
            if self.meanings[at] == "group" and _numbers_the_lines(cells):
                self.meanings[at] = "other"

    def note(self, code: str, text: str) -> None:
        """Adds a notice that opens with the table's file and sheet."""
        self.notes.append(Notice(code, f"{self.grid.where}: {text}"))

    def find(self, meaning: str) -> int | None:
        """The place of the first column with this meaning."""
        return self.meanings.index(meaning) if meaning in self.meanings else None

    def places(self, *meanings: str | None) -> list[int]:
        """The places of all the columns with any of these meanings."""
        return [at for at, meaning in enumerate(self.meanings) if meaning in meanings]

    def cells(self, meaning: str) -> list[str]:
        """The cells of the first column with this meaning, or empty ones if there is none."""
        at = self.find(meaning)
        return [""] * len(self.rows) if at is None else self.columns[at]

    def take_rows(self, keep: list[bool]) -> None:
        """Drops each row for which `keep` is false."""
        if all(keep):
            return
        self.rows = [row for row, wanted in zip(self.rows, keep, strict=True) if wanted]
        self.columns = [
            [cell for cell, wanted in zip(column, keep, strict=True) if wanted]
            for column in self.columns
        ]

    def _line(self, at: int) -> int:
        return self.rows[at] + self.grid.first_line

    def numbers(self, at: int) -> FloatArray:
        """The column at this place. NaN where a cell is empty or has words, which are noted."""
        cells = self.columns[at]
        wordy = {cell for cell in set(cells) if not (is_number(cell) or is_missing(cell))}
        if wordy:
            where = (
                f"'{cell[:30]}' on line {self._line(row)}"
                for row, cell in enumerate(cells)
                if cell in wordy
            )
            self.note(
                "log-words-left-out",
                f"in '{self.header[at]}', what is no number is left out: {listed(where, 3)}.",
            )
            cells = ["" if cell in wordy else cell for cell in cells]
        # No reading here is in the thousands, so a lone comma is a decimal one.
        mark = decimal_mark(cells[:500]) or ("," if "," in "".join(cells) else ".")
        try:
            values = to_numbers(cells, mark)
        except CellError as error:
            raise self.grid.error(str(error), self.rows[error.row]) from None
        return np.where(np.isfinite(values), values, np.nan)

    def degrees(self, at: int) -> FloatArray:
        """As `numbers`, for angles that may have a degree sign."""
        self.columns[at] = [cell.rstrip("°º ") for cell in self.columns[at]]
        return self.numbers(at)

    def _date_and_clock_columns(self) -> tuple[list[str], list[str] | None]:
        places = [at for at, meaning in enumerate(self.meanings) if meaning == "time"]
        dates, clocks = [], []
        for at in places[:2]:
            if all(map(_CLOCK_OR_EMPTY.match, self.columns[at][:20])):
                clocks.append(self.columns[at])
            else:
                dates.append(self.columns[at])
        if not dates:
            return clocks[0], None
        return dates[0], clocks[0] if clocks else None

    def _time_cells(self) -> list[str]:
        """Dates with their clock times. An empty date, as in a merged cell, is the one above."""
        dates, clocks = self._date_and_clock_columns()
        filled = filled_down(dates)
        if filled != dates:
            self.note("log-date-filled-down", "rows with no date take the one above them.")
        if clocks is None:
            return filled
        return [
            f"{date.removesuffix('T00:00:00')} {clock}".strip()
            for date, clock in zip(filled, clocks, strict=True)
        ]

    def take_times(self, day_first: bool | None) -> pd.DatetimeIndex:
        """The rows' times. Notes around the table are dropped; a bad time inside it is an error."""
        # A row with no value at all is a remark, such as a heading between two weeks.
        whole_rows = (self.grid.rows[place] for place in self.rows)
        self.take_rows([len(row) - row.count("") > 1 for row in whole_rows])
        cells = self._time_cells()
        if "time_zone" in self.meanings:
            zones = filled_down(self.cells("time_zone"))
            cells = [f"{cell} {zone}".strip() for cell, zone in zip(cells, zones, strict=True)]
        headings = " ".join(self.header[at] for at in self.places("time"))
        parsed, self.utc_offset_minutes = parse_zoned_times(
            self.grid.where,
            cells,
            day_first,
            self.notes,
            zone_named_in(headings) or zone_named_in(self.titles, is_title=True),
        )
        times = [parsed[cell] for cell in cells]
        timed = [at for at, time in enumerate(times) if time]
        for at, time in enumerate(times):
            if time:
                continue
            if not timed or timed[0] < at < timed[-1] or cells[at][:1].isdigit():
                raise self.grid.error(
                    f"'{cells[at][:40]}' is no date. Write it as 2024-03-25 08:30.", self.rows[at]
                )
            if any(map(is_number, self.grid.rows[self.rows[at]])):
                self.note("log-undated-row", f"line {self._line(at)} has no date and is left out.")
        self.take_rows([time is not None for time in times])
        return pd.DatetimeIndex([time for time in times if time])

    def without_stray_years(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """The rows' `times`, less the rows with a mistyped year, which are dropped here too.

        One date far from the rest would set every slope by itself.
        """
        days = times.normalize().unique().sort_values()
        if len(days) < 5:
            return times
        steps_days = np.asarray((days[1:] - days[:-1]).days)
        usual_days = float(np.median(steps_days))
        gaps = np.flatnonzero(steps_days > max(_GAP_STEPS * usual_days, _GAP_DAYS))
        groups = [days[places] for places in np.split(np.arange(len(days)), gaps + 1)]
        main_days = max(groups, key=len)
        keep = np.ones(len(times), dtype=bool)
        for group in groups:
            if group is main_days:
                continue
            rows = np.asarray(times.normalize().isin(group))
            where = f"{self.grid.where}, line {self._line(int(rows.argmax()))}: {group[0]:%Y-%m-%d}"
            if len(group) <= 2 and _fits_in_another_year(group[0], main_days, usual_days):
                keep &= ~rows
                text = f"{where} is taken as a mistyped year, and is left out. Correct it."
                self.notes.append(Notice("log-mistyped-year", text))
            else:
                text = (
                    f"{where} is far from the other dates, and weighs heavily on the slopes. "
                    "Check it."
                )
                self.notes.append(Notice("log-distant-date", text))
        self.take_rows(keep.tolist())
        return times[keep]
