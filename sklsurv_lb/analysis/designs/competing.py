"""Events of several causes, of which only the first is seen, with any pattern of entry."""

from typing import Any

import numpy as np

from ..._utils.typing import Array
from ...estimators.competing.aalen_johansen import AalenJohansen
from ...estimators.competing.cause_specific import CauseSpecific
from ...exceptions import DataError
from ...inference.competing import CauseSpecificLogRankTest, CumulativeIncidenceTest
from ...inputs.ties import merge_ties
from ...target import for_cause, without
from ..causes import read_causes
from ..findings import Estimate, Findings, Group, Incidence
from ..options import Options
from ..regression import fitting, model_table, regress
from ..rows import Rows
from ..work import Work
from .base import Design, refuse_problems


class Competing(Design):
    """Aalen and Johansen's incidences, and for each cause its tests and its Cox model."""

    name = "competing"
    quantity = "Event-free survival"

    def claims(self, options: Options) -> bool:
        return options.cause is not None

    def check_options(self, options: Options) -> None:
        if options.design not in ("auto", "truncated"):
            raise DataError(
                f"--cause cannot go with --design {options.design}, whose methods do not allow for "
                "competing events. Leave out --design."
            )
        if options.max_follow_up is not None:
            raise DataError("--cause cannot go with --max-follow-up, which is for --design trial.")

    def read(self, rows: Rows) -> dict[str, Array]:
        return refuse_problems(rows, merge_ties(read_causes(rows)))

    def settle(self, work: Work) -> tuple[Design, str]:
        work.found.causes = work.study.causes
        entry = ", allowing for delayed entry" * work.found.late
        return self, f"Causes compete, so incidences are Aalen and Johansen's{entry}."

    def regress(self, work: Work) -> None:
        study, found, cox = work.study, work.found, self.cox(work)
        with fitting(work, cox):
            X = model_table(study, study.terms, cox.model)
            found.model = CauseSpecific(cox.model).fit(
                X, study.y, study.weight, cluster=study.cluster
            )
        for cause in study.causes:
            own = cox._replace(
                y=for_cause(study.y, cause),
                fitted=found.model.estimators_[cause],
                title=f"{cox.title} for {found.cause_name(cause)}",
            )
            found.regressions = [*found.regressions, regress(work, own)._replace(cause=cause)]

    def fit(self, work: Work, y: Array, weight: Array | None) -> Any:
        if not y["event"].any():
            return super().fit(work, without(y, "cause"), weight)
        start, kind = work.options.start, work.options.weight_kind
        return AalenJohansen(start=start, weight_kind=kind).fit(None, y, weight)

    def complete(self, work: Work, group: Group, y: Array) -> Group:
        count, incidence = len(group.survival), {}
        times = np.append(work.found.at, group.band[:, 0])
        causes = getattr(group.model, "causes_", [])
        shares = group.model.incidence_interval(times) if causes else None
        for cause in work.study.causes:
            table = np.column_stack([times, np.zeros((len(times), 4))])
            if shares is not None and cause in causes:
                table[:, 1:] = shares.loc[cause, ["estimate", "lower", "upper", "se"]]
            table[:count][[np.isnan(own.estimate) for own in group.survival], 1:] = np.nan
            at = [Estimate(*row) for row in table[:count].tolist()]
            incidence[cause] = Incidence(int((y["cause"] == cause).sum()), at, table[count:, :4])
        return group._replace(incidence=incidence)

    def compare(self, work: Work) -> None:
        options, strata = work.options, work.study.strata
        rows = zip(*(group.survival for group in work.found.groups), strict=True)
        seen = [row[0].time for row in rows if not np.isnan([own.estimate for own in row]).any()]
        for cause in work.study.causes:
            work.compare(CauseSpecificLogRankTest(cause), f"[{cause}]")
            if strata is not None and not options.stratifies(options.group):
                work.compare(
                    CauseSpecificLogRankTest(cause), f" (stratified)[{cause}]", strata=strata
                )
            if seen:
                test = CumulativeIncidenceTest(cause, seen[-1], start=options.start)
                work.compare(test, f"[{cause}]")
                if any(t.name.startswith(type(test).__name__) for t in work.found.tests):
                    work.found.tested_at = seen[-1]

    def describe(self, found: Findings) -> str:
        late = " It also allows for people having joined late." * found.late
        return (
            "Only a person's first event is counted, and it rules out the others. A cumulative "
            f"incidence is the share who have that event first, with the others still acting.{late}"
        )

    def methods(self, found: Findings) -> str:
        late = ", with risk sets that allow for delayed entry" * found.late
        return (
            f"The {len(found.causes)} causes were treated as competing risks. Cumulative incidence "
            f"was estimated by the method of Aalen and Johansen (1978){late}, and pointwise "
            "intervals used the infinitesimal jackknife on the complementary log-log scale. "
            "Survival free of any event was estimated by the product-limit method (Kaplan and "
            "Meier 1958)."
        )
