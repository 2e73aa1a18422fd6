"""Which columns hold readings of mirrors, by their headings and by how their values behave."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from labkit.formats.campaigns.headings import words_of
from labkit.formats.campaigns.log_table import LogTable
from labkit.formats.campaigns.names import folded, names_a_reference
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_missing, is_number, to_number
from labkit.spectrum import FloatArray

SIGMA_WORD = re.compile(
    r"[\s_(\[-]*(?<![a-z])(?:sigma|σ|sd|std|stdev)(?![a-z])[\s_)\]-]*", re.IGNORECASE
)
_TILT_WORD = re.compile(r"[\s_]+tilt(?:[\s_]*[(\[]?(?:deg\w*|°)[)\]]?)?$", re.IGNORECASE)
_SPOT = r"\d\d?|[a-i]|left|right|cent(?:er|re)|mid(?:dle)?|top|bottom|upper|lower"
_REPEAT_WORD = r"reading|read|rdg|repeat|rep|spot|measurement|meas|messung|lectura|trial|shot"
_REPEAT = re.compile(
    rf"(?:(?:{_REPEAT_WORD}|refle[ck][a-z]*|refl|rho|ρ|r|m|p|s|pt|point|pos|position|value|run|no)"
    rf" ?)*(?:{_SPOT})(?: pct| percent)?"
    r"|(?:\d(?:st|nd|rd|th)|first|second|third|fourth|fifth)(?: reading| spot)?"
)
# With no mirror column, R1 and R2 may be mirrors, so a repeat must be spelled out or follow a name.
_REPEAT_OF = re.compile(
    rf"(.*?)[\s_(-]*(?<![a-z])(?:{_REPEAT_WORD})[\s_#.-]*(?:{_SPOT})\)?"
    r"|(.+?)(?:[\s_]+r|\s*\()\d\)?",
    re.IGNORECASE,
)
_SENSOR = re.compile(
    r"batt\w*|\w*volt\w*|vbat\w*|soc|charge|gusts?|wind\w*|press\w*|baro\w*|dni|ghi|dhi|poa"
    r"|irrad\w*|radiation|\w*temp|temperature|humid\w*|rh|dew ?point|rssi|signal|record|count\w*"
    r"|lat|latitude|lon|longitude|elevation|altitude|power|energy|availability|efficiency|visibility"
    r"|cloud\w*|litres|liters|cost|duration|week|year|month|hours?|serial|uptime|quality|flag"
    r"|mean|average|avg|median|target|threshold|limit|loss|cleanliness"
)
_QUALIFIER = re.compile(
    r"pct|percent|level|max|min|station|logger|panel|air|speed|cover|field|of|state|no|number"
    r"|v|c|ms|m|s|w|m2|hpa|kpa|mbar|deg|reflectance|int|internal|sensor|strength|relative|ambient"
)
_OTHER_UNIT = re.compile(
    r"(?:[(\[]\s*(?:m?v|ma|°\s?[cf]|deg ?[cf]|m/s|km/h|[hk]pa|m?bar|k?w/m\^?2|[km]wh?|dbm?|mm|lux)"
    r"\s*[)\]]|_(?:mv|degc|m_s|[hk]pa|mbar|w_?m2|[km]wh?|dbm))$"
)
_ENOUGH_VALUES = 5
_MOST_VALUES = 400


def _values(cells: list[str]) -> FloatArray:
    """Enough of a column's numbers to judge it by."""
    filled = [cell for cell in cells if cell]
    sample = filled[:: 1 + len(filled) // _MOST_VALUES]
    return np.array([to_number(cell) for cell in sample if is_number(cell)])


def _in_percent(values: FloatArray) -> FloatArray:
    return 100 * values if len(values) and np.median(values) <= 1.5 else values


def _could_be_a_mirror(percents: FloatArray) -> bool:
    """However dirty it gets, a mirror reflects well at its best, and never more than all."""
    return bool(len(percents) and np.quantile(percents, 0.9) >= 40 and np.median(percents) <= 110)


def _usual_step(percents: FloatArray) -> float:
    return float(np.median(np.abs(np.diff(percents)))) if len(percents) > 1 else 0.0


def _are_whole(percents: FloatArray) -> bool:
    return bool(np.allclose(percents, percents.round()))


def _behaves_otherwise(percents: FloatArray, steadiest: FloatArray) -> bool:
    """Whether it jumps about like the weather, counts up, or steps down from 100 like a battery."""
    if len(percents) < _ENOUGH_VALUES:
        return False
    changes = np.diff(percents)
    jumps = _usual_step(percents) > max(4, 8 * _usual_step(steadiest))
    if jumps and (changes > 0).mean() > 0.35:
        return True
    if not _are_whole(percents) or _are_whole(steadiest):
        return False
    return bool((changes > 0).all() or (percents.max() == 100 and steadiest.max() < 99))


def _heading_says_other(label: str) -> bool:
    words = words_of(label).split()
    is_sensor = any(map(_SENSOR.fullmatch, words)) and all(
        _SENSOR.fullmatch(word) or _QUALIFIER.fullmatch(word) for word in words
    )
    return is_sensor or bool(_OTHER_UNIT.search(labels.normalise(label)))


def leave_out(table: LogTable, places: Iterable[int]) -> None:
    """Names those of these columns that have numbers, as left out."""
    for at in places:
        if not any(map(is_number, filter(None, table.columns[at]))):
            continue
        if table.header[at]:
            text = f"the column '{table.header[at]}' is no mirror, and is left out."
        else:
            text = f"column {at + 1} has no heading and is left out."
        table.note("log-column-left-out", text)


def _set_aside_as_doubtful(table: LogTable, at: int) -> None:
    table.meanings[at] = "doubtful"
    text = f"the column '{table.header[at]}' does not behave like the mirrors, and is left out."
    table.note("log-column-doubtful", text)


def tilt_columns(table: LogTable) -> dict[str, int]:
    """The places of columns such as 'A tilt', by folded name. A lone 'Low tilt' is a mirror."""
    headed = {folded(words_of(label)) for label in table.header}
    owners = {
        folded(_TILT_WORD.sub("", label)): at
        for at, label in enumerate(table.header)
        if _TILT_WORD.search(label)
    }
    return {owner: at for owner, at in owners.items() if owner in headed}


def set_aside_other_columns(table: LogTable) -> None:
    """In a table with no mirror column, takes from the mirrors each column that is none."""
    for at in table.places("group", "instrument"):
        percents = _in_percent(_values(table.columns[at]))
        if _could_be_a_mirror(percents) and not _are_whole(percents):
            table.meanings[at] = None  # A mirror that is named 'Loop'.
    for at in tilt_columns(table).values():
        table.meanings[at] = "tilt_of_one"
    candidates = {}
    for at in table.places(None, "reflectance"):
        label = table.header[at]
        if not label or SIGMA_WORD.search(label):
            continue
        percents = _in_percent(_values(table.columns[at]))
        if len(percents) and not _heading_says_other(label):
            candidates[at] = percents
        elif len(percents):
            table.meanings[at] = "other"
        elif not all(map(is_missing, table.columns[at])):
            table.meanings[at] = "other"
            table.note(
                "log-column-left-out", f"the column '{label}' is no mirror, and is left out."
            )
    plausible = [each for each in candidates.values() if _could_be_a_mirror(each)]
    if not plausible:
        return
    # The yardstick has decimals if any column has, and is the nearest to a clean mirror's level.
    yardstick = min(plausible, key=lambda each: (_are_whole(each), abs(np.median(each) - 92)))
    for at, percents in candidates.items():
        hints_otherwise = any(map(_SENSOR.fullmatch, words_of(table.header[at]).split()))
        is_far = abs(np.quantile(percents, 0.9) - np.quantile(yardstick, 0.9)) > 15
        if not _could_be_a_mirror(percents) or (hints_otherwise and is_far):
            table.meanings[at] = "other"
        elif _behaves_otherwise(percents, yardstick):
            _set_aside_as_doubtful(table, at)


def repeated_mirror(heading: str) -> str | None:
    """'A' for the headings 'A reading 2' and 'A_R2', and 'Reflectance' for a bare 'Reading 2'."""
    found = _REPEAT_OF.fullmatch(heading)
    return (found[1] or found[2] or "Reflectance") if found else None


def _is_their_mean(table: LogTable, at: int, repeats: list[int]) -> bool:
    if re.search(r"mean|average", words_of(table.header[at])):
        return True
    rows = zip(*(table.columns[place][:_MOST_VALUES] for place in (at, *repeats)), strict=True)
    whole = np.array([list(map(to_number, row)) for row in rows if all(map(is_number, row))])
    if len(repeats) < 2 or not len(whole):
        return False
    return bool(np.allclose(whole[:, 0], whole[:, 1:].mean(axis=1), rtol=6e-4))


def reading_columns(table: LogTable) -> list[int]:
    """In a table with a mirror column, the places of the readings. Several are repeats."""
    headed = table.places("reflectance")
    repeats = [
        at
        for at in table.places(None)
        if _REPEAT.fullmatch(words_of(table.header[at]))
        and _could_be_a_mirror(_in_percent(_values(table.columns[at])))
    ]
    means = [at for at in headed if repeats and _is_their_mean(table, at, repeats)]
    headed = [at for at in headed if at not in means]
    # 'Reading (1)' and 'Reading (2)' are repeats; 'R (550 nm)' and 'R (650 nm)' are not.
    kinds = {re.sub(r"\((?:\d\d?|[a-i])\)", "", table.header[at].lower()) for at in headed}
    if len(kinds) > 1 or not (headed or repeats):
        raise table.grid.error(
            "beside 'time' and 'mirror' it needs one column headed 'reflectance', "
            "or repeats headed 'reading 1', 'reading 2' and so on. Rename them."
        )
    leave_out(table, means)
    return sorted(headed + repeats)


def reference_column(table: LogTable, names: list[str]) -> int | None:
    """A column with a reading of the reference beside each mirror's. `names` are the rows' mirrors.

    One that never changes for a mirror gives only its nominal value.
    """
    for at in table.places(None):
        cells = table.columns[at]
        if not names_a_reference(table.header[at]):
            continue
        values = _values(cells)
        if _could_be_a_mirror(_in_percent(values)) and not np.isin(values, (0, 1)).all():
            given = pd.Series(cells).replace("", None)
            if given.groupby(pd.Series(names)).nunique().max() > 1:
                return at
    return None
