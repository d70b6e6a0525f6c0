"""Events that are seen only between visits, with or without late entry."""

from typing import Any

import numpy as np

from ..._utils.typing import Array
from ...estimators.cox import IntervalCox
from ...estimators.nonparametric.turnbull import ShenTurnbull
from ...exceptions import DataError
from ...inference.interval_rank import IntervalLogRankTest, PRHRankTest
from ...inference.shen import ShenWeightedLogRankTest
from ...inputs.ties import merge_ties
from ...target import fill_open_ends
from ..checks import check_quasi_independence
from ..cox import Cox, end_to_end
from ..effort import Effort
from ..findings import Findings
from ..options import Options
from ..rows import Rows
from ..work import Work
from .base import Design, refuse_problems
from .telling import Assumption, bootstrap_words

_MOST_REFITTED = 20_000  # the test of entry refits the curve in every resample


class Interval(Design):
    """Turnbull's curve with Shen's adjustment, and the rank tests for intervals."""

    name = "interval"
    naive = "Kaplan-Meier at the intervals' midpoints, ignoring entry"
    caption = "Events are seen only between visits, so a curve slopes where it cannot be placed."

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

    def cox(self, work: Work) -> Cox:
        y, strata = work.study.y, work.study.strata
        model = IntervalCox(adjust=strata is None, weight_kind=work.options.weight_kind)
        words = (
            "Cox's (1972) model for interval-censored times, by maximum likelihood (Finkelstein "
            f"1986{'; Pan and Chappell 2002' * work.found.late})"
        )
        return Cox(model, y if strata is None else end_to_end(y, strata), words)

    def fit(self, work: Work, y: Array, weight: Array | None) -> Any:
        start, kind = work.options.start, work.options.weight_kind
        return ShenTurnbull(start=start, weight_kind=kind).fit(None, y, weight)

    def compare(self, work: Work) -> None:
        work.compare(PRHRankTest(**work.seeded))
        work.compare(IntervalLogRankTest(**work.seeded))
        if len(work.study.labels) == 2 and work.effort.shen:
            work.compare(ShenWeightedLogRankTest(n_resamples=work.effort.shen, **work.seeded))

    def describe(self, found: Findings) -> str:
        late = " It also allows for people having joined late." * found.late
        return (
            "An event is known only to have happened between two visits. The analysis uses those "
            f"intervals as they are, and guesses no dates.{late}"
        )

    def assumptions(self, found: Findings) -> list[Assumption]:
        visits = Assumption("Visits were not brought forward or put off because of the event.")
        return [*super().assumptions(found), visits]

    def methods(self, found: Findings) -> str:
        late = ", allowing for delayed entry (Frydman 1994; Shen 2020)" * found.late
        return (
            "Event times were interval-censored, and survival was estimated by nonparametric "
            f"maximum likelihood (Turnbull 1976){late}. {bootstrap_words(found)}"
        )
