"""The accelerated failure time model of a family, under any sampling."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...exceptions import DataError, DataWarning, warn
from ...families import FAMILIES
from ...families.distribution import Distribution
from ...inputs.validation import check_number, check_option
from ...solvers.parametric.accelerated import (
    AcceleratedTime,
    family_likelihood,
    fit_family,
    split_parameters,
)
from ...solvers.parametric.likelihood import Sample
from ..base.estimator import interval_table
from ..base.shapes import StretchedCurve
from .base import SmoothEstimator


class AcceleratedEstimator(StretchedCurve, SmoothEstimator):
    """T = T₀·exp(X·coef), with T₀ from the family named by ``distribution``."""

    _effect_label = "Log time ratio (positive: longer life)"
    distribution: str
    curve_: Distribution

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit as ``fit(y)``, or with covariates as ``fit(X, y)``."""
        X, y, weight = self._check_fit_input(X, y, sample_weight)
        check_option("distribution", self.distribution, FAMILIES)
        sample, design, unit = self._prepare(X, y, weight)
        self._check_design(y, weight)
        self._refuse_degenerate(sample)
        data = family_likelihood(FAMILIES[self.distribution], sample, design.ridge)
        found = fit_family(data, self.max_iter)
        point = found.point.copy()
        point[0] -= (design.centre / design.spread) @ point[1 : len(design.centre) + 1]
        if abs(point[0]) > 700 > abs(found.point[0]):
            raise DataError("The scale at covariates of zero overflows. Centre the columns of X.")
        self.curve_ = self._law(self.distribution, point)
        advice = f"The {self.distribution} likelihood may have no maximum: try another family."
        if self.distribution == "gompertz":
            advice = (
                "Gompertz's likelihood has no maximum unless the hazard rises: try the Weibull."
            )
        self._record(data, found, design, unit, advice)
        return self

    @property
    def distribution_(self) -> Any:
        """The population's law, at covariates of zero, as a frozen SciPy distribution."""
        return self.curve_.to_scipy()

    @property
    def params_(self) -> dict[str, float]:
        """The parameters of that law, by name."""
        return self.curve_.parameters

    @property
    def scale_(self) -> float:
        """The scale parameter, in the unit of time."""
        return self.curve_.scale

    @property
    def shape_(self) -> float | None:
        """The shape parameter; None for the exponential."""
        return self.curve_.shape

    @np.errstate(over="ignore")
    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the table of coefficients or, without covariates, `parameter_summary`."""
        if not self._has_covariates():
            return self.parameter_summary(level)
        if self.curve_.family == "pareto":
            warn(DataWarning("Pareto coefficients are boundary estimates, with no Wald interval."))
        table = self._coefficient_table(level)
        table["time_ratio"] = np.exp(self.coef_)
        return table

    @np.errstate(over="ignore")
    def parameter_summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the law's parameters with standard errors, and intervals on the log scale."""
        check_is_fitted(self)
        names = np.array(list(self.params_))
        signed = names == "skew"

        def logs(law: Distribution) -> Array:
            return np.array([v if k == "skew" else np.log(v) for k, v in law.parameters.items()])

        check_number("level", level, 0, 1)
        centre = logs(self.curve_)
        se = self._delta_method(lambda point: logs(self._law(self.curve_.family, point)))
        reach = special.ndtri((1 + level) / 2) * se
        if self.curve_.family == "pareto":
            se[0] = reach[0] = np.nan
        limits = (np.where(signed, v, np.exp(v)) for v in (centre, centre - reach, centre + reach))
        table = interval_table("parameter", names, *limits)
        table.insert(1, "se", se * np.where(signed, 1.0, table["estimate"]))
        return table

    def _check_design(self, y: Array, weight: Array) -> None:
        """Check what the sampling assumes."""

    def _label(self) -> str:
        return self.curve_.family

    def _model(self) -> AcceleratedTime:
        return AcceleratedTime(FAMILIES[self.curve_.family])

    def _log_time_ratio(self, X: Array) -> Array:
        return X @ self.coef_

    def _refuse_degenerate(self, sample: Sample) -> None:
        if self.distribution != "exponential" and np.ptp(sample.log_times) == 0:
            raise DataError(
                f"Every time is the same, so the shape of a {self.distribution} law cannot be "
                'estimated. Only distribution="exponential" can be fitted to 1 sample time.'
            )
        if self.distribution == "pareto" and not sample.right.min() < sample.left.max():
            raise DataError(
                "A Pareto law needs an event before the last time, for its lower bound."
            )

    @staticmethod
    def _law(name: str, point: Array) -> Distribution:
        """Return the law at covariates of zero. One that has run away is held at the edge."""
        coef, sigma, q = split_parameters(FAMILIES[name], np.clip(point, -700, 700))
        return Distribution.from_standard(name, coef[0], sigma, q)
