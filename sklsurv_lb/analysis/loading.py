"""From a user's table to a study."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, Lines, collect_warnings, notice, warn
from ..tables import limits
from ..tables.load import load_sheet
from ..target import Outcome, check_target
from .causes import code_causes
from .covariates import RegressionColumns, factor
from .designs import design_for
from .options import Options
from .rows import RowReader
from .study import Study


def load_study(source: Any, options: Options) -> Study:
    """Read the columns that the options name, from a file or a data frame."""
    design = design_for(options)
    with collect_warnings() as file_warnings:
        sheet = load_sheet(source, options.sheet, options.encoding, options.columns())
    for name in options.columns():
        sheet.column(name)  # so that an absent column is reported before any bad cell

    # Every column is read before any is coded, because each may make more rows unusable.
    reader = RowReader(sheet, options)
    fields = design.read_outcome(reader)
    weight = reader.weights()
    group_labels = np.empty(0) if options.group is None else reader.labels(options.group)
    regression_columns = RegressionColumns(reader)
    reader.check_usable()

    kept = _subject_rows(reader.usable, weight, options)
    columns = {name: values[kept] for name, values in fields.items()}
    causes: list[str] = []
    if options.cause is not None:
        columns["cause"], causes = code_causes(reader, fields["cause"], fields["event"], kept)
    outcome = Outcome.of_checked(check_target(pd.DataFrame(columns)))
    survey_weight = None
    if options.weight_kind == "survey":
        survey_weight = weight[kept]
        outcome = outcome.with_weight(survey_weight)

    covariates = regression_columns.covariates(kept)
    codes = np.zeros(len(kept), int)
    labels = ["all"]
    reference = 0
    if options.group is not None:
        codes, labels = reader.levels(options.group, group_labels, kept, limits.GROUPS, "groups")
        group = factor(reader, options.group, codes, labels)
        reference = group.reference
        if options.has_regression and len(labels) > 1 and not options.stratifies(options.group):
            covariates.insert(0, group)
    if options.has_regression and not covariates:
        raise DataError(notice("regression_without_terms"))
    strata = regression_columns.stratum_codes(kept)
    cluster = regression_columns.cluster_codes(kept)

    notes = [warning.notice for warning in file_warnings] + reader.notes()
    if sheet.title:
        notes.append(notice("title_left_out", lines=Lines(tuple(sheet.title), sheet.noun)))
    return Study(
        outcome=outcome,
        survey_weight=survey_weight,
        codes=codes,
        labels=labels,
        reference=reference,
        covariates=covariates,
        strata=strata,
        cluster=cluster,
        causes=causes,
        lines=sheet.lines[kept],
        line_noun=sheet.noun,
        dropped=reader.dropped,
        notes=notes,
        warnings=sheet.left_out + sheet.warnings + reader.warnings,
    )


def _subject_rows(usable: Array, weight: Array, options: Options) -> Array:
    """Return the position of each subject's row, with counts written out as repeated rows."""
    kept = np.flatnonzero(usable & (weight > 0))
    if not len(kept):
        raise DataError(notice("weight_column_zero"))
    if len(kept) < usable.sum():
        warn(DataWarning(notice("rows_without_weight", count=usable.sum() - len(kept))))
    if options.weight_kind == "survey":
        return kept
    if (weight[kept] % 1).any():
        raise DataError(notice("weight_column_not_counts", column=options.weights))
    if weight[kept].sum() > limits.SUBJECTS:
        raise DataError(notice("too_many_subjects", limit=limits.SUBJECTS))
    return np.repeat(kept, weight[kept].astype(int))
