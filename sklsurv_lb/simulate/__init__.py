"""Simulated studies, one for each design."""

from .cohorts import length_biased_sample, prevalent_cohort
from .competing import competing_cohort
from .drawing import Cohort
from .papers import dropout_trial, visit_study
from .windows import registry

__all__ = [
    "Cohort",
    "competing_cohort",
    "dropout_trial",
    "length_biased_sample",
    "prevalent_cohort",
    "registry",
    "visit_study",
]
