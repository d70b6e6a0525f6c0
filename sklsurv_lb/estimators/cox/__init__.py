"""Proportional hazards models with a free baseline."""

from .delayed_entry import DelayedEntryCox
from .length_biased import LengthBiasedCox

__all__ = ["DelayedEntryCox", "LengthBiasedCox"]
