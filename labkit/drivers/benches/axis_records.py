"""Where labkit last left each stage. A counter that reads otherwise has been reset or moved."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

import platformdirs

from labkit.errors import FileError

SAME_DEG = 0.05


@dataclass(frozen=True)
class AxisRecord:
    """The counter reads between `from_deg` and `to_deg`, which differ only during a move.

    `is_stated` means that the controller has never been homed, and the operator's word stands in.
    The counter then reads `offset_deg` more than a homed one would. `is_lost` means that it was
    found reset, or that a search for home began and did not end. `zero_deg` is what the bench file
    said at the time.
    """

    from_deg: float
    to_deg: float
    offset_deg: float = 0.0
    is_stated: bool = False
    is_lost: bool = False
    zero_deg: float | None = None

    def allows(self, reading_deg: float) -> bool:
        low_deg, high_deg = sorted((self.from_deg, self.to_deg))
        return low_deg - SAME_DEG <= reading_deg <= high_deg + SAME_DEG


LOST = AxisRecord(0.0, 0.0, is_lost=True)


class AxisRecords:
    """The records of the bench that `identity` stands for. With None they are kept in memory."""

    def __init__(self, identity: str | None = None) -> None:
        self._records: dict[str, AxisRecord] = {}
        self._path: Path | None = None
        if identity is not None:
            folder = os.environ.get("LABKIT_CACHE") or platformdirs.user_state_dir(
                "labkit", appauthor=False
            )
            digest = hashlib.sha256(os.fsencode(identity)).hexdigest()[:32]
            self._path = Path(folder, "stages", f"{digest}.json")

    def load(self) -> None:
        """Another program may have used the bench since."""
        if self._path is None:
            return
        try:
            stored = json.loads(self._path.read_bytes())
            self._records = {part: AxisRecord(**record) for part, record in stored.items()}
        except FileNotFoundError:
            self._records = {}
        except (OSError, ValueError, TypeError, AttributeError):
            self._records = dict.fromkeys(("sample", "arm", "polariser"), LOST)

    def get(self, part: str) -> AxisRecord | None:
        return self._records.get(part)

    def put(self, part: str, record: AxisRecord) -> None:
        if self._records.get(part) == record:
            return
        self._records[part] = record
        if self._path is None:
            return
        content = json.dumps({name: asdict(each) for name, each in self._records.items()})
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            draft = self._path.with_suffix(".part")
            draft.write_text(content, encoding="ascii")
            draft.replace(self._path)
        except OSError as error:
            raise FileError(
                f"labkit cannot record where the stages are, in {self._path} ({error.strerror}). "
                "Set LABKIT_CACHE to a folder that you can write to."
            ) from error
