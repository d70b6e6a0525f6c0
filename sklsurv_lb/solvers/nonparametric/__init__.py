"""Numerics for the nonparametric estimators of a survival curve."""
