"""Whole jobs, which join files, instruments, the store and the analysis.

`jobs` has one function for each command. The other modules hold the steps that those share.
"""
