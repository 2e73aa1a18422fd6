"""Whole jobs that join files, instruments, the store and the analysis. The commands call these."""
