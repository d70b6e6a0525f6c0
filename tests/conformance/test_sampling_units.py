"""What is independent of what, in every interval of every estimator and in every test."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import sklsurv_lb as slb

from ..discovery import (
    estimators,
    estimators_without_survival,
    hypothesis_tests,
    name_of,
    parameters,
)
from .calls import attempt, public_calls
from .refusals import check_refusal
from .samples import Sample, ordinary_rows, start_stop

MODELS = estimators() + estimators_without_survival()
ROWS = pd.DataFrame({"x": [-0.5, 0.5], "arm": ["a", "b"]})
ONCE = Sample(
    ordinary_rows(120).eval("entry = entry * (subject % 8 > 0) * (entry < 1)")
)  # no thin ends
THRICE = Sample(pd.concat([ONCE.rows] * 3, ignore_index=True))
SEEDED = {"n_resamples": 60, "random_state": 0}


def widths(model, sample, with_covariates, y, **design):
    """Return the widths of the intervals of every public method that gives any."""
    model = clone(model).set_params(**{k: v for k, v in SEEDED.items() if k in model.get_params()})
    fitted = attempt(model.fit, sample.X if with_covariates else None, y, **design)
    if fitted.value is None:
        return fitted
    found = {}
    options = SEEDED | ({"n_resamples": 499} if hasattr(model, "_refitter") else {})
    for name, call in public_calls(model, sample, y, ROWS if with_covariates else None, options):
        table = None if name.startswith(("plot", "path", "score")) else attempt(call).value
        if isinstance(table, pd.DataFrame | pd.Series) and "lower" in table and name != "bounds":
            found[name] = np.asarray(table["upper"] - table["lower"], float).ravel()
    return fitted._replace(value=found)


def slow_if_it_refits(model):
    refits = hasattr(model, "estimator") or hasattr(model, "fitter") or "cv" in model.get_params()
    refits |= "n_resamples" in model.get_params() or "max_depth" in model.get_params()
    refits |= hasattr(model, "_refitter") and not isinstance(model, slb.VardiNPMLE)
    return pytest.param(model, id=name_of(model), marks=[pytest.mark.slow] * refits)


@pytest.mark.parametrize("with_covariates", [True, False], ids=["X", "no X"])
@pytest.mark.parametrize("stratified", [False, True], ids=["clusters", "in strata"])
@pytest.mark.parametrize("model", [slow_if_it_refits(model) for model in MODELS])
@pytest.mark.grid
def test_copying_rows_within_a_cluster_leaves_an_interval_as_wide(
    model, stratified, with_covariates
):
    answers = []
    for sample in (THRICE, ONCE):
        cluster = sample.rows["subject"].to_numpy()
        y = sample.plain_target(model.accepts)
        if hasattr(model, "mean_count"):  # its rows are subjects, whom the clusters then group
            y = slb.check_target(pd.DataFrame(y).assign(subject=range(len(y))))
        design = {"cluster": cluster, "sampling_strata": cluster % 4 if stratified else None}
        if sample is ONCE and not stratified and not hasattr(model, "mean_count"):
            design = {}
        answers.append(widths(model, sample, with_covariates, y, **design))
        if answers[-1].value is None:
            return check_refusal(model, "copies", answers[-1])
    copied, plain = (answer.value for answer in answers)
    assert copied.keys() == plain.keys()
    # A lasso has no intervals. The resamples of strata have weights that other libraries refuse.
    is_foreign = isinstance(model, slb.LifelinesEstimator | slb.SksurvEstimator)
    assert copied or getattr(model, "l1_ratio", 0) or (stratified and is_foreign)
    for name in copied:
        with np.errstate(invalid="ignore"):
            ratios = copied[name] / plain[name]
        # Ignoring the clusters would give 0.58. A step curve's median moves in jumps.
        assert 0.75 < np.median(ratios[np.isfinite(ratios)].tolist() or 1) < 1.33, name


@pytest.mark.parametrize("with_covariates", [True, False], ids=["X", "no X"])
@pytest.mark.parametrize("model", [slow_if_it_refits(model) for model in MODELS])
def test_cutting_follow_up_into_declared_pieces_changes_no_interval(model, with_covariates):
    answers = []
    for sample in start_stop(ONCE.rows):
        y = sample.target(model.accepts)
        if hasattr(model, "mean_count") and sample.rows["subject"].is_unique:
            y = slb.check_target(pd.DataFrame(y).assign(subject=sample.rows["subject"]))
        answers.append(widths(model, sample, with_covariates, y))
        if answers[-1].value is None:
            return check_refusal(model, "start_stop", answers[-1])
    cut, plain = (answer.value for answer in answers)
    assert cut.keys() == plain.keys()
    for name in cut:
        assert cut[name] == pytest.approx(plain[name], rel=1e-5, abs=1e-7, nan_ok=True), name


def result_of(test, sample, y, **design):
    test = clone(test).set_params(**{k: v for k, v in SEEDED.items() if k in test.get_params()})
    groups = [sample.rows["arm"]] if "groups" in parameters(test.fit) else []
    return attempt(lambda: test.fit(*groups, y, **design).test())


@pytest.mark.parametrize("stratified", [False, True], ids=["clusters", "in strata"])
@pytest.mark.parametrize("test", hypothesis_tests(), ids=name_of)
def test_copying_rows_within_a_cluster_leaves_a_statistic_as_large(test, stratified):
    statistics = []
    for sample in (THRICE, ONCE):
        # The second arm lives longer, and entry is early, so that no statistic is near 0.
        rows = sample.rows.assign(entry=sample.rows["entry"] ** 2 / sample.rows["time"])
        rows[["entry", "time"]] *= np.where(rows["arm"] == "b", 1.3, 1)[:, None]
        sample = Sample(rows)
        cluster = rows["subject"].to_numpy()
        design = {"cluster": cluster, "sampling_strata": cluster // 30 if stratified else None}
        answer = result_of(test, sample, sample.plain_target(test.accepts), **design)
        if answer.value is None:
            return check_refusal(test, "copies", answer)
        statistics.append(answer.value.statistic)
    assert statistics[0] == pytest.approx(statistics[1], rel=0.25)  # and not three times as large


@pytest.mark.parametrize("test", hypothesis_tests(), ids=name_of)
def test_cutting_follow_up_into_declared_pieces_changes_no_p_value(test):
    answers = [result_of(test, each, each.target(test.accepts)) for each in start_stop(ONCE.rows)]
    if answers[0].value is None:
        return check_refusal(test, "start_stop", answers[0])
    assert answers[0].value.p_value == pytest.approx(answers[1].value.p_value)
