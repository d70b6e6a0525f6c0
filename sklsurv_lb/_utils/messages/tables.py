"""Messages about reading a file into a table, and about dates."""

from ..notice import Remedy
from .entry import Message

MESSAGES = {
    "file_damaged": Message("The file is not a readable {file_format} ({cause})."),
    "more_cells_than_header": Message("There are more cells than the header has in {rows}."),
    "date_missing": Message("{name:arg} is missing in {rows}."),
    "event_without_date": Message("An event has no end date in {rows}."),
    "enrolment_before_onset": Message(
        "Enrolment comes before onset in {rows}.",
        Remedy(
            "For a period analysis, give {setting} in place of {arg.enrolled}.", flag="--period"
        ),
    ),
    "end_before_enrolment": Message("Follow-up ends before enrolment in {rows}."),
    "event_after_cutoff_date": Message("The event comes after the cutoff in {rows}."),
}
