import re
import sys
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from sklsurv_lb import Distribution, make_target, simulate
from sklsurv_lb.exceptions import collect_warnings

ROOT = Path(__file__).parents[1]
WEIBULL = Distribution("weibull", 2.0)
CENSORING_30 = stats.uniform(0, 1.887)
LAWS = [
    Distribution("exponential", scale=2.0),
    Distribution("weibull", 1.7, 2.0),
    Distribution("lognormal", 0.6, 2.0),
    Distribution("loglogistic", 4.0, 2.0),
    Distribution("gamma", 2.5, 2.0),
    Distribution("generalized_gamma", 0.5, 2.0, 0.6),
    Distribution("generalized_gamma", 0.4, 2.0, -0.5),
    Distribution("pareto", 4.0, 2.0),
]
LATE_ENTRY = make_target(
    [3, 6, 4, 8, 5, 7, 9, 10], [1, 1, 1, 0, 1, 1, 1, 0], [0, 0, 1, 2, 0, 3.5, 4.5, 5.5]
)
LATE_ENTRY_GROUPS = np.array([1, 0, 1, 0, 0, 1, 1, 0])
ENTRY_EQUALS_TIME = make_target([4, 6, 7, 4], [1, 1, 0, 1], [0, 0, 0, 4])
EARLY_COLLAPSE = make_target([1, 4, 6, 5, 8], [1, 1, 1, 0, 1], [0, 2, 2, 3, 3])


def cohort(n=150, seed=0, coef=None, law=WEIBULL):
    X = None if coef is None else np.random.default_rng(99).normal(size=(5000, len(coef)))
    return simulate.prevalent_cohort(
        n, law, censoring=CENSORING_30, X=X, coef=coef, random_state=seed
    )


def entry_that_predicts(n, seed=0):
    """The hazard after entry is exp(entry + x), whatever the time from onset."""
    rng = np.random.default_rng(seed)
    X, entry = rng.normal(size=(n, 1)), rng.uniform(0, 2, n) * (rng.random(n) < 0.8)
    forward = rng.exponential(4 * np.exp(-entry - X[:, 0]))
    return X, make_target(entry + np.minimum(forward, 5), forward < 5, entry)


def notices(function, *arguments, **options):
    """Call a function, and return the notices of its warnings by their codes."""
    with collect_warnings() as caught:
        function(*arguments, **options)
    return {warning.notice.code: warning.notice for warning in caught}


def rescale(y, factor):
    y = y.copy()
    for name in set(y.dtype.names) - {"event"}:
        y[name] *= factor
    return y


def assert_rate(ours, n, published, theirs=np.inf):
    """Allow three combined Monte Carlo standard errors."""
    assert abs(ours - published) <= 3 * np.sqrt(published * (1 - published) * (1 / n + 1 / theirs))


def assert_covers(hits):
    share = np.mean(hits, axis=0)
    assert ((share >= 0.92) & (share <= 0.98)).all(), share


def covers(table, truth):
    return ((table["lower"] <= truth) & (truth <= table["upper"])).to_numpy()


def rounded(y, entry_rule, time_rule, step=0.08):
    return make_target(
        time_rule(y["time"] / step) * step, y["event"], entry_rule(y["entry"] / step) * step
    )


def example_module(name):
    """Import a script from docs, which imports its neighbours by their bare names."""
    path = ROOT / "docs" / name
    sys.path.insert(0, str(path.parent))
    try:
        return import_module(path.name)
    finally:
        sys.path.pop(0)


@contextmanager
def command_refuses(pattern):
    """Expect an error whose wording for the command, with flags as its remedies, matches."""
    with pytest.raises(ValueError) as caught:
        yield
    assert re.search(pattern, caught.value.notice.for_command())


def command_text(notices):
    return " ".join(notice.for_command() for notice in notices)


def table_of_counts(total):
    """Two groups whose hazards are 0.05 and 0.15, over ten years."""
    years, rates = np.arange(1.0, 11), np.array([[0.05], [0.15]])
    alive = np.exp(-rates * np.append(0, years))
    counts = np.rint(total / 2 * np.column_stack([-np.diff(alive), alive[:, -1]])).ravel()
    y = make_target(np.tile([*(years - 0.5), 10], 2), np.tile(np.arange(11) < 10, 2))
    return np.repeat([[0], [1]], 11, axis=0), y, counts


def in_halves(time, entry, rows):
    """Cut some rows in two, and return each piece's row, time, entry, and whether it is last."""
    middle = (entry + time) / 2
    row = np.append(np.arange(len(time)), np.flatnonzero(rows))
    pieces = np.append(time, middle[rows]), np.append(np.where(rows, middle, entry), entry[rows])
    return row, *pieces, np.arange(len(row)) < len(time)
