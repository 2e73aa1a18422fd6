"""Notices from a capture."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {}
