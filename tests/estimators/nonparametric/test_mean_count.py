import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.target import Outcome

from ...helpers import notices

# Everybody is followed to time 10, with an event at each of the times 1, 2, ... up to their count.
COUNTS = np.arange(12) % 4
SUBJECT = np.repeat(np.arange(12), COUNTS + 1)
BEGIN = np.concatenate([np.arange(count + 1) for count in COUNTS])
EVENT = COUNTS[SUBJECT] > BEGIN
Y = slb.make_target(np.where(EVENT, BEGIN + 1, 10), EVENT, BEGIN)


@pytest.mark.parametrize("start", [None, 1])
def test_under_full_follow_up_it_is_the_sample_mean(start):
    counts = (COUNTS - (start or 0)).clip(0)
    row = slb.MeanCumulativeCount(start=start).fit(Y, cluster=SUBJECT).mean_count(10).iloc[0]
    assert row[["estimate", "se"]].tolist() == pytest.approx(
        [counts.mean(), counts.std() / 12**0.5]
    )


@pytest.mark.parametrize(
    ("arm", "expected"), [("placebo", [0.892972, 0.168189]), ("rIFN-g", [0.279480, 0.073021])]
)
def test_infections(reference_path, arm, expected):
    table = pd.read_csv(reference_path("cgd")).query("treat == @arm")
    y = slb.make_target(table["tstop"], table["status"], table["tstart"])
    row = slb.MeanCumulativeCount().fit(y, cluster=table["id"]).mean_count(300).iloc[0]
    assert row[["estimate", "se"]].tolist() == pytest.approx(expected, abs=1e-6)


def test_recurrent_events_are_start_stop_rows():
    assert Outcome.of(Y, cluster=SUBJECT).kind.start_stop


def test_it_needs_subjects_and_says_when_follow_up_has_ended():
    with pytest.raises(slb.DataError, match="subject="):
        slb.MeanCumulativeCount().fit(Y)
    model = slb.MeanCumulativeCount().fit(Y, cluster=SUBJECT)
    assert "count_after_follow_up" in notices(model.mean_count, 11)
    assert model.plot().lines[0].get_ydata()[-1] == COUNTS.mean()


def test_whole_sampling_weights_give_no_more_subjects():
    y = slb.make_target(Y["time"], EVENT, BEGIN, subject=SUBJECT)
    model = slb.MeanCumulativeCount().fit(y, sample_weight=np.full(len(y), 300))
    assert model.mean_count(10)["se"].item() == pytest.approx(COUNTS.std() / 12**0.5)


def test_rows_that_list_only_events_draw_a_warning():
    y, subject = np.tile(Y, 2), np.append(SUBJECT, SUBJECT + 12)

    def is_doubted(rows):
        found = notices(slb.MeanCumulativeCount().fit, y[rows], cluster=subject[rows])
        return "follow_up_ends_at_last_event" in found

    assert is_doubted(y["event"])
    assert is_doubted(y["event"] | (y["entry"] == 0))
    assert not is_doubted(slice(None))
    assert not is_doubted(y["entry"] == 0)  # everybody is followed to a first event, by design
