"""Functions that learn from a whole column: summaries, scaling, polynomials and splines.

Each learns once, from the training rows and their weights, into a ``state`` of plain numbers.
Whole weights give what repeated rows would. formulaic builds the bases from the states.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._utils.typing import Array
from .syntax import Refusal
from .values import Basis, Numbers

MOST_COLUMNS = 100  # of one basis


class Sample(NamedTuple):
    """A column's training values that are not missing, and how many subjects each stands for."""

    values: Array
    weight: Array

    @classmethod
    def of(cls, values: Array, weight: Array) -> "Sample":
        """Leave out the rows that are missing or have no weight."""
        used = ~np.isnan(values) & (weight > 0)
        if not used.any():
            raise Refusal("there are no values to learn from.")
        return cls(values[used], weight[used])

    def within(self, low: float, high: float) -> "Sample":
        """Return the rows in a range."""
        return Sample.of(self.values, self.weight * ((self.values >= low) & (self.values <= high)))

    def mean(self) -> float:
        """Return the mean."""
        return float(np.average(self.values, weights=self.weight))

    def variance(self, ddof: float = 1, *, about: float | None = None) -> float:
        """Return the mean square about the mean or another centre, on n − ``ddof``."""
        centre = self.mean() if about is None else about
        return float(self.weight @ (self.values - centre) ** 2 / (self.weight.sum() - ddof))

    def quantile(self, q: Any = 0.5) -> Any:
        """Return quantiles by R's and NumPy's default rule, as of the repeated rows."""
        q = np.asarray(q, float)
        if not ((q >= 0) & (q <= 1)).all():
            raise Refusal("a quantile must be between 0 and 1.")
        order = np.argsort(self.values)
        values = self.values[order]
        ends = np.cumsum(self.weight[order]).round(8)  # thirds of a subject must add up to one
        place = q * (ends[-1] - 1)
        below, above = (
            values[np.searchsorted(ends, np.floor(place) + step, "right").clip(max=len(ends) - 1)]
            for step in (0, 1)
        )
        return np.where(q == 1, values[-1], below + (above - below) * (place % 1)).tolist()


def _deviation(sample: Sample, *, ddof: float = 1) -> float:
    return float(np.sqrt(sample.variance(ddof)))


# As methods, and as R's functions. NumPy's have other defaults: see `summary`.
SUMMARIES: dict[str, Callable[..., Any]] = {
    "min": lambda sample: float(sample.values.min()),
    "max": lambda sample: float(sample.values.max()),
    "mean": Sample.mean,
    "average": Sample.mean,
    "sum": lambda sample: float(sample.weight @ sample.values),
    "median": lambda sample: sample.quantile(),
    "quantile": Sample.quantile,
    "percentile": lambda sample, q: sample.quantile(np.divide(q, 100)),
    "var": lambda sample, *, ddof=1: sample.variance(ddof),
    "std": _deviation,
    "sd": _deviation,
}


def summary(name: str) -> Callable[..., Any] | None:
    """Return the summary of this name, such as ``np.nanmedian`` or ``.std``, if it is one."""
    if name.startswith("np."):
        name = name.removeprefix("np.").removeprefix("nan")
        if name in ("var", "std"):
            return partial(SUMMARIES[name], ddof=0)
    return SUMMARIES.get(name.removeprefix("."))


# Each transform takes the rows' values, the state, and while it learns, the training sample.


def _scale(
    x: Array,
    state: dict[str, Any],
    sample: Sample | None,
    center: Any = True,
    scale: Any = True,
    ddof: float = 1,
) -> Numbers:
    if sample is not None:
        state["center"] = sample.mean() if center is True else center or None
        if scale is True:
            scale = np.sqrt(sample.variance(ddof, about=state["center"] or 0.0))
        state["scale"] = None if scale is False else float(scale)
    centred = x if state["center"] is None else x - state["center"]
    return Numbers(centred if state["scale"] is None else centred / state["scale"])


def _standardize(
    x: Array,
    state: dict[str, Any],
    sample: Sample | None,
    center: Any = True,
    rescale: Any = True,
    ddof: float = 0,
) -> Numbers:
    return _scale(x, state, sample, center, rescale, ddof)


def _polynomial(
    x: Array, state: dict[str, Any], sample: Sample | None, degree: int = 1, raw: bool = False
) -> Basis:
    _check_width(degree)
    if raw:
        return Basis(x[:, None] ** np.arange(1, degree + 1), list(range(degree)))
    if sample is not None:
        if len(np.unique(sample.values)) <= degree:
            raise Refusal("a polynomial needs more distinct values than its degree.")
        # The three-term recurrence of polynomials that are orthogonal under the weights.
        values, weight = sample
        means, norms = state["alpha"], state["norms2"] = {}, {}
        previous, current = np.zeros(len(values)), np.ones(len(values))
        for k in range(degree + 1):
            norms[k] = float(weight @ current**2)
            means[k] = float(weight @ (values * current**2)) / norms[k]
            ratio = norms[k] / norms[k - 1] if k else 0.0
            previous, current = current, (values - means[k]) * current - ratio * previous
    return Basis(np.asarray(_formulaic("poly")(x, degree, _state=state)), [*range(1, degree + 1)])


def _b_spline(
    x: Array,
    state: dict[str, Any],
    sample: Sample | None,
    df: int | None = None,
    *,
    knots: Any = None,
    degree: int = 3,
    include_intercept: bool = False,
    **options: Any,
) -> Basis:
    """Return a B-spline basis that goes on beyond the fitted range, as R's does."""
    _check_width(df or 1, degree + 1, np.size(knots) or 1)
    options = {"extrapolation": "extend", **options}
    options |= {"degree": degree, "include_intercept": include_intercept}
    if sample is not None:
        bounds = _bounds(sample, options)
        if df and knots is None and df >= degree + include_intercept:
            inside = sample if options["extrapolation"] == "extend" else sample.within(*bounds)
            knots, df = _inner_quantiles(inside, df - degree - include_intercept), None
        knots = None if knots is None else sorted(np.ravel(knots).tolist())
        _formulaic("bs")(sample.values, df, knots=knots, _state=state, **options)
    basis = _basis("bs", x, state, options)
    return replace(basis, spans_intercept=include_intercept)


def _cubic_spline(
    name: str,
    x: Array,
    state: dict[str, Any],
    sample: Sample | None,
    df: int | None = None,
    *,
    knots: Any = None,
    constraints: Any = "center",
    **options: Any,
) -> Basis:
    """Return a natural or cyclic spline. It is centred, since the baseline has a constant."""
    _check_width(df or 1, np.size(knots) or 1)
    if sample is not None:
        knots = None if knots is None else np.ravel(knots)
        _formulaic(name)(
            sample.values, df, knots=knots, constraints=constraints, _state=state, **options
        )
        if constraints == "center":  # about the weighted mean of each of the free functions
            free = _basis(name, sample.values, state | {"constraints": None}, options)
            state["constraints"] = np.average(free.values, 0, sample.weight)[None]
    return replace(_basis(name, x, state, options), is_centred=constraints == "center")


def _natural_spline(
    x: Array, state: dict[str, Any], sample: Sample | None, df: int | None = None, knots: Any = None
) -> Basis:
    """Return a basis for the same functions as R's ``ns``, whose knots are quantiles of x."""
    _check_width(df or 1)
    if sample is not None and knots is None:
        if df in (None, 1):
            raise Refusal("it is a straight line. Give a df of 2 or more, or the variable alone.")
        knots = _inner_quantiles(sample, (df or 1) - 1)
        if len({*knots, sample.values.min(), sample.values.max()}) < len(knots) + 2:
            state["has_tied_knots"] = True
    try:
        return _cubic_spline("cr", x, state, sample, knots=knots)
    except ValueError:
        if not state.get("has_tied_knots"):
            raise
        raise Refusal(
            "so many values are tied that its knots coincide. Lower its df or, in place of df, "
            "give knots=[...] between the least value and the greatest."
        ) from None


TRANSFORMS: dict[str, Callable[..., Numbers | Basis]] = {
    "scale": _scale,
    "center": partial(_scale, scale=False),
    "standardize": _standardize,
    "poly": _polynomial,
    "bs": _b_spline,
    "ns": _natural_spline,
    "cr": partial(_cubic_spline, "cr"),
    "cc": partial(_cubic_spline, "cc"),
    "cs": partial(_cubic_spline, "cs", constraints=None),
}


SCALINGS = ("scale", "center", "standardize")


def scale_columns(
    name: str,
    basis: Basis,
    state: dict[str, Any],
    weight: Array | None,
    *arguments: Any,
    **options: Any,
) -> Basis:
    """Apply one of the `SCALINGS` to each column of a basis."""
    if weight is not None:
        states: list[dict[str, Any]] = [{} for _ in basis.fields]
        for x, kept in zip(basis.values.T, states, strict=True):
            TRANSFORMS[name](x, kept, Sample.of(x, weight), *arguments, **options)
        state["center"] = np.array([kept["center"] or 0.0 for kept in states])
        state["scale"] = np.array([kept["scale"] or 1.0 for kept in states])
    return Basis(_scale(basis.values, state, None).values, list(range(len(basis.fields))))


def _formulaic(name: str) -> Any:
    from formulaic.transforms import TRANSFORMS

    return TRANSFORMS[name]


def _basis(name: str, x: Array, state: dict[str, Any], options: dict[str, Any]) -> Basis:
    known = np.isfinite(x)
    columns = _formulaic(name)(np.where(known, x, state["lower_bound"]), _state=state, **options)
    values = np.column_stack(list(columns.values()))
    return Basis(np.where(known[:, None], values, np.nan), list(columns))


def _bounds(sample: Sample, options: dict[str, Any]) -> tuple[float, float]:
    low, high = options.get("lower_bound"), options.get("upper_bound")
    return (
        sample.values.min() if low is None else low,
        sample.values.max() if high is None else high,
    )


def _inner_quantiles(sample: Sample, n_knots: int) -> list[float]:
    return sample.quantile(np.linspace(0, 1, n_knots + 2)[1:-1])


def _check_width(*widths: Any) -> None:
    if not all(isinstance(width, int) and 1 <= width <= MOST_COLUMNS for width in widths):
        raise Refusal(
            f"its df, degree or number of knots must be a whole number from 1 to {MOST_COLUMNS}."
        )
