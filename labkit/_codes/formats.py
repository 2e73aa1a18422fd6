"""Notices from the readers of particular makers' formats."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {}
