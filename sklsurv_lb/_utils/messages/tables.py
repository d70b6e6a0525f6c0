"""Messages about reading a file into a table, and about dates."""

from ..notice import Remedy
from .entry import Message, set_option

_DATE_ORDER = {
    "date_given_as_number": Message(
        "{name} holds numbers, not dates.",
        Remedy("For times from onset use {use}.", use=("make_target",)),
        python_only=True,
    ),
    "date_not_iso": Message(
        "{name} is not an ISO date (2020-03-15) in {rows}.",
        Remedy("Parse it first, with {use} and an explicit format.", use=("pandas.to_datetime",)),
        python_only=True,
    ),
    "date_missing": Message("{name:arg} is missing in {rows}."),
    "end_date_missing": Message(
        "{arg.end} is missing in {rows}.",
        set_option("Give {arg.study_end} to censor such rows there.", "study_end"),
    ),
    "event_without_date": Message("An event has no end date in {rows}."),
    "end_before_onset": Message("Follow-up ends before onset in {rows}."),
    "enrolment_before_onset": Message("Enrolment comes before onset in {rows}."),
    "end_before_enrolment": Message("Follow-up ends before enrolment in {rows}."),
    "event_before_onset": Message("The event comes before onset in {rows}."),
    "event_after_cutoff_date": Message("The event comes after the cutoff in {rows}."),
    "event_before_registry": Message("The event comes before the registry opened in {rows}."),
}

MESSAGES: dict[str, Message] = _DATE_ORDER
