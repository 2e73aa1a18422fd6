"""All of a campaign's readings as columns, with what the log says of the step before each."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from labkit.spectrum import FloatArray

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Log:
    """A row for each reading, by mirror and then by time.

    Attributes
    ----------
    row, mirror, visit : array of int
        Numbered from 0. `row` is the reading's place in the whole log, and a visit is one round of
        the mirrors.
    day, value : array
        When it was read, and its reflectance in points.
    clean : array
        A first guess of that mirror's reflectance when clean, in points.
    cosine : array
        The mean cosine of the mirror's tilt since its reading before. NaN if it is not known.
    washed_ago : array
        The days since a logged wash that came after the reading before. NaN if there was none.
    rain_mm : array
        The logged rain since the reading before.
    """

    row: Indices
    mirror: Indices
    visit: Indices
    day: FloatArray
    value: FloatArray
    clean: FloatArray
    cosine: FloatArray
    washed_ago: FloatArray
    rain_mm: FloatArray

    def __len__(self) -> int:
        return len(self.day)

    @cached_property
    def is_first(self) -> Mask:
        """Whether each row is its mirror's first, and so ends no step."""
        return np.asarray(np.diff(self.mirror, prepend=-1) != 0)

    @cached_property
    def days(self) -> FloatArray:
        """The length of the step that each row ends, or 0."""
        return np.where(self.is_first, 0.0, np.diff(self.day, prepend=0.0))

    @cached_property
    def drop(self) -> FloatArray:
        """The reflectance that was lost in that step, or 0."""
        return np.where(self.is_first, 0.0, -np.diff(self.value, prepend=0.0))

    @cached_property
    def is_quiet(self) -> Mask:
        """Whether each row ends a step in which the log shows neither a wash nor rain."""
        return np.asarray(~self.is_first & np.isnan(self.washed_ago) & (self.rain_mm == 0))

    def rows(self, wanted: Mask) -> Log:
        """Only these rows. Use it for whole mirrors, or for unbroken runs of their readings."""
        return Log(**{each.name: getattr(self, each.name)[wanted] for each in fields(self)})

    def without(self, unwanted: Mask) -> Log:
        """The log less some readings. The steps on both sides of each become one."""
        kept = np.flatnonzero(~unwanted)
        # Each row's step belongs to the next row that is kept, if that is of the same mirror.
        rows = np.arange(len(self))
        heir = np.minimum(np.searchsorted(kept, rows), len(kept) - 1)
        is_passed_on = (self.mirror[kept[heir]] == self.mirror) & (kept[heir] >= rows)
        heir, days = heir[is_passed_on], self.days[is_passed_on]
        later_days = self.day[kept][heir] - self.day[is_passed_on]

        washed_ago = np.full(len(kept), np.nan)
        np.fmin.at(washed_ago, heir, self.washed_ago[is_passed_on] + later_days)
        rain_mm = np.bincount(heir, self.rain_mm[is_passed_on], len(kept)).astype(float)
        weights = days + 1e-9
        cosine = np.bincount(heir, self.cosine[is_passed_on] * weights) / np.bincount(heir, weights)
        return replace(self.rows(~unwanted), washed_ago=washed_ago, rain_mm=rain_mm, cosine=cosine)
