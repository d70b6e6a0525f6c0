"""Whether a model is being fitted to a fold, or scored on held-out rows.

A constant column is an error in a user's own fit. In a fold it is chance, and must not cost the
model its score. Likewise some held-out rows lie beyond the range of the rest, which is no news.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_FOLD = ContextVar("is_fold", default=False)
_IS_SCORING = ContextVar("is_scoring", default=False)


@contextmanager
def in_a_fold() -> Iterator[None]:
    """Have constant columns left out, and unseen levels taken as the reference, with warnings."""
    token = _IS_FOLD.set(True)
    try:
        yield
    finally:
        _IS_FOLD.reset(token)


def is_fold() -> bool:
    """Say whether this thread is inside `in_a_fold`."""
    return _IS_FOLD.get()


@contextmanager
def scoring() -> Iterator[None]:
    """Mark predictions that the user does not see, but for the score that they go into."""
    token = _IS_SCORING.set(True)
    try:
        yield
    finally:
        _IS_SCORING.reset(token)


def is_scoring() -> bool:
    """Say whether this thread is inside `scoring`."""
    return _IS_SCORING.get()
