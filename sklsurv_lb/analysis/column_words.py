"""What the name of a column says of it."""

import re

DEATH = {"death", "deaths", "dead", "died", "deceased", "mortality"}


def words_in(name: object) -> list[str]:
    """Split a name such as ``OS_STATUS`` or ``vitalStatus`` into words in lower case."""
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name)).lower())


def unit_in_name(name: object) -> str | None:
    """Return the unit of time that a column's name gives, as ``os_months`` does."""
    spellings = {
        "days": {"day", "days"},
        "weeks": {"week", "weeks", "wks"},
        "months": {"month", "months", "mos", "mths"},
        "years": {"year", "years", "yr", "yrs"},
    }
    return next((unit for unit in spellings if spellings[unit] & set(words_in(name))), None)


def is_among(name: object, names: list[object]) -> bool:
    """Say whether a column is in a list, whatever its case and spacing."""
    keys = [str(other).casefold().split() for other in names if other is not None]
    return name is not None and str(name).casefold().split() in keys


def is_death(name: str) -> bool:
    """Say whether an event is death of any cause."""
    rest = set(words_in(name)) - {"all", "any", "cause", "of", "from"}
    return bool(rest) and rest <= DEATH
