"""Time, real or virtual. Drivers wait through a clock, so that a simulated scan takes no hours."""

import time

__all__ = ["Clock", "VirtualClock"]


class Clock:
    """Real time."""

    def now_s(self) -> float:
        """Seconds since some fixed moment. It never runs backwards."""
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        """Waits this many seconds. A negative time is no wait."""
        time.sleep(max(seconds, 0))


class VirtualClock(Clock):
    """Time that starts at 0 s, and passes only when something sleeps."""

    def __init__(self) -> None:
        self._elapsed_s = 0.0

    def now_s(self) -> float:
        """The seconds slept so far."""
        return self._elapsed_s

    def sleep(self, seconds: float) -> None:
        """Moves the clock on by this many seconds, and returns at once."""
        self._elapsed_s += max(seconds, 0)
