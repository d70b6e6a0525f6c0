"""Scores for held-out rows that are as biased as the training rows.

The population scores assume length-biased sampling. The others hold for any entry law.
"""

from .calibration import calibration_table, plot_calibration
from .competing import competing_log_likelihood, forward_cause_brier_score
from .conditional import conditional_concordance, held_out_log_likelihood, likelihood_times
from .forward import (
    forward_auc,
    forward_brier_score,
    forward_horizon,
    integrated_forward_brier_score,
)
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
    "calibration_table",
    "competing_log_likelihood",
    "conditional_concordance",
    "forward_auc",
    "forward_brier_score",
    "forward_cause_brier_score",
    "forward_horizon",
    "get_scorer",
    "held_out_log_likelihood",
    "integrated_brier_score",
    "integrated_forward_brier_score",
    "likelihood_times",
    "plot_calibration",
    "population_brier_score",
    "population_concordance",
    "population_weights",
]
