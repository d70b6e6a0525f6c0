"""The functions of a formula that differ from formulaic's own, or that R's users expect."""

from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_transform


def _centred(spline: Any) -> Any:
    """Leave out the constant from a spline's basis, because the baseline already has one."""

    @stateful_transform
    def centred_spline(x: Any, df: int | None = None, _state: Any = None, **options: Any) -> Any:
        return spline(x, df, _state=_state, **{"constraints": "center", **options})

    return centred_spline


@stateful_transform
def _natural_spline(x: Any, df: int | None = None, knots: Any = None, _state: Any = None) -> Any:
    """Return a basis for the same functions as R's ``ns``, whose knots are quantiles of x."""
    if "knots" in _state:
        knots = _state["knots"][1:-1]
    elif knots is None:
        knots = np.nanquantile(x, np.linspace(0, 1, (df or 1) + 1)[1:-1])
    return TRANSFORMS["cr"](x, knots=knots, constraints="center", _state=_state)


@stateful_transform
def _b_spline(x: Any, df: int | None = None, _state: Any = None, **options: Any) -> Any:
    """Return a B-spline basis that goes on beyond the fitted range, as R's does."""
    return TRANSFORMS["bs"](x, df, _state=_state, **{"extrapolation": "extend", **options})


FUNCTIONS = {
    "cr": _centred(TRANSFORMS["cr"]),
    "cc": _centred(TRANSFORMS["cc"]),
    "ns": _natural_spline,
    "bs": _b_spline,
    "factor": TRANSFORMS["C"],
    "sqrt": np.sqrt,
}
