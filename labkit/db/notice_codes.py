"""Keeping each notice's code beside its text.

The `warnings` and `notes` columns are plain lists of texts, which every release can read. The codes
go under one key of the metadata in the same row: a scan's `details`, or the `metadata` of a
campaign's `origin`. No checksum covers those, and an older labkit takes any key there.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from labkit.notices import Notice, as_notices, codes_of

_KEY = "labkit_notice_codes"


def with_codes(metadata: Mapping[str, Any], texts: Iterable[str]) -> dict[str, Any]:
    """The metadata to store beside these texts."""
    stored = without_codes(metadata)
    codes = codes_of(texts)
    if codes:
        stored[_KEY] = codes
    return stored


def without_codes(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Stored metadata as they were given."""
    return {key: value for key, value in stored.items() if key != _KEY}


def stored_notices(texts: Iterable[str], stored: Mapping[str, Any]) -> tuple[Notice, ...]:
    """Stored texts as notices. A text that has no code in `stored` is known by its wording."""
    return as_notices(texts, stored.get(_KEY))
