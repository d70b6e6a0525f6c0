"""Draw the manual's diagrams of who gets sampled, into ``images``: python docs/diagrams.py"""

from pathlib import Path

import matplotlib.pyplot as plt

IMAGES = Path(__file__).with_name("images")
SEEN = "#0072B2"
UNSEEN = "0.65"
MARK = "#D55E00"


def canvas(time_label, n_rows):
    figure, ax = plt.subplots(figsize=(7, 0.9 + 0.3 * n_rows), layout="constrained")
    ax.set(xlim=(0, 13.5), ylim=(n_rows - 0.4, -1.3), xticks=[], yticks=[], xlabel=time_label)
    ax.spines[["left", "top", "right"]].set_visible(False)
    return figure, ax


def life(ax, row, onset, end, seen_from=None, marker="X", words=""):
    """Draw a life in grey, with the part that is observed in blue."""
    ax.plot([onset, end], [row, row], color=UNSEEN, linestyle="--")
    colour = UNSEEN if seen_from is None else SEEN
    if seen_from is not None:
        ax.plot([seen_from, end], [row, row], color=SEEN, linewidth=2.5)
    ax.plot(end, row, marker, color=colour, markersize=8)
    ax.text(end + 0.3, row, words, va="center", color="0.25", size=9)


def date_line(ax, time, words):
    ax.axvline(time, 0, 0.88, color=MARK, linewidth=1)
    ax.text(time, -0.9, words, color=MARK, ha="center", size=9)


def left_truncation():
    figure, ax = canvas("Time from onset, or age", 4)
    life(ax, 0, 0, 7, 2, words="enters, then has the event")
    life(ax, 1, 0, 10, 5, ">", "enters, then is censored")
    life(ax, 2, 0, 2.5, words="has the event before entry: never in the data")
    life(ax, 3, 0, 4, 0, words="followed from onset")
    return figure


def length_bias():
    figure, ax = canvas("Calendar time", 6)
    date_line(ax, 6, "recruitment")
    life(ax, 0, 0.5, 10, 6, words="long: recruited")
    life(ax, 1, 1.5, 3, words="short: missed")
    life(ax, 2, 2.5, 8.5, 6, words="long: recruited")
    life(ax, 3, 1, 2.2, words="short: missed")
    life(ax, 4, 5, 7, 6, words="short, and recruited by luck")
    life(ax, 5, 7, 8.5, words="short: missed")
    return figure


def interval_censoring():
    figure, ax = canvas("Time from onset (each tick is a visit)", 3)
    rows = [([1, 3, 6], 3, 6), ([0, 2], 0, 2), ([2, 4.5, 7], 7, 9.5)]
    words = [
        "event between two visits",
        "event before the first return",
        "event-free when last seen",
    ]
    for row, (visits, left, right) in enumerate(rows):
        ax.plot([0, visits[0]], [row, row], color=UNSEEN, linestyle="--")
        ax.plot(visits, [row] * len(visits), "|-", color=SEEN, linewidth=2.5, markersize=12)
        ax.fill_between([left, right], row - 0.25, row + 0.25, color=MARK, alpha=0.25, linewidth=0)
        ax.text(right + 0.3, row, words[row], va="center", color="0.25", size=9)
    return figure


def right_truncation():
    figure, ax = canvas("Calendar time", 4)
    date_line(ax, 8, "the registry closes")
    life(ax, 0, 0.5, 5.5, 0.5, words="recorded")
    life(ax, 1, 4.5, 6, 4.5, words="recorded")
    life(ax, 2, 3, 10, words="never in the data")
    life(ax, 3, 6.5, 9, words="never in the data")
    return figure


def uncertain_onset():
    figure, ax = canvas("Calendar time (onset lies somewhere in the shaded window)", 3)
    rows = [(0.5, 3.5, 8, "a recalled range"), (3, 4, 6, "one year"), (1, 6, 7, "a long exposure")]
    for row, (earliest, latest, end, words) in enumerate(rows):
        ax.fill_between([earliest, latest], row - 0.25, row + 0.25, color=MARK, alpha=0.25, lw=0)
        life(ax, row, earliest, end, latest, words=words)
    return figure


def competing_risks():
    figure, ax = canvas("Time from onset, or age", 3)
    life(ax, 0, 0, 6, 1, words="stroke")
    life(ax, 1, 0, 4, 0, "s", "death: a stroke can no longer happen")
    life(ax, 2, 0, 8, 3, ">", "censored: a stroke may still happen")
    return figure


def dropout():
    figure, ax = canvas("Time from randomisation", 4)
    date_line(ax, 8, "the study ends")
    life(ax, 0, 0, 5, 0, words="event seen")
    life(ax, 1, 0, 8, 0, ">", "completes")
    life(ax, 2, 0, 4.5, words="leaves; event unseen")
    life(ax, 2, 0, 3, 0, ">")
    life(ax, 3, 0, 8, None, ">", "leaves, and stays well")
    life(ax, 3, 0, 4, 0, ">")
    return figure


if __name__ == "__main__":
    for draw in (
        left_truncation,
        length_bias,
        interval_censoring,
        right_truncation,
        uncertain_onset,
        competing_risks,
        dropout,
    ):
        draw().savefig(IMAGES / f"design-{draw.__name__.replace('_', '-')}.png", dpi=110)
