"""Net survival, against the population's rates of death."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import DataError, collect_warnings, notice
from ...rates.net import net_survival
from ..column_words import is_death
from ..designs.base import StudyDesign
from ..in_years import InYears
from ..origins import years_per_unit
from ..state import Analysis
from ..time_scale import times_are_ages
from .base import Topic

OPTIONS = {
    "net": {"help": "net survival, where the rates are of death from any cause", "needs": ["rates"]}
}

_CURVE_POINTS = 100

define("step_net_survival", "Net survival, with times in years")
define(
    "net_not_available",
    "{arg.net} needs a row for each patient, with the time from diagnosis to death of any cause. "
    "It cannot be had with {what}.",
)
define(
    "net_event_not_death",
    "Net survival is right only if the event is death of any cause, and here it is {name!r}.",
    "Unless that is so, leave out {arg.net}.",
)
define(
    "net_deaths_censored",
    "Net and overall survival need every death as an event. If a censored value of {column!r} "
    "marks deaths of other causes, both are too high.",
    "Give {arg.event_value} for each kind of death.",
)


class NetSurvival(NamedTuple):
    """What `rates.net_survival` gives for each group, by time in the study's unit.

    Attributes
    ----------
    at : list of pandas.DataFrame
        At the times that are reported.
    curves : list of pandas.DataFrame
        At many times, for drawing.
    """

    at: list[pd.DataFrame]
    curves: list[pd.DataFrame]


def estimate_net_survival(analysis: Analysis, design: StudyDesign) -> NetSurvival | None:
    """Estimate each group's net survival from diagnosis."""
    options = analysis.options
    study = analysis.study
    if not options.net:
        return None
    obstacles = {
        "ages for times": times_are_ages(options),
        "causes of death": bool(study.causes),
        "several rows for a patient": study.has_pieces,
        "a later start": options.start is not None,
    }
    for what in filter(obstacles.get, obstacles):
        raise DataError(notice("net_not_available", what=what))
    if options.event_name is not None and not is_death(options.event_name):
        analysis.warn(notice("net_event_not_death", name=options.event_name))
    elif any(each.code == "several_labels_censored" for each in analysis.findings.warnings):
        analysis.warn(notice("net_deaths_censored", column=options.event))
    rows = InYears.of(analysis, design)
    years = years_per_unit(options)

    # The name must not be one that the table or the result has, which would choose other rates.
    name = f"{options.group} " if options.group in (*rows.table, "time") else options.group
    labels = [f"{label} " if label == "all" else label for label in study.labels]  # as is the total
    groups = np.select(study.group_masks(), labels, "")

    def each_group(times: Array) -> list[pd.DataFrame]:
        by = {name: groups} if len(study.labels) > 1 else None
        result = net_survival(
            rows.y, rows.table, times * years, by=by, cluster=study.cluster, **rows.placing()
        )
        parts = [result] if by is None else [result.loc[label] for label in labels]
        return [part.set_axis(pd.Index(times, name="time")) for part in parts]

    times = np.array(analysis.findings.at or [analysis.horizon])
    with analysis.step(notice("step_net_survival"), vital=True):
        at = each_group(times)
        with collect_warnings():  # which are for the figures that are reported
            curves = each_group(np.linspace(0, times[-1], _CURVE_POINTS + 1))
    return NetSurvival(at, curves)


TOPIC = Topic("net", estimate_net_survival, needs=("rates",))
