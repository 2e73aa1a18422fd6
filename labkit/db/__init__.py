"""The store: one SQLite file of samples, scans, original files and saved results."""

from labkit.db.store import Store

__all__ = ["Store"]
