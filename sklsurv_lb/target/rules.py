"""The rules that each row of a target must keep."""

from collections.abc import Iterator, Mapping

import numpy as np

from .._utils.typing import Array


def fill_open_ends(times: Mapping[str, Array]) -> dict[str, Array]:
    """Give missing interval ends their meaning; a row with neither stays missing."""
    no_left, no_right = np.isnan(times["left"]), np.isnan(times["right"])
    left = np.where(no_left & ~no_right, times.get("entry", 0.0), times["left"])
    return {**times, "left": left, "right": np.where(no_right, np.inf, times["right"])}


def row_problems(fields: Mapping[str, Array]) -> Iterator[tuple[Array, str]]:
    """Yield each rule of a target, as a mask of the rows that break it and a message."""
    for name, values in fields.items():
        if values.dtype.kind != "f":  # not a time
            continue
        missing = "left and right are both" if name == "left" else f"{name} is"
        yield np.isnan(values), f"{missing} missing in {{rows}}."
        if name != "entry" or "cutoff" not in fields:  # a window may open before onset
            yield values < 0, f"{name} is negative in {{rows}}. All times run from onset."
        if name not in ("right", "cutoff"):
            yield np.isinf(values), f"{name} is infinite in {{rows}}. Give the last time seen."
    entry = fields.get("entry", 0.0)
    if "time" in fields:
        yield (
            fields["time"] < entry,
            "time is less than entry in {rows}. time must run from onset: if it is the follow-up "
            "since enrolment, add entry to it.",
        )
        yield (
            fields["time"] > fields.get("max_follow_up", np.inf),
            "time is beyond max_follow_up in {rows}. Censor such rows at max_follow_up, or "
            "correct it.",
        )
        if "cutoff" in fields:
            yield (
                fields["time"] > fields["cutoff"],
                "time is beyond cutoff in {rows}, so the row could not be in the sample. cutoff "
                "must run from onset: if it is the width of the window, add entry to it.",
            )
            yield (
                ~fields["event"],
                "There is censoring in {rows}, but with a cutoff a row is in the sample only "
                "because its event was seen. For the end of follow-up, use max_follow_up.",
            )
    else:
        left, right = fields["left"], fields["right"]
        yield left > right, "left is greater than right in {rows}. Are the columns swapped?"
        yield (
            entry > left,
            "entry is greater than left in {rows}. A subject is event-free at entry: for an event "
            "before the first visit, set left to entry or leave it missing.",
        )
        yield right <= entry, "The event cannot follow its entry in {rows}: right must be later."
