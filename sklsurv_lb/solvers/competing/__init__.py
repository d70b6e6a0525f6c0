"""Numerics for competing risks."""
