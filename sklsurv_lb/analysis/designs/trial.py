"""A randomised trial in which dropout may be related to prognosis."""

from ..._utils.typing import Array
from ...exceptions import DataError
from ...inference.dirienzo import DiRienzoTest
from ...inputs.ties import merge_ties
from ..findings import Findings
from ..options import Options
from ..rows import Rows
from ..work import Work
from .base import Design, refuse_problems
from .telling import Assumption


class Trial(Design):
    """Kaplan and Meier's curves, and DiRienzo's test with its sensitivity analysis."""

    name = "trial"
    clock = "randomisation"
    naive = None

    def check_options(self, options: Options) -> None:
        if options.group is None or (options.max_follow_up is None and options.study_end is None):
            raise DataError(
                "--design trial needs --group, and --max-follow-up (or, with dates, --study-end)."
            )
        if options.has_entry or options.start is not None or options.weight_kind == "survey":
            raise DataError(
                "--design trial runs from randomisation, so it takes no entry, --start or survey "
                "weights."
            )

    def read(self, rows: Rows) -> dict[str, Array]:
        fields = rows.right_censored("max_follow_up", max_follow_up=True)
        return refuse_problems(rows, merge_ties(fields))

    def settle(self, work: Work) -> tuple[Design, str]:
        with work.step("--design trial", vital=True):  # nothing else is of use without two arms
            statistic = "logrank" if work.study.y["event"].all() else "events"
            test = DiRienzoTest(statistic).fit(work.groups, work.study.y)
            work.found.tests.append(test.test())
            work.found.sensitivity = test.sensitivity()
        return super().settle(work)

    def describe(self, found: Findings) -> str:
        return (
            "People were followed from randomisation, and some dropped out. The main test holds "
            "even if those who left were sicker or healthier, unless leaving hid their events."
        )

    def assumptions(self, found: Findings) -> list[Assumption]:
        hidden = "The data cannot show this. “What dropout could hide” says how much it matters."
        return [
            Assumption("For the main test: dropout hid no events.", otherwise=hidden),
            Assumption("For curves and hazard ratios: those who left were like those who stayed."),
        ]
