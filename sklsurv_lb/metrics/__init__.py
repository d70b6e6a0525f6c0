"""Scores for held-out rows that are as biased as the training rows.

The population scores assume length-biased sampling. The conditional ones hold for any entry law.
"""

from .conditional import conditional_concordance, held_out_log_likelihood, likelihood_times
from .population import (
    brier_times,
    integrated_brier_score,
    population_brier_score,
    population_concordance,
    population_weights,
)
from .selection import EventStratifiedKFold, Scorer, get_scorer

__all__ = [
    "EventStratifiedKFold",
    "Scorer",
    "brier_times",
    "conditional_concordance",
    "get_scorer",
    "held_out_log_likelihood",
    "integrated_brier_score",
    "likelihood_times",
    "population_brier_score",
    "population_concordance",
    "population_weights",
]
