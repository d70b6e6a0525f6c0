"""What a design must say. The defaults suit right-censored times with any entry."""

from typing import Any

import numpy as np

from ..._utils.typing import Array
from ...estimators.nonparametric.product_limit import ProductLimit
from ...exceptions import DataError
from ...inference.logrank import LogRankTest
from ...inputs.ties import merge_ties
from ...target import row_problems
from ..checks import check_quasi_independence
from ..cox import Cox, any_entry
from ..effort import Effort
from ..estimates import read_curve
from ..findings import Group, Readings
from ..options import Options
from ..regression import regress
from ..rows import Rows
from ..study import Study
from ..times import observed
from ..work import Work
from .telling import Telling

_HEAD_START = 0.1  # the share of another group that may have failed before a group's first entry


class Design(Telling):
    """How people came to be in a study, and so which methods suit it. It keeps no state.

    The methods are in the order in which an analysis calls them. Its words and its drawing are in
    `Telling`.
    """

    name: str  # in the JSON
    conditional = True  # whether a curve is given survival to the first entry

    def claims(self, options: Options) -> bool:
        """Say whether the options ask for this design."""
        return options.design == self.name

    def check_options(self, options: Options) -> None:
        """Refuse options that the design cannot honour, before any file is read."""
        if options.max_follow_up is not None:
            raise DataError("--max-follow-up needs --design trial.")

    def read(self, rows: Rows) -> dict[str, Array]:
        """Return the fields of the target, and mark the rows that cannot be used."""
        return refuse_problems(rows, merge_ties(rows.right_censored()))

    def settle(self, work: Work) -> tuple["Design", str]:
        """Return the design to go on with, and the reason for it."""
        return self, "As stated."

    def check_entry(self, work: Work) -> None:
        """Test what the design assumes about entry."""
        check_quasi_independence(work)

    def cuts(self, effort: Effort) -> list[str]:
        """Say what a large study does without."""
        return []

    def times_studied(self, study: Study) -> dict[str, Array]:
        """Return the times that describe who was studied, by their headings."""
        entry, last = observed(study.plain)
        if not entry.any():
            return {"Time observed": last}
        return {"Time at entry": entry, "Follow-up": last - entry}

    def regress(self, work: Work) -> None:
        """Add the regression to the findings, where one is asked for."""
        regression = regress(work, self.cox(work))
        work.found.model, work.found.regressions = regression.model, [regression]

    def cox(self, work: Work) -> Cox:
        """Return its model."""
        return any_entry(work)

    def fit(self, work: Work, y: Array, weight: Array | None) -> Any:
        """Return one group's fitted estimator."""
        start, kind = work.options.start, work.options.weight_kind
        return ProductLimit(start=start, weight_kind=kind).fit(None, y, weight)

    def read_curve(self, work: Work, model: Any) -> Readings:
        """Return the figures of that estimator, with their limits."""
        return read_curve(model, work.found)

    def fit_beside(self, work: Work, y: Array, weight: Array | None) -> ProductLimit | None:
        """Return a curve that assumes less, to set beside that one."""
        return None

    def complete(self, work: Work, group: Group, y: Array) -> Group:
        """Return the group with whatever more the design tells of its rows."""
        return group

    def are_comparable(self, work: Work) -> bool:
        """Say whether the groups' curves are of one thing, so that differences mean something.

        They are not if a group is spared the losses that others had before it was observed.
        """
        if not self.conditional:
            return True
        found, entry = work.found, observed(work.study.plain)[0]
        firsts = [entry[work.study.codes == code].min() for code in range(len(found.groups))]
        first, label = max(firsts), found.groups[np.argmax(firsts)].label
        lost = max(1 - group.model.survival_function(first) for group in found.groups)
        if not (first > found.origin and lost > _HEAD_START):
            return True
        found.late_group = label
        work.say(
            f"The curves cannot be compared, so no differences are given: nobody in "
            f"{found.name(label)} enters before time {first:g}, by when {lost:.0%} of another "
            f"group have had an event. Give --start {first:g} or later. Rank tests and ratios hold."
        )
        return False

    def compare(self, work: Work) -> None:
        """Test whether the groups, of which there are several, differ."""
        work.compare(LogRankTest())
        if work.study.strata is not None and not work.options.stratifies(work.options.group):
            work.compare(LogRankTest(), " (stratified)", strata=work.study.strata)

    def finish(self, work: Work) -> None:
        """Add whatever else the design calls for."""


def refuse_problems(rows: Rows, fields: dict[str, Array]) -> dict[str, Array]:
    """Mark the rows that break a rule of targets, and return the fields."""
    for problem in row_problems(fields):
        wrong = np.isin(np.arange(len(next(iter(fields.values())))), problem.rows)
        message = problem.for_command("{rows}")
        rows.refuse(wrong, message.replace(" For the end of follow-up, use max_follow_up.", ""))
    return fields
