"""One table of a campaign: its columns by meaning, its times, and its numbers."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime
from itertools import zip_longest

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import listed
from labkit.formats.campaigns.times import parse_times
from labkit.formats.files import SourceFile
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import CellError, decimal_mark, is_missing, is_number, to_numbers
from labkit.formats.tabular.grid import DELIMITERS, SPACES, Grid, text_grid
from labkit.spectrum import FloatArray

# What may follow 'rain' or 'dust' in a weather column's heading. 'Rain shielded' is a mirror.
_MEASURE = (
    r"(?:\d+|mm\w*|cm|in|inch\w*|[uμm]g\w*|m3|m|h|hr|hour\w*|day|daily|per|fall|tot\w*|sum|cum\w*|accum\w*|rate|"
    r"intens\w*|amount|depth|gauge|conc\w*|level|load\w*|mean|avg|average|tsp|pm\w*)"
)
_MEANINGS = {
    "time": r"(?:(?:reading|measurement|local) )?(?:time|date|date ?time|date and time|time ?stamp)(?: utc| local)?"
    r"|datum|zeit|uhrzeit|fecha|hora|날짜|시간|일시|日付|日時|時刻",
    "mirror": r"(?:mirror|coupon|sample|heliostat|facet)(?: id| name| no)?|id|name|spiegel|espejo|거울|시료|ミラー",
    "sigma": r"(?:reflectance )?(?:sigma|σ|sd|std|stdev|std dev|standard deviation|uncertainty)(?: pct| percent)?",
    "reflectance": r"(?:mean |average |specular )?(?:refle[ck]\w*|refl|r|rho|ρ|reading|value|반사율|反射率)"
    r"(?: mean| average| pct| percent| fraction)?",
    "tilt": r"tilt(?: angle)?(?: deg\w*)?",
    "facing": r"facing|orientation|azimuth(?: deg)?",
    "exposure_start": r"exposure start|exposed since",
    "event": r"events?|action|wash(?:ed)?|cleaned|cleaning",
    "remark": r"notes?|comments?|remarks?",
    "other": r"operator|technician|site|instrument|repeat|spot|row|index|days?|mean|average|avg|median|min|max",
    "rain": rf"(?:rain|precip)\w*(?: {_MEASURE})*",
    "dust": rf"(?:tsp|dust|pm ?tot|pm ?\d+)(?: {_MEASURE})*",
    "air_temperature_c": r"(?:(?:air ?|ambient )?temp(?:erature)?|(?:air|ambient) t|t (?:air|amb\w*))(?: [cfk])?",
    "wind_m_s": r"wind(?: ?speed)?(?: m s| km h| kmh| mph| knots)?",
    "humidity_pct": r"rh|(?:relative )?humidity(?: pct)?",
    "wind_direction": r"wd|wind ?dir\w*(?: deg)?",
}
_TITLE_ROWS = 40


def meaning_of(label: str) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*?[)\]]", " ", labels.normalise(label))))
    return next(
        (meaning for meaning, pattern in _MEANINGS.items() if re.fullmatch(pattern, words)), None
    )


def _header_row(grid: Grid) -> int | None:
    """The first row with a time or mirror heading. A title such as 'Date, 5 May' is too short to be it."""
    rows = grid.rows[:_TITLE_ROWS]
    filled = [sum(map(bool, row)) for row in rows]
    fitting = [
        at
        for at, row in enumerate(rows)
        if filled[at] >= 2 and {"time", "mirror"} & set(map(meaning_of, row))
    ]
    return max(fitting, key=lambda at: (filled[at], -at), default=None)


def campaign_grid(source: SourceFile) -> Grid:
    """Dates and names make the rows a poor guide to the delimiter, so the header decides."""
    for delimiter in DELIMITERS:
        head = text_grid(
            source, source.text.split("\n", _TITLE_ROWS)[:_TITLE_ROWS], delimiter=delimiter
        )
        if _header_row(head) is not None:
            grid = text_grid(source, delimiter=delimiter)
            if delimiter == SPACES:
                for row in grid.rows:
                    _join_clock(row, len(head.rows[_header_row(head) or 0]))
            return grid
    return text_grid(source)


def _join_clock(row: list[str], width: int) -> None:
    for at in range(len(row) - 1, 0, -1):
        if len(row) > width and re.fullmatch(
            r"\d{1,2}:\d\d(?::\d\d)?|[AP]M", row[at], re.IGNORECASE
        ):
            row[at - 1 : at + 1] = [f"{row[at - 1]} {row[at]}"]


@dataclass
class Sheet:
    """`columns` hold the cells below the header, and `rows` their places in the grid."""

    grid: Grid
    header: list[str]
    columns: list[list[str]]
    rows: list[int]
    titles: str
    notes: list[str]

    @staticmethod
    def of(grid: Grid, notes: list[str]) -> Sheet | None:
        at = _header_row(grid)
        if at is None:
            return None
        header = grid.rows[at]
        rows = [
            place
            for place, row in enumerate(grid.rows[at + 1 :], at + 1)
            if any(row)
            and row != header
            and not (row[0].startswith("#") and not any(map(is_number, row)))
        ]
        for place in rows if grid.delimiter in (",", SPACES) else ():
            if any(map(is_number, grid.rows[place][len(header) :])):
                raise grid.error(
                    "there are more values than headings. With decimal commas, save it with semicolons or tabs.",
                    place,
                )
        columns = [
            list(each[1:])
            for each in zip_longest(header, *(grid.rows[place] for place in rows), fillvalue="")
        ]
        return Sheet(
            grid, header, columns[: len(header)], rows, " ".join(map(grid.line, range(at))), notes
        )

    def __post_init__(self) -> None:
        self.meanings = [meaning_of(label) for label in self.header]
        for at, cells in enumerate(self.columns):
            if self.meanings[at] == "rain" and not any(
                map(is_number, cells)
            ):  # It is ticked, not measured.
                self.meanings[at] = "event"

    def find(self, meaning: str) -> int | None:
        return self.meanings.index(meaning) if meaning in self.meanings else None

    def cells(self, meaning: str) -> list[str]:
        at = self.find(meaning)
        return [""] * len(self.rows) if at is None else self.columns[at]

    def take_rows(self, keep: list[bool]) -> None:
        self.rows = [row for row, wanted in zip(self.rows, keep, strict=True) if wanted]
        self.columns = [
            [cell for cell, wanted in zip(each, keep, strict=True) if wanted]
            for each in self.columns
        ]

    def numbers(self, at: int) -> FloatArray:
        """NaN where a cell is empty or holds words; the words are noted."""
        cells = self.columns[at]
        wordy = {cell for cell in set(cells) if not (is_number(cell) or is_missing(cell))}
        if wordy:
            where = (
                f"'{cell[:30]}' on line {row + self.grid.first_line}"
                for cell, row in zip(cells, self.rows, strict=True)
                if cell in wordy
            )
            self.notes.append(
                f"{self.grid.where}: in '{self.header[at]}', what is no number is left out: {listed(where, 3)}."
            )
            cells = ["" if cell in wordy else cell for cell in cells]
        # No reading here is in the thousands, so a lone comma is a decimal one.
        mark = decimal_mark(cells[:500]) or ("," if "," in "".join(cells) else ".")
        try:
            values = to_numbers(cells, mark)
        except CellError as error:
            raise self.grid.error(str(error), self.rows[error.row]) from None
        return np.where(np.isfinite(values), values, np.nan)

    def _time_cells(self) -> list[str]:
        """A date column and a clock column are joined. An empty date, as under a merged cell, is the one above."""
        parts = [self.columns[at] for at, meaning in enumerate(self.meanings) if meaning == "time"][
            :2
        ]
        is_clock = [
            all(re.match(r"\d{1,2}[:.h]\d\d(?![./-]\d)|$", cell) for cell in each[:20])
            for each in parts
        ]
        dates = parts[is_clock.index(False)] if False in is_clock else parts[0]
        clocks = parts[is_clock.index(True)] if sorted(is_clock) == [False, True] else None
        filled, previous = [], ""
        for cell in dates:
            filled.append(previous := cell or previous)
        if filled != dates:
            self.notes.append(f"{self.grid.where}: rows with no date take the one above them.")
        if clocks is None:
            return filled
        return [
            f"{date.removesuffix('T00:00:00')} {clock}".strip()
            for date, clock in zip(filled, clocks, strict=True)
        ]

    def take_times(self, day_first: bool | None) -> pd.DatetimeIndex:
        """The rows' times. Notes around the table are dropped; a bad time inside it is an error."""
        # A row with no value at all is a remark, such as a heading between two weeks.
        self.take_rows([sum(map(bool, self.grid.rows[row])) > 1 for row in self.rows])
        cells = self._time_cells()
        parsed = parse_times(self.grid.where, cells, day_first, self.notes)
        times: list[datetime | None] = [parsed[cell] for cell in cells]
        timed = [at for at, time in enumerate(times) if time]
        for at in (at for at, time in enumerate(times) if not time):
            if not timed or timed[0] < at < timed[-1] or cells[at][:1].isdigit():
                raise self.grid.error(
                    f"'{cells[at][:40]}' is no date. Write it as 2024-03-25 08:30.", self.rows[at]
                )
            if any(map(is_number, self.grid.rows[self.rows[at]])):
                self.notes.append(
                    f"{self.grid.where}: line {self.rows[at] + self.grid.first_line} has no date and is left out."
                )
        self.take_rows([time is not None for time in times])
        return pd.DatetimeIndex([time for time in times if time])

    def without_stray_years(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """One date far from the rest would set every slope by itself."""
        days = times.normalize().unique().sort_values()
        if len(days) < 5:
            return times
        gaps = np.asarray((days[1:] - days[:-1]).days)
        usual = float(np.median(gaps))
        groups = np.split(np.arange(len(days)), np.flatnonzero(gaps > max(10 * usual, 20)) + 1)
        main = days[max(groups, key=len)]
        keep = np.ones(len(times), dtype=bool)
        for group in (days[each] for each in groups if days[each[0]] != main[0]):
            rows = np.asarray(times.normalize().isin(group))
            where = f"{self.grid.where}, line {self.rows[rows.argmax()] + self.grid.first_line}: {group[0]:%Y-%m-%d}"
            moved = (
                group[0] + pd.DateOffset(years=year - group[0].year)
                for year in {main[0].year, main[-1].year}
            )
            if len(group) <= 2 and any(abs(main - each).min().days <= 2 * usual for each in moved):
                keep &= ~rows
                self.notes.append(
                    f"{where} is taken as a mistyped year, and is left out. Correct it."
                )
            else:
                self.notes.append(
                    f"{where} is far from the other dates, and weighs heavily on the slopes. Check it."
                )
        self.take_rows(keep.tolist())
        return times[keep]
