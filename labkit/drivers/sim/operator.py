"""The operator's hands, over a socket: how another process swaps samples on a served bench."""

from __future__ import annotations

import re

from labkit.drivers.link import Dialect, Link
from labkit.drivers.plan import Sweep
from labkit.drivers.sim.server import Device, one_of

_SPECIMEN = re.compile(r"|silica|bands:[1-9]\d*(\.\d+)?(,[1-9]\d*(\.\d+)?)*")
_CHOICES = (
    ("dark", "reference", "sample"),
    ("reflectance", "transmittance", "brdf", "btdf"),
    ("specular", "hemispherical"),
    ("front", "back"),
    ("port", "wall"),
)


def placement(sweep: Sweep) -> tuple[str, str, str, str, str]:
    """The arguments of `Optics.place` that set the bench up for a sweep."""
    return (
        sweep.role,
        sweep.quantity,
        sweep.geometry.collection or "specular",
        sweep.geometry.side or "front",
        "wall" if sweep.on_wall else "port",
    )


def _is_placement(words: list[str]) -> bool:
    """The last word may be left out."""
    if len(words) not in (len(_CHOICES) - 1, len(_CHOICES)):
        return False
    return all(word in choices for word, choices in zip(words, _CHOICES, strict=False))


class SimulatedOperator(Device):
    """Answers `ok` or `error` to lines such as `place sample reflectance specular front`."""

    def feed(self, received: bytes) -> bytes:
        replies = []
        for verb, *words in map(str.split, self._lines(received, b"\r\n")):
            if verb == "place" and _is_placement(words):
                self.optics.place(*words)
                replies.append(b"ok\n")
            elif verb == "mount" and _SPECIMEN.fullmatch(" ".join(words)):
                self.optics.choose("".join(words))
                replies.append(b"ok\n")
            elif verb == "who":
                replies.append(b"labkit simulator\n")
            else:
                replies.append(b"error\n")
        return b"".join(replies)


class RemoteOperator:
    """Talks to the SimulatedOperator of a served bench, at the VISA address `resource`."""

    def __init__(self, resource: str) -> None:
        dialect = Dialect(
            write_end="\n", read_end="\n", identity_query="who", identity_pattern="labkit simulator"
        )
        self.link = Link("The simulator", resource, dialect, timeout_s=5.0, visa_library="@py")

    def place(self, sweep: Sweep) -> None:
        """Has what a sweep needs put in the beam."""
        for command in (f"mount {sweep.specimen}", " ".join(["place", *placement(sweep)])):
            self.link.query(command, lambda reply: one_of(reply, "ok"))
