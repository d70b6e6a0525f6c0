import numpy as np
import pandas as pd
import pytest

from sklsurv_lb import DataError, DataWarning, start_stop_rows

SUBJECTS = pd.DataFrame(
    {"id": ["b", "a"], "entry": [2, 0], "time": [9, 5], "event": [1, 0], "dose": [0, 1]}
)
CHANGES = pd.DataFrame({"id": ["b", "a", "b"], "time": [6, 3, 1], "dose": [30, 20, 10]})


def lines(found):
    X, y, cluster = found
    return list(zip(cluster, y["entry"], y["time"], y["event"], *X.T.to_numpy(), strict=True))


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_a_small_case_in_any_frame(library):
    module = pytest.importorskip(library)
    make = module.table if library == "pyarrow" else module.DataFrame
    found = start_stop_rows(*(make(table.to_dict("list")) for table in (SUBJECTS, CHANGES)))
    expected = [("b", 2, 6, 0, 10), ("b", 6, 9, 1, 30), ("a", 0, 3, 0, 1), ("a", 3, 5, 0, 20)]
    assert lines(found) == expected and found.X["dose"].dtype == np.int64


def test_the_heart_data_are_rebuilt(reference_path):
    heart = pd.read_csv(reference_path("heart"))
    subjects = heart.groupby("id").last().drop(columns="start").assign(transplant=0).reset_index()
    changes = heart.query("transplant == 1")[["id", "start", "transplant"]][::-1]
    X, y, cluster = start_stop_rows(subjects, changes, time="stop", change_time="start")
    rebuilt = X.assign(start=y["entry"], stop=y["time"], event=1 * y["event"], id=cluster)
    pd.testing.assert_frame_equal(rebuilt[heart.columns], heart, check_dtype=False)


def test_each_spell_has_the_latest_values_set_by_its_start():
    rng = np.random.default_rng(0)
    entry = rng.integers(0, 4, 30)
    subjects = pd.DataFrame({"id": range(30), "entry": entry, "time": entry + 9, "u": -1, "v": -1})
    changes = pd.DataFrame(rng.integers(0, [30, 9, 99, 99], (90, 4)), columns=["id", "time", *"uv"])
    changes = changes.drop_duplicates(["id", "time"]).assign(u=lambda c: c["u"].mask(c["u"] < 40))
    X, y, cluster = start_stop_rows(subjects, changes, event=None)
    assert (np.bincount(cluster, y["time"] - y["entry"]) == 9).all() and y["event"].sum() == 30
    for who, opens, closes, _, *values in lines((X, y, cluster)):
        own = changes[changes["id"] == who].sort_values("time")
        assert not own["time"].between(opens, closes, inclusive="neither").any()
        assert values == [[-1, *own[own["time"] <= opens][c].dropna()][-1] for c in "uv"]


def test_near_ties_make_no_sliver_and_levels_keep_their_order():
    stage = pd.Categorical(["low"], ["low", "high"], ordered=True)
    subjects = pd.DataFrame({"id": [1], "entry": [0.3], "time": [1], "event": [1], "stage": stage})
    changes = pd.DataFrame({"id": [1, 1], "time": [0.1 + 0.2, 0.5], "stage": ["high", "gone"]})
    X = start_stop_rows(subjects, changes).X
    assert X["stage"].tolist() == ["high", "gone"]
    assert X["stage"].cat.categories.tolist() == ["low", "high", "gone"]


def test_no_changes_leave_the_subjects():
    assert lines(start_stop_rows(SUBJECTS, CHANGES[:0])) == [("b", 2, 9, 1, 0), ("a", 0, 5, 0, 1)]


@pytest.mark.parametrize(
    ("subjects", "changes", "message"),
    [
        (SUBJECTS, CHANGES.assign(time=[6, 5, 1]), "ended .* row 1 "),
        (SUBJECTS, CHANGES.assign(dose=[1, 2, None]), "missing in row 2 "),
        (SUBJECTS.drop(columns="dose"), CHANGES, "no value at entry for row 1 "),
    ],
)
def test_nothing_is_lost_in_silence(subjects, changes, message):
    with pytest.warns(DataWarning, match=message):
        start_stop_rows(subjects, changes)


@pytest.mark.parametrize(
    ("subjects", "changes", "message"),
    [
        (SUBJECTS.assign(id="b"), CHANGES, "one row for each id"),
        (SUBJECTS.assign(time=[9, -1]), CHANGES, "negative in row 1 "),
        (SUBJECTS.drop(columns="event"), CHANGES, "no column 'event'"),
        (SUBJECTS, CHANGES.assign(id=["b", "c", "b"]), "lacks \\('c'\\), in row 1 "),
        (SUBJECTS, CHANGES.assign(time=[6, None, 1]), "missing or infinite in row 1 "),
        (SUBJECTS, CHANGES.assign(time=[6, 3, 6]), "different values .* rows 0, 2 "),
        (SUBJECTS, CHANGES.assign(time=pd.Timedelta(1, "D")), "one form"),
        (SUBJECTS, CHANGES.assign(dose="high"), "text in one table"),
        (SUBJECTS, CHANGES.assign(event=1), "no covariate"),
        (SUBJECTS, CHANGES[["id", "time"]], "no column of new values"),
        (SUBJECTS.to_numpy(), CHANGES, "data frame"),
    ],
)
def test_bad_tables(subjects, changes, message):
    with pytest.raises(DataError, match=message):
        start_stop_rows(subjects, changes)
