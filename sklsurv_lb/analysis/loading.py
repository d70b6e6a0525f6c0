"""From a user's table to a study."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import DataError, DataWarning, collect_warnings, name_rows, warn
from ..tables import limits
from ..tables.load import load_sheet
from ..target import check_target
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
    rows.account()

    kept, survey = _subjects(rows.usable, weight, options), options.weight_kind == "survey"
    y = check_target(pd.DataFrame({name: values[kept] for name, values in fields.items()}))
    codes, names = np.zeros(len(kept), int), ["all"]
    if options.group is not None:
        codes, names = rows.levels(options.group, labels, kept, limits.GROUPS, "groups")
    texts = [*map(str, notes), *rows.remarks()]
    if sheet.title:
        where = name_rows(sheet.title, sheet.noun)
        texts.append(f"The text above the header, on {where}, is taken as a title.")
    own_weight, doubts = (
        weight[kept] if survey else None,
        sheet.left_out + sheet.doubts + rows.doubts,
    )
    lines = sheet.lines[kept]
    return Study(y, codes, names, own_weight, lines, sheet.noun, rows.dropped, texts, doubts)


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
