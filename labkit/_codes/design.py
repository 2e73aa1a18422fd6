"""Notices from designs and collectors."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {}
