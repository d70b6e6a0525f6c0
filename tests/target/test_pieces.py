"""Start-stop rows: declared, refused where they overlap, and found where they were not declared."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GroupKFold, KFold

import sklsurv_lb as slb
from sklsurv_lb.target import Outcome
from sklsurv_lb.target.pieces import continue_each_other

from ..helpers import cohort, notices, rounded


def cut_at_visits(seed=0, n=300):
    """Those at high risk have a row for each year."""
    rng = np.random.default_rng(seed)
    x = rng.integers(2, size=n)
    life = np.minimum(rng.exponential(6 * np.exp(-x)), 8)
    person = np.repeat(np.arange(n), np.where(x, np.ceil(life), 1).astype(int))
    entry = pd.Series(person).groupby(person).cumcount().to_numpy()
    time = np.where(x[person], np.minimum(entry + 1, life[person]), life[person])
    event = (time == life[person]) & (time < 8)
    return x[person, None], {"time": time, "event": event, "entry": entry}, person


X, FIELDS, PERSON = cut_at_visits()
DECLARED = slb.make_target(**FIELDS, subject=PERSON)


def is_suspected(y):
    return bool(notices(Outcome.of(y).warn_of_undeclared_pieces, "a method"))


def test_an_adjusted_curve_warns_of_pieces_and_refuses_declared_ones():
    model = slb.AdjustedSurvival(slb.DelayedEntryCox())
    with pytest.warns(slb.DataWarning, match="subject=") as caught:
        model.fit(X, slb.make_target(**FIELDS))
    assert len(caught) == 1
    with pytest.raises(slb.DataError, match="start-stop"):
        model.fit(X, DECLARED)


@pytest.mark.parametrize("n", [100, 20_000])
def test_pieces_are_found_in_any_order(n):
    y = slb.make_target(**cut_at_visits(n=n)[1])
    assert is_suspected(y) and is_suspected(np.random.default_rng(0).permutation(y))


def test_real_pieces_are_found_and_real_late_entries_are_not(reference_path):
    for name, columns, expected in [
        ("heart", ["stop", "event", "start"], True),
        ("cgd", ["tstop", "status", "tstart"], False),  # which go on after an event
        ("flchain", ["exit", "death", "age"], False),
        ("nickel", ["exit", "lung_cancer", "entry"], False),
    ]:
        assert (
            is_suspected(slb.make_target(*pd.read_csv(reference_path(name))[columns].T.to_numpy()))
            == expected
        )


@pytest.mark.parametrize("step", [0.01, 0.1, 0.5])
def test_rounding_is_not_taken_for_pieces(step):
    for seed in range(20):
        y = rounded(cohort(50 * (1 + seed), seed).y, np.floor, np.ceil, step)
        assert not any(
            is_suspected(np.sort(y, order=key) if key else y) for key in (None, "time", "entry")
        )


@pytest.mark.parametrize(
    "labels", [PERSON, PERSON / 2, [f"p{k}" for k in PERSON], pd.Categorical(PERSON)]
)
def test_labels_of_any_type_travel_in_the_target(labels):
    y = slb.make_target(**FIELDS, subject=labels)
    for form in (y, pd.DataFrame(y), y[::-1]):
        assert Outcome.of(form).subject.max() == 299
    assert Outcome.of(slb.rates.period_target(y, 2000, (2001, 2005))[0]).kind.start_stop


def test_pieces_may_not_overlap():
    times, people = [2, 5, 3, 4] * 3, np.repeat(range(6), 2)
    for build, arguments in [
        (slb.make_target, [times]),
        (slb.make_competing_target, [times, [1] * 12]),
        (slb.make_interval_target, [times, times]),
    ]:
        with pytest.raises(slb.DataError, match="overlap in rows 1, 3"):
            build(*arguments, subject=people)
    with pytest.warns(slb.DataWarning) as caught:
        slb.MeanCumulativeCount().fit(times, cluster=people)
    assert "subject=" in str(caught[0].message)


def test_a_subject_whose_pieces_differ_is_a_cluster(reference_path):
    heart = pd.read_csv(reference_path("heart"))
    y = slb.make_target(heart["stop"], heart["event"], heart["start"], subject=heart["id"])
    model = slb.DelayedEntryCox(strata="surgery").fit(
        heart[["age", "year", "transplant", "surgery"]], y
    )
    assert model.summary()["se"].tolist() == pytest.approx([0.013543, 0.072272, 0.314521], abs=1e-6)
    cgd = pd.read_csv(reference_path("cgd")).query("treat == 'placebo'")
    y = slb.make_target(cgd["tstop"], cgd["status"], cgd["tstart"], subject=cgd["id"])
    assert slb.MeanCumulativeCount().fit(y).mean_count([300])["se"].item() == pytest.approx(
        0.168189, abs=1e-6
    )


def test_a_count_on_each_piece_is_so_many_subjects():
    counts = 1 + PERSON % 2
    twins = counts == 2
    fields = {name: np.append(column, column[twins]) for name, column in FIELDS.items()}
    changing = (X[:, 0] + FIELDS["entry"])[:, None]
    y = slb.make_target(**fields, subject=np.append(PERSON, PERSON[twins] + 1000))
    repeated = slb.DelayedEntryCox().fit(np.vstack([changing, changing[twins]]), y)
    counted = slb.DelayedEntryCox().fit(changing, DECLARED, counts)
    assert counted.covariance_ == pytest.approx(repeated.covariance_)


def test_folds_keep_a_subject_together():
    for train, test in slb.EventStratifiedKFold(4, shuffle=True, random_state=0).split(X, DECLARED):
        assert not set(PERSON[train]) & set(PERSON[test])
        assert abs(DECLARED["event"][test].sum() - DECLARED["event"].sum() / 4) <= 1
    models = [slb.DelayedEntryCox()]
    by_subject = slb.compare_models(models, X, DECLARED, cv=GroupKFold(3)).table
    by_groups = slb.compare_models(
        models, X, slb.make_target(**FIELDS), cv=GroupKFold(3), groups=PERSON
    )
    # The log-likelihoods differ, as a mean over subjects does from one over rows.
    ranks = ["conditional_concordance", "conditional_concordance_sd"]
    pd.testing.assert_frame_equal(by_subject[ranks], by_groups.table[ranks])
    with pytest.raises(slb.DataError, match="both sides"):
        slb.compare_models(models, X, DECLARED, cv=KFold(3, shuffle=True, random_state=0))


def test_shuffled_pieces_of_a_large_sample_are_told_from_late_entries():
    rng = np.random.default_rng(0)
    entry, rest = rng.exponential(size=(2, 20_000))
    time, event = entry + rest, rng.random(20_000) < 0.7
    assert not continue_each_other(entry, time, event)
    assert not continue_each_other(entry.round(2), time.round(2), event)

    order = rng.permutation(40_000)
    pieces = (np.r_[0 * entry, entry], np.r_[entry, time], np.r_[np.zeros_like(event), event])
    assert continue_each_other(*(column[order] for column in pieces))
