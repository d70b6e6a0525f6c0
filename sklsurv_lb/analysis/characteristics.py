"""Who was studied: a paper's first table."""

import numpy as np

from .._utils.typing import Array
from ..tables.sheet import tidy
from .findings import Characteristic
from .state import Analysis


def describe_subjects(analysis: Analysis, times: dict[str, Array]) -> list[Characteristic]:
    """Summarise the design's ``times``, the causes and the covariates, by group and in all."""
    study = analysis.study
    masks = study.group_masks()
    if len(masks) > 1:
        masks.append(np.ones(len(study), bool))

    everybody = np.ones(len(study), bool)

    def quartiles(values: Array, known: Array = everybody) -> list[list[float]]:
        parts = [values[rows & known] for rows in masks]
        return [
            np.quantile(p, [0.5, 0.25, 0.75]).tolist() if len(p) else [np.nan] * 3 for p in parts
        ]

    def counts(has_level: Array) -> list[list[float]]:
        return [[int(has_level[rows].sum()), float(has_level[rows].mean())] for rows in masks]

    table = [Characteristic(name, None, quartiles(times[name]), is_column=False) for name in times]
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
