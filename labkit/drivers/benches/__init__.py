"""Benches: instruments working together on a scan."""
