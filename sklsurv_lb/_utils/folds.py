"""Whether a model is being fitted to a fold, in which a rare column may happen to be constant.

To a user's own fit that is an error. In a fold it is chance, and must not cost the model its score.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_FOLD = ContextVar("is_fold", default=False)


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
