"""Proportional hazards models with a free baseline."""

from .delayed_entry import DelayedEntryCox
from .interval import IntervalCox
from .length_biased import LengthBiasedCox
from .tuned import DelayedEntryCoxCV

__all__ = ["DelayedEntryCox", "DelayedEntryCoxCV", "IntervalCox", "LengthBiasedCox"]
