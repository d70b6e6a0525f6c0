"""The rows of the comparison with lifelines: the methods side by side, and their figures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from operator import methodcaller
from time import perf_counter
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from .._utils.messages import define
from .._utils.nesting import last_step
from .._utils.optional import import_lifelines
from .._utils.threads import ignoring_warnings
from .._utils.typing import Array
from ..curve import Curve, SurvivalCurve
from ..estimators.cox import DelayedEntryCox, IntervalCox, LengthBiasedCox
from ..estimators.nonparametric.product_limit import ProductLimit
from ..estimators.nonparametric.turnbull import ShenTurnbull
from ..estimators.nonparametric.vardi import VardiNPMLE
from ..estimators.parametric import ParametricLengthBiased, ParametricSurvival
from ..exceptions import DataError, DataWarning, collect_warnings, notice, warn
from ..inference.interval_logrank import IntervalLogRankTest
from ..inference.logrank import LogRankTest
from ..inference.ning import NingScoreTest
from ..inference.stationarity import StationarityTest
from ..inference.weights import on_rows
from ..metrics import Scorer
from ..target import Outcome
from .estimator import LifelinesEstimator
from .folds import fit_fold
from .from_entry import FromEntry

OURS = "sklsurv-lb"
LIFELINES = "lifelines"
# What a method allows for.
LENGTH_BIAS = "length bias"
ENTRY = "entry"
ANY_ENTRY = "any entry"  # the same, of our models, so that "entry" picks out one row of a figure
DEPENDENT_ENTRY = "dependent entry"
NOTHING = "nothing"
SMOOTH_TEST = "stationarity, smooth"

define("group_without_events", "Group {label!r} has no events, so its median means nothing.")


class Method(NamedTuple):
    """A model, with the three columns of the table that name it."""

    library: str
    name: str
    allows_for: str
    model: Any = None


class Row(NamedTuple):
    """A row of the table, with the warnings that its fit gave."""

    quantity: str
    of: Any
    method: Method
    value: float
    seconds: float
    warnings: list[Any]


class _AtMidpoints(LifelinesEstimator):
    """What is often done with intervals: the event is put in the middle of each."""

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, *_: Any, **__: Any) -> Self:
        return super().fit(X, Outcome.of(y).at_midpoints().y, sample_weight)


@dataclass(eq=False)
class Rows:
    """Fits each method to one sample, and gathers the ``rows`` and each group's ``curves``."""

    outcome: Outcome
    seed: int | None
    rows: list[Row] = field(default_factory=list)
    curves: dict[Any, dict[str, Curve]] = field(default_factory=dict)
    curve_labels: dict[str, str] = field(default_factory=dict)

    def add_medians(self, label: Any, is_member: Array) -> None:
        """Add one group's median by each method, and keep the first curve of each kind."""
        lifelines = import_lifelines()
        if self.outcome.is_interval:
            methods = [
                *self._ours(ParametricLengthBiased(), ShenTurnbull(), ParametricSurvival()),
                *self._theirs(lifelines.WeibullFitter),
                self._at_midpoints(lifelines.KaplanMeierFitter),
            ]
        else:
            methods = [*self._ours(VardiNPMLE(), ProductLimit())]
            methods += self._theirs(lifelines.KaplanMeierFitter)
        curves = self.curves[label] = {}
        for method in methods:
            # The group is chosen by weights, so that warnings name rows by their place in all of y.
            model, row = _timed("median", label, method, method.model.fit, None, self._y, is_member)
            if not self.outcome.event[is_member].any() and not self.outcome.is_current_duration:
                row = row._replace(
                    warnings=[DataWarning(notice("group_without_events", label=label))]
                )
            self.rows.append(row if model is None else row._replace(value=model.median_))
            kind = ENTRY if method.allows_for == ANY_ENTRY else method.allows_for
            if model is not None and kind not in curves:
                curves[kind] = self._plain_curve(model)
                name = f"lifelines' {method.name}" if method.library == LIFELINES else method.name
                self.curve_labels[kind] = name if kind != NOTHING else f"{name}, naive"

    def add_stationarity(self) -> None:
        """Add the two tests of steady onsets, where this target has them."""
        if self.outcome.entry is None or not StationarityTest.accepts.allows(self.outcome.kind):
            return
        paired, smooth = (
            StationarityTest(m, check_assumptions=False) for m in ("paired", "smooth")
        )
        method = Method(OURS, "StationarityTest", ENTRY)
        self._add_p_value("stationarity", method, lambda: paired.fit(self._y).test())
        if self.outcome.entered_late:
            method = Method(OURS, 'StationarityTest("smooth")', ENTRY)
            self._add_p_value(SMOOTH_TEST, method, lambda: smooth.fit(self._y).test())

    def add_group_tests(self, codes: Array) -> None:
        """Add the p-value of each test that the groups have the same survival."""
        outcome = self.outcome
        tests: list[tuple[Method, Callable[[], Any]]] = []
        if outcome.is_interval:
            method = Method(OURS, "IntervalLogRankTest", ENTRY)
            test = IntervalLogRankTest(random_state=self.seed)
            tests.append((method, lambda: test.fit(codes, self._y).test()))
        elif outcome.incident is None:
            tests.append((Method(OURS, "NingScoreTest", LENGTH_BIAS), lambda: self._ning(codes)))
        if outcome.entry is not None and not outcome.is_interval:
            method = Method(OURS, "LogRankTest", ENTRY)
            tests.append((method, lambda: LogRankTest().fit(codes, self._y).test()))
            cox = LifelinesEstimator(import_lifelines().CoxPHFitter())
            indicators = np.eye(codes.max() + 1)[codes, 1:]
            method = Method(LIFELINES, "CoxPHFitter likelihood ratio", ENTRY)
            tests.append(
                (method, lambda: cox.fit(indicators, self._y).fitter_.log_likelihood_ratio_test())
            )
        naive = outcome.at_midpoints() if outcome.is_interval else outcome
        log_rank = import_lifelines("statistics").multivariate_logrank_test
        name = "log-rank test, at midpoints" if outcome.is_interval else "log-rank test"
        method = Method(LIFELINES, name, NOTHING)
        tests.append((method, lambda: log_rank(naive.time, codes, naive.event)))
        for method, run in tests:
            self._add_p_value("equal groups", method, run)

    def add_regressions(
        self, X: pd.DataFrame, folds: list[Any], scorer: Scorer, *, from_entry: bool
    ) -> None:
        """Add the Cox models' coefficients, by covariate, and then every model's score."""
        lifelines = import_lifelines()
        if self.outcome.is_interval:
            cox = [*self._ours(IntervalCox()), self._at_midpoints(lifelines.CoxPHFitter)]
        else:
            cox = [*self._ours(LengthBiasedCox(), DelayedEntryCox())]
            cox += self._theirs(lifelines.CoxPHFitter)
        if from_entry:
            # A column of the user's that is called entry is renamed, to make room for ours.
            rename = FunctionTransformer(methodcaller("rename", columns={"entry": "entry (X)"}))
            model: Any = FromEntry(DelayedEntryCox())
            model = make_pipeline(rename, model) if "entry" in X else model
            cox.append(Method(OURS, "FromEntry(DelayedEntryCox)", DEPENDENT_ENTRY, model))
        coefficients = []
        for method in cox:
            fitted, row = _timed("log hazard ratio", None, method, method.model.fit, X, self._y)
            values = (
                pd.Series(np.nan, X.columns)
                if fitted is None
                else last_step(fitted)[0].summary()["coef"]
            )
            coefficients += [row._replace(of=name, value=coef) for name, coef in values.items()]
        self.rows += sorted(coefficients, key=lambda row: row.of)
        others = [*self._ours(ParametricLengthBiased(), ParametricSurvival())]
        for method in cox + others + self._theirs(lifelines.WeibullAFTFitter):
            if method[1:3] == ("CoxPHFitter", ENTRY) and self.outcome.entry is not None:
                method = method._replace(name="CoxPHFitter, baseline recomputed")
            arguments = (method.model, X, folds, scorer)
            result, row = _timed("score", "cross-validation", method, self._validate, *arguments)
            if result is not None:
                row = row._replace(value=result[0], seconds=result[1])
            self.rows.append(row)

    @property
    def _y(self) -> Array:
        return self.outcome.y

    @property
    def _without_length_bias(self) -> str:
        """What a method for any entry allows for here. Without entry times it is the usual one."""
        return ENTRY if self.outcome.entry is not None or self.outcome.is_interval else NOTHING

    def _ours(self, *models: Any) -> Iterator[Method]:
        """Yield those of this library's models that take the target."""
        for model in models:
            if model.accepts.allows(self.outcome.kind):
                allows_for = ANY_ENTRY if self._without_length_bias == ENTRY else NOTHING
                if model.accepts.assumes_length_bias:
                    allows_for = LENGTH_BIAS
                    model.set_params(check_assumptions=False)  # the verdict does that, once
                yield Method(OURS, type(model).__name__, allows_for, model)

    def _theirs(self, fitter: type) -> list[Method]:
        """Return one of lifelines' fitters with entry, if there is any, and without."""
        kinds = [self._without_length_bias] + [NOTHING] * (self.outcome.entry is not None)
        models = (LifelinesEstimator(fitter(), use_entry=kind == ENTRY) for kind in kinds)
        return [
            Method(LIFELINES, fitter.__name__, *pair) for pair in zip(kinds, models, strict=True)
        ]

    def _at_midpoints(self, fitter: type) -> Method:
        model = _AtMidpoints(fitter(), use_entry=False)
        return Method(LIFELINES, f"{fitter.__name__}, at midpoints", NOTHING, model)

    def _plain_curve(self, model: Any) -> SurvivalCurve:
        """Return a fit's curve as plain arrays, which any later release can open."""
        if isinstance(getattr(model, "curve_", None), SurvivalCurve):
            return model.curve_
        times = np.linspace(0, self.outcome.last_seen.max(), 201)
        return SurvivalCurve(times[1:], model.survival_function(times[1:]), times[:-1])

    def _add_p_value(self, of: str, method: Method, run: Callable[[], Any]) -> None:
        result, row = _timed("p-value", of, method, run)
        self.rows.append(row if result is None else row._replace(value=result.p_value))

    def _ning(self, codes: Array) -> Any:
        test = NingScoreTest(random_state=self.seed, check_assumptions=False)
        with collect_warnings() as caught:
            result = test.fit(codes, self._y).test()
        if any(warning.notice.code == "censoring_differs_between_groups" for warning in caught):
            # The rows are not exchangeable, so the permutation p-value does not hold.
            return test.set_params(method="bootstrap", n_resamples=999).fit(codes, self._y).test()
        for warning in caught:
            warn(warning)
        return result

    def _validate(
        self, model: Any, X: pd.DataFrame, folds: list[Any], scorer: Scorer
    ) -> tuple[float, float]:
        """Return the mean score over the folds, and the median time of a fit."""
        scores = []
        seconds = []
        for train, test in folds:
            begun = perf_counter()
            with on_rows(train):
                fitted = fit_fold(model, X, self.outcome, train)
            seconds.append(perf_counter() - begun)
            with on_rows(test):
                scores.append(scorer(fitted, X.iloc[test], self._y[test]))
        return float(np.mean(scores)), float(np.median(seconds))


def _timed(
    quantity: str, of: Any, method: Method, work: Callable[..., Any], *arguments: Any
) -> tuple[Any, Row]:
    """Return what some work gives, and its row without a value. A refusal is named in the row."""
    errors = import_lifelines("exceptions")
    result = reason = None
    # lifelines repeats its warning for each fold. Our own fit of the same columns says it once.
    with collect_warnings() as warnings, ignoring_warnings(errors.ConvergenceWarning):
        begun = perf_counter()
        try:
            result = work(*arguments)
        except errors.StatError:
            reason = "refuses: the curve collapses"
        except errors.ConvergenceError:
            reason = "does not converge"
        except DataError as error:
            reason = "refuses"
            warn(DataWarning(error.notice))
    if reason is not None:
        method = method._replace(name=f"{method.name} ({reason})")
    return result, Row(quantity, of, method, np.nan, perf_counter() - begun, warnings)
