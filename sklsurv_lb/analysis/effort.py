"""How much resampling an analysis does, by its size."""

from typing import NamedTuple


class Effort(NamedTuple):
    """Numbers of resamples. With 0, a test takes its asymptotic form or is left out."""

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


_TIERS = [
    (1_500, Effort(999, 9999, 999, 199, 500)),
    (5_000, Effort(499, 1999, 499, 99, 200)),
    (20_000, Effort(199, 0, 199, 0, 0)),
    (200_000, Effort(99, 0, 59, 0, 0)),
]


def effort_for(n: int) -> Effort:
    """Return the effort for a study of ``n`` subjects."""
    return next((effort for most, effort in _TIERS if n <= most), Effort(59, 0, 59, 0, 0))
