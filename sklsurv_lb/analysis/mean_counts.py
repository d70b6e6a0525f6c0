"""Each group's mean number of events, where a subject can have several."""

import numpy as np

from ..estimators.nonparametric.mean_count import MeanCumulativeCount
from ..exceptions import collect_warnings, notice
from ..inference.logrank import LogRankTest
from .designs.base import compares_within_strata
from .rate_findings import MeanCounts
from .state import Analysis


def count_recurrent_events(analysis: Analysis) -> MeanCounts:
    """Estimate the mean counts from all the start-stop rows, and test whether the groups differ."""
    study = analysis.study.unjoined
    assert study is not None and study.cluster is not None
    findings = analysis.findings
    times = np.array(findings.at, dtype=float)
    models = {}
    tables = {}
    test = None
    # The curves of the first event have told of thin risk sets, and the ratios of few clusters.
    with analysis.step(notice("step_mean_counts")), collect_warnings():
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
    return MeanCounts(models, tables, test)
