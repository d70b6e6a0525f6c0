"""A prevalent cohort whose onsets came at a steady rate."""

from typing import Any

from ..._utils.typing import Array
from ...diagnostics.length_bias import entry_p_value
from ...estimators.cox import LengthBiasedCox
from ...estimators.nonparametric.product_limit import ProductLimit
from ...estimators.nonparametric.vardi import VardiNPMLE
from ...exceptions import DataError, DataWarning, collect_warnings, warn
from ...inference.goodness_of_fit import compare_distributions
from ...inference.median import MedianTest
from ...inference.ning import NingScoreTest
from ...target import entered_late
from ..checks import (
    STATIONARITY,
    check_group_stationarity,
    check_stationarity,
    stationarity_verdict,
)
from ..cox import Cox, any_entry
from ..effort import Effort
from ..findings import Findings
from ..rows import Rows
from ..work import LEVEL, UNCHECKED, Work
from .base import Design
from .telling import Assumption, bootstrap_words


class LengthBiased(Design):
    """Vardi's curve, Ning's test, the median test and the parametric families."""

    name = "length-biased"
    conditional = False

    def read(self, rows: Rows) -> dict[str, Array]:
        fields = super().read(rows)
        rows.refuse(fields["time"] == 0, "time is 0 in {rows}, which length bias cannot produce.")
        return fields

    def settle(self, work: Work) -> tuple[Design, str]:
        y, weight = work.study.y, work.study.weight
        if not entered_late(y):
            if work.options.has_entry:
                work.say(
                    "Every entry is 0, so the sample is not length-biased. Use --design truncated."
                )
            return self, "As stated."
        p_values = check_stationarity(work)
        if weight is not None:
            p_values["smooth"] = entry_p_value(y, weight, survey=True)
        verdict = stationarity_verdict(p_values)
        if min(p_values.values(), default=1.0) < LEVEL:
            work.say(f"{verdict}, so these estimates may be biased. Consider --design truncated.")
        return self, "As stated." + f" {verdict}." * bool(p_values)

    def cuts(self, effort: Effort) -> list[str]:
        cuts = [f"intervals use {effort.intervals} resamples"]
        cuts += [] if effort.permutations else ["the tests take their large-sample forms"]
        return cuts + ([] if effort.families else ["families are fitted but not tested"])

    def cox(self, work: Work) -> Cox:
        options, y = work.options, work.study.y
        if work.study.strata is not None or options.adjusts_for(options.entry):
            if not options.has_entry:
                raise DataError("Under length bias, --strata needs --entry (or --enrolled).")
            return any_entry(work)  # the other model has one baseline, and takes entry as random
        method, words = "composite", "composite partial likelihood (Huang and Qin 2012)"
        if not options.has_entry and not y["event"].all():
            method, words = "full", "full likelihood (Qin, Ning, Liu and Shen 2011)"
        model = LengthBiasedCox(method, weight_kind=options.weight_kind, **UNCHECKED)
        checker = any_entry(work).model if options.has_entry else None
        return Cox(model, y, f"Cox's (1972) model for length-biased data, by {words}", checker)

    def fit(self, work: Work, y: Array, weight: Array | None) -> Any:
        start, kind = work.options.start, work.options.weight_kind
        model = VardiNPMLE(start=start, weight_kind=kind, **UNCHECKED).fit(None, y, weight)
        if len(work.study.labels) > 1:
            check_group_stationarity(work, y)
        return model

    def fit_beside(self, work: Work, y: Array, weight: Array | None) -> ProductLimit | None:
        return super().fit(work, y, weight) if work.options.has_entry else None

    def compare(self, work: Work) -> None:
        count, start = work.effort.permutations, work.options.start or 0
        method = "permutation" if count else "asymptotic"
        work.compare(NingScoreTest(method, n_resamples=count, **work.seeded, **UNCHECKED))
        method = "auto" if count else "wald"
        work.compare(MedianTest(method=method, at=start, **work.found.resampling, **UNCHECKED))
        super().compare(work)

    def finish(self, work: Work) -> None:
        y, n_resamples = work.study.y, work.effort.families
        with work.step("Families"):
            known = work.options.has_entry or y["event"].all()
            if not known:
                warn(DataWarning("Without entry the censoring is unknown, so they are not tested."))
            tested = bool(known and n_resamples)
            table = compare_distributions(
                y, test=tested, n_resamples=n_resamples, **work.seeded, **UNCHECKED
            )
            work.found.families = table.reset_index().to_dict("records")
            with collect_warnings():  # the table has just given them
                work.found.pooled = VardiNPMLE(**UNCHECKED).fit(y).curve_

    def describe(self, found: Findings) -> str:
        return (
            "People were recruited after onset, so the long-lived had more chance of being in the "
            "study. The analysis corrects for that, and describes everybody who has an onset."
        )

    def assumptions(self, found: Findings) -> list[Assumption]:
        steady = Assumption(
            "New cases arose at a steady rate in the time before recruitment.",
            tuple(STATIONARITY.values()),
            "It was not tested here, which takes entry times. Judge it from outside evidence.",
        )
        return [steady, *super().assumptions(found)]

    def methods(self, found: Findings) -> str:
        return (
            "The sample was treated as length-biased, and survival in the population was estimated "
            f"by nonparametric maximum likelihood (Vardi 1989). {bootstrap_words(found)}"
        )
