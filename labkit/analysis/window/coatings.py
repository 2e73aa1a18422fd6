"""What a pane's solar spectra show of its coatings, where no infrared was measured."""

from __future__ import annotations

from dataclasses import dataclass

from labkit.analysis.datasheet.traces import SIDES, Traces
from labkit.analysis.emission.band import mean_within
from labkit.spectrum import Spectrum

_VISIBLE_NM = (420.0, 700.0)
_NEAR_NM = (800.0, 1300.0)
# Free carriers reflect ever more towards the infrared. A doped oxide's show only from here.
_FAR_NM = (2000.0, 2500.0)
_LEAST_END_NM = 2100.0
# Bare glass reflects 0.04 to 0.085, alike from both sides. These allow for a poor baseline.
_MOST_R_OF_GLASS = 0.105
_MOST_RISE_OF_GLASS = 0.025
_ALIKE = 0.015
_MIRROR_LIKE = 0.5
_CLEARLY_MORE = 0.05
_OPAQUE_BELOW = 0.005


@dataclass(frozen=True, kw_only=True)
class Look:
    """`is_plain` is whether each R could be bare glass's, as far as it was measured.

    `far_r` is the R at 2000-2500 nm, for the sides that were measured so far.
    """

    is_plain: bool
    is_opaque: bool
    far_r: dict[str, float]

    @property
    def is_bare_glass(self) -> bool:
        return self.is_plain and bool(self.far_r) and not self.is_opaque

    @property
    def is_heat_mirror(self) -> bool:
        return max(self.far_r.values(), default=0.0) > _MIRROR_LIKE

    def reflecting_side(self, *, clearly: bool = False) -> str | None:
        """A conducting coating reflects more from its own side than through the glass."""
        if self.is_plain or len(self.far_r) < len(SIDES):
            return None
        less, more = sorted(SIDES, key=self.far_r.__getitem__)
        margin = _CLEARLY_MORE if clearly else _ALIKE
        return more if self.far_r[more] - self.far_r[less] > margin else None


def _could_be_glass(reflectance: Spectrum) -> bool:
    visible, near, far = (mean_within(reflectance, nm) for nm in (_VISIBLE_NM, _NEAR_NM, _FAR_NM))
    rise = far - max(visible, near)
    return max(visible, near, far) < _MOST_R_OF_GLASS and rise < _MOST_RISE_OF_GLASS


def look_of(traces: Traces) -> Look:
    found = {side: face.reflectance for side, face in traces.solar.items() if face.reflectance}
    means = [mean_within(each, _VISIBLE_NM) for each in found.values()]
    are_alike = not means or max(means) - min(means) < _ALIKE
    through = traces.transmittance
    return Look(
        is_plain=are_alike and all(map(_could_be_glass, found.values())),
        is_opaque=through is not None and mean_within(through, (300, 2500)) < _OPAQUE_BELOW,
        far_r={
            side: mean_within(each, _FAR_NM)
            for side, each in found.items()
            if each.range_nm[1] >= _LEAST_END_NM
        },
    )
