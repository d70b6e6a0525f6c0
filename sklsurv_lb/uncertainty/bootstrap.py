"""The bootstrap of a sample's units, for any figures that can be worked out from weights."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._utils.messages import define
from .._utils.typing import Array, Seed
from ..exceptions import DataError, collect_warnings, notice
from ..inputs.validation import check_count
from ..resampling import Draws, block_size, resample
from .units import SamplingUnits

define(
    "every_refit_raised",
    "No resample could be refitted. The first gave this error: {reason}",
    python_only=True,
)
_REFITS_A_BLOCK = 10


class Resampling(NamedTuple):
    """The options that every bootstrap takes."""

    n_resamples: int = 999
    random_state: Seed = None
    n_jobs: int | None = None
    progress: bool = False


def bootstrap(
    figures: Callable[[Array], Array],
    units: SamplingUnits,
    resampling: Resampling,
) -> Draws:
    """Work out ``figures`` for the weights of each resample. They are NaN where that fails.

    Parts of one sample that are given the same seed draw the same clusters.
    """
    # With clusters it must not depend on the rows, which differ from part to part of the sample.
    block = block_size(len(units.weight)) if units.grouping is None else _REFITS_A_BLOCK
    return _draws(figures, units, resampling, block)


def bootstrap_refits(
    figures: Callable[[Array], Array],
    shape: tuple[int, ...],
    units: SamplingUnits,
    resampling: Resampling,
) -> Draws:
    """Do the same where ``figures``, of this shape, refits a model that may raise or warn."""
    try:
        return _draws(partial(_quietly, figures, shape), units, resampling, _REFITS_A_BLOCK)
    except DataError as failure:
        if failure.notice.code != "all_resamples_failed":
            raise
        try:
            with collect_warnings():
                figures(units.draw(np.random.default_rng(0)))
        except Exception as error:
            raise DataError(notice("every_refit_raised", reason=str(error))) from error
        raise


def _quietly(figures: Callable[[Array], Array], shape: tuple[int, ...], weight: Array) -> Array:
    try:
        with collect_warnings():
            return np.broadcast_to(figures(weight), shape)
    except Exception:  # another library's model may raise anything
        return np.full(shape, np.nan)


def _draws(
    figures: Callable[[Array], Array], units: SamplingUnits, resampling: Resampling, block: int
) -> Draws:
    n_resamples, random_state, n_jobs, progress = resampling
    check_count("n_resamples", n_resamples, least=2)
    units.need_whole_counts()
    task = partial(_draw_block, figures, units)
    return resample(task, n_resamples, block, random_state, n_jobs, progress)


def _draw_block(
    figures: Callable[[Array], Array], units: SamplingUnits, rng: np.random.Generator, size: int
) -> Array:
    return np.array([figures(units.draw(rng)) for _ in range(size)])
