"""The operator's hands, over a socket: how another process swaps samples on a served bench."""

from __future__ import annotations

from labkit.drivers.link import Dialect, Link
from labkit.drivers.plan import Sweep
from labkit.drivers.sim.server import Device

_CHOICES = (
    ("dark", "reference", "sample"),
    ("reflectance", "transmittance", "brdf", "btdf"),
    ("specular", "hemispherical"),
    ("front", "back"),
)


def placement(sweep: Sweep) -> tuple[str, str, str, str]:
    return (
        sweep.role,
        sweep.quantity,
        sweep.geometry.collection or "specular",
        sweep.geometry.side or "front",
    )


class SimulatedOperator(Device):
    """Takes lines such as `place sample reflectance specular front`, and answers `ok` or `error`."""

    def feed(self, received: bytes) -> bytes:
        replies = []
        for verb, *words in map(str.split, self._lines(received, b"\r\n")):
            if (
                verb == "place"
                and len(words) == 4
                and all(w in c for w, c in zip(words, _CHOICES, strict=True))
            ):
                self.optics.place(*words)
                replies.append(b"ok\n")
            else:
                replies.append(b"labkit simulator\n" if verb == "who" else b"error\n")
        return b"".join(replies)


class RemoteOperator:
    def __init__(self, resource: str) -> None:
        dialect = Dialect(
            write_end="\n", read_end="\n", identity_query="who", identity_pattern="labkit simulator"
        )
        self.link = Link("The simulator", resource, dialect, timeout_s=5.0, visa_library="@py")

    def place(self, sweep: Sweep) -> None:
        self.link.query(" ".join(["place", *placement(sweep)]), ("ok",).index)
