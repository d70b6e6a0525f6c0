"""A registry, which holds a case only if its event fell within a window of time."""

from typing import Any

import numpy as np

from ..._utils.typing import Array
from ...estimators.cox import DelayedEntryCox
from ...estimators.nonparametric.efron_petrosian import EfronPetrosian
from ...estimators.parametric import SplineSurvival
from ...exceptions import DataError
from ...inputs.ties import merge_ties, snap
from ...target import field, windows
from ..checks import check_windows
from ..cox import Cox, backwards
from ..estimates import MOST_STEPS, read_curve
from ..findings import Findings, Group, Readings
from ..options import Options
from ..rows import Rows
from ..study import Study
from ..work import Work
from .base import Design, refuse_problems
from .telling import Assumption

_BAND_CELLS = 10**6  # each step of a band costs a pass over the rows
_UNSHARED = 0.05  # the share of a group's curve that may lie where another's could not be seen
_ENOUGH_FOR_KNOTS = 30  # different times


class Window(Design):
    """Efron and Petrosian's curve, and regression on the reversed hazard."""

    name = "window"
    naive = "the times as they are, ignoring the windows"
    counted = "Cases whose window holds the time"
    checked = "Independence of the times and their windows"

    def claims(self, options: Options) -> bool:
        return options.cutoff is not None

    def check_options(self, options: Options) -> None:
        refused = {
            f"--design {options.design}": options.design not in ("auto", "truncated"),
            "--study-end, after which events are censored, not absent": options.study_end,
            "--max-follow-up, after which events are censored, not absent": options.max_follow_up,
            "--start": options.start is not None,
            "--strata. Give those columns in --covariates": options.strata,
        }
        for words, given in refused.items():
            if given:
                raise DataError(f"--cutoff cannot go with {words}.")

    def read(self, rows: Rows) -> dict[str, Array]:
        roles = ["cutoff"] * (rows.options.onset is None)
        return refuse_problems(rows, merge_ties(rows.right_censored(*roles)))

    def settle(self, work: Work) -> tuple[Design, str]:
        sides = "on both sides" if work.found.late else "on the right"
        return self, f"The times are truncated {sides}, so curves are Efron and Petrosian's."

    def check_entry(self, work: Work) -> None:
        check_windows(work)

    def times_studied(self, study: Study) -> dict[str, Array]:
        time, entry, cutoff = windows(study.y)
        limits = {"Window opens at": entry, "Window closes at": cutoff}
        return {"Time to the event": time} | {
            k: v for k, v in limits.items() if np.isfinite(v).all()
        }

    def cox(self, work: Work) -> Cox:
        title, kind = "The regression", work.options.weight_kind
        with work.step(title, vital=True):
            y = backwards(work.study.y)
        df = 3 if len(np.unique(y["time"])) >= _ENOUGH_FOR_KNOTS else 1
        words = (
            "a model of proportional reversed hazards, fitted by maximum likelihood given each "
            "window, with a spline in reversed time as its baseline (Royston and Parmar 2002; "
            f"{df} degree{'s' * (df > 1)} of freedom)"
        )
        checker = DelayedEntryCox(weight_kind=kind) if field(y, "cutoff") is None else None
        model = SplineSurvival(df=df, weight_kind=kind)
        return Cox(model, y, words, checker, rate="reversed hazard", title=title)

    def fit(self, work: Work, y: Array, weight: Array | None) -> Any:
        return EfronPetrosian(weight_kind=work.options.weight_kind).fit(None, y, weight)

    def read_curve(self, work: Work, model: Any) -> Readings:
        return read_curve(
            model, work.found, int(np.clip(_BAND_CELLS // len(work.study.y), 50, MOST_STEPS))
        )

    def complete(self, work: Work, group: Group, y: Array) -> Group:
        entry, cutoff = (np.sort(limit) for limit in windows(y)[1:])
        times = snap(work.found.risk_times, np.sort(np.append(entry, cutoff)))
        counts = np.searchsorted(entry, times, "right") - np.searchsorted(cutoff, times)
        return group._replace(at_risk=counts.tolist(), window=group.model.window_)

    def are_comparable(self, work: Work) -> bool:
        found = work.found
        opens, closes = np.array([group.window for group in found.groups]).T
        for group in found.groups:
            curve = group.model.curve_
            mass = -np.diff(curve.survival, prepend=1.0)
            outside = mass[(curve.times < opens.max()) | (curve.times > closes.min())].sum()
            if outside > _UNSHARED:
                work.say(
                    f"The curves cannot be compared, so no differences are given: {outside:.0%} of "
                    f"that for {found.name(group.label)} lies at times when another group's events "
                    "could not be seen. A regression (--covariates) allows for that."
                )
                return False
        return True

    def compare(self, work: Work) -> None:
        """No rank test holds within windows. The differences and the ratios have intervals."""

    def describe(self, found: Findings) -> str:
        when = "while the registry was open" if found.late else "before the registry closed"
        return (
            f"A case is in the study only because its event came {when}, so some times had more "
            "chance of being seen than others. The analysis corrects for that. It says nothing "
            "of people whose event comes later than any that could be seen, or never."
        )

    def counts(self, found: Findings) -> str:
        return "Under the axis are the numbers of cases whose event would have been seen then."

    def assumptions(self, found: Findings) -> list[Assumption]:
        return [
            Assumption(
                "The date of onset says nothing about the time to the event.",
                ("QuasiIndependenceTest",),
                "The test could not be run on these rows.",
            ),
            Assumption("Within its window, an event was as likely to be recorded early as late."),
        ]

    def methods(self, found: Findings) -> str:
        kind = "doubly truncated" if found.late else "right-truncated"
        source = "Lynden-Bell 1971; " * (not found.late) + "Efron and Petrosian 1999"
        survey = found.options.weight_kind == "survey"
        return (
            f"Event times were {kind}, and their distribution was estimated by nonparametric "
            f"maximum likelihood ({source}). Pointwise intervals used the "
            f"{'sandwich variance' if survey else 'inverse information'} on the logit scale, and "
            "gave those of medians (Woodruff 1952)."
        )
