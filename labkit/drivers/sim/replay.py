"""Serves the instruments of a traffic log again, so that a test can replay a lab's fault."""

from __future__ import annotations

import json
import threading
from collections import defaultdict, deque
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Self

from labkit.drivers.port import guess_interface
from labkit.drivers.sim.server import Device, Server
from labkit.errors import FileError


@dataclass
class _Step:
    """What labkit sent on a `line` of the log, and all it read before it sent more.

    An opening of the connection is a step with no request.
    """

    line: int
    request: bytes
    reply: bytes = b""
    is_lost: bool = False


def _steps_by_resource(lines: Iterable[str], where: str) -> dict[str, list[_Step]]:
    steps: dict[str, list[_Step]] = defaultdict(list)
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            entry = json.loads(line)
            own, event = steps[entry["resource"]], entry["event"]
            if event in ("open", "write"):
                own.append(_Step(number, entry["data"].encode("latin-1")))
            elif event == "read":
                own[-1].reply += entry["data"].encode("latin-1")
            elif event == "lost":
                own[-1].is_lost = True
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            if steps and not line.endswith("\n"):  # A crash cut the last line short.
                break
            raise FileError(
                f"{where}, line {number}, is no event of a traffic log ({error!r}). "
                "Use the whole file, as --log-traffic wrote it."
            ) from error
    return steps


class _Recording(Device):
    """Answers as recorded. From the first request that differs, it is silent."""

    def __init__(self, steps: list[_Step]) -> None:  # It acts on no optics.
        self.lock = threading.RLock()
        self.steps = deque(steps)
        self.departure = ""
        self._pending = b""

    def on_connection(self) -> bytes:
        if self.steps and not self.steps[0].request:
            return self.steps.popleft().reply
        return b""

    def feed(self, received: bytes) -> bytes:
        self._pending += received
        sent = b""
        while self._pending and not self.departure:
            if not self.steps:
                self.departure = f"got {self._pending!r} after the log's end"
                break
            step = self.steps[0]
            if self._pending.startswith(step.request):
                self.steps.popleft()
                self._pending = self._pending.removeprefix(step.request)
                if step.is_lost:
                    self._pending = b""
                    raise ConnectionResetError
                sent += step.reply
            elif step.request.startswith(self._pending):
                break
            else:
                self.departure = f"got {self._pending!r}, but line {step.line} has {step.request!r}"
        return sent


class Replay:
    """The instruments in the `lines` of a traffic log, each on a loopback socket.

    `resources` maps each recorded address to its new one. `where` names the log in errors.
    Replies keep their place among the requests, but not their delays.
    """

    def __init__(self, lines: Iterable[str], *, where: str = "The traffic log") -> None:
        self._recordings = {
            resource: _Recording(steps)
            for resource, steps in _steps_by_resource(lines, where).items()
        }
        self.resources: dict[str, str] = {}
        with ExitStack() as running:
            for resource, recording in self._recordings.items():
                server = Server(recording)
                running.callback(server.close)
                self.resources[resource] = server.resource
            self._running = running.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._running.close()

    def redirect(self, table: dict[str, Any]) -> dict[str, Any]:
        """An instrument's table from the lab's bench file, pointed at its replay."""
        recorded = table["resource"]
        # The driver must speak as it did then, though it now sees a socket.
        interface = table.get("interface") or guess_interface(recorded)
        return table | {"resource": self.resources[recorded], "interface": interface}

    @property
    def departures(self) -> list[str]:
        """For each instrument, the first request that differed from the log or has not come."""
        found = []
        for resource, recording in self._recordings.items():
            with recording.lock:
                awaited = [step for step in recording.steps if step.request]
                if recording.departure:
                    found.append(f"{resource} {recording.departure}.")
                elif awaited:
                    step = awaited[0]
                    found.append(f"{resource} never got {step.request!r} of line {step.line}.")
        return found
