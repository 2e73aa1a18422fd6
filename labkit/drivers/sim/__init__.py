"""Simulated instruments that speak their wire protocols on loopback sockets.

All those of a bench share one physical model.
"""
