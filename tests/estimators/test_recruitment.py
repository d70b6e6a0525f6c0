"""Incident cases, unknown onsets and bracketed answers in a prevalent cohort."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

import sklsurv_lb as slb
from sklsurv_lb.analysis.designs.auto import doubt_of_length_bias
from sklsurv_lb.target import Outcome

from ..helpers import notices, rescale

TIME = [1, 2, 4, 2.5, 3, 5, 6, 8]
EVENT = [1, 1, 0, 1, 0, 1, 1, 1]
INCIDENT = [1, 1, 1, 0, 0, 0, 0, 0]
SMALL = slb.make_target(TIME, EVENT, incident=INCIDENT)
LIFE = slb.Distribution("weibull", 1.215, 4.83)
MODELS = [
    slb.VardiNPMLE(),
    slb.ParametricLengthBiased(),
    slb.SplineSurvival(sampling="length-biased"),
    slb.LengthBiasedCox(),
    slb.LengthBiasedCox("full"),
]


def mixed(n=300, incident=60, seed=0, **options):
    censoring = stats.uniform(0, 15)
    return slb.simulate.prevalent_cohort(
        n, LIFE, censoring=censoring, incident=incident, random_state=seed, **options
    )


def test_the_combined_curve_by_hand():
    two = slb.VardiNPMLE().fit(slb.make_target([1, 3], incident=[True, False]))
    assert [two.survival_function(1), two.mean_] == pytest.approx([(3**0.5 - 1) / 2, 3**0.5])
    model = slb.VardiNPMLE().fit(SMALL)
    expected = [0.771342, 0.441888, 0.254644, 3.640770]
    assert [*model.survival_function([1, 2.5, 5]), model.mean_] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("n", "incident"), [(40, 2), (40, 39), (300, 150), (12_000, 2000)])
def test_the_combined_curve_meets_the_conditions_for_a_maximum(n, incident):
    y = mixed(n, incident).y
    model = slb.VardiNPMLE(check_assumptions=False).fit(y)
    table = model.summary()
    events, censored, mass = table[["events", "censored", "mass"]].to_numpy().T
    gain = np.cumsum(censored / np.cumsum(mass[::-1])[::-1]) + events / np.where(mass, mass, 1)
    cost = incident + (n - incident) * table.index.to_numpy() / model.mean_
    assert model.converged_ and (gain / cost).max() < 1 + 1e-8
    assert (gain / cost)[mass > 1e-7] == pytest.approx(1, abs=1e-4)


def test_a_weibull_with_incident_cases_and_unknown_onsets():
    def figures(y):
        model = slb.ParametricLengthBiased().fit(y)
        return [model.shape_, model.scale_, model.log_likelihood_]

    assert figures(SMALL) == pytest.approx([1.686827, 4.044600, -21.519799], abs=2e-6)
    y = slb.make_target(
        [*TIME, 0.5, 2, 3],
        [*EVENT, 1, 1, 0],
        incident=[*INCIDENT, 0, 0, 0],
        unknown_onset=np.arange(11) > 7,
    )
    assert figures(y) == pytest.approx([1.677749, 4.028356, -25.543221], abs=2e-6)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "gamma"])
def test_the_likelihood_and_its_curvature_are_those_of_plain_integration(family):
    made = mixed(40, 8, X=[[0], [1]], coef=[0.5], unknown_onset=0.5)
    y, x = made.y, made.X[:, 0]
    model = slb.ParametricLengthBiased(family).fit(made.X, y)

    def log_likelihood(coef):
        base, total = model.distribution_, 0.0
        for row, ratio in zip(y, np.exp(coef * x), strict=True):
            t = row["time"] / ratio
            if row["unknown_onset"]:
                seen = base.sf(t) if row["event"] else ratio * integrate.quad(base.sf, t, np.inf)[0]
            else:
                seen = base.pdf(t) / ratio if row["event"] else base.sf(t)
            total += np.log(seen) - (not row["incident"]) * np.log(base.mean() * ratio)
        return total

    low, middle, high = (log_likelihood(model.coef_[0] + h) for h in (-1e-3, 0, 1e-3))
    assert middle == pytest.approx(model.log_likelihood_, abs=1e-5)
    assert (high - low) / 2e-3 == pytest.approx(0, abs=1e-3)
    information = np.linalg.inv(model._covariance)[1, 1]
    assert (2 * middle - low - high) / 1e-6 == pytest.approx(information, rel=1e-3)


def test_a_spline_of_one_degree_is_the_weibull():
    y = mixed(unknown_onset=0.5).y
    spline = slb.SplineSurvival(df=1, sampling="length-biased").fit(y)
    weibull = slb.ParametricLengthBiased().fit(y)
    assert spline.log_likelihood_ == pytest.approx(weibull.log_likelihood_, abs=1e-4)
    assert spline.score(y) == pytest.approx(weibull.score(y), abs=1e-5)


def test_the_full_cox_likelihood_is_that_of_a_plain_search():
    made = slb.simulate.prevalent_cohort(
        14, LIFE, X=[[0], [1]], coef=[0.5], incident=5, random_state=0
    )
    order = np.argsort(made.y["time"])
    y, x = made.y[order], made.X[order, 0]

    def loss(point):
        ratio, hazard = np.exp(point[0] * x), np.cumsum(np.exp(point[1:]))
        means = np.exp(-np.outer(ratio, np.append(0, hazard[:-1]))) @ np.diff(y["time"], prepend=0)
        return -(np.log(ratio) + point[1:] - ratio * hazard - ~y["incident"] * np.log(means)).sum()

    best = optimize.minimize(loss, np.zeros(15))
    model = slb.LengthBiasedCox("full").fit(x[:, None], y)
    assert model.coef_[0] == pytest.approx(best.x[0], abs=1e-4)


@pytest.mark.parametrize("model", MODELS, ids=repr)
class TestEachModel:
    def test_it_finds_the_truth(self, model):
        fitted = clone(model).fit(mixed(3000, 1500).y)
        assert fitted.survival_function(LIFE.quantile(0.5)) == pytest.approx(0.5, abs=0.03)

    def test_counts_order_and_units_do_not_matter(self, model):
        y, counts = mixed(80, 20).y, np.arange(80) % 3
        rows = np.random.default_rng(0).permutation(np.repeat(np.arange(80), counts))
        model = clone(model).set_params(check_assumptions=False)
        weighted = clone(model).fit(y, sample_weight=counts).survival_function([2, 5])
        scaled = y[rows].copy()
        scaled[["time", "entry"]] = rescale(y[rows][["time", "entry"]], 365)
        assert model.fit(scaled).survival_function([730, 1825]) == pytest.approx(weighted, abs=1e-5)

    def test_it_has_intervals_and_a_score(self, model):
        y = mixed().y
        model = clone(model).fit(y)
        row = model.estimates([3], n_resamples=50, random_state=0).iloc[0]
        assert 0.02 < row["se"] < 0.07 and np.isfinite(model.score(y))

    def test_it_warns_of_undeclared_incident_cases(self, model):
        y = mixed(300, 20).y[["event", "time", "entry"]]
        assert "incident=" in str(notices(clone(model).fit, y)["incident_cases_undeclared"])


@pytest.mark.parametrize("step", [0.09, 0.5, 2])
def test_zeros_that_rounding_explains_draw_no_such_warning(step):
    y = mixed(300, 0).y
    y = slb.make_target(np.ceil(y["time"] / step), y["event"], np.floor(y["entry"] / step))
    assert not y["entry"].all()
    assert "incident_cases_undeclared" not in notices(slb.VardiNPMLE().fit, y)


def test_incident_cases_with_another_hazard_are_announced():
    y = mixed(400, 150).y
    y["time"][y["incident"]] /= 3
    p = notices(slb.VardiNPMLE().fit, y)["incident_and_prevalent_differ"].facts["p_value"]
    robust = slb.LogRankTest(weight_kind="survey").fit(y["incident"], y).test()
    assert p == pytest.approx(robust.p_value, rel=1e-6)


def test_methods_for_any_entry_take_them_at_zero_and_the_others_refuse():
    made = mixed([80, 80], 20)
    y, plain = made.y, made.y[["event", "time", "entry"]]
    assert slb.ParametricSurvival().fit(y).median_ == slb.ParametricSurvival().fit(plain).median_
    for method in ("paired", "smooth"):
        whole, alone = (slb.StationarityTest(method).fit(v).test() for v in (y, y[~y["incident"]]))
        assert whole.p_value == alone.p_value
    with pytest.raises(slb.DataError, match=r"incident cases.*MedianTest"):
        slb.NingScoreTest().fit(made.groups, y)
    with pytest.raises(slb.DataError, match=r"incident cases.*composite"):
        slb.LengthBiasedCox("weighted").fit(y)
    for model in (slb.VardiNPMLE(), slb.ProductLimit(), slb.ParametricSurvival()):
        with pytest.raises(slb.DataError, match=r"unknown.*ParametricLengthBiased"):
            model.fit(mixed(unknown_onset=0.5).y)


@pytest.mark.parametrize("entry_cdf", [None, stats.expon(scale=6)], ids=["uniform", "known"])
def test_the_tests_of_groups_use_the_combined_curves(entry_cdf):
    made = mixed([100, 100], 30, entry=entry_cdf)
    curves = [slb.VardiNPMLE(entry_cdf=entry_cdf).fit(made.y[made.groups == g]) for g in (0, 1)]
    options = {"n_resamples": 40, "random_state": 0, "entry_cdf": entry_cdf}
    medians = slb.MedianTest(**options).fit(made.groups, made.y).test().groups
    assert medians["estimate"].tolist() == [curve.median_ for curve in curves]
    assert (medians["lower"] < medians["estimate"]).all()
    means = slb.RestrictedMeanTest(5, "length-biased", **options).fit(made.groups, made.y)
    assert means.estimates_ == pytest.approx([curve.restricted_mean(5) for curve in curves])


@pytest.mark.parametrize(
    "model",
    [MODELS[2], MODELS[4], slb.LengthBiasedRegressor(LinearRegression())],
    ids=["spline", "Cox", "regressor"],
)
def test_a_known_distribution_of_entry(model):
    entry = stats.expon(scale=2)
    made = slb.simulate.prevalent_cohort(
        20_000, LIFE, entry=entry, X=[[0], [1]], coef=[0.5], random_state=0
    )
    model = clone(model).set_params(entry_cdf=entry).fit(made.X, made.y)
    medians = LIFE.quantile(0.5) * np.exp([0, 0.5])
    assert model.predict([[0], [1]]) == pytest.approx(medians, rel=0.05)


def test_the_target_refuses_marks_that_contradict_it():
    assert slb.make_target([2, 3], entry=[None, 1], incident=[1, 0])["entry"].tolist() == [0, 1]
    for marks in ({"incident": [0, 1]}, {"unknown_onset": [0, 1]}, {"incident": [0, 2]}):
        with pytest.raises(slb.DataError) as error:
            slb.make_target([2, 3], entry=[0, 1], **marks)
        assert error.value.rows == [1]


def test_the_senators_with_new_appointments():
    df = slb.datasets.load_senators(incident=True)
    y = slb.make_target(df.exit, df.event, df.entry, incident=df.incident)
    assert df.incident.sum() == 149
    assert slb.VardiNPMLE().fit(y).median_ == pytest.approx(13.5, abs=0.15)


def test_incidence_is_prevalence_over_the_mean():
    model = slb.ParametricLengthBiased().fit(mixed().y)
    mean, lower, upper = model.mean_interval().tolist()
    known = slb.incidence_from_prevalence(model, 0.2)
    assert known[["estimate", "lower", "upper"]].tolist() == pytest.approx(
        0.2 / np.array([mean, upper, lower]), 1e-3
    )
    screened = slb.incidence_from_prevalence(model, 0.2, n_screened=1500, odds=True)
    assert screened["estimate"] == pytest.approx(0.25 / mean)
    variances = [(row["se"] / row["estimate"]) ** 2 for row in (known, screened)]
    assert np.diff(variances) == pytest.approx(1 / 300 + 1 / 1200)
    with pytest.raises(ValueError, match="steady"):
        slb.incidence_from_prevalence(slb.ProductLimit().fit([1, 2]), 0.2)


def test_current_durations_in_brackets():
    law = slb.Distribution("weibull", 0.8, 16)
    elapsed = slb.simulate.prevalent_cohort(4000, law, random_state=0).y["entry"]
    capped = np.minimum(np.floor(elapsed), 40)
    assert set(notices(slb.make_current_duration_target, capped, resolution=1)) == {
        "answers_capped"
    }
    edges = np.array([0, 2, 4, 8, 13, 26, 40, np.inf])
    place = np.searchsorted(edges, elapsed) - 1
    y = slb.make_current_duration_target(edges[place], upper=edges[place + 1])
    model = slb.ParametricLengthBiased().fit(y)

    def loss(point):
        shape, scale = np.exp(point)
        chances = np.diff(stats.gamma.cdf((edges / scale) ** shape, 1 / shape))
        return -np.bincount(place) @ np.log(chances)

    best = optimize.minimize(loss, [0, 3], method="Nelder-Mead", options={"xatol": 1e-7})
    assert [model.shape_, model.scale_] == pytest.approx(np.exp(best.x), rel=1e-3)
    table = slb.check_delays(model, y, edges=edges)
    assert table["observed"].to_numpy() == pytest.approx(table["expected"], abs=0.02)


@pytest.mark.parametrize("method", ["composite", "weighted", "conditional"])
def test_the_checks_of_the_length_biased_cox_model(method):
    laws = [slb.Distribution("weibull", shape) for shape in (1.2, 3)]
    made = slb.simulate.prevalent_cohort(200, laws, censoring=2, random_state=0)
    X = pd.DataFrame({"crossing": made.groups, "noise": np.random.default_rng(0).normal(size=400)})
    model = slb.LengthBiasedCox(method).fit(X, made.y)
    table = model.check_proportional_hazards("rank")
    assert table.loc["crossing", "p"] < 0.001 < table.loc["noise", "p"]
    assert len(model.residuals("schoenfeld")) == made.y["event"].sum()
    for kind in ("martingale", "score", "schoenfeld"):
        assert np.abs(model.residuals(kind).sum()).max() < 1e-6
    if method == "conditional":
        same = slb.DelayedEntryCox("breslow").fit(X, made.y).check_proportional_hazards("rank")
        pd.testing.assert_frame_equal(table, same)


class TestCommand:
    def analyze(self, y, **options):
        return slb.analyze(pd.DataFrame(y), time="time", event="event", entry="entry", **options)

    @pytest.mark.usefixtures("few_resamples")
    def test_auto_takes_length_bias_only_when_incident_cases_are_declared(self):
        df = slb.datasets.load_senators(incident=True).rename(columns={"exit": "time"})
        assert self.analyze(df).design == "truncated"
        assert "--incident" in str(self.analyze(df, design="length-biased"))
        df = df.assign(entry=df.entry.mask(df.incident), late=df.year > 1940)
        report = self.analyze(
            df, incident="incident", design="length-biased", group="late", covariates="late"
        )
        y = slb.make_target(df.time, df.event, df.entry, incident=df.incident)
        assert report.regression.coef_ == pytest.approx(
            slb.LengthBiasedCox(check_assumptions=False).fit(df[["late"]], y).coef_
        )
        assert "MedianTest" in report.tests and np.isfinite(report.to_dict()["families"][0]["aic"])

    @pytest.mark.usefixtures("few_resamples")
    def test_auto_needs_evidence(self):
        assert self.analyze(mixed(30, 0).y).design == "truncated"
        y = mixed(300, 0).y
        assert doubt_of_length_bias(Outcome.of(y)) is None
        ages = slb.make_target(y["time"] + 60, y["event"], y["entry"] + 60)
        assert doubt_of_length_bias(Outcome.of(ages[:60])) == "no_early_entry"


@pytest.mark.parametrize("model", [slb.ProductLimit(), slb.ParametricSurvival()], ids=repr)
def test_a_method_for_any_entry_needs_the_prevalent_cases_entry(model):
    with pytest.raises(slb.DataError, match="VardiNPMLE") as caught:
        model.fit(SMALL)
    assert caught.value.notice.code == "prevalent_cases_need_entry"
    all_new = slb.make_target(TIME, EVENT, incident=np.ones(8))
    assert model.fit(all_new).median_ == clone(model).fit(slb.make_target(TIME, EVENT)).median_


def test_the_command_runs_no_naive_analysis_of_a_mixed_cohort_without_entry(few_resamples):
    y = slb.simulate.prevalent_cohort(120, LIFE, incident=40, random_state=0).y
    table = pd.DataFrame(y).assign(g=np.arange(len(y)) % 2)
    options = {"time": "time", "event": "event", "incident": "incident", "group": "g"}
    with pytest.raises(slb.DataError) as caught:
        slb.analyze(table, **options)
    assert caught.value.notice.code == "prevalent_cases_need_entry"
    assert list(slb.analyze(table, **options, design="length-biased").tests) == ["MedianTest"]


def test_the_check_of_bracketed_answers_cuts_no_bracket():
    edges = np.array([0, 1, 2, 5, 10, 20, np.inf])
    elapsed = slb.simulate.prevalent_cohort(5000, LIFE, random_state=0).y["entry"]
    place = np.searchsorted(edges, elapsed, "right")
    y = slb.make_current_duration_target(edges[place - 1], upper=edges[place])
    table = slb.check_delays(slb.ParametricLengthBiased().fit(y), y)
    assert table["from"].tolist() == edges[:-1].tolist()
    assert table["observed"].to_numpy() == pytest.approx(table["expected"], abs=0.02)


def test_models_of_unknown_onsets_are_compared_by_their_likelihood():
    design = {"X": [[0], [1]], "coef": [0.3], "unknown_onset": 0.3, "random_state": 0}
    made = slb.simulate.prevalent_cohort(600, slb.Distribution("weibull", 2), **design)
    models = {name: slb.ParametricLengthBiased(name) for name in ("exponential", "weibull")}
    assert slb.compare_models(models, made.X, made.y, cv=3).table.index[0] == "weibull"


def test_an_incident_cases_blank_entry_is_its_onset_in_every_form_of_times(few_resamples):
    y = slb.simulate.prevalent_cohort(80, LIFE, incident=30, random_state=0).y
    days = pd.DataFrame({name: np.ceil(365 * y[name]) for name in ("time", "entry")})
    onset = pd.Timestamp("2000-01-01") + pd.to_timedelta(np.arange(len(y)), "D")
    table = days.assign(new=y["incident"], follow=days["time"] - days["entry"], onset=onset)
    table["entry"] = table["entry"].mask(table["new"])
    table["end"] = onset + pd.to_timedelta(table["time"], "D")
    table["joined"] = onset + pd.to_timedelta(table["entry"], "D")
    forms = [
        {"time": "time", "entry": "entry"},
        {"follow_up": "follow", "entry": "entry"},
        {"onset": "onset", "enrolled": "joined", "end": "end"},
    ]
    reports = [slb.analyze(table, **form, incident="new", design="length-biased") for form in forms]
    first, *others = (report.to_dict()["groups"] for report in reports)
    assert others == [first, first]


def test_no_route_loses_the_incident_cases_in_silence():
    assert slb.interop.from_sksurv(SMALL)["incident"].tolist() == SMALL["incident"].tolist()
    y = slb.simulate.prevalent_cohort(300, LIFE, incident=20, random_state=0).y
    curve = slb.VardiNPMLE(entry_cdf=stats.uniform(0, 60))
    assert "incident_cases_undeclared" in notices(curve.fit, y[["event", "time", "entry"]])
    y["time"][np.argmax(y["incident"])] = 0
    assert "never_at_risk" in notices(slb.LengthBiasedCox().fit, np.arange(len(y))[:, None] % 2, y)


def test_a_spline_warns_when_short_lives_cannot_be_sampled():
    law = stats.uniform(1, 5)
    y = slb.simulate.prevalent_cohort(400, LIFE, entry=law, random_state=0).y
    spline = slb.SplineSurvival(sampling="length-biased", entry_cdf=law)
    assert "short_lives_never_sampled" in notices(spline.fit, y)


def test_a_mixed_cohort_without_entry_has_the_populations_score():
    rng = np.random.default_rng(0)
    time = np.r_[rng.gamma(3, size=1500), rng.gamma(4, size=1500)]  # the second are length-biased
    y = slb.make_target(time, incident=np.arange(3000) < 1500)
    model = slb.VardiNPMLE().fit(y)
    assert model.score(y) == pytest.approx(model.score(rng.gamma(4, size=20000)), rel=0.03)


@pytest.mark.parametrize(("size", "warns"), [(1, True), (1000, False)])
def test_a_spline_on_few_brackets_says_when_it_is_not_determined(size, warns):
    edges = np.array([0, 0.5, 1, 2, np.inf])
    y = slb.make_current_duration_target(edges[:-1], upper=edges[1:])
    counts = np.round(-100 * size * np.diff(np.exp(-edges)))
    fit = slb.SplineSurvival(df=2, sampling="length-biased").fit
    assert ("spline_weakly_identified" in notices(fit, None, y, counts)) == warns


def test_incidence_counts_all_of_a_heavy_tail():
    law = slb.Distribution("loglogistic", 1.15, 5.0)
    model = slb.ParametricLengthBiased("loglogistic")
    model.fit(law.sample_length_biased(500, np.random.default_rng(0)))
    angle = np.pi / model.shape_
    rate = slb.incidence_from_prevalence(model, 1)["estimate"]
    assert 1 / rate == pytest.approx(model.scale_ * angle / np.sin(angle))


@pytest.mark.parametrize(
    "model",
    [
        slb.AdjustedSurvival(slb.ParametricLengthBiased(), treatment=0),
        slb.AdjustedSurvival(slb.ParametricLengthBiased(), population="sample"),
        slb.AdjustedSurvival(slb.ParametricLengthBiased(entry_cdf=np.sqrt)),
    ],
)
def test_incidence_refuses_a_curve_that_is_not_of_steady_onsets_in_the_population(model):
    with pytest.raises(ValueError) as error:
        slb.incidence_from_prevalence(model, 0.2)
    assert error.value.notice.code == "incidence_needs_length_biased_fit"


def test_a_wrapper_refuses_incident_cases_in_words():
    y = slb.make_target([3, 4, 5, 6], [1, 1, 1, 0], [0, 1, 2, 3], incident=[1, 0, 0, 0])
    with pytest.raises(slb.DataError) as error:
        slb.AdjustedSurvival(slb.LengthBiasedCox()).fit([[0], [1], [0], [1]], y)
    assert error.value.notice.code == "incident_cases_not_accepted"
