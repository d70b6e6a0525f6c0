"""Targets and results, to and from other libraries. None of these drops entry in silence."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, list_some
from ..inference.result import HypothesisResult
from ..inputs.covariates import Encoding, as_table
from ..inputs.frames import to_pandas
from ..inputs.validation import check_aligned, check_lengths
from ..target import check_target, make_interval_target, make_target, refuse_fields, right_censored


def to_lifelines_frame(y: Any, X: Any = None, *, encode: bool = False) -> pd.DataFrame:
    """Return one frame with the covariates and every field of the target.

    Pass lifelines ``duration_col="time", event_col="event", entry_col="entry"``. It would take a
    column that you do not name for a covariate.

    Factors stay as they are, for lifelines' ``formula`` and ``strata``. Without those, pass
    ``encode=True`` for the indicators that this library's models use, such as ``sex[male]``.

    Examples
    --------
    >>> to_lifelines_frame(make_target([4], entry=[1]), [[0.5]]).columns.tolist()
    ['x0', 'event', 'time', 'entry']
    """
    check_aligned(X=X, y=y)
    fields = pd.DataFrame(refuse_fields(check_target(y), "lifelines"))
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
        raise DataError(f"X and y both have {list_some(shared)}. Rename or drop that column of X.")
    return frame.assign(**{name: fields[name].to_numpy() for name in fields})


def from_lifelines_frame(
    frame: pd.DataFrame,
    duration_col: str | tuple[str, str],
    event_col: str | None = None,
    entry_col: str | None = None,
) -> tuple[pd.DataFrame, Array]:
    """Split a lifelines frame into ``X``, the other columns, and ``y``.

    For interval-censored rows, ``duration_col`` is the pair of lower and upper bounds. A column
    called ``entry`` that is not named as ``entry_col`` is an error.

    Examples
    --------
    >>> X, y = from_lifelines_frame(pd.DataFrame({"T": [4], "E": [1], "age": [70]}), "T", "E")
    >>> X.columns.tolist(), y.tolist()
    (['age'], [(True, 4.0)])
    """
    frame = to_pandas(frame)
    ends = list(duration_col) if isinstance(duration_col, tuple | list) else [duration_col]
    named = [name for name in (*ends, event_col, entry_col) if name is not None]
    missing = [repr(name) for name in named if name not in frame]
    if missing:
        raise DataError(f"There is no column {list_some(missing)}, only {list(frame.columns)}.")
    X = frame.drop(columns=named)
    if entry_col is None and any(str(name).lower() == "entry" for name in X):
        raise DataError(
            "The frame has an entry column that would become a covariate. Name it as entry_col, "
            "or drop it first."
        )
    event, entry = (None if name is None else frame[name] for name in (event_col, entry_col))
    if len(ends) == 2:
        return X, make_interval_target(frame[ends[0]], frame[ends[1]], entry)
    return X, make_target(frame[ends[0]], event, entry)


def from_lifelines_result(result: Any) -> HypothesisResult:
    """Convert a ``StatisticalResult`` of one test. `HypothesisResult.to_lifelines` goes back."""
    if np.size(result.p_value) != 1:
        raise DataError("This result holds several tests. Use its own summary.")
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
    """Return scikit-survival's target. It cannot hold entry, which goes only on request."""
    time, event, entry = right_censored(check_target(y))
    if entry is not None and entry.any() and not drop_entry:
        raise DataError(
            "scikit-survival's target cannot hold entry, and ignoring it biases the results. Pass "
            "drop_entry=True if a naive analysis is what you want."
        )
    return make_target(time, event)


def from_sksurv(y: Any, entry: Any = None) -> Array:
    """Return our target from scikit-survival's two fields, under any names, and ``entry``."""
    time, event, own_entry = right_censored(check_target(y))
    if own_entry is not None and entry is not None:
        raise DataError("y already has entry.")
    return make_target(time, event, own_entry if entry is None else entry)
