"""Targets and results, to and from other libraries. None of these drops entry in silence."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, Remedy, notice, warn
from ..inference.result import HypothesisResult
from ..inputs.covariates import Encoding, as_table
from ..inputs.frames import to_pandas
from ..inputs.validation import check_aligned, check_lengths
from ..target import Accepts, Outcome, make_interval_target, make_target

_LIFELINES_ACCEPTS = Accepts(censoring="interval", start_stop=True)
_SKSURV_ACCEPTS = Accepts()

define(
    "covariate_named_as_field",
    "X and y both have {columns:list}.",
    Remedy("Rename or drop that column of X.", argument="X"),
    python_only=True,
)
define("frame_lacks_columns", "There is no column {missing:quoted}, only {columns:quoted:20}.")
define(
    "entry_column_not_named",
    "The frame has an entry column that would become a covariate.",
    Remedy("Name it as entry_col, or drop it first.", argument="entry_col"),
)
define(
    "event_column_not_named",
    "The column 'event' becomes a covariate, and every row is taken to end in an event.",
    Remedy("Name it as event_col, or rename it.", argument="event_col"),
    python_only=True,
)
define(
    "start_column_not_named",
    "The column 'start' becomes a covariate, and every row is taken to be at risk from time 0.",
    Remedy("Name it as entry_col, or rename it.", argument="entry_col"),
    python_only=True,
)
define("result_of_several_tests", "This result holds several tests.", "Use its own summary.")
define(
    "sksurv_cannot_hold_entry",
    "scikit-survival's target cannot hold entry, and ignoring it biases the results.",
    Remedy(
        "Pass {setting} if a naive analysis is what you want.",
        argument="drop_entry",
        value=True,
    ),
)
define("entry_given_twice", "y already has entry.", python_only=True)


def to_lifelines_frame(y: Any, X: Any = None, *, encode: bool = False) -> pd.DataFrame:
    """Return one frame with the covariates and the times and events of the target.

    Pass lifelines ``duration_col="time", event_col="event", entry_col="entry"``. It would take a
    column that you do not name for a covariate.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, without a cutoff or causes.
    X : table of shape (n_rows, n_features), optional
        The covariates.
    encode : bool, default=False
        False leaves factors as they are, for lifelines' ``formula`` and ``strata``. True gives the
        indicators that this library's models use, such as ``sex[male]``.

    Returns
    -------
    pandas.DataFrame
        A row for each row of ``y``.

    See Also
    --------
    from_lifelines_frame : From a lifelines frame to a target.
    LifelinesEstimator : A lifelines fitter as a scikit-learn estimator.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> from sklsurv_lb.interop import to_lifelines_frame
    >>> to_lifelines_frame(make_target([4], entry=[1]), [[0.5]]).columns.tolist()
    ['x0', 'event', 'time', 'entry']
    """
    check_aligned(X=X, y=y)
    fields = pd.DataFrame(_LIFELINES_ACCEPTS.check(Outcome.of(y), "lifelines").y)
    # lifelines would take these for covariates.
    fields = fields.drop(columns=["subject", "incident"], errors="ignore")
    if X is None:
        return fields
    frame = to_pandas(X)
    if not isinstance(frame, pd.DataFrame):
        table = as_table(pd.Series(frame).to_frame(0) if np.ndim(frame) == 1 else frame)
        frame = pd.DataFrame(table).infer_objects().add_prefix("x")
    if encode:
        encoding = Encoding.learn(frame)
        frame = pd.DataFrame(encoding.encode(frame), frame.index, encoding.names)
    check_lengths(X=len(frame), y=len(fields))
    shared = [name for name in fields if name in frame]
    if shared:
        raise DataError(notice("covariate_named_as_field", columns=shared))
    return frame.assign(**{name: fields[name].to_numpy() for name in fields})


def from_lifelines_frame(
    frame: pd.DataFrame,
    duration_col: str | tuple[str, str],
    event_col: str | None = None,
    entry_col: str | None = None,
) -> tuple[pd.DataFrame, Array]:
    """Split a lifelines frame into ``X``, the other columns, and ``y``.

    Parameters
    ----------
    frame : data frame
        The table, as a lifelines fitter would take it.
    duration_col : str or pair of str
        The column of times or, for interval-censored rows, those of the lower and upper bounds.
    event_col : str, optional
        The column that is true for an event. By default every row is one.
    entry_col : str, optional
        The column of entry times. A column called ``entry`` must be named here, so that it cannot
        become a covariate.

    Returns
    -------
    X : pandas.DataFrame
        The columns that were not named.
    y : target
        The outcomes, as from `make_target` or `make_interval_target`.

    See Also
    --------
    to_lifelines_frame : From a target to a lifelines frame.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklsurv_lb.interop import from_lifelines_frame
    >>> X, y = from_lifelines_frame(pd.DataFrame({"T": [4], "E": [1], "age": [70]}), "T", "E")
    >>> X.columns.tolist(), y.tolist()
    (['age'], [(True, 4.0)])
    """
    frame = to_pandas(frame)
    ends = list(duration_col) if isinstance(duration_col, tuple | list) else [duration_col]
    named = [name for name in (*ends, event_col, entry_col) if name is not None]
    missing = [name for name in named if name not in frame]
    if missing:
        raise DataError(notice("frame_lacks_columns", missing=missing, columns=list(frame.columns)))
    X = frame.drop(columns=named)
    if entry_col is None and any(str(name).lower() == "entry" for name in X):
        raise DataError(notice("entry_column_not_named"))
    # These are the names in the frames of `to_lifelines_frame` and of lifelines' long format.
    if event_col is None and len(ends) == 1 and "event" in X:
        warn(DataWarning(notice("event_column_not_named")))
    if entry_col is None and ends == ["stop"] and "start" in X:
        warn(DataWarning(notice("start_column_not_named")))
    event = None if event_col is None else frame[event_col]
    entry = None if entry_col is None else frame[entry_col]
    if len(ends) == 2:
        return X, make_interval_target(frame[ends[0]], frame[ends[1]], entry)
    return X, make_target(frame[ends[0]], event, entry)


def from_lifelines_result(result: Any) -> HypothesisResult:
    """Convert the result of one of lifelines' tests.

    Parameters
    ----------
    result : lifelines.statistics.StatisticalResult
        The result of a single test.

    Returns
    -------
    HypothesisResult
        The same statistic and p-value. Its ``to_lifelines`` goes back.

    See Also
    --------
    HypothesisResult : What every test returns.

    Examples
    --------
    >>> from sklsurv_lb.interop import from_lifelines_result
    >>> from lifelines.statistics import logrank_test
    >>> round(from_lifelines_result(logrank_test([4, 5, 6], [1, 2, 3])).p_value, 3)
    0.025
    """
    if np.size(result.p_value) != 1:
        raise DataError(notice("result_of_several_tests"))
    df = getattr(result, "degrees_of_freedom", None)
    return HypothesisResult(
        result.test_name or "lifelines test",
        getattr(result, "method", "lifelines"),
        float(np.ravel(result.test_statistic)[0]),
        float(np.ravel(result.p_value)[0]),
        None if df is None else int(df),
        getattr(result, "z", None),
        getattr(result, "alternative", "two-sided"),
    )


def to_sksurv(y: Any, *, drop_entry: bool = False) -> Array:
    """Return scikit-survival's target, which cannot hold entry.

    Parameters
    ----------
    y : target of shape (n_rows,)
        Right-censored outcomes.
    drop_entry : bool, default=False
        Drop any delayed entry, for a naive analysis. Otherwise it is an error.

    Returns
    -------
    numpy.ndarray of shape (n_rows,)
        With the fields ``event`` and ``time``.

    See Also
    --------
    from_sksurv : From scikit-survival's target to this library's.
    RiskAdapter : A model whose ``predict`` is a risk, for scikit-survival.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> from sklsurv_lb.interop import to_sksurv
    >>> to_sksurv(make_target([4, 6], [1, 0], entry=[1, 2]), drop_entry=True).tolist()
    [(True, 4.0), (False, 6.0)]
    """
    outcome = _SKSURV_ACCEPTS.check(Outcome.of(y), "scikit-survival")
    if outcome.entered_late and not drop_entry:
        raise DataError(notice("sksurv_cannot_hold_entry"))
    return make_target(outcome.time, outcome.event)


def from_sksurv(y: Any, entry: Any = None) -> Array:
    """Return this library's target from scikit-survival's.

    Parameters
    ----------
    y : structured array of shape (n_rows,)
        The event and the time, under any names.
    entry : array-like of shape (n_rows,), optional
        The times of entry to add.

    Returns
    -------
    target of shape (n_rows,)
        The outcomes, as from `make_target`.

    See Also
    --------
    to_sksurv : From this library's target to scikit-survival's.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb.interop import from_sksurv
    >>> y = np.array([(True, 4.0), (False, 6.0)], dtype=[("died", bool), ("years", float)])
    >>> from_sksurv(y, entry=[1, 2]).tolist()
    [(True, 4.0, 1.0), (False, 6.0, 2.0)]
    """
    check_aligned(y=y, entry=entry)
    outcome = replace(_SKSURV_ACCEPTS, incident=True).check(Outcome.of(y), "from_sksurv")
    if outcome.entry is not None and entry is not None:
        raise DataError(notice("entry_given_twice"))
    entry = outcome.entry if entry is None else entry
    return make_target(outcome.time, outcome.event, entry, incident=outcome.incident)
