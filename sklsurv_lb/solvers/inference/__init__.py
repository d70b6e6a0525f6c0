"""Numerics for hypothesis tests and scores."""
