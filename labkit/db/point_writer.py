"""Writes a capture's points in the background, so that neither a slow point nor a locked store holds them up."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from typing import Self, TypeVar

from labkit.db.captures import Captures, StoredPoint
from labkit.db.database import StoreLockedError

Value = TypeVar("Value")
_log = logging.getLogger("labkit")
_INTERVAL_S = 0.4


def patiently(action: Callable[[], Value]) -> Value:
    """Waits out a locked store for as long as it takes; measurements are worth more than the wait."""
    while True:
        try:
            return action()
        except StoreLockedError as error:
            _log.warning("%s The capture is waiting, and holds its points.", error)
            time.sleep(_INTERVAL_S)


class PointWriter:
    def __init__(self, captures: Captures) -> None:
        self._captures = captures
        self._waiting: list[tuple[int, StoredPoint]] = []
        self._writing, self._stop = threading.Lock(), threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *details: object) -> None:
        self._stop.set()
        self._thread.join()
        self.flush()

    def add(self, scan_id: int, point: StoredPoint) -> None:
        self._waiting.append((scan_id, point))
        if self._failure is not None:
            raise self._failure

    def flush(self) -> None:
        patiently(self._write)

    def _write(self) -> None:
        with self._writing:
            if batch := self._waiting[:]:
                self._captures.add_points(batch)
                del self._waiting[: len(batch)]

    def _run(self) -> None:
        while not self._stop.wait(_INTERVAL_S):
            try:
                self._write()
            except StoreLockedError as error:
                _log.warning(
                    "%s The capture goes on, and holds %d point(s).", error, len(self._waiting)
                )
            except Exception as error:  # Raised again in the capture's own thread.
                self._failure = error
                return
