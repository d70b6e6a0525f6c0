"""Folds for cross-validation that share the events evenly, and keep a subject's rows together."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import StratifiedKFold

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataWarning, Remedy, notice, warn
from ..inputs.validation import check_labels
from ..target import Outcome
from ..target.histories import Histories, is_history
from ..target.illness import check_illness_target, is_illness_target

define(
    "splitter_splits_groups",
    "EventStratifiedKFold keeps subjects whole, but puts the rows of one group in several folds, "
    "so the scores will be too good.",
    Remedy("Give {setting} a number, or scikit-learn's GroupKFold.", argument="cv"),
    python_only=True,
)


class EventStratifiedKFold(StratifiedKFold):
    """``StratifiedKFold`` on the event or cause of a target, so that every fold has its share.

    The rows of a ``subject`` in the target stay in one fold.

    Parameters
    ----------
    n_splits : int, default=5
        The number of folds.
    shuffle : bool, default=False
        Whether to shuffle the rows of each kind before they are dealt to the folds.
    random_state : int, RandomState or None, default=None
        The seed for that shuffle.

    See Also
    --------
    get_scorer : A scorer for searches and cross-validation.
    compare_models : Cross-validate several models on the same folds.

    Examples
    --------
    >>> from sklsurv_lb import EventStratifiedKFold, make_target
    >>> y = make_target([1, 2, 3, 4], [1, 1, 0, 0])
    >>> [test.tolist() for _, test in EventStratifiedKFold(2).split(y, y)]
    [[0, 2], [1, 3]]
    """

    def split(self, X: Any, y: Any, groups: Any = None) -> Iterator[tuple[Array, Array]]:
        """Yield the training and test rows of each fold.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None
            The covariates, of which only the number of rows is used.
        y : target of shape (n_rows,)
            The outcomes, as from `make_target`.
        groups : object, optional
            Ignored, with a warning if they hold more than the subjects do.

        Returns
        -------
        iterator of (train, test)
            The positions of the rows.
        """
        if is_illness_target(y):
            y = check_illness_target(y)
            kind = 2 * (y["first_ill"] < np.inf) + y["died"]
            return super().split(kind if X is None else X, kind, groups)
        outcome = Histories.of(y).outcome if is_history(y) else Outcome.of(y)
        status = outcome.causes()[0] if outcome.has_causes else outcome.event
        if outcome.subject is None:
            return super().split(status if X is None else X, status, groups)
        if groups is not None:
            group = check_labels(groups, len(outcome))[0]
            if np.unique([group, outcome.subject], axis=1).shape[1] > len(np.unique(group)):
                warn(DataWarning(notice("splitter_splits_groups")))
        # A subject is dealt by its highest cause, which is that of its event if it has just one.
        by_subject = np.full(outcome.subject.max() + 1, -1)
        np.maximum.at(by_subject, outcome.subject, status)
        tests = (
            np.isin(outcome.subject, test) for _, test in super().split(by_subject, by_subject)
        )
        return ((np.flatnonzero(~is_test), np.flatnonzero(is_test)) for is_test in tests)
