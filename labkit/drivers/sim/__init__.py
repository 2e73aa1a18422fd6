"""Simulated instruments that speak their wire protocols on loopback sockets, over one physical model."""
