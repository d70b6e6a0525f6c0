"""Proportional hazards models with a free baseline."""

from .length_biased import LengthBiasedCox

__all__ = ["LengthBiasedCox"]
