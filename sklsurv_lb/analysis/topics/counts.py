"""Each group's mean number of events, where a subject can have several."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._utils.messages import define
from ...estimators.nonparametric.mean_count import MeanCumulativeCount
from ...exceptions import collect_warnings, notice
from ...inference.logrank import LogRankTest
from ..designs.base import StudyDesign, compares_within_strata
from ..state import Analysis
from .base import Topic

define("step_mean_counts", "The mean number of events")


class MeanCounts(NamedTuple):
    """Each group's mean number of recurrent events.

    Attributes
    ----------
    models : dict of MeanCumulativeCount
        By the group's label.
    tables : dict of pandas.DataFrame
        Their figures at the fixed times, with NaN outside a group's follow-up.
    test : HypothesisResult or None
        The robust log-rank test of all the events.
    """

    models: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    test: Any


def count_recurrent_events(analysis: Analysis, design: StudyDesign) -> MeanCounts | None:
    """Estimate the mean counts from all the start-stop rows, and test whether the groups differ."""
    if not design.counts_events or not analysis.findings.has_repeats or analysis.study.causes:
        return None
    study = analysis.study.unjoined
    assert study is not None and study.cluster is not None
    findings = analysis.findings
    times = np.array(findings.at, dtype=float)
    models = {}
    tables = {}
    test = None
    # The curves of the first event have told of thin risk sets, and the ratios of few clusters.
    with analysis.step(notice("step_mean_counts")), collect_warnings() as caught:
        for label, rows in zip(study.labels, study.group_masks(), strict=True):
            model = MeanCumulativeCount(start=findings.start)
            model.fit(None, study.y[rows], study.weight_of(rows), study.cluster[rows])
            table = model.mean_count(times)
            first, last = model.time_range_
            table.loc[(times < first) | (times > last)] = np.nan
            models[label] = model
            tables[label] = table
        if len(study.labels) > 1:
            strata = study.strata if compares_within_strata(analysis) else None
            log_rank = LogRankTest(weight_kind=analysis.options.weight_kind)
            options = {"sample_weight": study.survey_weight, "cluster": study.cluster}
            test = log_rank.fit(study.codes, study.y, strata, **options).test()
    for warning in caught:
        if warning.notice.code == "follow_up_ends_at_last_event":  # of the file, and not of a group
            analysis.warn_once(warning.notice)
    return MeanCounts(models, tables, test)


TOPIC = Topic("counts", count_recurrent_events)
