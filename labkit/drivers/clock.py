"""Time, real or virtual. Drivers wait through a clock so that a simulated scan need not take hours."""

import time

__all__ = ["Clock", "VirtualClock"]


class Clock:
    def now_s(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0))


class VirtualClock(Clock):
    def __init__(self) -> None:
        self._elapsed_s = 0.0

    def now_s(self) -> float:
        return self._elapsed_s

    def sleep(self, seconds: float) -> None:
        self._elapsed_s += max(seconds, 0)
