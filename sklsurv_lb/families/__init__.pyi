from .base import Family as Family
from .base import Standard as Standard
from .elementary import Gumbel as Gumbel
from .elementary import Pareto as Pareto
from .elementary import RoundedPareto as RoundedPareto
from .gompertz import Gompertz as Gompertz
from .registry import FALLING_GOMPERTZ as FALLING_GOMPERTZ
from .registry import FAMILIES as FAMILIES
