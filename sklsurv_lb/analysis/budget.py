"""How much resampling an analysis does, by its size."""

from typing import NamedTuple


class ResamplingBudget(NamedTuple):
    """Numbers of resamples. With 0, a test takes its asymptotic form or is left out.

    Attributes
    ----------
    intervals : int
        For a bootstrap confidence interval.
    permutations : int
        For a permutation test.
    refits : int
        For a test that refits a curve to each resample.
    families : int
        For the goodness of fit of each parametric family.
    shen : int
        For Shen's weighted log-rank test.
    """

    intervals: int
    permutations: int
    refits: int
    families: int
    shen: int

    @property
    def jackknife(self) -> int:
        """The most sets of clusters to leave out in turn."""
        return max((self.intervals + 1) // 5, 20)

    @property
    def is_cut(self) -> bool:
        """Whether the study's size has reduced any of them."""
        return self != _TIERS[0][1]


# Each budget, after the most subjects that it serves.
_TIERS = [
    (1_500, ResamplingBudget(999, 9999, 999, 199, 500)),
    (5_000, ResamplingBudget(499, 1999, 499, 99, 200)),
    (20_000, ResamplingBudget(199, 0, 199, 0, 0)),
    (200_000, ResamplingBudget(99, 0, 59, 0, 0)),
]
_SMALLEST = ResamplingBudget(59, 0, 59, 0, 0)


def budget_for(n: int) -> ResamplingBudget:
    """Return the budget for a study of ``n`` subjects."""
    return next((budget for most, budget in _TIERS if n <= most), _SMALLEST)
