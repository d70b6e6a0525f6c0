"""An analysis in progress: what its steps read, and where they leave what they find."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from ..exceptions import AssumptionWarning, DataError, Notice, collect_warnings, notice, warn
from ..inference.linear_rank import LinearRankTest
from ..uncertainty import SamplingUnits
from .budget import ResamplingBudget, budget_for
from .findings import Findings
from .options import Options
from .study import Study

_OF_CLUSTERS = ("too_few_clusters", "clusters_doubtful")

define("in_step", "{step}:")
define("step_not_run", "{step} was not run:")


@dataclass(frozen=True, eq=False)
class Analysis:
    """A study, its options and its findings so far.

    Attributes
    ----------
    study : Study
    options : Options
    budget : ResamplingBudget
    seeding : dict
        ``random_state``, ``n_jobs`` and ``progress``, for whatever resamples.
    findings : Findings
    """

    study: Study
    options: Options
    budget: ResamplingBudget
    seeding: dict[str, Any]
    findings: Findings

    @classmethod
    def begin(
        cls, study: Study, options: Options, n_jobs: int | None, progress: bool
    ) -> "Analysis":
        """Start with the findings that reading the file gave."""
        budget = budget_for(len(study))
        seeding = {"random_state": options.seed, "n_jobs": n_jobs, "progress": progress}
        findings = Findings(
            options,
            is_since_0_4=True,
            line_noun=study.line_noun,
            dropped=study.dropped,
            account=study.account,
            names=study.names,
            notes=study.notes,
            warnings=list(study.warnings),
            resampling={"n_resamples": budget.intervals, **seeding},
            delayed_entry=study.entered_late,
            joined=study.joined,
            clusters_are_subjects=study.joined is not None and study.cluster is None,
            causes=study.causes,
        )
        return cls(study, options, budget, seeding, findings)

    @property
    def groups(self) -> pd.Categorical:
        """Each row's group, as a test takes it."""
        return pd.Categorical.from_codes(self.study.codes, self.study.labels)

    @property
    def horizon(self) -> float:
        """The last time that is reported. Thin risk sets after it do not spoil the figures."""
        asked = self.options.listed("at") + self.options.listed("tau")
        return max([self.study.followed_until, *asked])

    def warn(self, warning: Notice) -> None:
        """Add a warning about the analysis as a whole."""
        self.findings.warnings.append(warning)

    def warn_once(self, warning: Notice) -> None:
        """Do the same, unless it has been said."""
        if warning not in self.findings.warnings:
            self.warn(warning)

    @contextmanager
    def step(self, step: Notice, rows: Any = slice(None), *, vital: bool = False) -> Iterator[None]:
        """Run a step, and keep its warnings with its name and the file's lines.

        Parameters
        ----------
        step : Notice
            Which step it is: one of the codes that begin with ``step_``.
        rows : mask or slice, optional
            The rows that the step works on.
        vital : bool, default=False
            Whether a `DataError` ends the analysis. Otherwise it becomes a warning.
        """
        context = notice("in_step", step=step)
        with collect_warnings() as caught:
            try:
                yield
            except DataError as error:
                problem = self.study.locate(error.notice, rows)
                if vital:
                    raise DataError(_with_options_only(problem).within(context)) from None
                if self._is_of_all_clusters(problem):  # which itself says there are no p-values
                    self.warn_once(replace(problem, context=()))
                else:
                    self.warn(problem.within(notice("step_not_run", step=step)))
        for warning in caught:
            problem = self.study.locate(warning.notice, rows)
            if problem.code == "entries_continue_other_rows":  # of the file, and not of one step
                self.warn_once(notice("entries_continue_other_rows", method="this analysis"))
            elif self._is_of_all_clusters(problem):
                self.warn_once(replace(problem, context=()))
            else:
                self.warn(problem.within(context))

    def _is_of_all_clusters(self, problem: Notice) -> bool:
        """Say whether a problem is the study's number of clusters, and so not of one step."""
        return problem.code in _OF_CLUSTERS and problem.facts["n_clusters"] == self.study.n_clusters

    def compare_groups(
        self, test: Any, kind: str, *, cause: str | None = None, stratified: bool = False
    ) -> None:
        """Run a test of the groups; by its bootstrap, if it finds the rows not exchangeable.

        Parameters
        ----------
        test : an unfitted test
        kind : str
            The ``kind`` of its `HypothesisResult`, which names it even if it cannot run.
        cause : str, optional
            The cause that it tests.
        stratified : bool, default=False
            Whether to compare rows within the study's strata.
        """
        # The key of the result in `Report.tests` and in the JSON.
        name = type(test).__name__
        fit_options = {}
        if stratified:
            name += " (stratified)"
            fit_options["strata"] = self.study.strata
        if self.study.survey_weight is not None:
            fit_options["sample_weight"] = self.study.survey_weight
            if "weight_kind" in test.get_params():
                test.set_params(weight_kind=self.options.weight_kind)
        if self.findings.n_curve_clusters:
            fit_options["cluster"] = self.study.cluster
        if cause is not None:
            name += f"[{cause}]"
        step = notice("step_test", test=name, kind=kind, cause=cause, stratified=stratified)
        with self.step(step):
            with collect_warnings() as caught:
                test.fit(self.groups, self.study.y, **fit_options)
            for warning in caught:
                has_bootstrap = isinstance(test, LinearRankTest) and test.method != "robust"
                if isinstance(warning, AssumptionWarning) and has_bootstrap:
                    test.set_params(method="bootstrap", n_resamples=self.budget.refits)
                elif (
                    warning.notice.code != "group_expects_few_events"
                    or not self.study.is_tiny.any()
                ):
                    warn(warning)
            result = test.test()
            if np.isnan(result.p_value):
                SamplingUnits.of(self.study.clustered).need_enough()
                raise DataError(notice("test_without_information"))
            self.findings.tests.append(replace(result, name=name))


def _with_options_only(problem: Notice) -> Notice:
    """Keep the remedies that a caller of `analyze` can apply, whose keywords are the flags."""
    remedies = []
    for remedy in problem.remedies:
        if remedy.flag is not None:
            keyword = remedy.flag.removeprefix("--").replace("-", "_")
            remedies.append(replace(remedy, argument=keyword))
        elif remedy.is_offered(command=True):
            remedies.append(remedy)
    return replace(problem, remedies=tuple(remedies))
