"""One program at a time uses an instrument. A second one would reset it in mid-scan."""

from __future__ import annotations

import hashlib
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from pyvisa import rname

from labkit.errors import InstrumentError


def canonical(resource: str) -> str:
    """One spelling for each way to name an instrument, such as COM3 and ASRL3::INSTR."""
    name = re.sub(r"^(?:ASRL)?COM(\d+)(?:::INSTR)?$", r"ASRL\1::INSTR", resource, flags=re.I)
    device = re.fullmatch(r"ASRL(/.*?)(?:::INSTR)?", name, flags=re.I)
    if device:
        return os.path.realpath(device[1])
    try:
        name = rname.to_canonical_name(name)
    except rname.InvalidResourceName:
        return name.upper()  # An alias.
    return name.upper().replace("LOCALHOST", "127.0.0.1")


def _lock(resource: str) -> FileLock:
    digest = hashlib.sha256(resource.encode()).hexdigest()[:16]
    path = Path(tempfile.gettempdir(), f"labkit-instrument-{digest}.lock")
    return FileLock(path, timeout=0, mode=0o666, thread_local=False)


@contextmanager
def holding(bench_name: str, resources: Iterable[str]) -> Iterator[None]:
    """Keeps every other labkit on this computer away. The system frees it if the process dies."""
    with ExitStack() as held:
        for resource in sorted({canonical(each) for each in resources}):
            try:
                held.enter_context(_lock(resource))
            except (Timeout, PermissionError):
                raise InstrumentError(
                    f"{bench_name} is in use: another labkit program holds {resource}. "
                    "Nothing was sent to it. Let that program finish, or stop it with Ctrl-C."
                ) from None
        yield
