"""The bootstrap of a sample's units, for any figures that can be worked out from weights."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array, Seed
from ..inputs.validation import check_count
from ..resampling import Draws, block_size, resample
from .units import SamplingUnits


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
    block: int | None = None,
) -> Draws:
    """Work out ``figures`` for the weights of each resample. They are NaN where that fails.

    Parts of one sample that are given the same seed draw the same clusters.
    """
    n_resamples, random_state, n_jobs, progress = resampling
    check_count("n_resamples", n_resamples, least=2)
    units.need_whole_counts()
    if block is None and units.grouping is None:
        block = block_size(len(units.weight))
    elif block is None:  # it must not depend on the rows, which differ from part to part
        block = 10
    task = partial(_draw_block, figures, units)
    return resample(task, n_resamples, block, random_state, n_jobs, progress)


def _draw_block(
    figures: Callable[[Array], Array], units: SamplingUnits, rng: np.random.Generator, size: int
) -> Array:
    return np.array([figures(units.draw(rng)) for _ in range(size)])
