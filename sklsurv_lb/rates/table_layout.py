"""From the columns of a published table of rates, long or wide, to a row for each value."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, notice
from ..tables.labels import as_label
from ..tables.numbers import both_readings, choose_mark
from ..tables.sheet import Sheet, tidy
from .table_words import (
    KINDS,
    SEX_COLUMNS,
    Heading,
    is_unused,
    plain,
    read_band,
    read_heading,
    scale_of,
    sexes_in,
)

_YEARS = range(1600, 2300)
_LARGEST_USUAL = 0.2  # of the median rate or probability, over all ages
_MEASURES = ("indicator", "indic de", "measure", "gho")
_OF_THE_SOURCE = r"dataflow|last update|freq|unit|obs flag|conf status|geo|country|location|notes?"

define(
    "rate_file_columns",
    "The table of rates has the columns {columns:quoted:12}. It needs 'age', with each band in "
    "years, and either a column such as 'rate', 'mx' or 'qx', or one for each sex or year. It may "
    "also have 'year', and groups such as sex.",
)
define(
    "life_table_of_cohorts",
    "By its title this is a cohort table, whose years are those of birth and not of the calendar.",
    "Use the period table.",
)
define(
    "rate_columns_alike",
    "The columns {columns:quoted:6} all hold rates, and their headings do not say whose.",
    "Keep one, or name them by sex or by year.",
)


class Values(NamedTuple):
    """A table's values, with what places each.

    Attributes
    ----------
    keys : pandas.DataFrame
        The labels of ``age``, any ``year`` and any groups, indexed by line of the file.
    values : numpy.ndarray
    columns : list of str
        Those that held the values.
    heading : Heading
        What they, or else the title, say of the values.
    """

    keys: pd.DataFrame
    values: Array
    columns: list[str]
    heading: Heading


def stack_values(sheet: Sheet, value: str | None, kind: str | None) -> Values:
    """Find the columns of values, and put them one under another."""
    scales = {name: scale for name in sheet.names if (scale := scale_of(name))}
    others = [name for name in sheet.names if name not in scales]
    placed = _value_columns(sheet, others, value, kind, has_age="age" in scales.values())
    if not placed or "age" not in {*scales.values(), *next(iter(placed.values()))}:
        raise DataError(notice("rate_file_columns", columns=sheet.names))
    if len({tuple(place.items()) for place in placed.values()}) < len(placed):
        raise DataError(notice("rate_columns_alike", columns=list(placed)))
    groups = [name for name in others if name not in placed and _may_be_group(name)]
    readings = {name: both_readings(_without_flags(sheet.column(name))) for name in placed}
    blocks, values = [], []
    for name, place in placed.items():
        labels = {key: [*map(as_label, sheet.column(key))] for key in groups}
        for scale in dict.fromkeys(scales.values()):
            labels[scale] = [*map(tidy, sheet.column(_column_of_scale(sheet, scales, scale, name)))]
        blocks.append(pd.DataFrame(place | labels, index=sheet.lines))
        numbers, unread = readings[name][choose_mark(sheet, name, readings)]
        if unread.any():
            example = tidy(sheet.column(name)[np.argmax(unread)])
            problem = notice("cell_not_a_number", rows=unread, column=name, example=example)
            raise DataError(sheet.with_lines(problem))
        values.append(numbers)
    if "year" in blocks[0] and re.search(r"(?i)\bcohort\b", sheet.title_text):
        raise DataError(notice("life_table_of_cohorts"))
    keys, is_wanted, measure = _of_one_measure(pd.concat(blocks))
    said = [read_heading(text) for text in (next(iter(placed)), measure, sheet.title_text)]
    if not np.median(np.nan_to_num(np.concatenate(values)[is_wanted])) > _LARGEST_USUAL:
        said[-1] = said[-1]._replace(per=None)  # the title's multiple is of something else
    heading = Heading(*(next(filter(None, facts), None) for facts in zip(*said, strict=True)))
    if heading.sex in ("female", "male") and not any(plain(k) in SEX_COLUMNS for k in keys):
        keys = keys.assign(sex=heading.sex)
    keys = _without_needless_columns(keys[is_wanted])
    return Values(keys, np.concatenate(values)[is_wanted], list(placed), heading)


def _value_columns(
    sheet: Sheet, names: list[str], value: str | None, kind: str | None, *, has_age: bool
) -> dict[str, dict[str, str]]:
    """Return the columns of values, each with the sex, year or age that its heading gives."""
    if value is not None:
        sheet.column(value)  # which says if it is absent
        return {value: {}}
    if sheet.has("rate"):
        return {"rate": {}}
    names = [name for name in names if _may_be_group(name) or read_heading(name).kind]
    names = [name for name in names if plain(name) not in SEX_COLUMNS]
    places = {name: _place(name, has_age=has_age) for name in names}
    kinds = sorted(KINDS, key=lambda each: each not in (kind or ""))
    of_each_kind = [[n for n in names if read_heading(n).kind == each] for each in kinds]
    of_each_kind = list(filter(None, of_each_kind))
    if kind is None:  # an actuary's M(x) is no rate, and shows it by its size
        of_each_kind.sort(key=lambda columns: _is_large(sheet, columns[0]))
    chosen = next(iter(of_each_kind), []) or [name for name in names if places[name]]
    chosen = chosen or [name for name in names if plain(name) in ("value", "obs value")]
    if not chosen:
        numeric = [name for name in names if _has_numbers(sheet.column(name))]
        return {numeric[0]: {}} if len(numeric) == 1 else {}
    # Two tables side by side have the same headings, under a line that names the sexes.
    sexes = sexes_in(" ".join(map(tidy, sheet.title_cells[-1]))) if sheet.title_cells else []
    if len(chosen) == len(sexes) > 1 and not any(places[name] for name in chosen):
        return {name: {"sex": sex} for name, sex in zip(chosen, sexes, strict=True)}
    return {name: places[name] for name in chosen}


def _place(name: str, *, has_age: bool) -> dict[str, str]:
    sex = read_heading(name).sex
    place = {} if sex is None else {"sex": sex}
    label = re.sub(r"^X(?=\d)", "", name)  # as R writes a name that begins with a digit
    band = read_band(label)
    years = [word for word in plain(name).split() if word.isdecimal() and int(word) in _YEARS]
    if band is not None and band.low in _YEARS:
        return {"year": label}
    if band is not None and not has_age:
        return {"age": label}
    return place | ({"year": years[0]} if years else {})


def _column_of_scale(sheet: Sheet, scales: dict[str, str], scale: str, beside: str) -> str:
    """Return a scale's column. Of tables side by side, each has its own to its left."""
    names = [name for name in scales if scales[name] == scale]
    repeats = [name for name in names if re.search(r" \(\d\)$", name)]
    position = [*map(str.casefold, sheet.names)].index(tidy(beside).casefold())
    to_the_left = [name for name in repeats if sheet.names.index(name) < position]
    exact = [name for name in names if name.casefold() == scale]
    return (exact or to_the_left[-1:] or names)[0]


def _may_be_group(name: str) -> bool:
    is_row_names = re.fullmatch(r"column \d+|unnamed \d+|", plain(name))
    return not (is_row_names or is_unused(name) or read_heading(name).kind)


def _is_large(sheet: Sheet, name: str) -> bool:
    """Say whether most of a column is over 1, though its heading names no multiple."""
    values = np.fmin(*(each.values for each in both_readings(sheet.column(name)).values()))
    return read_heading(name).per is None and np.mean(values > 1) > 0.5


def _has_numbers(cells: Array) -> bool:
    return any(not reading.unread.any() for reading in both_readings(cells).values())


def _without_flags(cells: Array) -> Array:
    """Drop the letters, such as p for provisional, and the colon for none, that Eurostat writes."""

    def bare(cell: Any) -> Any:
        return re.sub(r"^: ?[a-z]*$| [bdep]{1,3}$", "", cell.strip()) if type(cell) is str else cell

    return np.array([*map(bare, cells)], dtype=object)


def _of_one_measure(keys: pd.DataFrame) -> tuple[pd.DataFrame, Array, str]:
    """Where a column says which function of a life table each row holds, mark those of the best."""
    for name in keys:
        if plain(name) in _MEASURES:
            for kind in KINDS:
                found = [label for label in keys[name].unique() if read_heading(label).kind == kind]
                if len(found) == 1:
                    return keys.drop(columns=name), (keys[name] == found[0]).to_numpy(), found[0]
    return keys, np.ones(len(keys), bool), ""


def _without_needless_columns(keys: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns that tell no rows apart, such as counts of deaths and notes on the source.

    A constant column of another name stays, since it says whom the table is for.
    """
    n_cells = len(keys.drop_duplicates())
    for name, n_levels in keys.nunique().sort_values(ascending=False, kind="stable").items():
        if name in ("age", "year") or plain(name) in SEX_COLUMNS:
            continue
        if n_levels > 1 or re.fullmatch(_OF_THE_SOURCE, plain(name)):
            rest = keys.drop(columns=name)
            keys = rest if len(rest.drop_duplicates()) == n_cells else keys
    return keys
