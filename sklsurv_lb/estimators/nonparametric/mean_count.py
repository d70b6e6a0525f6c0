"""The mean cumulative count of an event that can happen more than once."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.stored import Stored
from ...diagnostics.support import Support
from ...exceptions import DataError, DataWarning, Remedy, notice, warn
from ...inputs.calls import sort_arguments
from ...inputs.ties import snap
from ...inputs.validation import check_number, check_times
from ...plotting import draw_band, get_axes, line_style, plain_text
from ...solvers.base.martingales import RowsAtRisk
from ...solvers.base.risk_sets import life_table
from ...target import Accepts, Outcome
from ...target.pieces import overlapping
from ...uncertainty import Correction, SamplingUnits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_TO_DOUBT = 10  # subjects with an event

define(
    "mean_count_needs_subjects",
    "The variance of a mean count depends on which rows belong to one subject.",
    Remedy("Name each row's subject in the target, with {setting}.", argument="subject"),
)
define(
    "cluster_rows_overlap",
    "Rows of one cluster are at risk together, as in {rows}, so they count as different subjects.",
    Remedy(
        "Name the subjects in the target with {setting}, and give each row its entry.", "subject"
    ),
)
define(
    "follow_up_ends_at_last_event",
    "Nobody is followed beyond their last event. If the rows list only events, the time without "
    "any is missing, and the mean count is too high.",
    "Add a row without an event for each subject, from any last event to the end of follow-up.",
)
define(
    "count_after_follow_up",
    "Follow-up ends at {last:g}, so the count at {time:g} leaves out all later events.",
)


class MeanCumulativeCount(Stored):
    """The mean number of recurrent events a subject, with delayed entry.

    It is the Nelson-Aalen estimate, Σ events/at risk, with the variance by subject of Lawless and
    Nadeau (1995), which assumes nothing of how a subject's events depend on one another. Each row
    is a span (entry, time] that ends in an event or in none. Death counts as censoring, so where it
    is common this is the count of a subject who stays alive.

    Parameters
    ----------
    start : float, optional
        Count only the events after this time.

    Attributes
    ----------
    time_range_ : tuple of float
        From the first entry, or ``start``, to the end of follow-up.

    See Also
    --------
    DelayedEntryCox : Cox's model under left truncation.
    person_years : Events, person-time and rates by bands of time.

    References
    ----------
    * Lawless and Nadeau (1995). Some simple robust methods for the analysis of recurrent events.
      *Technometrics*.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb import MeanCumulativeCount, make_target
    >>> y = make_target([2, 5, 6] * 10, [1, 1, 0] * 10, entry=[0, 2, 0] * 10)
    >>> subject = np.repeat(np.arange(20), [2, 1] * 10)
    >>> MeanCumulativeCount().fit(y, cluster=subject).mean_count([2, 5])["estimate"].tolist()
    [0.5, 1.0]
    """

    accepts = Accepts(start_stop=True)
    _correction = Correction()  # for few subjects or clusters

    def __init__(self, *, start: float | None = None) -> None:
        self.start = start

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Estimate the mean count, as ``fit(y)`` for a target with ``subject``.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            Ignored. It may be left out.
        y : target of shape (n_rows,)
            The outcomes, from `make_target`.
        sample_weight : array-like of shape (n_rows,), optional
            Sampling weights. Even whole numbers give no more subjects than those named.
        cluster : array-like of shape (n_rows,), optional
            Each row's subject, or a larger unit such as the family.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        self.__dict__.pop("time_range_", None)
        outcome = self.accepts.check(
            Outcome.of(sort_arguments(X, y)[1], sample_weight, cluster, sampling_strata), self
        )
        if outcome.cluster is not None and not outcome.has_subjects:
            overlaps = overlapping(outcome.cluster, outcome.at_risk_from, outcome.time)
            if overlaps.any():
                warn(DataWarning(notice("cluster_rows_overlap", rows=overlaps)))
        elif not outcome.has_subjects:
            raise DataError(notice("mean_count_needs_subjects"))
        if self.start is not None:
            check_number("start", self.start, allow_low=True)
        used = outcome.usable_rows()
        if _ends_at_last_events(outcome.take(used)):
            warn(DataWarning(notice("follow_up_ends_at_last_event")))
        if self.start is not None:
            outcome = outcome.given_survival_to(self.start)
        outcome = outcome.take(used & (outcome.weight > 0))
        units = SamplingUnits.of(outcome, "survey")
        columns = (outcome.time, outcome.event, outcome.at_risk_from, outcome.weight)
        table = life_table(*columns)
        rows = RowsAtRisk(table.times, *columns, units.squares())
        influence = rows.integral(1 / table.at_risk, table.hazard)
        self._table = np.array(table)
        self._correction = units.checked_correction()
        variance = rows.cross_moment(influence, influence).clip(0)
        self._variance = self._correction.standard_errors(variance)
        support = Support.of(outcome, survey=True)
        self.time_range_ = (float(support.first[0]), float(support.last[0]))
        fragility = support.fragility()
        if fragility is not None:
            warn(DataWarning(fragility))
        return self

    def mean_count(self, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Return the mean number of events by each time, with its interval on the log scale.

        Parameters
        ----------
        times : array-like of shape (n_times,)
            Times from onset.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are ``estimate``, ``se``, ``lower`` and ``upper``, indexed by time.
        """
        check_is_fitted(self)
        z = self._correction.critical_value(level)
        times = check_times(times).ravel()
        last = self.time_range_[1]
        if times.max(initial=0) > last * (1 + 1e-9):
            warn(DataWarning(notice("count_after_follow_up", time=times.max(), last=last)))
        knots, events, at_risk = self._table
        step = np.searchsorted(knots, snap(times, knots), side="right")
        count = np.append(0.0, np.cumsum(events / at_risk))[step]
        se = np.sqrt(np.append(0.0, self._variance))[step]
        factor = np.exp(z * se / np.where(count > 0, count, 1))
        columns = {"estimate": count, "se": se, "lower": count / factor, "upper": count * factor}
        return self._correction.noted(pd.DataFrame(columns, pd.Index(times, name="time")))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the risk set, the events and `mean_count` at each event time.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are ``at_risk``, ``events``, ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        check_is_fitted(self)
        times, events, at_risk = self._table
        table = self.mean_count(times, level)
        return table.assign(at_risk=at_risk, events=events)[["at_risk", "events", *table]]

    def plot(
        self, ax: "Axes | None" = None, *, label: Any = None, level: float | None = 0.95
    ) -> "Axes":
        """Draw the mean count with its confidence interval.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Curves drawn on the same axes get different colours and dashes.
        label : str, optional
            The name in the legend.
        level : float or None, default=0.95
            The coverage of the confidence interval. None leaves it out.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        times = np.union1d(self._table[0], self.time_range_)
        table = self.mean_count(times, 0.95 if level is None else level)
        ax = get_axes(ax)
        style = line_style(len(ax.lines))
        name = None if label is None else plain_text(label)
        ax.step(times, table["estimate"], where="post", label=name, **style)
        if level is not None:
            draw_band(ax, times, table["lower"], table["upper"], style["color"])
        ax.set(xlabel="Time from onset", ylabel="Mean number of events")
        if label is not None:
            ax.legend(frameon=False, loc="upper left")
        return ax


def _ends_at_last_events(outcome: Outcome) -> bool:
    """Say whether each subject who has events leaves at the last, and not after a set number."""
    subject = outcome.together if outcome.subject is None else outcome.subject
    if subject is None:
        return False
    events = pd.Series(outcome.event).iloc[np.argsort(outcome.time)]
    by_subject = events.groupby(subject[events.index]).agg(["sum", "last"])
    by_subject = by_subject[by_subject["sum"] > 0]
    are_many = len(by_subject) >= _FEWEST_TO_DOUBT
    return bool(are_many and by_subject["last"].all() and by_subject["sum"].nunique() > 1)
