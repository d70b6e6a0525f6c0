"""Numerics for the parametric and spline models."""
