"""A record of every byte that passes between labkit and its instruments."""

from __future__ import annotations

import json
import logging
import threading
from datetime import UTC, datetime
from typing import TextIO

_log = logging.getLogger(__name__)


class TrafficLog:
    """Writes one JSON object a line to `stream`, which stays the caller's to close.

    Each has `time`, `instrument`, `resource`, `event` and `data`. For the events `write` and
    `read`, each character of `data` is one byte (Latin-1). For `timeout`, `lost` and `error` it is
    the cause, and for `open` and `close` it is empty.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._lock = threading.Lock()
        self._has_failed = False

    def record(
        self, instrument: str, resource: str, event: str, data: str, at: datetime | None = None
    ) -> None:
        """Adds an event that happened `at` this time, or else now."""
        entry = {
            "time": (at or datetime.now(UTC)).isoformat(timespec="microseconds"),
            "instrument": instrument,
            "resource": resource,
            "event": event,
            "data": data,
        }
        with self._lock:
            if self._has_failed:
                return
            try:
                self._stream.write(json.dumps(entry) + "\n")
                self._stream.flush()
            except (OSError, ValueError) as error:
                # A full disk must not keep a stop command from reaching a stage.
                self._has_failed = True
                _log.warning("The traffic log ends here: it cannot be written (%s).", error)
