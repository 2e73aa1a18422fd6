"""A simulated rotation stage as it really stands, whatever its controller believes."""

from __future__ import annotations

import math

from labkit.drivers.clock import Clock


class Stage:
    """It begins at `home_deg`, and its limit switches trip at `switches_deg`.

    Its angles are true ones: the arm's count from the source, and do not wrap at 360°.
    """

    def __init__(self, clock: Clock, *, home_deg: float, switches_deg: tuple[float, float]) -> None:
        self.clock = clock
        self.home_deg = home_deg
        self.switches_deg = switches_deg
        self.put_at(home_deg)

    def put_at(self, angle_deg: float) -> None:
        """Sets it down at an angle, with no past."""
        self._from_deg = self._to_deg = self._lowest_deg = self._highest_deg = angle_deg
        self._started_s = self.ends_s = -math.inf

    @property
    def is_moving(self) -> bool:
        """True until the last move has had its time."""
        return self.clock.now_s() < self.ends_s

    @property
    def true_deg(self) -> float:
        """Where it is now. It moves at a steady speed."""
        if not self.is_moving:
            return self._to_deg
        share = (self.clock.now_s() - self._started_s) / (self.ends_s - self._started_s)
        return self._from_deg + share * (self._to_deg - self._from_deg)

    @property
    def swept_deg(self) -> tuple[float, float]:
        """The lowest and the highest angle at which it has ever been."""
        return min(self._lowest_deg, self.true_deg), max(self._highest_deg, self.true_deg)

    def start(self, target_deg: float, *, speed_deg_s: float = math.inf) -> bool:
        """Begins a move. Returns whether a limit switch will end it early."""
        low_deg, high_deg = self.switches_deg
        self._lowest_deg, self._highest_deg = self.swept_deg
        self._from_deg = self.true_deg
        self._to_deg = min(max(target_deg, low_deg), high_deg)
        self._started_s = self.clock.now_s()
        self.ends_s = self._started_s + abs(self._to_deg - self._from_deg) / speed_deg_s
        return self._to_deg != target_deg

    def stop(self) -> None:
        """Ends any move where it is."""
        self.start(self.true_deg)


def goniometer(clock: Clock) -> dict[str, Stage]:
    """The three stages. The arm's home is in the bare beam, and no switch guards the source."""
    return {
        "sample": Stage(clock, home_deg=0.0, switches_deg=(-92.0, 92.0)),
        "arm": Stage(clock, home_deg=180.0, switches_deg=(-720.0, 720.0)),
        "polariser": Stage(clock, home_deg=0.0, switches_deg=(-182.0, 182.0)),
    }
