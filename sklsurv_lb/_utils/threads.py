"""Sharing a large fit among threads, without changing its result.

The parts of the work never depend on the number of threads, and their results come back in order.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Part = TypeVar("Part")
Result = TypeVar("Result")

_WORTH_SHARING = 500_000  # numbers; on fewer, starting the threads takes what they would save


def in_threads(work: Callable[[Part], Result], parts: Sequence[Part], size: int) -> list[Result]:
    """Do the work on each part. ``size`` is how many numbers all the parts read."""
    n_threads = min(allowed_threads(), len(parts)) if size >= _WORTH_SHARING else 1
    if n_threads <= 1:
        return [work(part) for part in parts]
    with ThreadPoolExecutor(n_threads) as pool:
        return list(pool.map(work, parts))


def slices(n: int, size: int) -> list[slice]:
    """Cut ``range(n)`` into parts of this size."""
    return [slice(first, first + size) for first in range(0, n, size)]


def allowed_threads() -> int:
    """Return as many as BLAS and OpenMP may use, so that their controls serve here too.

    Those are ``OMP_NUM_THREADS``, ``threadpoolctl`` and the limits that joblib sets in a worker.
    """
    return min((library.num_threads for library in _libraries().lib_controllers), default=1)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
