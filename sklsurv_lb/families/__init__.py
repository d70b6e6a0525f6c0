"""The formulas of the parametric families.

Each is written as log T = log(scale) + sigma·W for a standard variable W, whose own shape, where it
has one, is ``q``. On that scale nothing depends on the unit of time.
"""

from .base import Family, Standard
from .elementary import Exponential, Gumbel, LogLogistic, LogNormal, Pareto, RoundedPareto, Weibull
from .gamma import Gamma, GeneralizedGamma
from .gompertz import FallingGompertz, Gompertz

__all__ = [
    "FALLING_GOMPERTZ",
    "FAMILIES",
    "Family",
    "Gompertz",
    "Gumbel",
    "Pareto",
    "RoundedPareto",
    "Standard",
]

FAMILIES: dict[str, Family] = {
    "exponential": Exponential(),
    "weibull": Weibull(),
    "lognormal": LogNormal(),
    "loglogistic": LogLogistic(),
    "gamma": Gamma(),
    "generalized_gamma": GeneralizedGamma(),
    "pareto": Pareto(),
    "gompertz": Gompertz(),
}
FALLING_GOMPERTZ = FallingGompertz()  # the formulas of Gompertz's family for a negative shape
