"""Notices from the store."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {}
