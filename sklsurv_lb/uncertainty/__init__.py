"""What is independent of what, and the standard errors and intervals that follow from it."""

from .correction import Correction as Correction
from .estimates import Estimates as Estimates
from .quantities import Quantities as Quantities
from .units import SamplingUnits as SamplingUnits
