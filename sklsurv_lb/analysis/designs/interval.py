"""Events that are seen only between visits, with or without late entry."""

from typing import Any

import numpy as np

from ..._typing import Array
from ...estimators.nonparametric.turnbull import ShenTurnbull
from ...exceptions import DataError
from ...inference.interval_rank import IntervalLogRankTest, PRHRankTest
from ...inference.shen import ShenWeightedLogRankTest
from ...target import fill_open_ends
from ...ties import merge_ties
from ..checks import check_quasi_independence
from ..effort import Effort
from ..options import Options
from ..rows import Rows
from ..work import Work
from .base import Design, refuse_problems

_MOST_REFITTED = 20_000  # the test of entry refits the curve in every resample


class Interval(Design):
    """Turnbull's curve with Shen's adjustment, and the rank tests for intervals."""

    name = "interval"

    def claims(self, options: Options) -> bool:
        return options.left is not None

    def check_options(self, options: Options) -> None:
        if options.design not in ("auto", "truncated"):
            raise DataError(f"--design {options.design} needs exact or right-censored times.")

    def read(self, rows: Rows) -> dict[str, Array]:
        fields = rows.times("entry", "left", "right")
        message = f"{rows.options.left!r} is blank in {{rows}}: an event before the first visit."
        rows.remark(np.isnan(fields["left"]), message)
        return refuse_problems(rows, fill_open_ends(merge_ties(fields)))

    def settle(self, work: Work) -> tuple[Design, str]:
        entry = ", allowing for delayed entry" if work.options.has_entry else ""
        return self, f"Events are seen only between visits, so curves are Turnbull's{entry}."

    def check_entry(self, work: Work) -> None:
        check_quasi_independence(work, slice(None, None, -(-len(work.study.y) // _MOST_REFITTED)))

    def cuts(self, effort: Effort) -> list[str]:
        cuts = [f"intervals use {effort.intervals} resamples"]
        return cuts + ([] if effort.shen else ["Shen's test is left out"])

    def fit(self, work: Work, y: Array, weight: Array | None) -> Any:
        start, kind = work.options.start, work.options.weight_kind
        return ShenTurnbull(start=start, weight_kind=kind).fit(None, y, weight)

    def compare(self, work: Work) -> None:
        work.compare(PRHRankTest(**work.seeded))
        work.compare(IntervalLogRankTest(**work.seeded))
        if len(work.study.labels) == 2 and work.effort.shen:
            work.compare(ShenWeightedLogRankTest(n_resamples=work.effort.shen, **work.seeded))
