"""Notices from processing, weighting, emissivity, glass, mirrors and materials."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {}
