"""Instruments over pyvisa, the benches built from them, and their simulators.

Nothing here knows the store.
"""
