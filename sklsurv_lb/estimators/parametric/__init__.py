"""Parametric and spline models, fitted by the one likelihood."""

from .length_biased import ParametricLengthBiased as ParametricLengthBiased
from .spline import SplineSurvival as SplineSurvival
from .spline import compare_splines as compare_splines
from .survival import ParametricSurvival as ParametricSurvival
