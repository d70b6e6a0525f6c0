"""Smooth models, fitted by the one likelihood."""

from .length_biased import ParametricLengthBiased
from .spline import SplineSurvival, compare_splines
from .survival import ParametricSurvival

__all__ = ["ParametricLengthBiased", "ParametricSurvival", "SplineSurvival", "compare_splines"]
