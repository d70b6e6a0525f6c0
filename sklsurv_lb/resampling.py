"""Shared resampling: seeded blocks of work, percentile intervals and Monte Carlo p-values."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from sklearn import config_context, get_config

from ._utils.choices import WEIGHT_KINDS as WEIGHT_KINDS
from ._utils.compiling import many_calls_ahead
from ._utils.messages import define
from ._utils.progress import counting_resamples
from ._utils.typing import Array, Seed
from .exceptions import DataError, ResamplingWarning, notice, warn
from .inputs.validation import check_count

type Task = Callable[[np.random.Generator, int], Array]

define(
    "all_resamples_failed", "All {n_resamples} resamples failed: the sample is too small or sparse."
)
define(
    "resamples_failed",
    "{n_failed} of {n_resamples} resamples could not be fitted and are left out.",
)


class Draws(NamedTuple):
    """The results of the resamples that worked, one a row, and a mask of those that did not."""

    values: Array
    failed: Array

    @property
    def n_failed(self) -> int:
        """The number of resamples that did not work."""
        return int(self.failed.sum())

    def aligned(self) -> Array:
        """Return a row for every resample, with NaN for one that did not work."""
        values = np.full((len(self.failed), *self.values.shape[1:]), np.nan)
        values[~self.failed] = self.values
        return values


def seed_sequence(random_state: Seed) -> np.random.SeedSequence:
    """Turn any accepted ``random_state`` into a seed sequence."""
    if isinstance(random_state, np.random.SeedSequence):
        return random_state
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return np.random.SeedSequence(int.from_bytes(random_state.bytes(16)))
    if random_state is not None:
        check_count("random_state", random_state, least=0)
    return np.random.SeedSequence(random_state)


def substream(seed: np.random.SeedSequence, index: int) -> np.random.SeedSequence:
    """Return the independent stream of that number, leaving ``seed`` as it is."""
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, index))


def generator(random_state: Seed) -> np.random.Generator:
    """Turn any accepted ``random_state`` into a generator."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(seed_sequence(random_state))


def block_size(n_rows: int, most: int = 100) -> int:
    """Choose how many resamples share a seed stream: few enough to be quick and small."""
    return int(np.clip(200_000 // n_rows, 1, most))


def resample(
    task: Task,
    n_resamples: int,
    block: int,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Draws:
    """Run ``task(rng, size)`` in blocks, each on a seed stream of its own.

    The blocks do not depend on the workers, so neither does the answer. A task marks a failed
    resample with NaN. Failures are counted, left out and warned of.

    Parameters
    ----------
    task : callable
        Returns an array whose first axis has ``size`` items, one a resample.
    n_resamples : int
    block : int
        How many resamples share a seed stream: see `block_size`.
    random_state : int, Generator or None
    n_jobs : int or None
    progress : bool

    Returns
    -------
    Draws
    """
    check_count("n_resamples", n_resamples)
    seed = seed_sequence(random_state)
    sizes = [min(block, n_resamples - done) for done in range(0, n_resamples, block)]
    workers = effective_n_jobs(n_jobs)
    # Not every joblib backend can stream results, so a progress bar advances wave by wave.
    if not progress:
        wave = len(sizes)
    elif workers == 1:
        wave = 1
    else:
        wave = 8 * workers
    results: list[Array] = []
    counting = counting_resamples(n_resamples, progress)
    with counting as advance, Parallel(n_jobs=n_jobs) as parallel:
        for first in range(0, len(sizes), wave):
            batch = sizes[first : first + wave]
            blocks = [(substream(seed, index), size) for index, size in enumerate(batch, first)]
            # One job a worker, so that the sample is sent to each only once.
            share = -(-len(blocks) // workers)
            results += parallel(
                delayed(_run_blocks)(task, blocks[begin : begin + share], get_config())
                for begin in range(0, len(blocks), share)
            )
            advance(sum(batch))
    values = np.concatenate(results)
    failed = np.isnan(values.reshape(n_resamples, -1)).any(axis=1)
    n_failed = int(failed.sum())
    if failed.all():
        raise DataError(notice("all_resamples_failed", n_resamples=n_resamples))
    if n_failed:
        warn(
            ResamplingWarning(
                notice("resamples_failed", n_failed=n_failed, n_resamples=n_resamples)
            )
        )
    return Draws(values[~failed], failed)


def _run_blocks(
    task: Task, blocks: list[tuple[np.random.SeedSequence, int]], config: dict[str, Any]
) -> Array:
    # scikit-learn's own Parallel would also reset the warning filters, which threads share.
    with config_context(**config), many_calls_ahead():
        return np.concatenate([task(np.random.default_rng(seed), size) for seed, size in blocks])


def tail_probability(null: Array, observed: float, *, exact: bool = False) -> float:
    """Return the Monte Carlo p-value (b + 1)/(B + 1), or b/B for an ``exact`` enumeration.

    Of the B values in ``null``, b are at least ``observed``. Ties within rounding error count.
    """
    slack = 1e-9 * max(abs(observed), float(np.median(np.abs(null))))
    extra = 0 if exact else 1
    return (int(np.count_nonzero(null >= observed - slack)) + extra) / (len(null) + extra)


def percentile_interval(values: Array, level: float) -> tuple[Array, Array]:
    """Return the order statistics of rank (B + 1)·α/2 from each end, down the first axis."""
    rank = max(int((len(values) + 1) * (1 - level) / 2 + 1e-9), 1)
    ordered = np.sort(values, axis=0)
    return ordered[rank - 1], ordered[-rank]


def split_counts(counts: Array, pieces: Array) -> tuple[Array, Array]:
    """Cut each count into so many whole and nearly equal pieces. Return their rows and sizes."""
    pieces = pieces.astype(np.int64)
    rows = np.repeat(np.arange(len(counts)), pieces)
    place = np.arange(len(rows)) - (np.cumsum(pieces) - pieces)[rows]
    return rows, (counts[rows] + place) // pieces[rows]
