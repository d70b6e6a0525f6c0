"""A warning for figures that rest on the straight line across an innermost interval."""

from collections.abc import Callable

import numpy as np

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import DataWarning, notice, warn
from ...uncertainty import Estimates
from .conditional_curves import ConditionalCurves
from .estimation import Question

_LEAST_MASS = 0.1  # across a smaller fall, a straight line cannot be far out

# From rows and their times, to the ends of the innermost interval that each time is strictly
# inside. Both ends are 0 where there is none.
type Gaps = Callable[[Array, Array], tuple[Array, Array]]

define(
    "figure_between_visits",
    "The curve falls by {mass:.2f} between times {left:g} and {right:g}, and the data do not say "
    "when. A figure in between rests on a straight line, and its confidence interval does not "
    "allow for that.",
    "Give survival at those two times instead.",
)


def check_survival(
    gaps: Gaps, curves: ConditionalCurves, times: Array, lower: Array, upper: Array
) -> bool:
    """Warn, and say so, if the fall around some time dwarfs the width of survival's interval."""
    widths = np.reshape(upper - lower, (len(curves.rows), np.shape(times)[-1]))
    left, right = gaps(curves.rows, np.broadcast_to(times, widths.shape))
    mass = curves.survival(left) - curves.survival(right)
    is_wide = (mass > _LEAST_MASS) & (mass > 2 * widths)
    if is_wide.any():
        ends = {"left": left[is_wide][0], "right": right[is_wide][0]}
        warn(DataWarning(notice("figure_between_visits", mass=mass[is_wide][0], **ends)))
    return bool(is_wide.any())


def check_quantiles(gaps: Gaps, curves: ConditionalCurves, figures: Array) -> None:
    """Do the same for quantiles and their two limits, of shape (3, n_rows, n_quantiles)."""
    quantiles, first, last = np.where(np.isfinite(figures).all(axis=0), figures, 0.0)
    check_survival(gaps, curves, quantiles, curves.survival(last), curves.survival(first))


def check_answer(gaps: Gaps, question: Question, answer: Estimates) -> None:
    """Do the same for the survival and the medians of an answer, with one warning at most."""
    quantities, curves = question.quantities, question.curves
    shape = (3, len(curves.rows), len(quantities))
    figures = np.reshape([answer.estimate, answer.lower, answer.upper], shape)
    n_times = len(quantities.times)
    has_warned = check_survival(gaps, curves, quantities.times, *figures[1:, :, :n_times])
    if quantities.median and not has_warned:
        check_quantiles(gaps, curves, figures[:, :, [n_times]])
