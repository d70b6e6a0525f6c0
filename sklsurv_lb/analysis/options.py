"""The options of an analysis, which the command and `analyze` share.

The command builds its help from these, so nothing slow is imported with them.
"""

import csv
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

from .._utils.choices import DAYS_PER_UNIT, WEIGHT_KINDS
from ..exceptions import DataError
from ..tables import limits


def _option(section: str, text: str, default: Any = None, **parsing: Any) -> Any:
    if "choices" not in parsing:
        parsing.setdefault("metavar", "COL")
    return field(default=default, metadata={"section": section, "help": text, **parsing})


def _list_option(section: str, text: str, metavar: str = "COLS") -> Any:
    return _option(section, text, metavar=metavar, action="extend", type=split_list)


def split_list(text: str) -> list[str]:
    """Split at commas, except within double quotes."""
    cells = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return [cell.strip() for cell in cells if cell.strip()]


def flag(name: str) -> str:
    """Return the command's spelling of an option."""
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field is a keyword of `analyze` and, with dashes, a flag of the command."""

    time: str | None = _option("times", "time from onset to the event or to censoring")
    entry: str | None = _option("times", "time from onset to enrolment")
    left: str | None = _option("times", "last time seen free of the event (with --right)")
    right: str | None = _option("times", "first time seen after the event; blank if never")
    max_follow_up: str | None = _option("times", "in a trial, the time to the study's end")
    cutoff: str | None = _option(
        "times",
        "for a registry, which holds no later event: the time from onset to its close or, with "
        "--onset, the date; --entry or --enrolled is then its opening",
        metavar="COL|DATE",
    )
    onset: str | None = _option("dates", "date of onset")
    enrolled: str | None = _option(
        "dates", "date of enrolment: a column, or one date", metavar="COL|DATE"
    )
    end: str | None = _option("dates", "date of the event or of censoring")
    study_end: str | None = _option(
        "dates", "blank or later ends are censored here", metavar="COL|DATE"
    )
    unit: str | None = _option(
        "dates", "unit for times made from dates (default days)", choices=tuple(DAYS_PER_UNIT)
    )
    event: str | None = _option("other columns", "1/0, true/false or yes/no (default: all events)")
    event_value: Any = _option(
        "other columns", "what marks an event; may be repeated", metavar="VALUE", action="append"
    )
    group: str | None = _option("other columns", "labels of the groups to compare")
    weights: str | None = _option("other columns", "weight of each row")
    weight_kind: str = _option(
        "other columns",
        "numbers of subjects (default) or sampling weights",
        "counts",
        choices=WEIGHT_KINDS,
    )
    cause: str | None = _option("competing risks", "which kind of event came first")
    censored: Any = _option(
        "competing risks",
        "the label of a row with no event (default 0), '' for a blank, or none; may be repeated",
        metavar="LABEL",
        action="append",
    )
    main_cause: Any = _option(
        "competing risks", "the cause to tell of first (default: the first)", metavar="LABEL"
    )
    covariates: Any = _list_option("regression", "columns to adjust for, as a,b,c")
    factors: Any = _list_option("regression", "covariates whose numbers are labels")
    reference: Any = _option(
        "regression",
        "the level that others are set against (default: the first); may be repeated",
        metavar="COL=LEVEL",
        action="append",
    )
    strata: Any = _list_option("regression", "columns whose levels have their own baselines")
    cluster: str | None = _option("regression", "labels of rows that are not independent")
    design: str = _option(
        "analysis",
        "auto (default) takes length-biased only if both tests of it give p > 0.2",
        "auto",
        choices=("auto", "length-biased", "truncated", "trial"),
    )
    start: float | None = _option(
        "analysis", "report curves given survival to this time", metavar="TIME", type=float
    )
    at: Any = _list_option("analysis", "times at which to give survival, as 1,5", "TIMES")
    tau: float | None = _option(
        "analysis", "give mean survival up to this time", metavar="TIME", type=float
    )
    time_label: str | None = _option(
        "analysis", "what to write under the time axis, such as Age", metavar="TEXT"
    )
    seed: int = _option("analysis", "seed for resampling (default 0)", 0, metavar="N", type=int)
    sheet: str | None = _option("reading", "name or number of a workbook's sheet", metavar="NAME")
    encoding: str | None = _option("reading", "text encoding, such as cp1250", metavar="NAME")
    decimal: str | None = _option("reading", "the decimal mark", choices=("point", "comma"))
    date_format: str | None = _option(
        "reading", "dmy, mdy, a pattern such as %d/%m/%y, or excel", metavar="FORMAT"
    )
    partial_dates: str | None = _option(
        "reading", "where to put a date that is only a month or a year", choices=("middle",)
    )
    not_missing: Any = _option(
        "reading", "a label, such as NA, that is no gap", metavar="LABEL", action="append"
    )
    group_case: str | None = _option(
        "reading", "for labels that differ only by case", choices=("merge", "keep")
    )
    drop_invalid: bool = field(
        default=False,
        metadata={"section": "reading", "help": "leave out unusable rows", "action": "store_true"},
    )

    def __post_init__(self) -> None:
        from ..inputs.validation import check_count, check_number, check_option

        self._normalise()
        for option in fields(self):
            if "choices" in option.metadata and getattr(self, option.name) is not None:
                check_option(option.name, getattr(self, option.name), option.metadata["choices"])
        check_count("--seed", self.seed, least=0)
        if self.start is not None:
            check_number("--start", self.start, allow_low=True)
        for name in ("at", "tau"):
            for time in self.listed(name):
                check_number(flag(name), time)
        if len(self.listed("at")) > limits.TIMES:
            raise DataError(f"--at has more times than the limit of {limits.TIMES}.")
        if sum(getattr(self, name) is not None for name in ("time", "left", "onset")) != 1:
            raise DataError("Give exactly one of: --time; --left and --right; --onset and --end.")
        for name, partners in _NEEDS.items():
            if self._given(name) and not any(map(self._given, partners)):
                raise DataError(f"{flag(name)} needs {' or '.join(map(flag, partners))}.")
        if self.cutoff is not None and self.cause is not None:
            raise DataError(
                "--cutoff cannot go with --cause: no method here allows for both. To describe the "
                "cases of each cause, give that column as --group."
            )
        if _among(self.cause, [self.group]):
            raise DataError(f"{self.cause!r} is the outcome, so it cannot also be the --group.")
        self._check_regression()

    @property
    def has_regression(self) -> bool:
        """Whether a regression is asked for."""
        return any(map(self._given, ("covariates", "strata", "cluster")))

    def regressors(self) -> list[Any]:
        """Return the covariates other than the group."""
        return [name for name in self.listed("covariates") if not _among(name, [self.group])]

    def is_factor(self, name: Any) -> bool:
        """Say whether a column is declared a factor, as a reference level also does."""
        return _among(name, self.listed("factors")) or self.reference_of(name) is not None

    def stratifies(self, name: Any) -> bool:
        """Say whether a column is among the strata."""
        return _among(name, self.listed("strata"))

    def adjusts_for(self, name: Any) -> bool:
        """Say whether a column is among the covariates."""
        return _among(name, self.listed("covariates"))

    def reference_of(self, name: Any) -> str | None:
        """Return the reference level asked for in a column."""
        pairs = (pair.partition("=") for pair in self.listed("reference"))
        return next((level for column, _, level in pairs if _among(name, [column])), None)

    @property
    def has_entry(self) -> bool:
        """Whether the rows have a time or a date of entry."""
        return self.entry is not None or self.enrolled is not None

    def listed(self, name: str) -> list[Any]:
        """Return the values of an option that may be repeated."""
        value = getattr(self, name)
        return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]

    def columns(self) -> list[str]:
        """Return the columns that the table must have."""
        roles = [f.name for f in fields(self) if f.metadata.get("metavar") == "COL"]
        names = [getattr(self, role) for role in roles]
        names += self.listed("covariates") + self.listed("strata")
        names += [self.cutoff] * (self.onset is None)  # beside dates it may be one itself
        return [name for name in names if name is not None]

    def given(self) -> dict[str, Any]:
        """Return the options that differ from their defaults, and the seed."""
        return {f.name: getattr(self, f.name) for f in fields(self) if self._given(f.name)} | {
            "seed": self.seed
        }

    def flags(self) -> str:
        """Return those options as they would be typed."""
        words = []
        for name in self.given():
            items = [str(item) for item in self.listed(name)]
            if name in _LISTS:
                items = [",".join(map(_quoted, self.listed(name)))]
            for item in items:
                joint = "=" if item.startswith("-") else " "
                words.append(
                    flag(name) + ("" if name == "drop_invalid" else joint + shlex.quote(item))
                )
        return " ".join(words)

    def _given(self, name: str) -> bool:
        return getattr(self, name) != getattr(Options, name)

    def _normalise(self) -> None:
        """Make a list, or None, of each option that may also be text, an array or a mapping."""
        for name in (*_LISTS, "reference"):
            value = getattr(self, name)
            if isinstance(value, dict):
                value = [f"{column}={level}" for column, level in value.items()]
            elif isinstance(value, str):
                value = split_list(value) if name in _LISTS else [value]
            elif value is not None:
                value = value.tolist() if hasattr(value, "tolist") else value
                value = list(value) if isinstance(value, Iterable) else [value]
            if name == "at" and value:
                value = [_as_time(time) for time in value]
            object.__setattr__(self, name, value or None)

    def _check_regression(self) -> None:
        covariates = self.listed("covariates")
        outcome = [self.time, self.event, self.left, self.right, self.end, self.cause]
        for place, name in enumerate(names := covariates + self.listed("strata")):
            if _among(name, names[:place]):
                raise DataError(f"{name!r} is given twice in --covariates and --strata.")
            if _among(name, outcome):
                raise DataError(f"{name!r} is the outcome, so it cannot also explain it.")
        for pair in self.listed("reference"):
            if "=" not in str(pair):
                raise DataError(f"--reference takes COL=LEVEL, such as arm=placebo; got {pair!r}.")
        referred = [pair.partition("=")[0] for pair in self.listed("reference")]
        for option, named in (("--factors", self.listed("factors")), ("--reference", referred)):
            for place, name in enumerate(named):
                if not _among(name, [*covariates, self.group]):
                    raise DataError(f"{option} names {name!r}, which is no covariate or group.")
                if _among(name, named[:place]):
                    raise DataError(f"{option} names {name!r} twice.")


def _among(name: Any, names: list[Any]) -> bool:
    def key(text: Any) -> list[str]:
        return str(text).casefold().split()

    return name is not None and any(own is not None and key(own) == key(name) for own in names)


def _as_time(time: Any) -> Any:
    try:
        return float(time) if isinstance(time, str) else time
    except ValueError:
        raise DataError(f"--at takes numbers with commas between them; got {time!r}.") from None


def _quoted(item: Any) -> str:
    text = f"{item:.12g}" if isinstance(item, float) else str(item)
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


_LISTS = ("covariates", "factors", "strata", "at")


# An option is of use only beside one of these.
_NEEDS = {
    "left": ["right"],
    "right": ["left"],
    "onset": ["end"],
    "end": ["onset"],
    "enrolled": ["onset"],
    "study_end": ["onset"],
    "partial_dates": ["onset"],
    "entry": ["time", "left"],
    "event": ["time", "onset"],
    "max_follow_up": ["time"],
    "cutoff": ["time", "onset"],
    "cause": ["time", "onset"],
    "censored": ["cause"],
    "main_cause": ["cause"],
    "event_value": ["event"],
    "weight_kind": ["weights"],
}
