"""The options of an analysis, which the command and `analyze` share.

The command builds its flags from these, so nothing slow is imported with them.
"""

import csv
import os
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

from .._utils.choices import DAYS_PER_UNIT, DECIMAL_MARKS, WEIGHT_KINDS, flag
from .._utils.formula_names import names_in
from .._utils.messages import define
from ..exceptions import DataError, notice
from ..families.names import OFFERED
from .column_words import is_among, unit_in_name, words_in
from .conditions import Condition, could_be_column, readings, split_condition, split_pair
from .option_checks import check_options
from .topics import topic_options

CHOICES = {
    "unit": tuple(DAYS_PER_UNIT),
    "follow_up_unit": tuple(DAYS_PER_UNIT),
    "show_unit": tuple(DAYS_PER_UNIT),
    "time_scale": ("age", "onset"),
    "weight_kind": WEIGHT_KINDS,
    "design": ("auto", "length-biased", "truncated", "trial", "current-duration"),
    "distribution": OFFERED,
    "decimal": DECIMAL_MARKS,
    "partial_dates": ("middle", "window"),
    "group_case": ("merge", "keep"),
}
COMMA_LISTS = ("covariates", "factors", "strata", "at")
# The options whose value must be a column. Those that may also be one date are not among them.
_COLUMN_OPTIONS = (
    "time",
    "entry",
    "follow_up",
    "left",
    "right",
    "max_follow_up",
    "onset",
    "onset_latest",
    "end",
    "end_latest",
    "event",
    "group",
    "weights",
    "cause",
    "cluster",
    "id",
    "incident",
)

define(
    "times_not_numbers",
    "The option {arg.at} takes numbers with commas between them; got {value!r}.",
)
define("rates_not_a_file", "{arg.rates} must be the path of a file.")


def split_list(text: str) -> list[str]:
    """Split at commas, except within double quotes."""
    cells = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return [cell.strip() for cell in cells if cell.strip()]


class Flag(NamedTuple):
    """An option that a topic declares.

    Attributes
    ----------
    help : str
    takes : str or None
        What follows it: "COL" for a column, "NUMBER", or any other word for text. None is a switch.
    needs : list of str
        It is of use only beside one of these options.
    """

    help: str
    takes: str | None = None
    needs: Sequence[str] = ()


TOPIC_FLAGS = {
    topic: {name: Flag(**declared) for name, declared in options.items()}
    for topic, options in topic_options().items()
}
_OF_TOPICS = {name: declared for flags in TOPIC_FLAGS.values() for name, declared in flags.items()}


def _with_topic_options[Class: type](cls: Class) -> Class:
    """Add a field, and its entry in the docstring, for each option of a topic."""
    annotations = dict(cls.__annotations__)
    entries = ""
    for name, declared in _OF_TOPICS.items():
        annotations[name] = Any if declared.takes else bool
        setattr(cls, name, None if declared.takes else False)
        kind = {None: "bool, default=False", "NUMBER": "float, optional"}
        text = declared.help[0].upper() + declared.help[1:]
        entries += f"{name} : {kind.get(declared.takes, 'str, optional')}\n    {text}.\n"
    cls.__annotations__ = annotations
    cls.__doc__ = (cls.__doc__ or "").replace("\nSee Also", f"{entries}\nSee Also")
    return cls


@dataclass(frozen=True, kw_only=True)
@_with_topic_options
class Options:
    """The options of an analysis: keywords of `analyze` and, with dashes, flags of the command.

    ``sklsurv-lb analyze --help`` lists the flags. Give the times in one of three ways: ``time``;
    ``left`` and ``right``; or the dates ``onset`` and ``end``.

    Parameters
    ----------
    time : str, optional
        The column of times from onset to the event or to censoring.
    entry : str, optional
        The column of times from onset to enrolment (left truncation).
    follow_up : str, optional
        In place of ``time``, the column of times from ``entry`` to the event or to censoring.
    left : str, optional
        Under interval censoring, the column of the last time seen free of the event.
    right : str, optional
        The column of the first time seen after the event; blank if there is none.
    max_follow_up : str, optional
        In a trial, the column of times to the study's end.
    cutoff : str, optional
        Under right truncation, the column of times from onset to the registry's close. Beside dates
        it is a date.
    onset : str, optional
        The column of dates of onset.
    onset_latest : str, optional
        The column that makes ``onset`` the first day of a range. Beside times from the earliest
        onset, it is such a time too.
    enrolled : str, optional
        The column of dates of enrolment, or one date for every row.
    end : str, optional
        The column of dates of the event or of censoring.
    end_latest : str, optional
        The column that makes ``end`` the first day of a range.
    study_end : str, optional
        The date on which blank or later ends are censored: a column, or one date for every row.
    unit : {"days", "weeks", "months", "years"}, optional
        The unit of the study's times. Those made from dates are by default in days or, for ages,
        in years.
    time_scale : {"age", "onset"}, optional
        Whether the times are ages, or run from an onset.
    follow_up_unit : {"days", "weeks", "months", "years"}, optional
        The unit of ``follow_up``, if it is not that of ``entry``.
    show_unit : {"days", "weeks", "months", "years"}, optional
        The unit in which to print and draw. Options, warnings and the JSON keep the study's.
    event_name : str, optional
        What the event is, such as "recurrence".
    label : dict, or list of "column=text" and "column:level=text", optional
        What to call columns and their levels.
    full : bool, default=False
        Whether the text is to have every table and warning.
    event : str, optional
        The column of 1/0, true/false or yes/no. By default every row is an event.
    event_value : label or list of labels, optional
        What marks an event.
    group : str, optional
        The column of the groups to compare.
    id : str, optional
        The column that says which rows are one subject's start-stop rows.
    weights : str, optional
        The column of weights.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``weights`` holds counts of subjects or sampling weights.
    cause : str, optional
        Under competing risks, the column that says which kind of event came first.
    censored : label or list of labels, optional
        What marks a row with no cause. By default, 0.
    main_cause : label, optional
        The cause to report first.
    covariates : list of str, or str with commas, optional
        The columns to adjust for.
    formula : str, optional
        In place of ``covariates``, the right-hand side of a model, such as ``"age * sex"``.
    factors : list of str, or str with commas, optional
        The covariates whose numbers are labels.
    reference : dict, or list of "column=level", optional
        The level of a factor that the others are compared with. By default, the first.
    strata : list of str, or str with commas, optional
        The columns whose levels have their own baseline hazards.
    cluster : str, optional
        The column of labels of rows that are not independent.
    design : {"auto", "length-biased", "truncated", "trial", "current-duration"}, default="auto"
        The sampling design. "auto" takes the sample to be length-biased only if the entry times
        give good evidence of it.
    distribution : str, optional
        The family for uncertain onsets or current durations. By default AIC chooses it.
    growth_rate : float, default=0
        With uncertain onsets, the rate at which they were growing, per unit of time.
    resolution : float, optional
        The step to which current durations were rounded down. It is 1 if they are whole numbers.
    start : float, optional
        The time on which the curves are conditional.
    at : list of float, optional
        The times at which to give survival.
    tau : float, optional
        The end of the restricted mean survival time (RMST).
    time_label : str, optional
        What to write under the time axis.
    seed : int, default=0
        The seed for resampling.
    sheet : str, optional
        A workbook's sheet, by name or by number from 1.
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    decimal : str, optional
        The decimal mark.
    date_format : str, optional
        "dmy", "mdy", a ``strptime`` pattern, "decimal-year" or, for day numbers, "excel",
        "excel1904", "r", "sas" or "stata".
    partial_dates : {"middle", "window"}, optional
        Take a bare month or year as its middle, or every date as a range.
    where : dict, or list of "column=value", optional
        The rows to use. In place of ``=`` may stand ``!=``, ``<``, ``<=``, ``>`` or ``>=``. Of
        several ``=`` for one column any will do, and all other conditions must hold.
    missing : code or list of codes, optional
        What stands for a missing value in any column or, as "column=code", in one.
    not_missing : label or list of labels, optional
        Labels, such as "NA", that are not missing values.
    group_case : {"merge", "keep"}, optional
        What to do with labels, or typed values and cells, that differ only by case.
    drop_invalid : bool, default=False
        Whether to leave out rows that cannot be used.
    incident : str, optional
        In a prevalent cohort, the column that marks the new cases, who were followed from onset.

    See Also
    --------
    analyze : A whole analysis of a table.

    Examples
    --------
    >>> from sklsurv_lb.report import Options
    >>> Options(time="years", event="died").design
    'auto'
    """

    time: str | None = None
    entry: str | None = None
    follow_up: str | None = None
    left: str | None = None
    right: str | None = None
    max_follow_up: str | None = None
    cutoff: str | None = None
    onset: str | None = None
    onset_latest: str | None = None
    enrolled: str | None = None
    end: str | None = None
    end_latest: str | None = None
    study_end: str | None = None
    unit: str | None = None
    time_scale: str | None = None
    follow_up_unit: str | None = None
    show_unit: str | None = None
    event_name: str | None = None
    label: Any = None
    full: bool = False
    event: str | None = None
    event_value: Any = None
    group: str | None = None
    id: str | None = None
    weights: str | None = None
    weight_kind: str = "counts"
    cause: str | None = None
    censored: Any = None
    main_cause: Any = None
    covariates: Any = None
    formula: str | None = None
    factors: Any = None
    reference: Any = None
    strata: Any = None
    cluster: str | None = None
    design: str = "auto"
    distribution: str | None = None
    growth_rate: float = 0.0
    resolution: float | None = None
    start: float | None = None
    at: Any = None
    tau: float | None = None
    time_label: str | None = None
    seed: int = 0
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    partial_dates: str | None = None
    where: Any = None
    missing: Any = None
    not_missing: Any = None
    group_case: str | None = None
    drop_invalid: bool = False
    incident: str | None = None

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...  # the options of the topics

    def __post_init__(self) -> None:
        self._normalise()
        needs = {name: declared.needs for name, declared in _OF_TOPICS.items() if declared.needs}
        check_options(self, CHOICES, needs)

    @property
    def has_survey_weights(self) -> bool:
        """Whether the column of weights was said to hold sampling weights."""
        return self.weight_kind != WEIGHT_KINDS[0]

    @property
    def has_ages(self) -> bool:
        """Whether the times were said to be ages."""
        return self.time_scale == "age"

    @property
    def shown_per_unit(self) -> float:
        """How many of the unit that is shown make one of the study's."""
        if self.show_unit is None:
            return 1.0
        return DAYS_PER_UNIT[self.unit or "days"] / DAYS_PER_UNIT[self.show_unit]

    @property
    def has_regression(self) -> bool:
        """Whether a regression is asked for."""
        return any(map(self._is_given, ("covariates", "formula", "strata", "cluster", "fine_gray")))

    def model_columns(self) -> list[Any]:
        """Return the covariates, or the columns that the formula reads."""
        return self.listed("covariates") if self.formula is None else names_in(self.formula)

    def model_formula(self) -> str | None:
        """Return the formula, led by the group if that is a term of the model and is not in it."""
        group = self.group
        if (
            self.formula is None
            or group is None
            or self.adjusts_for(group)
            or self.stratifies(group)
        ):
            return self.formula
        if "`" in group:  # it could not be quoted, and so would be read as code
            raise DataError(notice("formula_cannot_name", column=group))
        return f"`{' '.join(group.split())}` + {self.formula.strip().removeprefix('~')}"

    def regressors(self) -> list[Any]:
        """Return the covariates other than the group."""
        return [name for name in self.model_columns() if not is_among(name, [self.group])]

    def is_factor(self, name: Any) -> bool:
        """Say whether a column is declared a factor, as a reference level also does."""
        return is_among(name, self.listed("factors")) or self.reference_of(name) is not None

    def stratifies(self, name: Any) -> bool:
        """Say whether a column is among the strata."""
        return is_among(name, self.listed("strata"))

    def adjusts_for(self, name: Any) -> bool:
        """Say whether a column is among the covariates."""
        return is_among(name, self.model_columns())

    def reference_of(self, name: Any) -> str | None:
        """Return the reference level asked for in a column."""
        return next(
            (pair.value for pair in self.references() if is_among(name, [pair.column])), None
        )

    def references(self) -> list[Condition]:
        """Return each column of ``reference`` with its level."""
        terms = [*self.model_columns(), self.group]
        pairs = [str(pair) for pair in self.listed("reference") if "=" in str(pair)]
        return [
            split_pair(pair, lambda name: is_among(name, terms))
            or split_pair(pair, could_be_column)
            or readings(pair)[0]
            for pair in pairs
        ]

    def conditions(self, is_column: Callable[[str], bool]) -> list[Condition]:
        """Return the conditions of ``where``, each split so as to leave a column of the table."""
        return [split_condition(text, is_column) for text in self.listed("where")]

    @property
    def matching(self) -> dict[str, Any]:
        """What bears on matching a typed value to cells, as keywords of `match_values`."""
        return {"decimal": self.decimal, "case": self.group_case}

    @property
    def assumes_events(self) -> bool:
        """Whether nothing says which times are censored, in a design that could have some."""
        if self.design == "current-duration":
            return False
        return all(getattr(self, name) is None for name in ("event", "cause", "left", "cutoff"))

    @property
    def has_ranges(self) -> bool:
        """Whether onsets or ends are given as ranges, or intervals come with a cutoff."""
        if self.left is not None and self.cutoff is not None:
            return True
        return self.partial_dates == "window" or (self.onset_latest or self.end_latest) is not None

    @property
    def has_entry(self) -> bool:
        """Whether the rows have a time or a date of entry."""
        return self.entry is not None or self.enrolled is not None

    def listed(self, name: str) -> list[Any]:
        """Return the values of an option that may be repeated."""
        value = getattr(self, name)
        return [] if value is None else _as_list(value)

    def columns(self, is_column: Callable[[str], bool]) -> list[str]:
        """Return the columns that the table must have, given a test of which it has."""
        of_topics = [name for name, declared in _OF_TOPICS.items() if declared.takes == "COL"]
        names = [getattr(self, option) for option in (*_COLUMN_OPTIONS, *of_topics)]
        names += self.model_columns() + self.listed("strata")
        names += [condition.column for condition in self.conditions(is_column)]
        if self.onset is None:  # beside dates the cutoff may be one itself
            names.append(self.cutoff)
        return [name for name in names if name is not None]

    def given(self) -> dict[str, Any]:
        """Return the options that differ from their defaults, and the seed."""
        names = [option.name for option in fields(self) if self._is_given(option.name)]
        return {name: getattr(self, name) for name in [*names, "seed"]}

    def flags(self) -> str:
        """Return those options as they would be typed."""
        words = []
        for name in self.given():
            if getattr(Options, name) is False:
                words.append(flag(name))
                continue
            values = [str(value) for value in self.listed(name)]
            if name in COMMA_LISTS:
                values = [",".join(map(_list_item, self.listed(name)))]
            for value in values:
                separator = "=" if value.startswith("-") else " "  # or it would pass for a flag
                words.append(flag(name) + separator + shlex.quote(value))
        return " ".join(words)

    def _is_given(self, name: str) -> bool:
        return getattr(self, name) != getattr(Options, name)

    def _normalise(self) -> None:
        """Make a list, or None, of each option that may also be text, an array or a mapping."""
        if self.rates is not None:
            if not isinstance(self.rates, str | os.PathLike):
                raise DataError(notice("rates_not_a_file"))
            object.__setattr__(self, "rates", os.fspath(self.rates))
        if self.period is not None:
            ends = (str(end).removesuffix(" 00:00:00") for end in _as_list(self.period))
            object.__setattr__(self, "period", ",".join(ends))
        if self.unit is None and self.time is not None and (self.age or self.year):
            object.__setattr__(self, "unit", unit_in_name(self.time) or "years")
        if self.unit is None and self.has_ages and (self.onset or self.follow_up_unit):
            object.__setattr__(self, "unit", unit_in_name(self.entry) or "years")
        elif self.unit is None and self.follow_up_unit:
            is_age = "age" in words_in(self.entry)
            object.__setattr__(
                self, "unit", unit_in_name(self.entry) or ("years" if is_age else None)
            )
        if isinstance(self.label, dict):  # a column's levels may be a dict within it
            object.__setattr__(self, "label", list(_flat_labels(self.label)))
        for name in (*COMMA_LISTS, "reference", "where", "missing", "label"):
            value = getattr(self, name)
            if isinstance(value, dict):
                value = [f"{key}={item}" for key in value for item in _as_list(value[key])]
            elif isinstance(value, str):
                value = split_list(value) if name in COMMA_LISTS else [value]
            elif value is not None:
                value = value.tolist() if hasattr(value, "tolist") else value
                value = list(value) if isinstance(value, Iterable) else [value]
            if name == "at" and value:
                value = [_as_time(time) for time in value]
            object.__setattr__(self, name, value or None)


def _flat_labels(labels: dict[Any, Any]) -> Iterator[str]:
    for column, text in labels.items():
        if isinstance(text, dict):
            yield from (f"{column}:{level}={label}" for level, label in text.items())
        else:
            yield f"{column}={text}"


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _as_time(time: Any) -> Any:
    try:
        return float(time) if isinstance(time, str) else time
    except ValueError:
        raise DataError(notice("times_not_numbers", value=time)) from None


def _list_item(item: Any) -> str:
    """Write an item so that `split_list` gives it back."""
    text = f"{item:.12g}" if isinstance(item, float) else str(item)
    if "," in text or '"' in text:
        return '"' + text.replace('"', '""') + '"'
    return text
