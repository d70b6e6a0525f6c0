"""The messages about uncertain onsets, delays and current durations."""

from .entry import Message, set_option

MESSAGES = {
    "onset_window_reversed": Message("The window of onset ends before it begins in {rows}."),
    "current_duration_zero": Message(
        "The time elapsed is 0 in {rows}, so the answers must have been rounded down.",
        set_option("Give their step, as in {setting}.", "resolution", 1),
    ),
    "growth_under_length_bias": Message(
        "Length bias needs a steady rate of onsets, so {arg.growth_rate} must be 0."
    ),
}
