"""Each family's formulas, under the name that `names.LISTINGS` gives it."""

from .base import Family
from .elementary import Exponential, LogLogistic, LogNormal, Pareto, Weibull
from .gamma import Gamma, GeneralizedGamma
from .gompertz import FallingGompertz, Gompertz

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
