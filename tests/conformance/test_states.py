"""What every model of several states promises, alone and inside wrappers."""

import pickle
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklsurv_lb as slb
from sklsurv_lb.estimators.states.base import StateEstimator

from ..discovery import name_of, public_classes

pytestmark = pytest.mark.filterwarnings("error")
MODELS = [
    slb.IllnessDeath(),
    slb.IllnessDeath("spline", df=2),
    slb.MultiState(),
    slb.MultiState(slb.DelayedEntryCox("breslow")),
    slb.MultiState(slb.ParametricSurvival()),
]
RNG = np.random.default_rng(0)
N = 300
PEOPLE = pd.DataFrame({"x": RNG.normal(size=N), "entry": RNG.uniform(-1, 0.5, N).clip(0)})
PEOPLE["onset"] = PEOPLE["entry"] + RNG.exponential(1.5, N) * np.exp(-0.5 * PEOPLE["x"])
PEOPLE["death"] = PEOPLE["entry"] + RNG.exponential(3, N)
PEOPLE["ill"] = PEOPLE["onset"] < PEOPLE["death"].clip(upper=3)
PEOPLE["death"] = PEOPLE["death"].mask(PEOPLE["ill"], PEOPLE["onset"] + RNG.exponential(1.5, N))
NEW = pd.DataFrame({"x": [-0.5, 1.0]})
TIMES = np.array([1.0, 2.0])
SEEDED = {"n_resamples": 40, "random_state": 0}


class Sample(NamedTuple):
    X: pd.DataFrame
    y: np.ndarray
    person: np.ndarray


def sample(model, people=PEOPLE, unit=1.0):
    """Return the same people in the target that a model takes."""
    people = people.assign(person=people.index).reset_index(drop=True)
    entry, onset, time = (unit * people[name].clip(upper=3) for name in ("entry", "onset", "death"))
    ill, died = people["ill"], people["death"] < 3
    if isinstance(model, slb.IllnessDeath):
        y = slb.make_illness_death_target(
            onset.where(ill, time), onset.where(ill), time, died, entry
        )
        return Sample(people[["x"]], y, people["person"].to_numpy())
    end = pd.Series("dead", people.index).where(died)
    well = people.assign(a=entry, b=onset.where(ill, time), state="well", to=end.mask(ill, "ill"))
    rows = pd.concat([well, people.assign(a=onset, b=time, state="ill", to=end)[ill]])
    rows = rows.reset_index(names="id")
    y = slb.make_multistate_target(rows.a, rows.b, rows.state, rows.to, subject=rows["id"])
    return Sample(rows[["x"]], y, rows["person"].to_numpy())


def shares(model, X, y, weight=None, unit=1.0):
    return clone(model).fit(X, y, weight).predict_state_probabilities(NEW, unit * TIMES)


def test_every_such_class_is_here():
    assert set(public_classes(StateEstimator)) == set(map(type, MODELS))


def test_with_exact_times_the_two_classes_agree():
    one, other = (shares(model, *sample(model)[:2]) for model in (MODELS[0], MODELS[-1]))
    assert one == pytest.approx(other, abs=1e-6)


@pytest.mark.parametrize("model", MODELS, ids=name_of)
class TestAll:
    @pytest.mark.slow
    def test_the_unit_of_time_and_the_order_of_rows_do_not_matter(self, model):
        X, y, _ = sample(model)
        expected = shares(model, X, y)
        assert shares(model, X[::-1], y[::-1]) == pytest.approx(expected, abs=1e-7)
        in_days = sample(model, unit=365.25).y
        assert shares(model, X, in_days, unit=365.25) == pytest.approx(expected, abs=1e-7)

    def test_counts_are_repeated_people(self, model):
        counts = np.arange(N) % 3
        X, y, person = sample(model)
        repeated = sample(model, PEOPLE.loc[PEOPLE.index.repeat(counts)])
        expected = shares(model, *repeated[:2])
        assert shares(model, X, y, counts[person]) == pytest.approx(expected, abs=1e-7)

    def test_the_predictions_agree_with_each_other(self, model):
        fitted = clone(model).fit(*sample(model)[:2])
        assert fitted.states_ == ["well", "ill", "dead"]
        grid = np.linspace(0.5, 2, 601)
        asked = {"given": 0.5, "state": ["well", "ill"]}
        path = fitted.predict_state_probabilities(NEW, grid, **asked)
        assert path.sum(axis=2) == pytest.approx(1) and path[:, 0] == pytest.approx(np.eye(3)[:2])
        areas = np.trapezoid(path, grid, axis=1)
        assert fitted.time_in_state(NEW, 2, **asked) == pytest.approx(areas, abs=2e-3)
        # The chance of getting from one time to another is a sum over the states at a third.
        row = NEW.iloc[[0, 0]]
        onward = fitted.predict_state_probabilities(row, [2], given=grid[200], state=asked["state"])
        assert path[0, 200, :2] @ onward[:, 0, :2] == pytest.approx(path[0, -1, :2], abs=1e-6)

    @pytest.mark.slow
    def test_copies_within_a_cluster_leave_the_intervals_as_wide(self, model):
        def errors(people):
            X, y, person = sample(model, people)
            fitted = clone(model).fit(X, y, cluster=person)
            table = fitted.predict_state_interval(NEW[:1], [1.5], **SEEDED)
            assert table.eval("lower < estimate < upper").all()
            return table["se"].tolist()

        assert errors(pd.concat([PEOPLE] * 3)) == pytest.approx(errors(PEOPLE), rel=1e-4)

    @pytest.mark.slow
    def test_a_search_over_a_pipeline_is_shared_without_its_rows(self, model):
        X, y, _ = sample(model)
        grid = {"standardscaler__with_std": [True, False]}
        folds = slb.EventStratifiedKFold(2)
        search = GridSearchCV(make_pipeline(StandardScaler(), model), grid, cv=folds)
        search.fit(X, y)
        assert np.ptp(search.cv_results_["mean_test_score"]) < 1e-6
        stored = pickle.dumps(slb.without_rows(search))
        assert (pickle.loads(stored).predict(NEW) == search.predict(NEW)).all()
        late = y["entry"][(y["entry"] > 0) & ~np.isin(y["entry"], PEOPLE["onset"])]
        assert not any(entry.tobytes() in stored for entry in late)

    def test_bad_input(self, model):
        X, y, _ = sample(model)
        with pytest.raises(NotFittedError):
            clone(model).predict(X)
        with pytest.raises(slb.DataError):
            clone(model).fit(X, slb.make_target(y["time"]))
        fitted = clone(model).fit(X, y)
        with pytest.raises(slb.DataError, match="no state 'sick'"):
            fitted.time_in_state(NEW, 2, state="sick")
        assert fitted.plot(X=NEW).has_data()
