"""Numerics for Cox's proportional hazards model."""
