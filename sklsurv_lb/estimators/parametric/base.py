"""What the smooth models share: the sample, the fit's figures, hazards and the delta method."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...curve import check_probabilities
from ...exceptions import DataError, DataWarning, warn
from ...families.entry import Bias
from ...inputs.validation import check_number, check_times, check_weights
from ...plotting import draw_band, get_axes, line_style, plain_text
from ...solvers.base.newton import Maximum, invert_information, sandwich
from ...solvers.parametric.likelihood import Likelihood, Model, Sample
from ...target import ever_at_risk, field, half_step, intervals, is_event, length_biased, without
from ..base.estimator import interval_table
from ..base.linear import Design, LinearEstimator, row_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SmoothEstimator(LinearEstimator):
    """A model of `solvers.likelihood`, fitted by maximum likelihood.

    ``_point`` holds the intercept, the coefficients and then the rest, for X as it was given.
    """

    _point: Array
    _covariance: Array
    _first_seen = 0.0  # the first entry, where the fit conditions on it
    _last_seen = np.inf  # the last cutoff

    def _model(self) -> Model:
        """Return the fitted model, which gives ``_point`` its meaning."""
        raise NotImplementedError

    def _bias(self) -> Bias | None:
        """Return the function to which selection is proportional; None to condition on entry."""
        raise NotImplementedError

    @property
    def _needs_length_bias(self) -> bool:
        return self._bias() is not None

    @property
    def _takes(self) -> tuple[str, ...]:  # type: ignore[override]
        return () if self._needs_length_bias else ("cutoff",)

    def hazard(self, times: Any) -> Any:
        """Return the population's hazard, for a fit without covariates."""
        self._one_curve()
        asked = check_times(times)
        found = self._log_rate(self._point, np.empty((1, 0)), asked.ravel())
        return _exp(found).reshape(asked.shape)[()]

    @np.errstate(all="ignore")
    def predict_hazard(self, X: Any, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Return the hazard of each row at each time, with limits on the log scale.

        The columns are those of `predict_interval`. Without covariates X may be None.
        """
        check_number("level", level, 0, 1)
        X, times = self._checked(X), check_times(times).ravel()
        estimate = _exp(self._log_rate(self._point, X, times))
        se = self._standard_errors(lambda point: self._log_rate(point, X, times))
        factor = np.exp(special.ndtri((1 + level) / 2) * se)
        return row_table(times, estimate, estimate * se, estimate / factor, estimate * factor)

    @np.errstate(all="ignore")
    def quantile_interval(self, q: Any = 0.5, level: float = 0.95) -> pd.DataFrame:
        """Return quantiles (the median by default) with intervals on the log scale."""
        check_number("level", level, 0, 1)
        q = check_probabilities(q).ravel()
        estimate, nobody = self.quantile(q), np.empty((1, 0))
        # The error of log H at the quantile, over the slope of log H in log time.
        slope = estimate * self.hazard(estimate) / -np.log1p(-q)
        se = np.where((q > 0) & (q < 1), self._hazard_errors(estimate)(nobody, None)[0] / slope, 0)
        factor = np.exp(special.ndtri((1 + level) / 2) * se)
        return interval_table("q", q, estimate, estimate / factor, estimate * factor)

    def plot_hazard(
        self,
        ax: "Axes | None" = None,
        *,
        label: Any = None,
        X: Any = None,
        level: float | None = 0.95,
    ) -> "Axes":
        """Draw the population's hazard with its interval; with covariates, for each row of X."""
        check_is_fitted(self)
        if X is None:
            self._one_curve()
        times, ax = np.linspace(self._first_seen, self.time_range_[1], 400)[1:], get_axes(ax)
        table, name = (
            self.predict_hazard(X, times, level or 0.95),
            self._label() if label is None else label,
        )
        for row, part in table.groupby("row"):
            style, own = (
                line_style(len(ax.lines)),
                name if len(table) == len(times) else f"{name}, row {row}",
            )
            ax.plot(times, part["estimate"], label=plain_text(own), **style)
            if level is not None:
                highest = np.minimum(part["upper"], 2 * table["estimate"].max())
                draw_band(ax, times, part["lower"], highest, style["color"])
        ax.set(xlabel="Time from onset", ylabel="Hazard")
        ax.legend(frameon=False)
        return ax

    def _label(self) -> str:
        return type(self).__name__

    def _prepare(self, X: Array | None, y: Array, weight: Array) -> tuple[Sample, Design, float]:
        """Return the usable rows with weights of mean 1, their design, and the mean weight."""
        bias, used = self._bias(), weight > 0
        if bias is None:
            used &= ever_at_risk(y)
            if not (is_event(y) & used).any():
                raise DataError("There are no events, so the likelihood has no maximum.")
        elif field(y, "time") is not None:
            length_biased(y)
        (left, right, entry), cutoff = intervals(without(y, "cutoff")), field(y, "cutoff")
        if cutoff is not None:
            half = half_step(left[used], entry[used], cutoff[used])
            entry, cutoff = entry - half, cutoff + half
        if cutoff is not None and (shut := used & (cutoff == entry)).any():
            raise DataError(
                "entry equals cutoff in {rows}. A smooth law gives a window of no width no chance, "
                "and such rows say nothing: leave them out.",
                shut,
            )
        if (used & (right == 0)).any():
            raise DataError(
                "There is an event at time 0 in {rows}, which a smooth law cannot produce. If "
                "times were rounded down, give intervals with make_interval_target.",
                used & (right == 0),
            )
        design, unit = self._standardise(X, used, weight[used]), float(weight[used].mean())
        late = entry[used] if bias is None else None
        self._first_seen = 0.0 if late is None else max(float(late.min()), 0.0)
        sample = Sample(left[used], right[used], design.columns, weight[used] / unit, bias, late)
        sample = sample._replace(cutoff=None if cutoff is None else cutoff[used])
        self._last_seen = np.inf if cutoff is None else float(cutoff[used].max())
        if not (sample.left.any() or np.isfinite(sample.right).any()):
            raise DataError("No row has a time above 0, so there is nothing to fit.")
        return sample, design, unit

    def _record(
        self, data: Likelihood, found: Maximum, design: Design, unit: float, advice: str
    ) -> None:
        """Set the fitted attributes, from a maximum on the standardised design."""
        p, k, sample = len(design.centre), len(found.point), data.sample
        to_user = np.eye(k)
        to_user[0, 1 : p + 1] = -design.centre / design.spread
        to_user[1 : p + 1, 1 : p + 1] /= design.spread
        self._point, regular = to_user @ found.point, len(found.hessian)
        covariance = np.zeros((k, k))  # boundary estimates converge faster, and count as known
        covariance[-regular:, -regular:] = invert_information(found.hessian)
        with np.errstate(invalid="ignore"):
            if self.weight_kind == "survey":
                covariance = unit * sandwich(
                    covariance, data.row_scores(found.point), sample.weight**2
                )
            self._covariance = to_user @ covariance @ to_user.T / unit
        if not np.isfinite(self._covariance).all():
            self._covariance = np.diag(np.full(k, np.inf))
        self.coef_, self.covariance_ = (
            self._point[1 : p + 1],
            self._covariance[1 : p + 1, 1 : p + 1],
        )
        if regular < k:
            self.covariance_ = np.full((p, p), np.nan)

        exact = sample.left == sample.right
        value = found.value + design.ridge @ found.point[1 : p + 1] ** 2 / 2
        value -= sample.weight[exact] @ np.log(sample.left[exact])
        self.log_likelihood_ = float(unit * value)
        scale = unit if self.weight_kind == "counts" else 1.0  # survey weights have none
        self.aic_ = float(2 * k - 2 * scale * value)
        self.bic_ = float(k * np.log(scale * len(sample.weight)) - 2 * scale * value)
        self.time_range_ = (0.0, float(np.exp(sample.log_times.max())))
        cause = "" if found.converged else _unsurvived(sample) or self._diagnose(sample, found)
        self._record_fit(found, found.drift[1 : p + 1], advice, cause)
        if found.converged:
            self._check_extrapolation(design.centre)
            self._check_beyond_cutoff(design.centre)

    def _diagnose(self, sample: Sample, found: Maximum) -> str:
        """Name what the design leaves undetermined, if that is why there is no maximum."""
        centre = np.zeros((1, sample.columns.shape[1]))
        if not self._level(found.point, centre, np.array([self._last_seen]))[0, 0] > 0.1:
            return (
                f"The fit has nearly everybody fail after the last cutoff, {self._last_seen:g}: "
                "the share that fails by then is not identified. Use a simpler model, or "
                "EfronPetrosian for the curve among those who do."
            )
        if sample.entry is not None and sample.entry.max() > 0:
            first = np.quantile(sample.entry.clip(0), 0.1)
            spent = self._level(found.point, sample.columns, np.array([first]))
            if first > 0 and not np.quantile(spent, 0.9, method="higher") < 2:
                return (
                    f"The fit has many or all fail before time {first:g}, when few or none "
                    "had entered: the hazard before entry is not identified. Use a simpler model, "
                    "or DelayedEntryCox or IntervalCox."
                )
        return ""

    @np.errstate(all="ignore")
    def _check_extrapolation(self, centre: Array) -> None:
        if self._first_seen > 0 and not np.isnan(self.covariance_).any():
            row, first = centre[None], np.array([self._first_seen])
            hazard = self._level(self._point, row, first)[0, 0]
            if hazard <= 0.05:
                return
            factor = _exp(1.96 * self._hazard_errors(first)(row, None)[0, 0])
            if np.exp(-hazard) - np.exp(-hazard * factor) > 0.5 or hazard > 2:
                message = (
                    f"Nobody entered before time {first[0]:g}, so the hazard until then is not "
                    f"identified, and the fit's survival to it, {np.exp(-hazard):.2g}, is a guess. "
                    f"Predict with given={first[0]:g} or later."
                )
                warn(DataWarning(message))

    @np.errstate(all="ignore")
    def _check_beyond_cutoff(self, centre: Array) -> None:
        if self._last_seen < np.inf and not np.isnan(self.covariance_).any():
            row, last = centre[None], np.array([self._last_seen])
            hazard = self._level(self._point, row, last)[0, 0]
            least = hazard / _exp(1.96 * self._hazard_errors(last)(row, None)[0, 0])
            if np.exp(-least) > 0.5:
                message = (
                    f"No event after time {last[0]:g} could be seen, and the fit's survival to it, "
                    f"{np.exp(-hazard):.2g}, rests on the shape of the law alone. So do its median "
                    "and mean. EfronPetrosian gives the curve among those who fail by then."
                )
                warn(DataWarning(message))

    @np.errstate(all="ignore")
    def _level(self, point: Array, X: Array, times: Array) -> Array:
        """Return the cumulative hazard under any parameters."""
        model = self._model()
        w, _, q = model.position(point, X, times)
        return np.where(times > 0, 0.0 - model.family.log_sf(w, q), 0.0)

    @np.errstate(all="ignore")
    def _log_rate(self, point: Array, X: Array, times: Array) -> Array:
        """Return the log hazard under any parameters; at time 0, its value just after."""
        model, after = self._model(), np.maximum(times, 1e-100 * self.time_range_[1])
        w, slope, q = model.position(point, X, after)
        found = model.family.log_hazard(w, q) + np.log(slope / after)
        return np.where(times >= 0, found, -np.inf)

    def _hazard_errors(self, times: Array) -> Callable[[Array, Array | None], Array]:
        def errors(X: Array, given: Array | None) -> Array:
            def log_hazard(point: Array) -> Array:
                spent = 0.0 if given is None else self._level(point, X, given[:, None])
                return np.log(self._level(point, X, times) - spent)

            return self._standard_errors(log_hazard)

        return errors

    def _standard_errors(self, read: Callable[[Array], Array]) -> Array:
        if np.isnan(self.covariance_).any():
            raise DataError("Pareto coefficients are boundary estimates, with no Wald interval.")
        return self._delta_method(read)

    @np.errstate(all="ignore")
    def _delta_method(self, read: Callable[[Array], Array]) -> Array:
        """Return the standard errors of a function of the parameters."""
        if not self.converged_:
            return np.full(np.shape(read(self._point)), np.inf)
        # A small step along each independent axis of the covariance suits any scale of X.
        spread = np.sqrt(np.diag(self._covariance))
        spread[spread == 0] = 1.0
        variances, axes = np.linalg.eigh(self._covariance / np.outer(spread, spread))
        steps = 1e-5 * (spread[:, None] * axes * np.sqrt(np.maximum(variances, 0))).T
        slopes = ((read(self._point + step) - read(self._point - step)) / 2e-5 for step in steps)
        return np.sqrt(sum(np.nan_to_num(slope, posinf=0, neginf=0) ** 2 for slope in slopes))

    @np.errstate(all="ignore")
    def _biased_score(self, _: Any, X: Any, y: Array, sample_weight: Any) -> float:
        """Return the mean log-likelihood under the model's selection, for rows with no entry."""
        (left, right, _), weight = intervals(y), check_weights(sample_weight, len(y))
        sample = Sample(left, right, self._checked(X), weight / weight.sum(), self._bias())
        return float(Likelihood(self._model(), sample, np.zeros(0))(self._point)[0])


@np.errstate(over="ignore")
def _exp(values: Any) -> Any:
    return np.exp(values)


def _unsurvived(sample: Sample) -> str:
    """Name the span in which every event could lie, if there is one."""
    first, last = sample.left.max(), sample.right.min()
    if not first < last < np.inf:
        return ""
    return (
        f"Every event could lie between {first:g} and {last:g}, which nobody is known to survive, "
        "so the likelihood has no maximum."
    )
