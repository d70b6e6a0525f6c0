"""Messages about adjusted curves, and about entry that depends on the lifetime."""

from ..notice import Remedy
from .entry import Message, fact

_FOR_LATE_ENTRY = (
    Remedy(
        "Describe those who would enter by an earlier time, with {setting}.",
        argument="latest_entry",
        value=fact("latest_entry"),
    ),
    Remedy("Describe those who reach a later time, with {setting}.", fact("start"), "--start"),
)

MESSAGES = {
    "entry_after_certain_failure": Message(
        "The model gives {rows} no chance of living to be recruited, so the weight would be "
        "infinite.",
        *_FOR_LATE_ENTRY,
    ),
    "population_weights_uneven": Message(
        "So many were lost before entry that a few rows stand for most of the population: the "
        "effective sample size is {effective_n:,.0f} of {n:,}. The adjusted curve may be biased, "
        "and its intervals too narrow.",
        *_FOR_LATE_ENTRY,
        Remedy(
            "Or describe those recruited, with {setting}.", argument="population", value="sample"
        ),
    ),
}
