"""This library's estimates and tests beside lifelines', on the same rows."""

import html
import textwrap
from copy import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.optional import import_lifelines
from ..curve import Curve
from ..diagnostics.length_bias import CLEAR_EVIDENCE, entry_p_value
from ..diagnostics.recruitment import late_first_entry_p_value, undeclared_incident_cases
from ..estimators.base.design import DesignMatrix
from ..exceptions import notice, warn, within
from ..inputs.covariates import Encoding, as_table
from ..inputs.labels import warn_of_blank_label
from ..inputs.validation import check_aligned, check_labels, check_lengths
from ..metrics import EventStratifiedKFold, get_scorer
from ..metrics.selection import ACCEPTS_BY_SCORE
from ..plotting import draw_curve, get_axes, line_style
from ..target import Accepts, Outcome
from ..uncertainty import SamplingUnits
from .choice import LOOKS_STATIONARY, entry_effect
from .lifelines_rows import (
    ANY_ENTRY,
    DEPENDENT_ENTRY,
    ENTRY,
    LENGTH_BIAS,
    NOTHING,
    SMOOTH_TEST,
    Row,
    Rows,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("quantity", "of", "library", "method", "allows_for", "value", "seconds", "believe")
_ACCEPTS = Accepts(censoring="interval")
_SCORE_NAMES = {
    "neg_integrated_brier": "minus the population's integrated Brier score, under length bias",
    "log_likelihood": "the mean log-likelihood given entry",
}
_REJECTED = 0.05  # the p-value of stationarity under which length bias is not believed
_DASHES = {"length bias": "-", "entry": "--", "nothing": ":"}
_CURVE_LABELS = {
    "length bias": "VardiNPMLE",
    "entry": "lifelines with entry",
    "nothing": "lifelines, naive",
}

define("in_compared_method", "In {method}:")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare_with_lifelines` returns. It prints as its table and its verdict.

    Attributes
    ----------
    verdict : str
        Which rows to believe for this sample, and why.

    See Also
    --------
    compare_with_lifelines : One sample, analysed here and in lifelines.

    Examples
    --------
    >>> from sklsurv_lb import compare_with_lifelines, datasets, make_target
    >>> df = datasets.load_senators()
    >>> y = make_target(df.exit, df.event, df.entry)
    >>> compare_with_lifelines(y).table.columns.tolist()
    ['quantity', 'of', 'library', 'method', 'allows_for', 'value', 'seconds', 'believe']
    """

    _rows: list[tuple[Any, ...]]
    _curves: dict[Any, dict[str, Curve]]
    _last_time: float
    verdict: str = ""
    _curve_labels: dict[str, str] | None = None
    _doubts_length_bias: bool = False

    @property
    def table(self) -> pd.DataFrame:
        """A row for each figure. See `summary` for the columns."""
        # One that was saved before release 0.4.0 lacks the last two.
        return pd.DataFrame(self._rows, columns=_COLUMNS[: len(self._rows[0])])

    def summary(self) -> pd.DataFrame:
        """Return `table`.

        Returns
        -------
        pandas.DataFrame
            A row for each figure, with its ``quantity``, what it is ``of``, the ``library`` and
            ``method``, what that ``allows_for``, and the ``value``. A method allows for "length
            bias", "entry" (which our models call "any entry"), "dependent entry" or "nothing".
            Allowing for entry includes keeping intervals whole. ``seconds`` is the time of the fit,
            which for a first call includes any compiling, and for a score is the median over the
            folds. ``believe`` says whether the method suits this sample, and is None where
            the data cannot tell.
        """
        return self.table

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each group's curves: a colour for the group, and dashes for the method.

        The solid curve is the length-biased one or, if that is not to be believed, the one that
        allows for entry.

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
        dashes = _DASHES | ({LENGTH_BIAS: "-.", ENTRY: "-"} if self._doubts_length_bias else {})
        for index, (group, curves) in enumerate(self._curves.items()):
            for allows_for, curve in curves.items():
                label = f"{group}: {(self._curve_labels or _CURVE_LABELS)[allows_for]}"
                style = line_style(index) | {"linestyle": dashes[allows_for]}
                draw_curve(ax, curve, (0, self._last_time), label, **style)
        return ax

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, float_format="{:.4g}".format)
        return f"{table}\n\n{textwrap.fill(self.verdict, 100)}".rstrip()

    def _repr_html_(self) -> str:
        table = self.table.to_html(index=False, float_format="{:.4g}".format)
        return f'<div class="tex2jax_ignore">{table}<p>{html.escape(self.verdict)}</p></div>'


def compare_with_lifelines(
    y: Any,
    groups: Any = None,
    X: Any = None,
    *,
    cv: int = 5,
    random_state: int | None = None,
    check_assumptions: bool = True,
) -> Comparison:
    """Analyse one sample here and with lifelines, and say which of the answers to believe.

    The table has each group's median, the stationarity check and the group tests, by methods that
    allow for length bias, for any entry and for nothing. With ``X`` it adds Cox coefficients and
    cross-validated scores. The score is the log-likelihood given entry, or minus the population's
    integrated Brier score if the sample looks length-biased. lifelines' log-rank test ignores
    entry, so it is listed as naive only; its test with entry is a Cox model's likelihood ratio.

    Parameters
    ----------
    y : target
        Right-censored or interval-censored, with or without entry.
    groups : array-like, optional
        Each row's group.
    X : table, optional
        Covariates. A factor gets a coefficient for each level after the first.
    cv : int, default=5
        The number of folds.
    random_state : int or None, default=None
        For the folds and the permutations.
    check_assumptions : bool, default=True
        Test whether onsets were steady, and whether entry predicts the hazard. If False, the
        sample is taken to be length-biased.

    Returns
    -------
    Comparison
        The figures side by side, with a ``verdict`` and a ``plot`` of the curves.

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
    {'length bias': 13.7, 'any entry': 13.8, 'entry': 13.8, 'nothing': 20.4}
    """
    check_aligned(y=y, groups=groups, X=X)
    import_lifelines()
    outcome = _ACCEPTS.check(Outcome.of(y), "this comparison with lifelines")
    n_rows = len(outcome)
    codes, labels = check_labels(["all"] * n_rows if groups is None else groups, n_rows)
    warn_of_blank_label(codes, labels, "groups")
    sample = _Sample.of(outcome, check_assumptions)
    rows = Rows(outcome, random_state)
    for code, label in enumerate(labels):
        rows.add_medians(label, codes == code)
    rows.add_stationarity()
    indicators = None
    if len(labels) > 1:
        rows.add_group_tests(codes)
        indicators = np.eye(len(labels))[codes, 1:]
    if check_assumptions:
        sample = sample._replace(entry_alone=entry_effect(indicators, outcome))
    score = None
    if X is not None:
        table = as_table(X)
        check_lengths(X=len(table), y=n_rows)
        encoding = Encoding.learn(table)  # once, so that every fold has the same columns
        X = pd.DataFrame(encoding.encode(table), columns=encoding.names)
        # Constant or collinear columns are the user's to mend, and not a failure of each method.
        DesignMatrix.of(
            X.to_numpy(copy=True), outcome.weight, encoding.names, 0, np.ones(X.shape[1])
        )
        if check_assumptions:
            sample = sample._replace(entry_beside_covariates=entry_effect(X, outcome))
        score = sample.score()
        splitter = EventStratifiedKFold(cv, shuffle=True, random_state=random_state)
        rows.add_regressions(
            X,
            list(splitter.split(X, outcome)),
            get_scorer(score, check_assumptions=False),
            # Its score is a check in itself, so it is there whether or not a test asks for it.
            from_entry=score == "log_likelihood"
            and outcome.entered_late
            and not outcome.is_interval,
        )

    # The same rows are fitted many times over; the first warning of a kind names them rightly.
    first_of_kind: dict[str, Warning] = {}
    for row in rows.rows:
        for warning in row.warnings if sample.believes(row) is not False else ():
            # The remedies that are arguments are the model's, and not this function's.
            remedies = tuple(r for r in warning.notice.remedies if r.argument is None)
            named = copy(warning)
            named.notice = problem = replace(warning.notice, remedies=remedies)
            first_of_kind.setdefault(
                problem.code, within(named, notice("in_compared_method", method=row.method.name))
            )
    for warning in first_of_kind.values():
        warn(warning)
    cells = [
        (row.quantity, row.of, *row.method[:3], row.value, row.seconds, sample.believes(row))
        for row in rows.rows
    ]
    last_time = float(outcome.last_seen.max())
    doubted = any(
        r.method.allows_for == LENGTH_BIAS and sample.believes(r) is False for r in rows.rows
    )
    verdict = sample.verdict(score)
    return Comparison(cells, rows.curves, last_time, verdict, rows.curve_labels, doubted)


class _Sample(NamedTuple):
    """What the entry times say of the sampling.

    ``stationarity`` is the p-value of the smooth test of steady onsets. The last two fields are the
    p-values of entry in Cox's model, where it clearly predicts the hazard.
    """

    outcome: Outcome
    stationarity: float
    is_tested: bool
    entry_alone: float | None = None
    entry_beside_covariates: float | None = None

    @classmethod
    def of(cls, outcome: Outcome, check_assumptions: bool) -> "_Sample":
        """Test for steady onsets, if asked to and if anybody entered late."""
        if check_assumptions and outcome.entered_late:
            if undeclared_incident_cases(outcome, SamplingUnits.of(outcome)) is not None:
                return cls(outcome, 0.0, True)
            p_value = entry_p_value(outcome)
            is_late = late_first_entry_p_value(outcome) < CLEAR_EVIDENCE
            return cls(outcome, 0.0 if is_late else p_value, True)
        return cls(outcome, 1.0, False)

    @property
    def is_from_onset(self) -> bool:
        """Whether everybody is known to have been followed from onset."""
        has_entry = self.outcome.entry is not None or self.outcome.is_interval
        return has_entry and not self.outcome.entered_late

    def score(self) -> str:
        """Name a score that holds for this sample."""
        is_possible = ACCEPTS_BY_SCORE["neg_integrated_brier"].allows(self.outcome.kind)
        is_plausible = self.stationarity > LOOKS_STATIONARY and not self.is_from_onset
        if is_possible and is_plausible and self.entry_beside_covariates is None:
            return "neg_integrated_brier"
        return "log_likelihood"

    def believes(self, row: Row) -> bool | None:
        """Say whether a row's method suits the sample; None if the data cannot tell."""
        allows_for = ENTRY if row.method.allows_for == ANY_ENTRY else row.method.allows_for
        if row.quantity == "p-value" and row.of in ("stationarity", SMOOTH_TEST):
            # The paired test is blind to some departures, so its pass does not outweigh the rest.
            return not (row.value > _REJECTED >= self.stationarity)
        if self.is_from_onset:
            return allows_for == ENTRY or (allows_for == NOTHING and not self.outcome.is_interval)
        if self.outcome.entry is None:
            return None
        is_regression = row.quantity in ("log hazard ratio", "score")
        if is_regression and self.entry_beside_covariates is not None:
            return allows_for == DEPENDENT_ENTRY
        if allows_for == DEPENDENT_ENTRY:
            return None
        if not is_regression and self.entry_alone is not None:
            return None if allows_for == ENTRY else False
        return allows_for == ENTRY or (allows_for == LENGTH_BIAS and self.stationarity > _REJECTED)

    def verdict(self, score: str | None) -> str:
        """Say in words which rows to believe."""
        sentences = [self._on_sampling()]
        if self.entry_alone is not None:
            sentences = [
                f"Entry predicts the hazard ({_p(self.entry_alone)}), so the medians and tests "
                "that allow for entry may be biased too, though they are the ones to read."
            ]
            if score and self.entry_beside_covariates is None:
                advice = self._on_sampling().replace("Believe", "of the regressions believe")
                sentences.append(f"The covariates explain that, so {advice}")
        if self.entry_beside_covariates is not None:
            sentences.append(
                f"Given the covariates, entry predicts the hazard "
                f"({_p(self.entry_beside_covariates)}), so of the regressions believe only the one "
                f'that allows for "{DEPENDENT_ENTRY}", which predicts from entry.'
            )
        if score:
            sentences.append(f"The score is {_SCORE_NAMES[score]}; higher is better.")
        return " ".join(sentences)

    def _on_sampling(self) -> str:
        if self.is_from_onset and self.outcome.is_interval:
            return "Believe the rows that allow for entry, which keep the intervals whole."
        if self.is_from_onset:
            return f'Nobody entered late, so believe all rows but those for "{LENGTH_BIAS}".'
        if self.outcome.entry is None:
            return (
                f'Without entry times the data cannot tell: believe the rows for "{LENGTH_BIAS}" '
                "if subjects were sampled in proportion to their times, and the others if they "
                "were followed from onset."
            )
        believe = "Believe the rows that allow for entry"
        if not self.is_tested:
            return f'{believe} and, if onsets were steady, those for "{LENGTH_BIAS}".'
        if self.stationarity > _REJECTED:
            return (
                f'{believe}, and those for "{LENGTH_BIAS}" if onsets were steady, which the entry '
                f"times do not contradict (smooth test, {_p(self.stationarity)})."
            )
        if np.isnan(self.stationarity):
            return f"{believe}: the times are too coarse to show whether onsets were steady."
        return (
            f"{believe}, and no others: subjects entered late, but not as under length bias "
            f"({_p(self.stationarity)})."
        )


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"
