"""What a capture is given by its caller, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from labkit.errors import Cancelled, naming_arguments
from labkit.notices import Judged
from labkit.spectrum import Progress
from labkit.workflows.arguments import Cancel
from labkit.workflows.measuring.guide import Prompt


@dataclass(frozen=True, kw_only=True)
class Point:
    """One measured point, as an `on_point` callback gets it.

    `role` is `dark`, `reference` or `sample`. A sample's `value` and `sigma` are corrected
    fractions, and the others' are the detector's raw signal. A flagged point has no value. If the
    check of the reference then finds drift, the stored scan has that taken out too.
    """

    scan_id: int
    name: str
    role: str
    wavelength_nm: float
    scatter_angle_deg: float | None
    value: float | None
    sigma: float | None
    flag: str


OnPoint = Callable[[Point], object]


@dataclass(frozen=True)
class Captured(Judged):
    """The ids of the sample's scans, and of the dark and reference scans that they used."""

    scan_ids: tuple[int, ...]
    baseline_ids: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()


class CaptureInterrupted(KeyboardInterrupt):
    """Ctrl-C, after the bench was made safe and the points were stored."""

    def __init__(self, message: str, captured: Captured) -> None:
        super().__init__(message)
        self.captured = captured

    def __str__(self) -> str:
        return naming_arguments(super().__str__())


class CaptureCancelled(Cancelled):
    """The `cancel` callback stopped it. The bench is safe, and `captured` names the scans."""

    def __init__(self, message: str, captured: Captured) -> None:
        super().__init__(message)
        self.captured = captured


@dataclass(frozen=True, kw_only=True)
class Callbacks:
    prompt: Prompt | None
    progress: Progress
    on_point: OnPoint | None
    cancel: Cancel | None
