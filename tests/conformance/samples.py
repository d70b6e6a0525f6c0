"""Awkward samples. Each has a plain twin: other rows that must give the same answers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import sklsurv_lb as slb
from sklsurv_lb.target import Kind

from ..helpers import cohort


@dataclass(frozen=True)
class Sample:
    """``rows`` has time, event, cause, entry, window, x, arm, weight and subject."""

    rows: pd.DataFrame
    unit: float = 1.0
    interval_width: float = 0.0

    @property
    def X(self):
        return self.rows[["x", "arm"]]

    @property
    def weight(self):
        return None if (self.rows["weight"] == 1).all() else self.rows["weight"].to_numpy(float)

    def target(self, accepts):
        """The rows as the most general kind of target that a method takes, with any subjects."""
        y = self.plain_target(accepts)
        if not self.rows["subject"][self.rows["weight"] > 0].duplicated().any():
            return y
        if "entry" not in y.dtype.names or "cutoff" in y.dtype.names:  # which pieces cannot have
            y = self.plain_target(slb.ProductLimit.accepts)
        return slb.check_target(pd.DataFrame(y).assign(subject=self.rows["subject"]))

    def plain_target(self, accepts):
        rows = self.rows
        time, entry = rows["time"] * self.unit, rows["entry"] * self.unit
        if not entry.any() and accepts.needs_entry == "never":
            entry = None  # with an entry of 0, an event at 0 is never at risk
        if accepts.sampling == "from onset":
            return slb.make_target(time, rows["event"], max_follow_up=time + self.unit)
        if accepts.competing:
            return slb.make_competing_target(time, rows["event"] * rows["cause"], entry)
        if not accepts.allows(Kind("right", "left")):
            opens = None if entry is None else entry - self.unit  # so that the windows connect
            return slb.make_target(time, entry=opens, cutoff=time + rows["window"] * self.unit)
        if self.interval_width and accepts.censoring == "interval":
            right = np.where(rows["event"], time * (1 + self.interval_width), np.inf)
            return slb.make_interval_target(time, right, entry)
        return slb.make_target(time, rows["event"], entry)


def ordinary_rows(n=80):
    made = cohort(n, seed=3, coef=[0.3])
    position = np.arange(n)
    return pd.DataFrame(made.y).assign(
        cause=1 + position // 2 % 2,
        window=2 + 2 * (position % 3),
        x=made.X[:, 0],
        arm=np.where(position % 2, "b", "a"),
        weight=1,
        subject=position,
    )


def backwards(rows):
    return Sample(rows), Sample(rows[::-1].reset_index(drop=True))


def heavy_ties(rows):
    time, entry = np.ceil(rows["time"] / 0.4) * 0.4, np.floor(rows["entry"] / 0.4) * 0.4
    rows = rows.assign(time=time, entry=entry, x=np.sign(rows["x"]), window=4.0)
    keys = [name for name in rows if name not in ("weight", "subject")]
    counted = rows.groupby(keys, as_index=False)["weight"].sum()
    return Sample(rows), Sample(counted.assign(subject=counted.index))


def events_at_zero(rows):
    is_early = rows.index < 8
    time = rows["time"].mask(is_early, 0)
    return backwards(rows.assign(time=time, entry=0.0, event=rows["event"] | is_early))


def few_events(rows):
    return backwards(rows.assign(event=rows.index.isin([3, 20, 41])))


def thin_start(rows):
    rows = rows.assign(time=rows["time"] - rows["entry"] + 0.5, entry=0.5)
    rows.loc[:1, ["entry", "time", "event"]] = [[0.05, 0.1, True], [0.05, 1.5, True]]
    return backwards(rows)


def late_group(rows):
    delay = np.where(rows["arm"] == "b", 0.7, 0.0)
    return backwards(rows.assign(time=rows["time"] + delay, entry=rows["entry"] + delay))


def far_time_scale(rows):
    return Sample(rows, unit=3e9), Sample(rows)


def narrow_intervals(rows):
    return Sample(rows, interval_width=1e-7), Sample(rows)


def zero_weights(rows):
    strays = rows[:3].assign(arm="c", x=1e3, time=50.0, entry=40.0, weight=0, subject=-1)
    return Sample(pd.concat([strays, rows], ignore_index=True)), Sample(rows)


def start_stop(rows):
    middle = (rows["entry"] + rows["time"]) / 2
    pieces = [rows.assign(time=middle, event=False), rows.assign(entry=middle)]
    return Sample(pd.concat(pieces, ignore_index=True)), Sample(rows)


MAKERS = [
    heavy_ties,
    events_at_zero,
    few_events,
    thin_start,
    late_group,
    far_time_scale,
    narrow_intervals,
    zero_weights,
    start_stop,
]
SAMPLES = {make.__name__: make(ordinary_rows()) for make in MAKERS}
ORDINARY = Sample(ordinary_rows())
