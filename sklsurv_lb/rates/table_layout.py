"""From the columns of a published table of rates, long or wide, to a row for each value."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import fact
from .._utils.notice import Remedy
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, notice, warn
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
_PLACES = "geo|country|location"
_OF_THE_SOURCE = f"dataflow|last update|freq|unit|obs flag|conf status|notes?|{_PLACES}"
_ROW_NAMES = r"column \d+|unnamed \d+|"
_ENDS = r"\b(end|to|stop|upper|high|hi|max|mid\w*)\b"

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
    "life_table_title_unheeded",
    "The title has rates per {per:,}, but the values are small and were not divided by that.",
    Remedy(
        "To divide them, give {setting}.", argument="per", flag="--rates-per", value=fact("per")
    ),
    Remedy(
        "If they are right as they are, give {setting}.",
        argument="per",
        flag="--rates-per",
        value=1,
    ),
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
    places : dict
        By a dropped column of countries or the like, the one place that the table is for.
    """

    keys: pd.DataFrame
    values: Array
    columns: list[str]
    heading: Heading
    places: dict[str, str]


def stack_values(sheet: Sheet, value: str | None, kind: str | None, per: float | None) -> Values:
    """Find the columns of values, and put them one under another."""
    scales = _scale_columns(sheet)
    others = [name for name in sheet.names if name not in scales]
    placed = _value_columns(sheet, others, value, kind, has_age="age" in scales.values())
    if not placed or "age" not in {*scales.values(), *next(iter(placed.values()))}:
        raise DataError(notice("rate_file_columns", columns=sheet.names))
    if len({tuple(place.items()) for place in placed.values()}) < len(placed):
        raise DataError(notice("rate_columns_alike", columns=list(placed)))
    groups = [name for name in others if name not in placed]
    # A name such as "dx" or "age at onset" may be a group's, which shows if it tells rows apart.
    doubtful = [name for name in groups if scale_of(name) or not _may_be_group(name)]
    if not sheet.has("rate"):
        groups = [name for name in groups if name not in doubtful]
    groups = [name for name in groups if not re.fullmatch(_ROW_NAMES, plain(name))]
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
    if "year" in blocks[0] and re.search(r"(?i)\bcohort\b(?! stud)", sheet.title_text):
        if not sheet.has("rate"):
            raise DataError(notice("life_table_of_cohorts"))
        warn(DataWarning(notice("life_table_of_cohorts")))  # the title may be the study's own
    keys, is_wanted, measure = _of_one_measure(pd.concat(blocks))
    said = [read_heading(text) for text in (next(iter(placed)), measure, sheet.title_text)]
    if not np.median(np.nan_to_num(np.concatenate(values)[is_wanted])) > _LARGEST_USUAL:
        # The title's multiple is of something else, such as the survivors, or the disease is rare.
        is_settled = per or said[0].per or said[1].per
        if said[-1].per and said[-1].kind == "rate" and not is_settled:
            warn(DataWarning(notice("life_table_title_unheeded", per=said[-1].per)))
        said[-1] = said[-1]._replace(per=None)
    heading = Heading(*(next(filter(None, facts), None) for facts in zip(*said, strict=True)))
    if heading.sex in ("female", "male") and not any(plain(k) in SEX_COLUMNS for k in keys):
        keys = keys.assign(sex=heading.sex)
    keys = keys[is_wanted]
    places = {
        name: keys[name].iloc[0]
        for name in keys
        if re.fullmatch(_PLACES, plain(name)) and keys[name].nunique() == 1
    }
    keys = _without_needless_columns(keys, doubtful)
    return Values(keys, np.concatenate(values)[is_wanted], list(placed), heading, places)


def _scale_columns(sheet: Sheet) -> dict[str, str]:
    """Return the column of each scale's lower bounds, and its repeats in tables side by side."""
    scales: dict[str, str] = {}
    for scale in ("age", "year"):
        names = [name for name in sheet.names if scale_of(name) == scale]
        if scale == "year":  # a "period" or "time" may be a group, such as before and after
            names = [n for n in names if plain(n) == "year" or _has_years(sheet.column(n))]
        names.sort(key=lambda name: (name.casefold() != scale, bool(re.search(_ENDS, plain(name)))))
        stems = [re.sub(r" \(\d\)$", "", name) for name in names]
        scales |= {name: scale for name, stem in zip(names, stems, strict=True) if stem == stems[0]}
    return scales


def _has_years(cells: Array) -> bool:
    return any(re.search(r"(?<!\d)[12]\d{3}", tidy(cell)) for cell in cells)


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
    names = [name for name in names if plain(name) not in SEX_COLUMNS and not scale_of(name)]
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
    span = re.search(r"\d{4} ?[-–] ?\d{2,4}\b", name)
    return place | ({"year": span[0] if span else years[0]} if years else {})


def _column_of_scale(sheet: Sheet, scales: dict[str, str], scale: str, beside: str) -> str:
    """Return a scale's column. Of tables side by side, each has its own to its left."""
    names = [name for name in scales if scales[name] == scale]
    repeats = [name for name in names if re.search(r" \(\d\)$", name)]
    position = [*map(str.casefold, sheet.names)].index(tidy(beside).casefold())
    to_the_left = [name for name in repeats if sheet.names.index(name) < position]
    return (to_the_left[-1:] or names)[0]


def _may_be_group(name: str) -> bool:
    is_row_names = re.fullmatch(_ROW_NAMES, plain(name))
    return not (is_row_names or is_unused(name) or read_heading(name).kind)


def _is_large(sheet: Sheet, name: str) -> bool:
    """Say whether most of a column is over 1, though its heading names no multiple."""
    values = np.fmin(*(each.values for each in both_readings(sheet.column(name)).values()))
    return read_heading(name).per is None and bool(np.mean(values > 1) > 0.5)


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


def _without_needless_columns(keys: pd.DataFrame, doubtful: list[str]) -> pd.DataFrame:
    """Drop the columns that tell no rows apart, such as counts of deaths and notes on the source.

    A constant column of another name stays, since it says whom the table is for.
    """
    n_cells = len(keys.drop_duplicates())
    levels = keys.nunique().sort_values(ascending=False, kind="stable")
    for name in sorted(levels.index, key=lambda name: name not in doubtful):
        if name in ("age", "year") or plain(name) in SEX_COLUMNS:
            continue
        is_function = name in doubtful and _has_numbers(keys[name].to_numpy(object))
        if levels[name] > 1 or is_function or re.fullmatch(_OF_THE_SOURCE, plain(name)):
            rest = keys.drop(columns=name)
            keys = rest if len(rest.drop_duplicates()) == n_cells else keys
    return keys
