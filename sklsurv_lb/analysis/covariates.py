"""Reading the columns of a regression: numbers, factors, strata and clusters."""

import re
import shlex

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, notice
from ..tables import limits
from ..tables.dates import looks_like_date
from ..tables.labels import as_label, distinct_labels
from ..tables.sheet import tidy
from .names import level_called
from .problems import gathered
from .rows import RowReader
from .study import Covariate

_MOST_CODES = 6  # a column of so few whole numbers may well be a factor

define("cell_infinite", "{column!r} is infinite in {rows}.")
define("too_many_covariates", "There are more covariates than the limit of {limit}.")
define("too_many_strata", "There are more strata than the limit of {limit:,}.")
define(
    "covariate_named_like_group",
    "{column!r} and the group's column differ only by case.",
    "Rename one.",
)
define(
    "covariate_may_be_factor",
    "{column!r} is taken as a number.",
    set_option("If it is codes, give {arg.factors}.", "factors"),
)
define(
    "covariate_column_constant", "{column!r} is the same in every row, so it cannot be a covariate."
)
define(
    "formula_handles_gaps",
    "The formula provides for gaps in {column!r}, but rows with a gap are left out of the "
    "regression before the formula is applied ({rows}).",
    "Put the filled values, or the indicator of a gap, in a column of the table.",
)
define("covariate_column_empty", "{column!r} is missing in every row.")
define(
    "covariate_column_of_dates",
    "{column!r} holds dates.",
    "Make it a number, such as the year.",
    set_option("Or give {arg.factors}.", "factors"),
)
define(
    "reference_level_absent",
    "{arg.reference}: {level!r} is not a level of {column!r}, which has {levels:quoted:8}.",
)


class RegressionColumns:
    """Reads the columns, which marks unusable rows, and then codes those of the rows kept."""

    def __init__(self, reader: RowReader) -> None:
        self._reader = reader
        options = reader.options
        names = options.regressors()
        if len(names) > limits.COVARIATES:
            raise DataError(notice("too_many_covariates", limit=limits.COVARIATES))
        self._numeric: set[str] = set()
        self._columns: dict[str, Array] = {}
        self._strata: dict[str, Array] = {}
        for name in names:
            with gathered(reader.problems):
                self._read_covariate(name)
        for name in options.listed("strata"):
            with gathered(reader.problems):
                self._strata[name] = reader.labels(name)
        self.cluster = None if options.cluster is None else reader.labels(options.cluster)
        for name in set(options.listed("covariates")) - set(names):
            if reader.sheet.column(name) is not reader.sheet.column(options.group):
                raise DataError(notice("covariate_named_like_group", column=name))

    def covariates(self, kept: Array) -> list[Covariate]:
        """Return the covariates of these rows. The reader gathers the problems of any others."""
        terms = []
        for name in self._columns:
            with gathered(self._reader.problems):
                terms.append(self._covariate(name, kept))
        return terms

    def stratum_codes(self, kept: Array) -> Array | None:
        """Return a code for each combination of the strata's labels."""
        if not self._strata:
            return None
        combined = np.zeros(len(kept), int)
        for name, labels in self._strata.items():
            codes, levels = self._reader.levels(name, labels, kept, limits.STRATA, "strata")
            combined = np.unique(combined * len(levels) + codes, return_inverse=True)[1]
        if combined.max() >= limits.STRATA:
            raise DataError(notice("too_many_strata", limit=limits.STRATA))
        return combined

    def cluster_codes(self, kept: Array) -> Array | None:
        """Return a code for each cluster."""
        name = self._reader.options.cluster
        if name is None or self.cluster is None:
            return None
        return self._reader.levels(name, self.cluster, kept, len(kept), "clusters")[0]

    def _read_covariate(self, name: str) -> None:
        """Read one. A row without it is left out of the model or, by ``drop_invalid``, of all."""
        is_required = self._reader.options.drop_invalid
        if self._is_numeric(name):
            self._numeric.add(name)
            self._columns[name] = self._numbers(name, is_required)
        else:
            self._columns[name] = self._reader.labels(name, is_required=is_required)
        values = self._columns[name]
        gaps = np.isnan(values) if name in self._numeric else values == ""
        if gaps.any() and _provides_for_gaps(self._reader.options.formula or "", name):
            lines = self._reader.sheet.locate(gaps)
            raise DataError(notice("formula_handles_gaps", lines=lines, column=name))

    def _covariate(self, name: str, kept: Array) -> Covariate:
        reader = self._reader
        values = self._columns[name]
        known = ~np.isnan(values[kept]) if name in self._numeric else values[kept] != ""
        if not known.any():
            raise DataError(notice("covariate_column_empty", column=name))
        if name in self._numeric:
            term = self._numeric_covariate(name, values[kept], known)
        else:
            codes = np.full(len(kept), -1)
            codes[known], levels = reader.levels(name, values, kept[known], limits.LEVELS, "levels")
            term = factor(reader, name, codes, levels, kept)
        if np.ptp(term.values[known]) == 0:
            raise DataError(notice("covariate_column_constant", column=name))
        if not known.all():
            self._warn_of_missing(name, kept[~known])
        return term

    def _warn_of_missing(self, name: str, rows: Array) -> None:
        lines = self._reader.sheet.locate(rows)
        problem = notice("covariate_missing_in_model", lines=lines, column=name)
        label = self._reader.spelling_of_missing(name, rows)
        if label and name not in self._numeric:
            quoted = shlex.quote(label)
            problem = notice(
                "covariate_spelt_as_missing",
                lines=lines,
                column=name,
                label=label,
                shell_label=quoted,
            )
        self._reader.warnings.append(problem)

    def _numeric_covariate(self, name: str, values: Array, known: Array) -> Covariate:
        numbers = values[known]
        if np.isin(numbers, (0, 1)).all():
            return Covariate(tidy(name), np.where(known, values, -1).astype(int), ["0", "1"])
        if not (numbers % 1).any() and 2 < np.ptp(numbers) + 1 <= _MOST_CODES:
            self._reader.warnings.append(notice("covariate_may_be_factor", column=name))
        return Covariate(tidy(name), values)

    def _is_numeric(self, name: str) -> bool:
        """Most cells decide, so that one slip among numbers is reported and makes no factor."""
        sheet = self._reader.sheet
        is_categorical = isinstance(sheet.dtype(name), pd.CategoricalDtype)
        if is_categorical and sheet.codes_behind_labels(name) is None:
            return False
        if self._reader.options.is_factor(name):
            return False
        point, comma = self._reader.readings(name).values()
        words = point.unread & comma.unread
        if words.any() and looks_like_date(sheet.column(name)[np.argmax(words)]):
            raise DataError(notice("covariate_column_of_dates", column=name))
        numbers = ~np.isnan(point.values) | ~np.isnan(comma.values)
        return bool(numbers.sum() >= words.sum())

    def _numbers(self, name: str, is_required: bool) -> Array:
        reader = self._reader
        codes = reader.sheet.codes_behind_labels(name)
        if codes is not None:
            self._read_value_labels(name, codes)
        values = reader.numbers(name, is_covariate=True)
        if is_required:
            reader.refuse(notice("cell_missing", rows=np.isnan(values), column=name))
        reader.refuse(notice("cell_infinite", rows=np.isinf(values), column=name))
        return values

    def _read_value_labels(self, name: str, codes: Array) -> None:
        """Use the number behind a label only on request: it may be a code such as 999."""
        reader = self._reader
        cells = reader.sheet.column(name)
        wanted = {tidy(label).casefold() for label in reader.options.listed("not_missing")}
        for reading in reader.readings(name).values():
            for label in sorted(set(cells[np.isnan(reading.values) & (codes != "")]), key=str):
                rows = cells == label
                code = codes[rows][0]
                if tidy(label).casefold() in wanted and not isinstance(code, str):
                    reading.values[rows] = codes[rows]
                    reading.unread[rows] = False
                    continue
                problem = notice(
                    "covariate_value_labelled",
                    rows=rows,
                    column=name,
                    value=tidy(code),
                    label=label,
                    shell_label=shlex.quote(str(label)),
                )
                reader.refuse(problem)


def _provides_for_gaps(formula: str, name: str) -> bool:
    """Say whether a formula asks if a column is missing, or fills it in."""
    column = rf"(?<![\w.])`?{re.escape(name)}`?"
    asks = r"(is[._]?na|isnan|isnull|notna|notnull|nan_to_num|fillna)\("
    return bool(re.search(rf"{asks}\s*{column}\s*[,)]|{column}\.{asks}", formula))


def factor(reader: RowReader, name: str, codes: Array, levels: list[str], kept: Array) -> Covariate:
    """Return the ``kept`` rows' factor. Its reference is the level asked for, or the first."""
    asked = reader.options.reference_of(name)
    if asked is None:
        return Covariate(tidy(name), codes, levels)
    wanted = as_label(asked)
    # Only the rows that have a level may claim the exact match.
    rows = kept[codes >= 0]
    labels = np.full(len(reader.usable), "", object)
    labels[rows] = reader.labels(name, is_required=False)[rows]
    has_level = reader.match(name, [asked], "reference", labels).rows[rows]
    if not has_level.any() and (level := level_called(asked, name, reader.sheet, reader.options)):
        has_level = reader.match(name, [level], "reference", labels).rows[rows]
    matches = np.unique(codes[codes >= 0][has_level]).tolist()
    if len(matches) != 1:
        shown = distinct_labels(levels)
        raise DataError(notice("reference_level_absent", level=wanted, column=name, levels=shown))
    return Covariate(tidy(name), codes, levels, reference=matches[0])
