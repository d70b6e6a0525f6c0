"""Cox's proportional hazards model, with a baseline of free shape."""

from .delayed_entry import DelayedEntryCox as DelayedEntryCox
from .interval import IntervalCox as IntervalCox
from .length_biased import LengthBiasedCox as LengthBiasedCox
from .tuned import DelayedEntryCoxCV as DelayedEntryCoxCV
