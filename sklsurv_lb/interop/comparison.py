"""This library's estimates and tests beside lifelines', on the same rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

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
from ..target import Accepts, Outcome
from .estimator import LifelinesEstimator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("quantity", "of", "library", "method", "allows_for", "value")
_OURS = "sklsurv-lb"
_LIFELINES = "lifelines"
_ACCEPTS = Accepts(sampling="length-biased")
_DASHES = {"length bias": "-", "entry": "--", "nothing": ":"}
_CURVE_LABELS = {
    "length bias": "VardiNPMLE",
    "entry": "lifelines with entry",
    "nothing": "lifelines, naive",
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare_with_lifelines` returns. It prints as its table.

    See Also
    --------
    compare_with_lifelines : One sample, analysed here and in lifelines.

    Examples
    --------
    >>> from sklsurv_lb import compare_with_lifelines, datasets, make_target
    >>> df = datasets.load_senators()
    >>> y = make_target(df.exit, df.event, df.entry)
    >>> compare_with_lifelines(y).table.columns.tolist()
    ['quantity', 'of', 'library', 'method', 'allows_for', 'value']
    """

    _rows: list[tuple[Any, ...]]
    _curves: dict[Any, dict[str, Curve]]
    _last_time: float

    @property
    def table(self) -> pd.DataFrame:
        """A row for each figure. ``allows_for`` is "length bias", "entry" or "nothing"."""
        return pd.DataFrame(self._rows, columns=_COLUMNS)

    def summary(self) -> pd.DataFrame:
        """Return `table`.

        Returns
        -------
        pandas.DataFrame
            A row for each figure, with its ``quantity``, what it is ``of``, the ``library`` and
            ``method``, what that ``allows_for``, and the ``value``.
        """
        return self.table

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each group's curves: a colour for the group, and dashes for the method.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        ax = get_axes(ax)
        for index, (group, curves) in enumerate(self._curves.items()):
            for allows_for, curve in curves.items():
                label = f"{group}: {_CURVE_LABELS[allows_for]}"
                style = line_style(index) | {"linestyle": _DASHES[allows_for]}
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
        Each row's group.
    X : table, optional
        Covariates. A factor gets a coefficient for each level after the first.
    cv : int, default=5
        The number of folds.
    random_state : int or None, default=None
        For the folds and the permutations.
    check_assumptions : bool, default=True
        Warn when the entry times clearly contradict length bias.

    Returns
    -------
    Comparison
        The figures side by side, with a ``plot`` of the curves.

    See Also
    --------
    LifelinesEstimator : A lifelines fitter as a scikit-learn estimator.
    compare_models : Cross-validate several models on the same folds.

    Examples
    --------
    >>> from sklsurv_lb import compare_with_lifelines, datasets, make_target
    >>> df = datasets.load_senators()
    >>> y = make_target(df.exit, df.event, df.entry)
    >>> table = compare_with_lifelines(y).table.query("quantity == 'median'")
    >>> table.set_index("allows_for")["value"].round(1).to_dict()  # the truth is 13.95
    {'length bias': 13.7, 'entry': 13.8, 'nothing': 20.4}
    """
    check_aligned(y=y, groups=groups, X=X)
    import_lifelines()
    outcome = _ACCEPTS.check(Outcome.of(y), "this comparison with lifelines")
    n_rows = len(outcome)
    codes, labels = check_labels(["all"] * n_rows if groups is None else groups, n_rows)
    if check_assumptions:
        alternatives = ('the rows that allow for "entry"',)
        check_length_bias(outcome, "This comparison", alternatives, codes=codes)
    rows: list[tuple[Any, ...]] = []
    curves = {}
    with collect_warnings() as warnings:
        for code, label in enumerate(labels):
            curves[label], medians = _one_group(outcome, codes == code)
            rows += [("median", label, *median) for median in medians]
        if outcome.entry is not None:
            p_value = StationarityTest(check_assumptions=False).fit(outcome.y).test().p_value
            rows.append(("p-value", "stationarity", _OURS, "StationarityTest", "entry", p_value))
        if len(labels) > 1:
            tests = _group_tests(codes, outcome, random_state)
            rows += [("p-value", "equal groups", *test) for test in tests]
        if X is not None:
            table = as_table(X)
            encoding = Encoding.learn(table)  # once, so that every fold has the same columns
            X = pd.DataFrame(encoding.encode(table), columns=encoding.names)
            splitter = EventStratifiedKFold(cv, shuffle=True, random_state=random_state)
            rows += _regressions(X, outcome, list(splitter.split(X, outcome)))
    # The same rows are fitted many times over; the first warning of a kind names them rightly.
    first_of_kind: dict[tuple[str, str], Warning] = {}
    for warning in warnings:
        first_of_kind.setdefault((warning.notice.code, repr(warning.notice.facts)), warning)
    for warning in first_of_kind.values():
        warn(warning)
    return Comparison(rows, curves, float(outcome.time.max()))


class _Figure(NamedTuple):
    """The last four columns of a row of the table."""

    library: str
    method: str
    allows_for: str
    value: float


def _lifelines_models(fitter: type, outcome: Outcome) -> dict[str, LifelinesEstimator]:
    """Return a fitter with entry, if there is any, and without, by what each allows for."""
    naive = LifelinesEstimator(fitter(), use_entry=False)
    if outcome.entry is None:
        return {"nothing": naive}
    return {"entry": LifelinesEstimator(fitter()), "nothing": naive}


def _one_group(outcome: Outcome, is_member: Array) -> tuple[dict[str, Curve], list[_Figure]]:
    """Return a group's curves, by what each allows for, and their medians."""
    # The group is chosen by weights, so that warnings name rows by their place in the whole target.
    vardi = VardiNPMLE(check_assumptions=False).fit(None, outcome.y, is_member)
    curves: dict[str, Curve] = {"length bias": vardi.curve_}
    medians = [_Figure(_OURS, "VardiNPMLE", "length bias", vardi.median_)]
    models = _lifelines_models(import_lifelines().KaplanMeierFitter, outcome)
    for allows_for, model in models.items():
        try:
            curves[allows_for] = model.fit(None, outcome.y, is_member).curve_
        except import_lifelines("exceptions").StatError:
            method = "KaplanMeierFitter (refuses: the curve collapses)"
            medians.append(_Figure(_LIFELINES, method, allows_for, np.nan))
        else:
            medians.append(_Figure(_LIFELINES, "KaplanMeierFitter", allows_for, model.median_))
    return curves, medians


def _group_tests(codes: Array, outcome: Outcome, seed: int | None) -> Iterator[_Figure]:
    """Yield the p-value of each test that the groups have the same survival."""
    y = outcome.y
    test = NingScoreTest(random_state=seed, check_assumptions=False)
    with collect_warnings() as caught:
        ning = test.fit(codes, y).test()
    if any(warning.notice.code == "censoring_differs_between_groups" for warning in caught):
        # The rows are not exchangeable, so the permutation p-value does not hold.
        ning = test.set_params(method="bootstrap", n_resamples=999).fit(codes, y).test()
    else:
        for warning in caught:
            warn(warning)
    yield _Figure(_OURS, "NingScoreTest", "length bias", ning.p_value)
    if outcome.entry is not None:
        yield _Figure(_OURS, "LogRankTest", "entry", LogRankTest().fit(codes, y).test().p_value)
        indicators = np.eye(codes.max() + 1)[codes, 1:]
        cox = LifelinesEstimator(import_lifelines().CoxPHFitter()).fit(indicators, y).fitter_
        ratio = cox.log_likelihood_ratio_test()
        yield _Figure(_LIFELINES, "CoxPHFitter likelihood ratio", "entry", ratio.p_value)
    statistics = import_lifelines("statistics")
    naive = statistics.multivariate_logrank_test(outcome.time, codes, outcome.event)
    yield _Figure(_LIFELINES, "log-rank test", "nothing", naive.p_value)


def _regressions(X: pd.DataFrame, outcome: Outcome, folds: list[Any]) -> list[tuple[Any, ...]]:
    """Return the rows of Cox coefficients, by covariate, and then every model's score."""
    lifelines = import_lifelines()
    y = outcome.y
    scorer = get_scorer("neg_integrated_brier", check_assumptions=False)
    coefficients = []
    scores = []

    def add_coefficients(library: str, method: str, allows_for: str, model: Any) -> None:
        for name, coef in model.fit(X, y).summary()["coef"].items():
            coefficients.append(("log hazard ratio", name, library, method, allows_for, coef))

    def add_score(library: str, method: str, allows_for: str, model: Any) -> None:
        by_fold = cross_val_score(model, X, y, cv=folds, scoring=scorer, error_score="raise")
        scores.append(("score", "cross-validation", library, method, allows_for, by_fold.mean()))

    cox = LengthBiasedCox(check_assumptions=False)
    add_coefficients(_OURS, "LengthBiasedCox", "length bias", cox)
    add_score(_OURS, "LengthBiasedCox", "length bias", cox)
    parametric = ParametricLengthBiased(check_assumptions=False)
    add_score(_OURS, "ParametricLengthBiased", "length bias", parametric)
    for allows_for, model in _lifelines_models(lifelines.CoxPHFitter, outcome).items():
        add_coefficients(_LIFELINES, "CoxPHFitter", allows_for, model)
        method = "CoxPHFitter, baseline recomputed" if model.use_entry else "CoxPHFitter"
        add_score(_LIFELINES, method, allows_for, model)
    for allows_for, model in _lifelines_models(lifelines.WeibullAFTFitter, outcome).items():
        add_score(_LIFELINES, "WeibullAFTFitter", allows_for, model)
    return sorted(coefficients, key=lambda row: row[1]) + scores
