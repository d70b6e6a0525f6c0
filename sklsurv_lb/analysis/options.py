"""The options of an analysis, which the command and `analyze` share."""

import shlex
from dataclasses import dataclass, field, fields
from typing import Any

from ..exceptions import DataError
from ..resampling import WEIGHT_KINDS
from ..target import DAYS_PER_UNIT
from ..validation import check_count, check_number, check_option


def _option(section: str, text: str, default: Any = None, **parsing: Any) -> Any:
    if "choices" not in parsing:
        parsing.setdefault("metavar", "COL")
    return field(default=default, metadata={"section": section, "help": text, **parsing})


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
    design: str = _option(
        "analysis",
        "auto (default) takes length-biased only if both tests of it give p > 0.2",
        "auto",
        choices=("auto", "length-biased", "truncated", "trial"),
    )
    start: float | None = _option(
        "analysis", "report curves given survival to this time", metavar="TIME", type=float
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
        for option in fields(self):
            if "choices" in option.metadata and getattr(self, option.name) is not None:
                check_option(option.name, getattr(self, option.name), option.metadata["choices"])
        check_count("--seed", self.seed, least=0)
        if self.start is not None:
            check_number("--start", self.start, allow_low=True)
        if sum(getattr(self, name) is not None for name in ("time", "left", "onset")) != 1:
            raise DataError("Give exactly one of: --time; --left and --right; --onset and --end.")
        for name, partners in _NEEDS.items():
            if self._given(name) and not any(map(self._given, partners)):
                raise DataError(f"{flag(name)} needs {' or '.join(map(flag, partners))}.")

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
            for item in map(str, self.listed(name)):
                joint = "=" if item.startswith("-") else " "
                words.append(
                    flag(name) + ("" if name == "drop_invalid" else joint + shlex.quote(item))
                )
        return " ".join(words)

    def _given(self, name: str) -> bool:
        return getattr(self, name) != getattr(Options, name)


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
    "event_value": ["event"],
    "weight_kind": ["weights"],
}
