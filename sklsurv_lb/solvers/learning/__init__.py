"""Numerics for the machine-learning estimators."""
