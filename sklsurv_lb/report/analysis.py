"""The standard analysis of one study: choose the design, estimate each group, and test."""

import os
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from joblib import parallel_config

from .._typing import Array
from ..assumptions import entry_p_value, p_text
from ..estimators.nonparametric.product_limit import ProductLimit
from ..estimators.nonparametric.turnbull import ShenTurnbull
from ..estimators.nonparametric.vardi import VardiNPMLE
from ..exceptions import AssumptionWarning, DataError, DataWarning, collect_warnings, warn
from ..inference.dirienzo import DiRienzoTest
from ..inference.goodness_of_fit import compare_distributions
from ..inference.interval_rank import IntervalLogRankTest, PRHRankTest
from ..inference.logrank import LogRankTest
from ..inference.median import MedianTest
from ..inference.ning import NingScoreTest
from ..inference.quasi_independence import QuasiIndependenceTest
from ..inference.shen import ShenWeightedLogRankTest
from ..inference.stationarity import StationarityTest
from ..solvers.risk_sets import at_risk
from ..target import entered_late, intervals, is_event, make_target
from ..ties import snap
from .effort import effort_for
from .findings import Findings, Group, Message
from .options import Options
from .result import Report
from .sheet import tidy
from .study import Study, load_study

_LEVEL = 0.05
# Length bias is kept only above this p-value. At 0.05 the intervals would cover too seldom.
_DOUBT = 0.2
_STATIONARITY = {"paired": "StationarityTest", "smooth": "StationarityTest (smooth)"}
_UNCHECKED: dict[str, Any] = {"check_assumptions": False}  # the report has its own checks
_MOST_REFITTED = 20_000


def analyze(
    data: Any, *, n_jobs: int | None = None, progress: bool = False, **options: Any
) -> Report:
    """Analyse a study's table, as ``sklsurv-lb analyze`` does.

    Parameters
    ----------
    data : path, open file, DataFrame, or "-" for standard input
    n_jobs : int or None
        Threads for resampling. The result does not depend on it.
    progress : bool
    **options
        The command's flags, with underscores: ``time``, ``event``, ``entry``, ``group``,
        ``design``, ``seed`` and the rest of `report.Options`.

    Returns
    -------
    Report
        It prints as text and displays in a notebook. Warnings are kept in it, not issued.

    Examples
    --------
    >>> table = pd.DataFrame({"years": [1.0, 2.0, 3.0]})
    >>> analyze(table, time="years", design="truncated").to_dict()["groups"]["all"]["median"]
    2.0
    """
    chosen = Options(**options)
    with collect_warnings() as caught:
        study = load_study(data, chosen)
    analysis = _Analysis(study, chosen, {"n_jobs": n_jobs, "progress": progress})
    analysis.found.messages += [Message(str(warning), []) for warning in caught]
    if isinstance(data, str | os.PathLike) and data != "-":
        analysis.found.source = os.path.abspath(data)
    name = tidy(os.path.basename(analysis.found.source or "").encode(errors="replace").decode())
    analysis.found.title = f"Survival analysis of {name}" if name else "Survival analysis"
    analysis.found.command = f"sklsurv-lb analyze {shlex.quote(name or 'FILE')} {chosen.flags()}"
    with parallel_config(backend="threading"):
        analysis.run()
    return Report(analysis.found)


def keeps_length_bias(p_values: list[float]) -> bool:
    """Say whether ``--design auto`` takes length bias, given the stationarity tests that ran."""
    return len(p_values) == len(_STATIONARITY) and min(p_values) > _DOUBT


class _Analysis:
    def __init__(self, study: Study, options: Options, running: dict[str, Any]) -> None:
        self.study, self.options, self.effort = study, options, effort_for(len(study.y))
        self.seeded = {"random_state": options.seed, **running}
        self.found = Findings(options, study.noun, study.dropped, study.notes)
        self.groups = pd.Categorical.from_codes(study.codes, study.labels)

    def run(self) -> None:
        found, study = self.found, self.study
        if entered_late(study.y) and self.options.left is None and study.weight is None:
            self._check_stationarity()
        found.design, found.reason = self._choose_design()
        if entered_late(study.y):
            self._check_quasi_independence()
        found.effort = self.effort.describe(found.design)
        found.resampling = {"n_resamples": self.effort.intervals, **self.seeded}
        self._estimate_groups()
        if study.weight is not None:
            found.messages.append(
                Message("The other tests take no survey weights, and are left out.", [])
            )
            return
        if len(study.labels) > 1 or found.design == "trial":
            self._compare_groups()
        if found.design == "length-biased":
            self._fit_families()

    @contextmanager
    def _step(self, name: str, rows: Any = slice(None), *, vital: bool = False) -> Iterator[None]:
        """Keep a step's warnings, by the file's lines. A refusal is one too, unless it is vital."""

        def message(problem: Exception, heading: str) -> Message:
            lines = np.unique(self.study.lines[rows][getattr(problem, "rows", [])]).tolist()
            text = getattr(problem, "template", str(problem))
            text = re.sub(r"\b(start|at)=", "--start ", text)
            return Message(f"{heading}: {text}", lines)

        with collect_warnings() as caught:
            try:
                yield
            except DataError as error:
                if vital:
                    raise DataError(message(error, name).located(self.study.noun)) from None
                self.found.messages.append(message(error, f"{name} was not run"))
        self.found.messages += [message(warning, name) for warning in caught]

    def _check_stationarity(self) -> None:
        for method, name in _STATIONARITY.items():
            with self._step(name):
                test = StationarityTest(method, check_assumptions=False).fit(self.study.y)
                self.found.stationarity = test
                self.found.tests.append(replace(test.test(), name=name))

    def _check_quasi_independence(self) -> None:
        y, weight, rows = self.study.y, self.study.weight, slice(None)
        test = QuasiIndependenceTest(
            weight_kind=self.options.weight_kind,
            n_resamples=min(self.effort.refits, 499),
            **self.seeded,
        )
        if self.options.left is not None:  # it refits the curve in every resample
            rows = slice(None, None, -(-len(y) // _MOST_REFITTED))
        with self._step("QuasiIndependenceTest", rows):
            with collect_warnings():  # the curves name the rows that are never at risk
                test.fit(y[rows], sample_weight=None if weight is None else weight[rows])
            self.found.tests.append(result := test.test())
            if result.p_value < _LEVEL:
                life = "longer" if (result.z or 0) > 0 else "shorter"
                message = (
                    f"Later entry goes with a {life} life ({p_text(result.p_value)}). Every curve "
                    "here assumes that the two are unrelated, and may be biased. "
                    "A trend over calendar time is a common cause."
                )
                warn(AssumptionWarning(message))

    def _choose_design(self) -> tuple[str, str]:
        design, options = self.options.design, self.options
        if options.left is not None:
            entry = ", allowing for delayed entry" if options.has_entry else ""
            return (
                "interval",
                f"Events are seen only between visits, so curves are Turnbull's{entry}.",
            )
        if not entered_late(self.study.y):
            if design == "auto":
                return "truncated", "Nobody entered late, so this is plain Kaplan-Meier."
            if design == "length-biased" and options.has_entry:
                text = (
                    "Every entry is 0, so the sample is not length-biased. Use --design truncated."
                )
                self.found.messages.append(Message(text, []))
            plain = " With no entry, this is plain Kaplan-Meier." * (design == "truncated")
            return design, f"As stated.{plain}"
        chances = {test.name: test.p_value for test in self.found.tests}
        found = {m: chances[name] for m, name in _STATIONARITY.items() if name in chances}
        least = min(found.values(), default=1.0)
        if design == "length-biased" and self.study.weight is not None:
            found["smooth"] = least = entry_p_value(self.study.y, self.study.weight, survey=True)
        state = "rejected" if least < _LEVEL else "in doubt" if least <= _DOUBT else "not rejected"
        listed = ", ".join(f"{method} test {p_text(p)}" for method, p in found.items())
        verdict = f"Stationarity is {state} ({listed})"
        if design == "length-biased" and least < _LEVEL:
            text = f"{verdict}, so these estimates may be biased. Consider --design truncated."
            self.found.messages.append(Message(text, []))
        if design != "auto":
            return design, "As stated." + f" {verdict}." * bool(found)
        if keeps_length_bias(list(found.values())):
            return (
                "length-biased",
                f"{verdict}, so the more precise length-biased methods are used.",
            )
        verdict = verdict if least <= _DOUBT else "These rows are too few or too tied to check"
        return "truncated", f"{verdict}, so the methods used allow for any pattern of entry."

    def _estimate_groups(self) -> None:
        found, study, options = self.found, self.study, self.options
        left, right, entry = intervals(study.y)
        last = np.where(np.isfinite(right), right, left)
        found.risk_times = _round_times(options.start or max(entry.min(), 0), last.max())
        naive_y = make_target((left + last) / 2, is_event(study.y))
        kind = {"length-biased": VardiNPMLE, "interval": ShenTurnbull}.get(
            found.design, ProductLimit
        )
        settings: dict[str, Any] = {"start": options.start, "weight_kind": options.weight_kind}
        for code, label in enumerate(study.labels):
            rows = study.codes == code
            y, weight = study.y[rows], None if study.weight is None else study.weight[rows]
            with self._step(f"Group {label!r}", rows, vital=True):
                model = kind(**settings, **_UNCHECKED if kind is VardiNPMLE else {}).fit(
                    None, y, weight
                )
                limits = model.quantile_interval(
                    **({} if kind is ProductLimit else found.resampling)
                )
                outlived = naive_y["time"][rows].max() > (options.start or -1)
                naive = (
                    ProductLimit(**settings).fit(None, naive_y[rows], weight) if outlived else model
                )
                if found.design == "length-biased" and len(study.labels) > 1:
                    self._check_group(y)
            beside = None
            if found.design == "length-biased" and options.has_entry:
                with self._step(f"The product-limit curve of {label!r}", rows):
                    beside = ProductLimit(**settings).fit(None, y, weight)
            asked = snap(found.risk_times, np.sort(np.append(last, entry)))
            counts = at_risk(asked, last[rows], np.nextafter(entry[rows], -np.inf))
            figures = [label, len(y), int(is_event(y).sum()), *limits.iloc[0], naive.median_]
            found.groups.append(
                Group._make([*figures, counts.astype(int).tolist(), model, naive, beside])
            )

    def _check_group(self, y: Array) -> None:
        """Warn of a group that is not stationary although all the rows together seem so."""
        if self.found.stationarity is None or len(y) < 20:
            return
        try:
            p_value = StationarityTest(**_UNCHECKED).fit(y).test().p_value
        except DataError:  # too tied to say anything against it
            return
        p_value = min(p_value, 2 * entry_p_value(y))
        if p_value < _LEVEL / len(self.study.labels):
            message = (
                f"Stationarity is rejected here ({p_text(p_value)}). Consider --design truncated."
            )
            warn(AssumptionWarning(message))

    def _compare_groups(self) -> None:
        design, effort, start = self.found.design, self.effort, self.options.start
        tests: list[Any] = [LogRankTest()]
        if design == "trial":
            self._analyse_trial()
        elif design == "length-biased":
            method = "permutation" if effort.permutations else "asymptotic"
            tests[:0] = [
                NingScoreTest(method, n_resamples=effort.permutations, **self.seeded, **_UNCHECKED),
                MedianTest(
                    method="auto" if effort.permutations else "wald",
                    at=start or 0,
                    **self.found.resampling,
                    **_UNCHECKED,
                ),
            ]
        elif design == "interval":
            tests = [PRHRankTest(**self.seeded), IntervalLogRankTest(**self.seeded)]
            if len(self.study.labels) == 2 and effort.shen:
                tests.append(ShenWeightedLogRankTest(n_resamples=effort.shen, **self.seeded))
        for test in tests:
            with self._step(type(test).__name__):
                with collect_warnings() as caught:
                    test.fit(self.groups, self.study.y)
                for warning in caught:
                    if isinstance(warning, AssumptionWarning):  # the rows are not exchangeable
                        test.set_params(method="bootstrap", n_resamples=effort.refits)
                    else:
                        warn(warning)
                self.found.tests.append(test.test())
        if start:
            text = "--start applies to the curves and medians. The rank tests use all times."
            self.found.messages.append(Message(text, []))

    def _analyse_trial(self) -> None:
        with self._step("--design trial", vital=True):
            statistic = "logrank" if self.study.y["event"].all() else "events"
            test = DiRienzoTest(statistic).fit(self.groups, self.study.y)
            self.found.tests.append(test.test())
            self.found.sensitivity = test.sensitivity()

    def _fit_families(self) -> None:
        y, n_resamples = self.study.y, self.effort.families
        with self._step("Families"):
            known = self.options.has_entry or y["event"].all()
            if not known:
                warn(DataWarning("Without entry the censoring is unknown, so they are not tested."))
            table = compare_distributions(
                y,
                test=bool(known and n_resamples),
                n_resamples=n_resamples,
                **self.seeded,
                **_UNCHECKED,
            )
            self.found.families = table.reset_index().to_dict("records")
            with collect_warnings():  # the table has just given them
                self.found.pooled = VardiNPMLE(**_UNCHECKED).fit(y).curve_


def _round_times(first: float, last: float) -> Array:
    """Return up to about eight round times in a span."""
    rough = max(last - first, 0) / 8 or 1.0
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough))
    step = steps[np.searchsorted(steps, rough)]
    return step * np.arange(np.ceil(first / step), np.floor(last / step) + 1)
