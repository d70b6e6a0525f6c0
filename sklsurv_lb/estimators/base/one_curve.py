"""The base of the estimators that put a confidence interval around one curve."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...curve import SurvivalCurve
from ...plotting import draw_band, draw_curve, get_axes
from .estimator import SurvivalEstimator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEPS_IN_A_BAND = 600


class CurveEstimator(SurvivalEstimator):
    """An estimator that can put a confidence interval around its one curve, and so plot it."""

    def confidence_interval(self, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Return ``estimate``, ``lower`` and ``upper`` for P(T > t), indexed by time."""
        raise NotImplementedError

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        label: Any = None,
        level: float | None = 0.95,
        **interval_options: Any,
    ) -> "Axes":
        """Draw the population's survival curve with its confidence interval.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Curves drawn on the same axes get different colours and dashes.
        label : str, optional
            For the legend.
        level : float or None, default=0.95
            None leaves out the interval.
        **interval_options
            Passed to ``confidence_interval``.

        Returns
        -------
        matplotlib.axes.Axes
        """
        curve = self._one_curve()
        first, last = self.time_range_
        times = np.linspace(first, last, 400)
        if (
            isinstance(curve, SurvivalCurve)
            and curve.lefts is None
            and len(curve.times) < _MOST_STEPS_IN_A_BAND
        ):
            times = np.unique(np.clip(np.append(curve.times, [first, last]), first, last))
        band = None if level is None else self.confidence_interval(times, level, **interval_options)
        ax = get_axes(ax)
        label = type(self).__name__ if label is None else label
        colour = draw_curve(ax, curve, (first, last), label)
        if band is not None:
            draw_band(ax, times, band["lower"], band["upper"], colour)
        return ax
