"""Named choices that the command's help lists, kept where it can import them at once."""

DAYS_PER_UNIT = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
WEIGHT_KINDS = ("counts", "survey")
DECIMAL_MARKS = ("point", "comma")


def flag(option: str) -> str:
    """Return the command's spelling of an option of `analyze`."""
    return "--" + option.replace("_", "-")
