"""From a user's table to a study."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, collect_warnings, name_rows, warn
from ..tables import limits
from ..tables.load import load_sheet
from ..target import check_target
from .causes import code_causes
from .covariates import Covariates, factor
from .designs import design_for
from .options import Options
from .rows import Rows
from .study import Study


def load_study(source: Any, options: Options) -> Study:
    """Read the columns that the options name."""
    design, wanted = design_for(options), options.columns()
    with collect_warnings() as notes:
        sheet = load_sheet(source, options.sheet, options.encoding, wanted)
    for name in wanted:
        sheet.column(name)
    rows = Rows(sheet, options)
    fields = design.read(rows)
    weight = rows.weights()
    labels = np.empty(0) if options.group is None else rows.labels(options.group)
    covariates = Covariates(rows)
    rows.account()

    kept = _subjects(rows.usable, weight, options)
    columns = {name: values[kept] for name, values in fields.items()}
    causes: list[str] = []
    if "cause" in fields:
        columns["cause"], causes = code_causes(rows, fields["cause"], fields["event"], kept)
    y = check_target(pd.DataFrame(columns))
    codes, names, reference, terms = np.zeros(len(kept), int), ["all"], 0, covariates.terms(kept)
    if options.group is not None:
        codes, names = rows.levels(options.group, labels, kept, limits.GROUPS, "groups")
        group = factor(rows, options.group, codes, names)
        reference = group.reference
        if options.has_regression and len(names) > 1 and not options.stratifies(options.group):
            terms.insert(0, group)
    if options.has_regression and not terms:
        raise DataError("The regression needs --covariates, or groups that are not its strata.")
    strata, cluster = covariates.stratum_codes(kept), covariates.cluster_codes(kept)
    texts = [*map(str, notes), *rows.remarks()]
    if sheet.title:
        where = name_rows(sheet.title, sheet.noun)
        texts.append(f"The text above the header, on {where}, is taken as a title.")
    return Study(
        y=y,
        codes=codes,
        labels=names,
        weight=weight[kept] if options.weight_kind == "survey" else None,
        lines=sheet.lines[kept],
        noun=sheet.noun,
        dropped=rows.dropped,
        notes=texts,
        doubts=sheet.left_out + sheet.doubts + rows.doubts,
        reference=reference,
        terms=terms,
        strata=strata,
        cluster=cluster,
        causes=causes,
    )


def _subjects(usable: Array, weight: Array, options: Options) -> Array:
    """Return the position of each subject's row, with counts written out as repeated rows."""
    kept = np.flatnonzero(usable & (weight > 0))
    if not len(kept):
        raise DataError("Every weight is zero.")
    if len(kept) < usable.sum():
        warn(DataWarning(f"Rows with a weight of zero play no part: {usable.sum() - len(kept):,}."))
    if options.weight_kind == "survey":
        return kept
    if (weight[kept] % 1).any():
        raise DataError(
            f"{options.weights!r} is not whole numbers, so it cannot be counts of subjects. If "
            "these are sampling weights, give --weight-kind survey."
        )
    if weight[kept].sum() > limits.SUBJECTS:
        raise DataError(
            f"The counts add up to more than the limit of {limits.SUBJECTS:,} subjects."
        )
    return np.repeat(kept, weight[kept].astype(int))
