"""Notices from reading campaigns, and from soiling losses and rates."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {}
