"""Reading the columns of a regression: numbers, factors, strata and clusters."""

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError
from ..tables import limits
from ..tables.dates import looks_like_date
from ..tables.labels import as_label, list_labels
from ..tables.sheet import tidy
from .rows import Rows
from .study import Term

_MOST_CODES = 6  # a column of so few whole numbers may well be a factor


class Covariates:
    """Reads the columns, which marks unusable rows, and then codes those of the rows kept."""

    def __init__(self, rows: Rows) -> None:
        self.rows, options = rows, rows.options
        names = options.regressors()
        if len(names) > limits.COVARIATES:
            raise DataError(f"There are more covariates than the limit of {limits.COVARIATES}.")
        for name in set(options.listed("covariates")) - set(names):
            if rows.sheet.column(name) is not rows.sheet.column(options.group):
                raise DataError(f"{name!r} and the group's column differ only by case. Rename one.")
        self.numeric = {name for name in names if self._is_numeric(name)}
        self.columns = {
            name: self._numbers(name) if name in self.numeric else rows.labels(name)
            for name in names
        }
        self.strata = {name: rows.labels(name) for name in options.listed("strata")}
        self.cluster = None if options.cluster is None else rows.labels(options.cluster)

    def terms(self, kept: Array) -> list[Term]:
        """Return the covariates of these rows."""
        terms = []
        for name, values in self.columns.items():
            if name not in self.numeric:
                codes, levels = self.rows.levels(name, values, kept, limits.LEVELS, "levels")
                terms.append(factor(self.rows, name, codes, levels))
            elif np.isin(own := values[kept], (0, 1)).all():
                terms.append(Term(tidy(name), own.astype(int), ["0", "1"]))
            else:
                terms.append(Term(tidy(name), own))
                if not (own % 1).any() and 2 < np.ptp(own) + 1 <= _MOST_CODES:
                    text = f"{name!r} is taken as a number. If it is codes, give --factors."
                    self.rows.doubts.append((text, []))
            if np.ptp(terms[-1].values) == 0:
                raise DataError(f"{name!r} is the same in every row, so it cannot be a covariate.")
        return terms

    def stratum_codes(self, kept: Array) -> Array | None:
        """Return a code for each combination of the strata's labels."""
        codes = np.zeros(len(kept), int)
        for name, labels in self.strata.items():
            own, levels = self.rows.levels(name, labels, kept, limits.STRATA, "strata")
            codes = np.unique(codes * len(levels) + own, return_inverse=True)[1]
        if codes.max() >= limits.STRATA:
            raise DataError(f"There are more strata than the limit of {limits.STRATA:,}.")
        return codes if self.strata else None

    def cluster_codes(self, kept: Array) -> Array | None:
        """Return a code for each cluster."""
        name = self.rows.options.cluster
        if name is None or self.cluster is None:
            return None
        return self.rows.levels(name, self.cluster, kept, len(kept), "clusters")[0]

    def _is_numeric(self, name: str) -> bool:
        """Most cells decide, so that one slip among numbers is reported and makes no factor."""
        rows, sheet = self.rows, self.rows.sheet
        declared = isinstance(sheet.dtype(name), pd.CategoricalDtype) and sheet.coded(name) is None
        if declared or rows.options.is_factor(name):
            return False
        point, comma = rows.readings(name).values()
        words = point.unread & comma.unread
        if words.any() and looks_like_date(sheet.column(name)[np.argmax(words)]):
            raise DataError(
                f"{name!r} holds dates. Make it a number, such as the year, or give --factors."
            )
        numbers = np.count_nonzero(~np.isnan(point.values) | ~np.isnan(comma.values))
        return bool(numbers >= np.count_nonzero(words))

    def _numbers(self, name: str) -> Array:
        rows, codes = self.rows, self.rows.sheet.coded(name)
        if codes is not None:
            self._read_value_labels(name, codes)
        values = rows.numbers(name, " If the column is a factor, name it in --factors.")
        self.rows.refuse(np.isnan(values), f"{name!r} is missing in {{rows}}.")
        self.rows.refuse(np.isinf(values), f"{name!r} is infinite in {{rows}}.")
        return values

    def _read_value_labels(self, name: str, codes: Array) -> None:
        """Use the number behind a label only on request: it may be a code such as 999."""
        rows, cells = self.rows, self.rows.sheet.column(name)
        wanted = {tidy(label).casefold() for label in rows.options.listed("not_missing")}
        for reading in rows.readings(name).values():
            for label in set(cells[np.isnan(reading.values) & (codes != "")]):
                own = cells == label
                if tidy(label).casefold() in wanted and not isinstance(codes[own][0], str):
                    reading.values[own], reading.unread[own] = codes[own], False
                else:
                    rows.refuse(
                        own,
                        f"{name!r} is {tidy(codes[own][0])}, labelled {label!r}, in {{rows}}. If "
                        f"that is a real value, give --not-missing={label!r}, or use --factors.",
                    )


def factor(rows: Rows, name: str, codes: Array, levels: list[str]) -> Term:
    """Return a factor whose reference is the level asked for, or else the first."""
    wanted = rows.options.reference_of(name)
    if wanted is None:
        return Term(tidy(name), codes, levels)
    wanted = as_label(wanted)
    found = [i for i, level in enumerate(levels) if level == wanted]
    found = found or [i for i, level in enumerate(levels) if level.casefold() == wanted.casefold()]
    if len(found) != 1:
        raise DataError(
            f"--reference: {wanted!r} is not a level of {name!r}, which has {list_labels(levels)}."
        )
    return Term(tidy(name), codes, levels, found[0])
