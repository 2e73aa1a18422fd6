"""Writes a capture's points in the background, so that a locked store holds up no measuring."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from typing import Self, TypeVar

from labkit.db.captures import Captures
from labkit.db.database import StoreLockedError
from labkit.db.stored_point import StoredPoint
from labkit.errors import message_of

Value = TypeVar("Value")
_log = logging.getLogger("labkit")
_INTERVAL_S = 0.4


def patiently(action: Callable[[], Value]) -> Value:
    """Runs `action`, and waits out a locked store for however long: measurements are worth it."""
    while True:
        try:
            return action()
        except StoreLockedError as error:
            _log.warning("%s The capture is waiting, and holds its points.", message_of(error))
            time.sleep(_INTERVAL_S)


class PointWriter:
    """Stores points from a thread of its own. Leaving its `with` block stores the rest."""

    def __init__(self, captures: Captures) -> None:
        self._captures = captures
        self._waiting: list[tuple[int, StoredPoint]] = []
        self._writing = threading.Lock()
        self._stop = threading.Event()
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
        """Queues a point of a scan. If an earlier write has failed, that error is raised here."""
        self._waiting.append((scan_id, point))
        if self._failure is not None:
            raise self._failure

    def flush(self) -> None:
        """Returns once every queued point is stored."""
        patiently(self._write)

    def _write(self) -> None:
        with self._writing:
            batch = self._waiting.copy()  # The capture's thread adds more meanwhile.
            if batch:
                self._captures.add_points(batch)
                del self._waiting[: len(batch)]

    def _run(self) -> None:
        while not self._stop.wait(_INTERVAL_S):
            try:
                self._write()
            except StoreLockedError as error:
                _log.warning(
                    "%s The capture goes on, and holds %d point(s).",
                    message_of(error),
                    len(self._waiting),
                )
            except Exception as error:  # Raised again in the capture's own thread.
                self._failure = error
                return
