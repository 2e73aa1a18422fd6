"""What the writer and the reader of labkit's own exports agree on."""

from collections.abc import Mapping
from typing import Any

FORMAT_VERSION = 1
MARK = "# labkit export"
TRACE_MARK = "# trace"
UNITS = {
    "reflectance": "fraction",
    "transmittance": "fraction",
    "absorptance": "fraction",
    "emissivity": "fraction",
    "unknown": "fraction",
    "absorbance": "absorbance",
}


def value_heading(name: str, quantity: str, metadata: Mapping[str, Any]) -> str:
    """The heading of a trace's values. It tells the unit to a person, and to any other program."""
    if metadata.get("raw_signal"):
        meaning = "raw signal"
    elif quantity == "absorbance":
        meaning = "absorbance"
    elif quantity == "unknown":
        meaning = "value as fraction"
    else:
        meaning = f"{quantity} as fraction"
    return f"{name} [{meaning}]".strip()
