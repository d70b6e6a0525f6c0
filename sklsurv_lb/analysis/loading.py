"""From a user's table to a study."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, Lines, Notice, collect_warnings, notice, warn
from ..tables import limits
from ..tables.load import load_sheet
from ..target import Outcome, check_target
from .account import LeftOut, RowAccount
from .causes import code_causes
from .conditions import could_be_column
from .covariates import RegressionColumns, factor
from .designs import design_for
from .hints import check_event_name, repeated_identifiers, unused_status_columns
from .names import Names
from .options import Options
from .origins import read_origins
from .period import after_earlier_event, follow_up_of, within_period
from .problems import gathered, raise_together
from .rate_files import group_columns, load_rate_table, match_rates
from .rows import RowReader
from .selection import prepare_sheet
from .study import Study
from .subjects import with_subjects_joined
from .time_scale import doubts_about_time

define("weight_column_zero", "Every weight is zero.")
define("rows_without_weight", "Rows with a weight of zero play no part: {count:,}.")
define(
    "weight_column_not_counts",
    "{column!r} is not whole numbers, so it cannot be counts of subjects.",
    set_option("If these are sampling weights, give {setting}.", "weight_kind", "survey"),
)
define("too_many_subjects", "The counts add up to more than the limit of {limit:,} subjects.")
define(
    "regression_without_terms",
    "The regression needs {arg.covariates}, or groups that are not its strata.",
)
define(
    "period_with_incident",
    "{arg.period} cannot go with {arg.incident}, since it allows for any pattern of entry.",
    "Leave out {arg.incident}, and give the incident cases an entry of 0.",
)
define("title_left_out", "The text above the header, on {rows}, is taken as a title.")


def load_study(source: Any, options: Options) -> Study:
    """Read the columns that the options name, from a file or a data frame."""
    design = design_for(options)
    if options.incident is not None and (options.id is not None or not design.takes_incident):
        other = "start-stop rows" if design.takes_incident else "this design"
        raise DataError(notice("recruitment_in_other_design", name=other))
    takes_period = design.counts_events or design.name == "auto"
    if options.period is not None and options.incident is not None:
        raise DataError(notice("period_with_incident"))
    if options.period is not None and not takes_period:
        raise DataError(notice("period_with_design"))
    rate_table = None if options.rates is None else load_rate_table(options)
    wanted = options.columns(could_be_column)  # the header is not yet known
    if rate_table is not None:  # sex may go by another name
        wanted += [name for name in group_columns(rate_table) if name.casefold() != "sex"]
    with collect_warnings() as file_warnings:
        sheet = load_sheet(source, options.sheet, options.encoding, wanted)
    problems: list[Notice] = []
    for name in options.columns(sheet.has):
        with gathered(problems):
            sheet.column(name)  # so that an absent column is reported before any bad cell
    try:
        selection = prepare_sheet(sheet, options)
    except DataError:
        raise_together(problems)
        raise
    n_read = len(sheet.lines)
    names = Names()
    with gathered(problems):
        names = Names.read(sheet, options)
    sheet = selection.sheet

    # Every column is read before any is coded, because each may make more rows unusable.
    reader = RowReader(sheet, options, problems)
    fields: dict[str, Array] = {}
    with gathered(problems):
        reader.warnings += check_event_name(options)
    with gathered(problems):
        fields = design.read_outcome(reader)
    with gathered(problems):
        weight = reader.weights()
    with gathered(problems):
        group_labels = np.empty(0) if options.group is None else reader.labels(options.group)
    with gathered(problems):
        subject_labels = np.empty(0) if options.id is None else reader.labels(options.id)
    with gathered(problems):
        regression_columns = RegressionColumns(reader)
    origins = rates = None
    with gathered(problems):
        if any(getattr(options, name) is not None for name in ("rates", "period", "age", "born")):
            needs_year = bool(options.period) or (rate_table is not None and "year" in rate_table)
            origins = read_origins(reader, needs_year=needs_year)
        if origins is not None and rate_table is not None:
            rates = match_rates(reader, rate_table, origins, names)
    with gathered(problems):
        reader.check_usable(
            np.isfinite(fields["right"]) if "right" in fields else fields.get("event")
        )
    raise_together(problems)
    reader.warnings += unused_status_columns(sheet, options)
    reader.warnings += repeated_identifiers(sheet, options, reader.usable)

    chosen = reader.usable
    uncut = None
    if origins is not None and options.period is not None:
        uncut = fields
        fields, chosen = within_period(fields, reader.usable, origins, options)
    kept = _subject_rows(chosen, weight, options)
    columns = {name: values[kept] for name, values in fields.items()}
    causes: list[str] = []
    codes = np.zeros(len(kept), int)
    labels = ["all"]
    reference = 0
    covariates = regression_columns.covariates(kept)
    with gathered(problems):
        if options.cause is not None:
            columns["cause"], causes = code_causes(reader, fields["cause"], fields["event"], kept)
    with gathered(problems):
        if options.group is not None:
            name = options.group
            codes, labels = reader.levels(name, group_labels, kept, limits.GROUPS, "groups")
            group = factor(reader, name, codes, labels, kept)
            reference = group.reference
            if options.has_regression and len(labels) > 1 and not options.stratifies(name):
                covariates.insert(0, group)
    with gathered(problems):
        strata = regression_columns.stratum_codes(kept)
    with gathered(problems):
        cluster = regression_columns.cluster_codes(kept)
    raise_together(problems)

    outcome = Outcome.of_checked(check_target(pd.DataFrame(columns)))
    survey_weight = None
    if options.has_survey_weights:
        survey_weight = weight[kept]
        outcome = outcome.with_weight(survey_weight)
    notes = [warning.notice for warning in file_warnings] + reader.notes()
    if sheet.title:
        notes.append(notice("title_left_out", lines=Lines(tuple(sheet.title), sheet.noun)))
    n_usable = int(reader.usable.sum())
    n_analysed = int((chosen & (weight > 0)).sum())
    reasons = [
        *selection.left_out,
        LeftOut("unusable", len(sheet.lines) - n_usable),
        LeftOut("period", n_usable - int(chosen.sum())),
        LeftOut("zero_weight", int(chosen.sum()) - n_analysed),
    ]
    left_out = [reason for reason in reasons if reason.n]
    # A compared column may be a covariate too, and its doubtful code is then told once.
    told = {(w.code, w.facts.get("declaration")) for w in selection.warnings}
    doubts = [
        w
        for w in reader.warnings
        if w.code != "value_may_mean_missing" or (w.code, w.facts["declaration"]) not in told
    ]
    study = Study(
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
        origins=origins,
        rates=rates,
        notes=notes,
        warnings=sheet.left_out + sheet.warnings + selection.warnings + doubts,
        names=names,
        account=RowAccount(n_read, n_analysed, left_out, selection.conditions),
    )
    subject = None if options.id is None else _subject_codes(subject_labels, kept)
    had_event = np.zeros(len(kept), bool)
    who = regression_columns.cluster if options.id is None else subject_labels
    if uncut is not None and who is not None:
        had_event = after_earlier_event(uncut, who, reader.usable & ~chosen & (weight > 0))[kept]
    study = with_subjects_joined(study, subject, options, had_event)
    # A period makes entries late and exits early, which says nothing of their scale or unit.
    as_given = study.at_entry().outcome
    if uncut is not None:
        as_given = Outcome.of_checked(follow_up_of(uncut, reader.usable))
    study.warnings.extend(doubts_about_time(options, as_given))
    # Clusters alone need no regression: they may serve the curves, or join start-stop rows.
    is_served = options.cluster is not None and not options.strata and not options.fine_gray
    if options.has_regression and not covariates and not is_served:
        raise DataError(notice("regression_without_terms"))
    return study


def _subject_codes(labels: Array, kept: Array) -> Array:
    """Code the subjects. Each copy that a count makes of a row is another subject's."""
    copy = np.arange(len(kept)) - np.searchsorted(kept, kept)
    return pd.factorize(pd.factorize(labels[kept])[0] * (copy.max() + 1) + copy)[0]


def _subject_rows(usable: Array, weight: Array, options: Options) -> Array:
    """Return the position of each subject's row, with counts written out as repeated rows."""
    kept = np.flatnonzero(usable & (weight > 0))
    if not len(kept):
        raise DataError(notice("weight_column_zero"))
    if len(kept) < usable.sum():
        warn(DataWarning(notice("rows_without_weight", count=usable.sum() - len(kept))))
    if options.has_survey_weights:
        return kept
    if (weight[kept] % 1).any():
        raise DataError(notice("weight_column_not_counts", column=options.weights))
    if weight[kept].sum() > limits.SUBJECTS:
        raise DataError(notice("too_many_subjects", limit=limits.SUBJECTS))
    return np.repeat(kept, weight[kept].astype(int))
