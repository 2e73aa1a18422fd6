"""Numbers that stand for 'no value', such as -9999 and -1.23e34."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from labkit.formats.tabular.number_table import NumberTable
from labkit.notices import Notice
from labkit.spectrum import FloatArray

# No measurement is this large. Programs write the largest number that they can hold.
_HUGE = 1e20
_USUAL_MARK = re.compile(r"-?9{3,}(?:\.9+|\.25)?|-99(?:\.9+)?|-3276[78]|-?214748364[78]")
# 999 is a mark among percentages, but an honest number among counts or wavelengths.
_TIMES_THE_BULK = 5


def without_missing_marks(table: NumberTable) -> NumberTable:
    """The table with NaN in place of such numbers, and a notice for each column that had some."""
    columns = []
    notices = list(table.warnings)
    for column in table.columns:
        is_mark = _marks(column.values)
        if not is_mark.any():
            columns.append(column)
            continue
        text = (
            f"{table.grid.where}: {column.values[is_mark][0]:g} in the column "
            f"'{column.label or column.position + 1}' is taken to mark a missing value."
        )
        notices.append(Notice("missing-value-mark", text))
        columns.append(replace(column, values=np.where(is_mark, np.nan, column.values)))
    return replace(table, columns=columns, warnings=notices)


def _marks(values: FloatArray) -> NDArray[np.bool_]:
    is_mark: NDArray[np.bool_] = np.abs(values) >= _HUGE
    ordinary = values[np.abs(values) < _HUGE]
    extremes = {ordinary.min(), ordinary.max()} if len(ordinary) else set()
    marks = [each for each in extremes if _USUAL_MARK.fullmatch(f"{each:.12g}")]
    # Amid a scan, a zero that was off by so much would have passed through 0 on its way to −1.
    is_amid = -1 in extremes and -1 not in ordinary[[0, -1]]
    if is_amid and (ordinary[ordinary != -1] > 0).all():
        is_mark |= values == -1
    if not marks:
        return is_mark
    others = ordinary[~np.isin(ordinary, marks)]
    low, high = np.quantile(others, [0.05, 0.95]) if len(others) else (0.0, 0.0)
    for mark in marks:
        bulk = high if mark > 0 else -low
        if abs(mark) > _TIMES_THE_BULK * bulk:
            is_mark |= values == mark
    return is_mark
