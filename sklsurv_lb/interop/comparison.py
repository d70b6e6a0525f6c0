"""This library's estimates and tests beside lifelines', on the same rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.model_selection import cross_val_score

from .._utils.optional import import_lifelines
from .._utils.typing import Array
from ..curve import Curve
from ..diagnostics.length_bias import check_length_bias
from ..estimators.cox import LengthBiasedCox
from ..estimators.nonparametric.vardi import VardiNPMLE
from ..estimators.parametric import ParametricLengthBiased
from ..exceptions import collect_warnings, warn
from ..inference.logrank import LogRankTest
from ..inference.ning import NingScoreTest
from ..inference.stationarity import StationarityTest
from ..inputs.covariates import Encoding, as_table
from ..inputs.validation import check_aligned, check_labels
from ..metrics import EventStratifiedKFold, get_scorer
from ..plotting import draw_curve, get_axes, line_style
from ..target import check_target, length_biased, refuse_fields
from .estimator import LifelinesEstimator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("quantity", "of", "library", "method", "allows_for", "value")
_OURS, _THEIRS = "sklsurv-lb", "lifelines"
_DASHES = {"length bias": "-", "entry": "--", "nothing": ":"}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare_with_lifelines` returns. It prints as its table."""

    _rows: list[tuple[Any, ...]]
    _curves: dict[Any, dict[str, Curve]]
    _last_time: float

    @property
    def table(self) -> pd.DataFrame:
        """A row a figure. ``allows_for`` is "length bias", "entry" or "nothing"."""
        return pd.DataFrame(self._rows, columns=_COLUMNS)

    def summary(self) -> pd.DataFrame:
        """Return `table`."""
        return self.table

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each group's curves: a colour for the group, and dashes for the method."""
        ax = get_axes(ax)
        names = {"length bias": "VardiNPMLE", "entry": "lifelines with entry"}
        for index, (group, curves) in enumerate(self._curves.items()):
            for allows, curve in curves.items():
                label = f"{group}: {names.get(allows, 'lifelines, naive')}"
                style = line_style(index) | {"linestyle": _DASHES[allows]}
                draw_curve(ax, curve, (0, self._last_time), label, **style)
        return ax

    def __repr__(self) -> str:
        return self.table.to_string(index=False, float_format="{:.4g}".format)

    def _repr_html_(self) -> str:
        table = self.table.to_html(index=False, float_format="{:.4g}".format)
        return f'<div class="tex2jax_ignore">{table}</div>'


def compare_with_lifelines(
    y: Any,
    groups: Any = None,
    X: Any = None,
    *,
    cv: int = 5,
    random_state: int | None = None,
    check_assumptions: bool = True,
) -> Comparison:
    """Analyse a length-biased sample here, and with lifelines both naively and with entry.

    The table has each group's median, the stationarity check and the group tests. With ``X`` it
    adds Cox coefficients and cross-validated scores (minus the population's integrated Brier
    score). lifelines' log-rank test ignores entry, so it is listed as naive only; its test with
    entry is the likelihood ratio of a Cox model.

    Parameters
    ----------
    y : target
        Right-censored. Without entry there are no delayed-entry rows, and ``X`` can be used only if
        nobody is censored.
    groups : array-like, optional
    X : table, optional
        A factor gets a coefficient for each level after the first.
    cv : int
        The number of folds.
    random_state : int or None
        For the folds and the permutations.
    check_assumptions : bool
        Warn when the entry times clearly contradict length bias.
    """
    check_aligned(y=y, groups=groups, X=X)
    lifelines, y = import_lifelines(), refuse_fields(check_target(y), "lifelines")
    time, _, entry = length_biased(y)
    codes, labels = check_labels(["all"] * len(y) if groups is None else groups, len(y))
    if check_assumptions:
        check_length_bias(y, "This comparison", 'the rows that allow for "entry"', codes=codes)
    ways = {"nothing": False} if entry is None else {"entry": True, "nothing": False}
    rows: list[tuple[Any, ...]] = []
    curves: dict[Any, dict[str, Curve]] = {}
    with collect_warnings() as caught:
        for code, label in enumerate(labels):
            member = codes == code  # as weights, so that warnings name the rows of y
            own = VardiNPMLE(check_assumptions=False).fit(None, y, member)
            curves[label] = {"length bias": own.curve_}
            rows.append(("median", label, _OURS, "VardiNPMLE", "length bias", own.median_))
            for allows, use_entry in ways.items():
                model = LifelinesEstimator(lifelines.KaplanMeierFitter(), use_entry=use_entry)
                try:
                    curves[label][allows] = model.fit(None, y, member).curve_
                    method, median = "KaplanMeierFitter", model.median_
                except import_lifelines("exceptions").StatError:
                    method, median = "KaplanMeierFitter (refuses: the curve collapses)", np.nan
                rows.append(("median", label, _THEIRS, method, allows, median))
        if entry is not None:
            p_value = StationarityTest(check_assumptions=False).fit(y).test().p_value
            rows.append(("p-value", "stationarity", _OURS, "StationarityTest", "entry", p_value))
        if len(labels) > 1:
            rows += [("p-value", "equal groups", *row) for row in _tests(codes, y, random_state)]
        if X is not None:
            table = as_table(X)
            encoding = Encoding.learn(table)  # once, so that every fold has the same columns
            X = pd.DataFrame(encoding.encode(table), columns=encoding.names)
            folds = EventStratifiedKFold(cv, shuffle=True, random_state=random_state)
            rows += _regressions(X, y, ways, list(folds.split(X, y)))
    # The same rows are fitted many times over; the first warning of a kind names them rightly.
    for warning in {getattr(w, "template", str(w)): w for w in reversed(caught)}.values():
        warn(warning)
    return Comparison(rows, curves, float(time.max()))


def _tests(codes: Array, y: Array, seed: int | None) -> Iterator[tuple[str, str, str, float]]:
    time, event, entry = length_biased(y)
    ning = NingScoreTest(random_state=seed, check_assumptions=False).fit(codes, y).test()
    yield _OURS, "NingScoreTest", "length bias", ning.p_value
    if entry is not None:
        yield _OURS, "LogRankTest", "entry", LogRankTest().fit(codes, y).test().p_value
        dummies = np.eye(codes.max() + 1)[codes, 1:]
        cox = LifelinesEstimator(import_lifelines().CoxPHFitter()).fit(dummies, y).fitter_
        ratio = cox.log_likelihood_ratio_test()
        yield _THEIRS, "CoxPHFitter likelihood ratio", "entry", ratio.p_value
    naive = import_lifelines("statistics").multivariate_logrank_test(time, codes, event)
    yield _THEIRS, "log-rank test", "nothing", naive.p_value


def _regressions(X: Any, y: Array, ways: dict[str, bool], folds: Any) -> list[tuple[Any, ...]]:
    lifelines = import_lifelines()
    models: list[tuple[str, str, str, Any]] = [
        (_OURS, "LengthBiasedCox", "length bias", LengthBiasedCox(check_assumptions=False)),
        (
            _OURS,
            "ParametricLengthBiased",
            "length bias",
            ParametricLengthBiased(check_assumptions=False),
        ),
    ]
    for fitter in (lifelines.CoxPHFitter, lifelines.WeibullAFTFitter):
        for allows, use_entry in ways.items():
            model = LifelinesEstimator(fitter(), use_entry=use_entry)
            models.append((_THEIRS, fitter.__name__, allows, model))
    coefficients, scores = [], []
    scorer = get_scorer("neg_integrated_brier", check_assumptions=False)
    for library, method, allows, model in models:
        if "Cox" in method:
            for name, value in model.fit(X, y).summary()["coef"].items():
                coefficients.append(("log hazard ratio", name, library, method, allows, value))
        if (method, allows) == ("CoxPHFitter", "entry"):
            method += ", baseline recomputed"
        score = cross_val_score(model, X, y, cv=folds, scoring=scorer, error_score="raise").mean()
        scores.append(("score", "cross-validation", library, method, allows, score))
    return sorted(coefficients, key=lambda row: row[1]) + scores
