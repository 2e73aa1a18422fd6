"""What the writer and the reader of labkit's own exports agree on."""

import re
from collections.abc import Mapping
from typing import Any

FORMAT_VERSION = 1
MARK = "# labkit export"
SIMULATED_MARK = "# SIMULATED data"
TRACE_MARK = "# trace"
# This row follows its trace's. Its cells join up to one JSON text.
ERRORS_MARK = "# uncertainty"
UNITS = {
    "reflectance": "fraction",
    "transmittance": "fraction",
    "absorptance": "fraction",
    "emissivity": "fraction",
    "unknown": "fraction",
    "absorbance": "absorbance",
}


# A unit in a trace's name is that of the file that it came from.
_UNIT_IN_NAME = re.compile(r"(?i)[(\[]\s*(%|percent|fraction|-)\s*[)\]]|%|\b(in )?percent\b")


def without_unit(name: str) -> str:
    """`T (%)` and `%T` are both T."""
    return " ".join(_UNIT_IN_NAME.sub(" ", name).split())


def value_heading(
    name: str, quantity: str, metadata: Mapping[str, Any], unit: str = "fraction"
) -> str:
    """The heading of a trace's values. It tells the unit to a person, and to any other program."""
    if metadata.get("raw_signal"):
        meaning = "raw signal"
    elif quantity == "absorbance":
        meaning = "absorbance"
    elif quantity == "unknown":
        meaning = f"value as {unit}"
    else:
        meaning = f"{quantity} as {unit}"
    return f"{name} [{meaning}]".strip()
