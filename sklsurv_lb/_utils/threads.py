"""Sharing a large fit among threads, without changing its result.

The parts of the work never depend on the number of threads, and their results come back in order.
"""

import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_WORTH_SHARING = 4_000_000  # numbers; on fewer, two threads are no quicker than one
_BLOCK = 100_000  # numbers
_SETTINGS_LOCK = threading.RLock()


class _BlasHold:
    """The state of `blas_on_one_thread`, which fits in several threads may be in at once."""

    lock = threading.Lock()
    n_holders = 0
    n_allowed = 1  # before the first of them began
    limiter: Any = None


def in_threads[Part, Result](
    work: Callable[[Part], Result], parts: Sequence[Part], size: int
) -> list[Result]:
    """Do the work on each part. ``size`` is how many numbers all the parts read."""
    n_threads = min(allowed_threads(), len(parts)) if size >= _WORTH_SHARING else 1
    if n_threads <= 1:
        return [work(part) for part in parts]
    # A thread takes its whole share at once: handing out small parts costs as much as doing them.
    shares = [parts[share] for share in slices(len(parts), -(-len(parts) // n_threads))]
    with ThreadPoolExecutor(n_threads) as pool:
        done = pool.map(lambda share: [work(part) for part in share], shares)
        return [result for results in done for result in results]


def in_blocks[Result](work: Callable[[slice], Result], shape: tuple[int, ...]) -> list[Result]:
    """Do the work on blocks of the rows of a matrix, each of which fits in the cache."""
    n_rows, n_columns = shape
    parts = slices(max(n_rows, 1), max(_BLOCK // max(n_columns, 1), 64))
    return in_threads(work, parts, n_rows * n_columns)


def slices(n: int, size: int) -> list[slice]:
    """Cut ``range(n)`` into parts of this size."""
    return [slice(first, first + size) for first in range(0, n, size)]


def allowed_threads() -> int:
    """Return as many as BLAS and OpenMP may use, so that their controls serve here too.

    Those are ``OMP_NUM_THREADS``, ``threadpoolctl`` and the limits that joblib sets in a worker.
    """
    if _BlasHold.n_holders:
        return _BlasHold.n_allowed
    return min((library.num_threads for library in _libraries().lib_controllers), default=1)


@contextmanager
def blas_on_one_thread() -> Iterator[None]:
    """Keep BLAS to one thread within the block, and leave the cores to `in_threads`.

    BLAS's threads spin between calls, and NumPy and SciPy each have a set. In a solver that makes
    many short calls they crowd out one another and ours, so that two cores are slower than one.
    """
    with _BlasHold.lock:
        if not _BlasHold.n_holders:
            _BlasHold.n_allowed = allowed_threads()
            _BlasHold.limiter = _libraries().limit(limits=1, user_api="blas")
        _BlasHold.n_holders += 1
    try:
        yield
    finally:
        with _BlasHold.lock:
            _BlasHold.n_holders -= 1
            if not _BlasHold.n_holders:
                _BlasHold.limiter.restore_original_limits()


@contextmanager
def ignoring_warnings(category: type[Warning], message: str = "") -> Iterator[None]:
    """Ignore another library's warnings within the block, which one thread enters at a time.

    The filters belong to the whole process. Of two blocks that overlapped, the later to end would
    put back the other's filters for good. The same goes for any setting changed within the block.
    """
    with _SETTINGS_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message, category)
        yield


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
