"""Who was studied: a paper's first table."""

from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ...rates.cohort import poisson_limits
from ...tables.sheet import tidy
from ..designs.base import StudyDesign
from ..state import Analysis
from ..study import Study
from .base import Topic


class Characteristic(NamedTuple):
    """A line of the table of who was studied.

    Attributes
    ----------
    name : str
        A column's name or, if not ``is_column``, one of "time_observed", "entry", "follow_up",
        "event_time", "window_opens" and "window_closes".
    level : str or None
        The level of a factor.
    figures : list
        For each group and, if they are several, for all: the median and the quartiles or, for a
        ``level``, the count and its share.
    is_column : bool
    """

    name: str
    level: str | None
    figures: list[list[float]]
    is_column: bool = True


class EventRate(NamedTuple):
    """Events over person-time, in the study's unit, with the exact 95% Poisson interval.

    Survey weights weight both. They, and clusters, leave the rate without an interval.
    """

    person_time: float
    rate: float
    lower: float
    upper: float


class Subjects(NamedTuple):
    """Who was studied. Lists are by group and, if the groups are several, end with all.

    Attributes
    ----------
    characteristics : list of Characteristic
    n_at_entry : list of int or None
        The people who entered in each group, where some later leave it or have gaps.
    rates : list of EventRate or None
        None where the rows are not plain spans at risk.
    """

    characteristics: list[Characteristic]
    n_at_entry: list[int] | None = None
    rates: list[EventRate] | None = None


def describe_subjects(analysis: Analysis, design: StudyDesign) -> Subjects:
    """Describe the people as they were at entry, and their events in the time at risk."""
    study = analysis.study
    people = study.at_entry()
    masks = _with_all(people.group_masks())
    n_at_entry = [int(rows.sum()) for rows in masks] if study.has_pieces else None
    has_spans = design.counts_events or design.name == "trial"
    has_spans |= design.name == "length-biased" and analysis.options.has_entry
    characteristics = _characteristics(analysis, people, design.times_studied(people), masks)
    return Subjects(characteristics, n_at_entry, _rates(analysis) if has_spans else None)


def _with_all(masks: list[Array]) -> list[Array]:
    return [*masks, np.ones(len(masks[0]), bool)] if len(masks) > 1 else masks


def _rates(analysis: Analysis) -> list[EventRate]:
    study = analysis.study
    outcome = study.first_event
    weight = np.ones(len(study)) if study.survey_weight is None else study.survey_weight
    has_interval = study.survey_weight is None and not analysis.findings.is_clustered
    rates = []
    for rows in _with_all(study.group_masks()):
        # As in the curves, an event at time 0 counts, and one at a late entry does not.
        rows = rows & (outcome.at_risk_from < outcome.time)
        person_time = float(weight[rows] @ (outcome.time - study.observed_from)[rows])
        events = weight[rows] @ outcome.event[rows]
        limits = poisson_limits(events, 0.95) if has_interval else (np.nan, np.nan)
        figures = np.array([events, *limits]) / (person_time or np.nan)
        rates.append(EventRate(person_time, *figures.tolist()))
    return rates


def _characteristics(
    analysis: Analysis, study: Study, times: dict[str, Array], masks: list[Array]
) -> list[Characteristic]:
    """Summarise the design's ``times``, the causes and the covariates."""
    everybody = np.ones(len(study), bool)

    def quartiles(values: Array, known: Array = everybody) -> list[list[float]]:
        parts = [values[rows & known] for rows in masks]
        return [
            np.quantile(p, [0.5, 0.25, 0.75]).tolist() if len(p) else [np.nan] * 3 for p in parts
        ]

    def counts(has_level: Array) -> list[list[float]]:
        found = [(int(has_level[rows].sum()), rows.sum() or np.nan) for rows in masks]
        return [[count, float(count / n)] for count, n in found]

    table = [Characteristic(name, None, quartiles(times[name]), is_column=False) for name in times]
    if analysis.study.joined is not None and analysis.study.joined.group_changes:
        for line in table:  # a person's follow-up is not all spent in the group that they entered
            if line.name != "entry":
                line.figures[:-1] = [[np.nan] * 3 for _ in masks[:-1]]
    for cause in study.causes:
        has_cause = study.outcome.for_cause(cause, must_occur=False).event
        table.append(Characteristic(str(analysis.options.cause), cause, counts(has_cause)))
    for term in study.covariates:
        if term.levels is None:
            table.append(Characteristic(term.name, None, quartiles(term.values, ~term.is_missing)))
        elif term.name != tidy(analysis.options.group):  # the groups are the table's columns
            shown = [1] if term.is_indicator else range(len(term.levels))
            for code in shown:
                figures = counts(term.values == code)
                table.append(Characteristic(term.name, term.levels[code], figures))
        if term.is_missing.any():
            table.append(Characteristic(term.name, "(missing)", counts(term.is_missing)))
    return table


TOPIC = Topic("subjects", describe_subjects)
