"""Reading a published life table, or table of rates, into the layout that the library takes."""

import csv
import io
import re
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import fact
from .._utils.notice import Remedy
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, Lines, collect_warnings, notice, warn
from ..inputs.frames import to_pandas
from ..inputs.validation import check_number, check_option
from ..tables.files import read_bytes, unpack
from ..tables.load import load_sheet
from ..tables.sheet import Sheet
from .table_layout import Values, stack_values
from .table_words import KINDS, SEX_COLUMNS, plain, read_band, scale_of, sex_of

_KIND_WORDS = {
    "rate": "rates",
    "probability": "probabilities of dying within each band",
    "annual-probability": "probabilities of dying within a year",
    "survival": "probabilities of surviving a year",
}
_SPARSE_FROM = 90  # the age from which a population may have had nobody at risk
_NEGLIGIBLE = 0.02  # a probability under this is within 1% of its rate
_HIGHEST_RATE = 2  # a year: no population has had one so high before that age
_ALIGNED_HEADER = re.compile(rb"^ *Year +Age(?: +\w+)+ *\r?$", re.MULTILINE)
_YEARS_ABOVE = re.compile(
    rb'(?:\xef\xbb\xbf)?(?:"?"?,)+(?:[" ]*[12]\d{3}[" ]*(?:,|(?=[\r\n])))+\r?\n[^\r\n]+'
)
_EXPECTED = ("row_names_assumed", "columns_numbered")  # of such tables, and so no cause for doubt


def _remedy(text: str, argument: str, value: Any) -> Remedy:
    return Remedy(text, argument=argument, flag=f"--rates-{argument}", value=value)


define("life_table_label_unread", "The {scale} {label!r}, in {rows}, is no number or band.")
define(
    "life_table_band_absent",
    "The bands of {scale} do not meet: one ends at {high:g}, and the next begins at {low:g}.",
)
define("life_table_value_absent", "The table has no value in {rows}.")
define("life_table_value_invalid", "The table has a value that cannot be among {kind} in {rows}.")
define(
    "life_table_kind_assumed",
    "Nothing in the table says whether its values are rates or probabilities, and they were taken "
    "for rates.",
    _remedy("If they are, give {setting}.", "kind", "rate"),
    _remedy("For probabilities of dying, give {setting}.", "kind", "probability"),
)
define(
    "life_table_span_assumed",
    "The table's ages are more than a year apart, and each probability was taken to cover its "
    "whole band.",
    _remedy("If so, give {setting}.", "kind", "probability"),
    _remedy("If each is for one year, give {setting}.", "kind", "annual-probability"),
)
define(
    "life_table_year_assumed",
    "The table's ages are more than a year apart, and each probability of surviving was taken to "
    "be for one year.",
    _remedy("If so, give {setting}.", "kind", "survival"),
    _remedy(
        "If it is for the band, put 1 minus it in the table, with {setting}.", "kind", "probability"
    ),
)
define(
    "life_table_divisor_assumed",
    "The table's values reach {largest:g}, so they were taken to be per {per:,}.",
    _remedy("Say so with {setting}.", "per", fact("per")),
)
define(
    "life_table_needs_divisor",
    "The table's rates reach {largest:g} a person-year, so they seem to be per 1,000 or 100,000.",
    _remedy("Say which, as with {setting}.", "per", 1000),
)


def read_life_table(
    source: Any,
    *,
    value: str | None = None,
    kind: str | None = None,
    per: float | None = None,
    sheet: str | int | None = None,
    sexes: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Read a published life table, or table of rates, for `smr` and `net_survival`.

    The table may be long, or have a column for each sex, year or age. It may have single ages or
    bands such as ``0-4`` and ``110+``. The layouts of the Human Mortality Database, of national
    statistical offices and of Stata's ``popmort`` go in as they are.

    Parameters
    ----------
    source : path, open file or data frame
        Text, a workbook, or a file of Stata, SPSS or SAS.
    value : str, optional
        The column of values. By default it is found by its heading, and rates are preferred.
    kind : {"rate", "probability", "annual-probability", "survival"}, optional
        What the values are: rates a person-year; probabilities of dying within each band, or
        within a year; or probabilities of surviving a year. By default the headings say.
    per : float, optional
        What to divide the values by, such as 100,000. By default the headings say, or it is 1.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    sexes : dict, optional
        Your study's codes, such as ``{"male": 1, "female": 2}``, in place of the table's words.

    Returns
    -------
    pandas.DataFrame
        The lower bounds ``age`` and any ``year``; any groups; and ``rate``, in events a
        person-year. Its ``attrs["read_as"]`` says in words how the table was read, and
        ``attrs["places"]`` has the one value of any column of countries, which is left out.

    See Also
    --------
    smr : Observed against expected events.

    Notes
    -----
    A probability q of dying within a band of n years becomes the constant rate −log(1 − q) / n.
    An open last band, whose probability is 1, has no such rate and takes the one before it. So
    does a blank from age 90, which stands where nobody was at risk. Any other blank is an error.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklsurv_lb.rates import read_life_table
    >>> published = pd.DataFrame({"Age": ["0-64", "65+"], "Deaths, rate per 1,000": [3, 45]})
    >>> table = read_life_table(published)
    >>> table
        age   rate
    0   0.0  0.003
    1  65.0  0.045
    >>> table.attrs["read_as"]
    'Read rates per 1,000 from the column Deaths, rate per 1,000, for ages 0 to 65.'
    """
    if kind is not None:
        check_option("kind", kind, tuple(_KIND_WORDS))
    if per is not None:
        check_number("per", per)
    cells = _open(source, sheet)
    found = stack_values(cells, value, kind, per)
    table = _placed(found, cells.noun)
    per = per or found.heading.per or _evident_divisor(table, found)
    table["rate"] /= per
    kind = kind or _evident_kind(table, found)
    n_carried = _make_rates(table, kind, cells.noun)
    table = table.drop(columns="age_end").reset_index(drop=True)
    if "year" in table:
        table.insert(table.shape[1] - 2, "year", table.pop("year"))
    for name in table.columns.drop(["age", "year", "rate"], errors="ignore"):
        table[name] = _as_groups(table[name], sexes if plain(name) in SEX_COLUMNS else None)
    table.attrs["read_as"] = _account(table, found, kind, per, n_carried)
    table.attrs["read_as"] += "".join(f" {DataWarning(remark)}" for remark in cells.left_out)
    table.attrs["places"] = found.places
    if "year" in table and cells.has("age") and cells.has("rate") and not cells.has("year"):
        name = next(name for name in cells.names if scale_of(name) == "year")
        table.attrs["periods"] = (name, found.keys["year"].unique().tolist())
    return table


def _open(source: Any, sheet: str | int | None) -> Sheet:
    source = to_pandas(source)
    if isinstance(source, pd.DataFrame):
        has_labels = any(name is not None for name in source.index.names)
        return load_sheet(source.reset_index() if has_labels else source, None, None)
    data = unpack(read_bytes(source))
    if header := _ALIGNED_HEADER.search(data, 0, 2000):  # whose title has commas and tabs
        title, body = data[: header.start()], data[header.start() :]
        data = title.replace(b"\t", b" ") + re.sub(rb"(?m)^ +| +(?=\r?$)", b"", body)
        data = data[: len(title)] + re.sub(rb" +", b"\t", data[len(title) :])
    if re.match(rb"[^\n\t]*,[^\n\t]*\\(TIME_PERIOD|time)\t", data):  # Eurostat's keys, in one cell
        data = re.sub(rb"\\(TIME_PERIOD|time)", b"", data, count=1).replace(b",", b"\t")
    if years := _YEARS_ABOVE.match(data):  # as the WHO has them; the lines keep their numbers
        above, below = csv.reader(years[0].decode("utf-8-sig", "replace").splitlines())
        names = (f"{name} {year}".strip() for year, name in zip_longest(above, below, fillvalue=""))
        data = ("\n" + ",".join(f'"{name}"' for name in names)).encode() + data[years.end() :]
    # The name helps find the header, but would have "Age group" split at its space.
    wanted = [] if re.search(rb"(?i)\bage [^\r\n]*[,;\t]", data[:2000]) else ["age"]
    with collect_warnings() as caught:
        cells = load_sheet(io.BytesIO(data), None if sheet is None else str(sheet), None, wanted)
    for problem in [warning.notice for warning in caught] + cells.warnings:
        if problem.code not in _EXPECTED:
            warn(DataWarning(problem))
    if cells.overfull.any():
        raise DataError(cells.with_lines(notice("more_cells_than_header", rows=cells.overfull)))
    return cells


def _placed(found: Values, noun: str) -> pd.DataFrame:
    """Return the values by group, year and age, with the bands as their lower bounds."""
    table = found.keys.assign(rate=found.values)
    table = table[[sex_of(re.sub(r"(?i)\bages\b", "", age)) != "total" for age in table["age"]]]
    is_note = table["rate"].isna() & table["age"].map(lambda age: read_band(age) is None)
    table = table[~is_note.to_numpy()]
    if "year" in table:
        # In the year of a change of territory, "1959-" is for the old one and "1959+" for the new.
        table = table[~table["year"].str.fullmatch(r"\d{4}-")]
        low, high = _bounds(table["year"].str.removesuffix("+"), "year", noun)
        starts = np.unique(low)
        is_rolling = len(starts) > 1 and (high[low == starts[0]] > starts[1]).any()
        table = table.assign(year=(low + high) // 2 if is_rolling else low)
    low, high = _bounds(table["age"], "age", noun)
    table = table.assign(age=low, age_end=high)
    groups = list(table.columns.drop(["age", "year", "rate", "age_end"], errors="ignore"))
    scales = ["year", "age"] if "year" in table else ["age"]
    # An open band beside the single ages that it covers is a summary of them.
    strata = [table[name] for name in [*groups, *scales[:-1]]] or [np.zeros(len(table))]
    table = table[~np.isinf(high) | (low == table["age"].groupby(strata).transform("max"))]
    return table[[*groups, *scales, "rate", "age_end"]].sort_values([*groups, *scales])


def _bounds(labels: pd.Series, scale: str, noun: str) -> tuple[Array, Array]:
    """Return the two ends of each label's band, as written."""
    bands = {}
    for label in labels.unique():
        if (band := read_band(label)) is None:
            lines = _lines(labels, labels == label, noun)
            raise DataError(
                notice("life_table_label_unread", scale=scale, label=label, lines=lines)
            )
        bands[label] = band
    starts = np.unique([band.low for band in bands.values()])
    for _, high in bands.values():
        later = starts[starts >= high]
        if len(later) and later[0] > high + 1:
            raise DataError(notice("life_table_band_absent", scale=scale, high=high, low=later[0]))
    low, high = np.array([bands[label] for label in labels]).reshape(-1, 2).T
    return low, high


def _evident_divisor(table: pd.DataFrame, found: Values) -> float:
    """Return 1, unless the values are those of a life table and can only be per 100 or more.

    Other rates may be of a rare disease, so that their size says nothing of their unit.
    """
    largest = table.loc[table["age"] < _SPARSE_FROM, "rate"].max()
    if not largest > (_HIGHEST_RATE if found.heading.kind in ("rate", None) else 1):
        return 1
    if not re.search(r"\bn?[mq]x\b", plain(found.columns[0])) or table["age"].max() < 70:
        if found.heading.kind in ("rate", None):
            warn(DataWarning(notice("life_table_needs_divisor", largest=largest)))
        return 1
    # Any population's yearly rate is near 0.07 at age 80, and falls by a tenth a year before.
    ages = np.unique(table["age"])
    age = ages[ages <= 80].max(initial=ages[0])
    width = np.append(np.diff(ages), 1)[ages == age].item() if found.heading.kind != "rate" else 1
    usual = 0.07 * np.exp(0.1 * (age - 80)) * width
    times_usual = table.loc[table["age"] == age, "rate"].median() / usual
    per = min((100, 1000, 100_000), key=lambda each: max(times_usual / each, each / times_usual))
    warn(DataWarning(notice("life_table_divisor_assumed", largest=largest, per=per)))
    return per


def _evident_kind(table: pd.DataFrame, found: Values) -> str:
    kind = found.heading.kind
    largest = table["rate"].max()
    ends_in_certainty = (table.loc[table["age"] == table["age"].max(), "rate"] == 1).all()
    is_small = table["rate"].median() < 0.5  # a bare "prob" may be that of dying
    if (kind is None and ends_in_certainty) or (kind == "survival" and is_small):
        kind = "probability"
    elif kind is None and _NEGLIGIBLE < largest <= 1:
        warn(DataWarning(notice("life_table_kind_assumed")))
    has_wide_bands = (np.diff(np.unique(table["age"])) > 1).any()
    says_bands = np.isfinite(table["age_end"]).any() or "nqx" in plain(found.columns[0])
    if kind == "probability" and has_wide_bands and not says_bands:
        warn(DataWarning(notice("life_table_span_assumed")))
    if kind == "survival" and has_wide_bands:
        warn(DataWarning(notice("life_table_year_assumed")))
    return kind or KINDS[0]


@np.errstate(divide="ignore")
def _make_rates(table: pd.DataFrame, kind: str, noun: str) -> int:
    """Turn the values into rates, in place. Return how many took the rate of the age before."""
    values = table["rate"]
    strata = [table[name] for name in table.columns[:-3]] or [np.zeros(len(table))]
    step = table["age"].groupby(strata).diff()
    width = step.groupby(strata).shift(-1)
    is_last = width.isna().to_numpy()
    is_invalid = (values < 0) | (values > (np.finfo(float).max if kind == "rate" else 1))
    if is_invalid.any():
        lines = _lines(table, is_invalid, noun)
        raise DataError(notice("life_table_value_invalid", kind=_KIND_WORDS[kind], lines=lines))
    may_be_blank = (table["age"] >= _SPARSE_FROM).to_numpy()
    if kind != "rate":
        values = -np.log(values) if kind == "survival" else -np.log1p(-values)
        if kind == "probability":  # the last band is taken to be as wide as the one before
            values = values / width.where(~is_last, step.fillna(1).to_numpy()).to_numpy()
        may_be_blank = may_be_blank | (is_last & np.isinf(values).to_numpy())
        values = values.replace(np.inf, np.nan)
    table["rate"] = values.groupby(strata).ffill().to_numpy()
    is_absent = table["rate"].isna().to_numpy() | (values.isna().to_numpy() & ~may_be_blank)
    if is_absent.any():
        raise DataError(notice("life_table_value_absent", lines=_lines(table, is_absent, noun)))
    return int(values.isna().sum())


def _lines(table: pd.DataFrame | pd.Series, chosen: Any, noun: str) -> Lines:
    return Lines(tuple(np.unique(table.index[np.asarray(chosen)]).tolist()), noun)


def _as_groups(labels: pd.Series, sexes: Mapping[str, Any] | None) -> pd.Series:
    """Return codes as whole numbers, as a study's data frame has them, and sexes as asked."""
    if labels.str.fullmatch(r"0|-?[1-9]\d{0,8}").all():
        labels = labels.astype(int)
    if sexes is None:
        return labels.where(labels != "")
    codes = {sex_of(word) or word: code for word, code in sexes.items()}
    return labels.map(lambda label: codes.get(sex_of(label) or label, label))


def _account(table: pd.DataFrame, found: Values, kind: str, per: float, n_carried: int) -> str:
    """Say how the table was read."""
    columns = found.columns
    named = ", ".join(columns) if len(columns) <= 3 else f"{columns[0]} to {columns[-1]}"
    spans = [
        f"{name}s {table[name].min():g} to {table[name].max():g}"
        for name in ("age", "year")
        if name in table
    ]
    groups = table.columns.drop(["age", "year", "rate"], errors="ignore")
    text = f"Read {_KIND_WORDS[kind]}{f' per {per:,.0f}' if per != 1 else ''}"
    text += f" from the column{'s' * (len(columns) > 1)} {named}, for {' and '.join(spans)}"
    text += f", by {' and '.join(groups)}." if len(groups) else "."
    if n_carried:
        text += f" At the oldest ages, {n_carried} without a rate took that of the age before."
    return text
