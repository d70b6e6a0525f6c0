"""Proportional hazards models with a free baseline."""

from .delayed_entry import DelayedEntryCox
from .interval import IntervalCox
from .length_biased import LengthBiasedCox

__all__ = ["DelayedEntryCox", "IntervalCox", "LengthBiasedCox"]
