"""Campaign files: the open database's workbooks, and the tables that technicians type."""

from labkit.formats.campaigns.reading import read_campaign

__all__ = ["read_campaign"]
