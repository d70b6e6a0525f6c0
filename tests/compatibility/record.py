"""For a release, add to the recorded interface, and store its pickles if there are none yet."""

import inspect
import json
import pickle
from dataclasses import fields
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

import sklsurv_lb as slb
from sklsurv_lb._utils.messages import CATALOGUE
from sklsurv_lb.report import Options

from ..helpers import WEIBULL, cohort

HERE = Path(__file__).parent
MODULES = [slb, slb.datasets, slb.interop, slb.metrics, slb.power, slb.rates, slb.simulate]
IS_RELEASE = "dev" not in slb.__version__
X = np.array([[0.0], [1.0]])


def _parameters(function):
    found = []
    for p in inspect.signature(function).parameters.values():
        mark = {p.KEYWORD_ONLY: "keyword ", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        if p.name != "self" and not p.name.startswith("_"):
            found.append(mark + p.name + ("" if p.default is p.empty else f"={p.default!r}"))
    return ", ".join(found)


def interface():
    """Return a line for each public name, flag and JSON key."""
    lines = [f"flag {option.name}={option.default!r}" for option in fields(Options)]
    found = _report().to_dict()
    parts = {"": found, "groups.": found["groups"]["all"], "families.": found["families"][0]}
    parts["tests."] = found["tests"]["StationarityTest"]
    lines += [f"json {where}{key}" for where, part in parts.items() for key in part]
    for module in MODULES:
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            own_call = inspect.isfunction(thing) or _is_ours(getattr(thing, "__init__", None))
            lines.append(f"{path}({_parameters(thing)})" if own_call else path)
            for key, member in inspect.getmembers_static(thing) if inspect.isclass(thing) else []:
                if not key.startswith("_") and _is_ours(getattr(member, "fget", member)):
                    lines.append(
                        f"{path}.{key}"
                        + (f"({_parameters(member)})" if inspect.isfunction(member) else "")
                    )
    return sorted(lines)


def _is_ours(function):
    return inspect.isfunction(function) and function.__module__.startswith("sklsurv_lb")


def _report():
    table = pd.DataFrame(cohort(30).y)
    return slb.analyze(table, time="time", event="event", entry="entry", design="length-biased")


def _other_reports():
    made = cohort(60, coef=[0.3])
    table = pd.DataFrame(made.y).assign(x=made.X, arm=np.arange(60) % 2, why=np.arange(60) % 3)
    table["closes"] = table["time"] + 1
    options = {"time": "time", "group": "arm", "covariates": "x"}
    return [
        slb.analyze(table, event="event", entry="entry", design="truncated", **options),
        slb.analyze(table, cutoff="closes", **options),
        slb.analyze(table, time="time", event="event", group="arm", formula="arm * x"),
        slb.analyze(table, cause="why", entry="entry", **options),
    ]


def fitted_objects():
    made, seeded = cohort([15, 15], coef=[0.3]), {"n_resamples": 30, "random_state": 0}
    visits, trial = (
        slb.simulate.visit_study(15, random_state=0),
        slb.simulate.dropout_trial(40, random_state=0),
    )
    design = partial(
        slb.simulate.prevalent_cohort,
        n=20,
        distribution=[WEIBULL, slb.Distribution("weibull", 2, 0.6)],
    )
    regressions = [
        slb.ParametricLengthBiased(),
        slb.LengthBiasedCox(),
        slb.LengthBiasedCox("full"),
        slb.ParametricSurvival(),
        slb.SplineSurvival(df=2),
        slb.DelayedEntryCox(),
        slb.IntervalCox(),
        slb.DelayedEntryCoxCV(alphas=5, cv=2, random_state=0),
        slb.LengthBiasedRegressor(LinearRegression()),
    ]
    strong = cohort(200, coef=[1.0])  # so that some trees are grown
    windows = slb.make_target(made.y["time"], cutoff=made.y["time"] + 1)
    wide = slb.make_target(made.y["time"], cutoff=made.y["time"] + np.arange(30) % 4)
    causes = slb.make_competing_target(made.y["time"], np.arange(30) % 3, made.y["entry"] / 9)
    causes_any = slb.make_target(causes["time"], causes["event"], causes["entry"])
    stays = slb.make_multistate_target(
        causes["entry"], causes["time"], 0, causes["cause"], subject=range(30)
    )
    dropout = slb.DiRienzoTest().fit(trial.groups, trial.y)
    return [
        *(
            m().fit(made.y)
            for m in (
                slb.VardiNPMLE,
                slb.ProductLimit,
                slb.ParametricLengthBiased,
                slb.LengthBiasedCox,
            )
        ),
        *(model.fit(made.X, made.y) for model in regressions),
        slb.HazardBoosting(learning_rate=0.5, n_iter_no_change=3, random_state=0).fit(
            strong.X, strong.y
        ),
        slb.DelayedEntryCox(formula="x0 + {x0 ** 2}").fit(made.X, made.y),
        slb.DelayedEntryCox(time_varying={"x0": [1.0]}).fit(made.X, made.y),
        slb.AdjustedSurvival(slb.DelayedEntryCox(), **seeded).fit(made.X, made.y),
        slb.entry_sensitivity(made.y, made.groups, ratios=[0, 0.5, 1], **seeded),
        slb.QuasiIndependenceTest("cox").fit(made.X, made.y),
        slb.ParametricSurvival().fit(slb.make_target(made.y["time"] + 1, onset_window=1)),
        slb.DelayedEntryCox(formula="ns(x0, df=2)").fit(
            made.X, made.y, cluster=np.arange(30) % 16, sampling_strata=np.arange(30) % 2
        ),
        slb.without_rows(slb.DelayedEntryCox().fit(made.X, made.y)),
        slb.VardiNPMLE().fit(slb.make_target(made.y["time"], incident=np.arange(30) < 5)),
        slb.ShenTurnbull().fit(visits.y),
        *(
            t.fit(made.groups, made.y)
            for t in (slb.NingScoreTest(**seeded), slb.MedianTest(**seeded), slb.LogRankTest())
        ),
        *(
            t(**seeded).fit(visits.groups, visits.y)
            for t in (slb.PRHRankTest, slb.IntervalLogRankTest, slb.ShenWeightedLogRankTest)
        ),
        *(slb.StationarityTest(method).fit(made.y) for method in ("paired", "smooth")),
        slb.RestrictedMeanTest(1.0).fit(made.groups, made.y),
        slb.QuasiIndependenceTest().fit(made.y),
        slb.VardiNPMLE(entry_cdf="smooth").fit(made.y),
        slb.KSGoodnessOfFit(**seeded).fit(made.y),
        slb.KSGoodnessOfFit(sampling="any", **seeded).fit(made.y),
        slb.EfronPetrosian().fit(windows),
        slb.ParametricSurvival().fit(made.X, windows),
        *(slb.TruncatedCox(m, **seeded).fit(made.X, wide) for m in ("weighted", "reversed")),
        slb.FromEntry(slb.DelayedEntryCox()).fit(made.X, made.y),
        slb.DifferenceTest(slb.VardiNPMLE(), **seeded).fit(
            made.groups, made.y, cluster=np.arange(30) % 10
        ),
        slb.QuasiIndependenceTest().fit(windows),
        slb.AalenJohansen().fit(causes),
        slb.CauseSpecific(slb.DelayedEntryCox()).fit(made.X, causes),
        slb.IllnessDeath().fit(slb.simulate.illness_death_study(200, random_state=0).y),
        slb.MultiState().fit(stays),
        slb.MultiState(slb.DelayedEntryCox()).fit(made.X, stays),
        slb.FineGray(1).fit(made.X, causes),
        slb.MeanCumulativeCount().fit(causes_any, cluster=np.arange(30)),
        slb.CauseSpecificLogRankTest(1).fit(made.groups, causes),
        slb.CumulativeIncidenceTest(1).fit(made.groups, causes),
        dropout,
        dropout.test(),
        dropout.sensitivity(),
        slb.power.sample_size(slb.LogRankTest(), design, n_replicates=10, random_state=0),
        slb.compare_with_lifelines(made.y),
        slb.compare_models([slb.ParametricSurvival()], made.X, made.y, cv=2),
        _report(),
        *_other_reports(),
    ]


def readings(thing):
    """Use an object as its owner would. NumPy may change its random streams, so no draw is kept."""
    if hasattr(thing, "predict_cumulative_incidence"):
        ax = thing.plot_stacked(X=X) if hasattr(thing, "causes_") else thing.plot()
        assert ax.has_data() and len(thing.summary())
        return thing.predict_cumulative_incidence(X, [0.5, 1]).ravel().tolist()
    if hasattr(thing, "predict_risk_of_illness"):
        assert thing.plot().has_data() and len(thing.summary())
        return thing.predict_risk_of_illness(X, [80, 90]).ravel().tolist()
    if isinstance(thing, slb.MultiState):
        return thing.predict_state_probabilities(X, [0.5, 1]).ravel().tolist()
    if isinstance(thing, slb.FromEntry):
        return thing.predict_forward(X, [0.5, 1], given=0.2).ravel().tolist()
    if hasattr(thing, "predict"):
        assert thing.plot().has_data() and len(thing.summary())
        return thing.predict_survival_function(X, [0.5, 1]).ravel().tolist()
    if isinstance(thing, slb.EntrySensitivity):
        assert thing.plot().has_data()
        return thing.table.query("quantity == 'survival'")["estimate"].tolist()
    if hasattr(thing, "test"):
        result = thing.test()
        return [result.groups["n"].sum() if "bootstrap" in result.method else result.statistic]
    if isinstance(thing, slb.Report):
        assert "<img" in thing.to_html()
    table = getattr(thing, "curve", thing).summary()
    return table.select_dtypes("number").sum().tolist()


if __name__ == "__main__":
    from lifelines import KaplanMeierFitter
    from sksurv.linear_model import CoxPHSurvivalAnalysis

    assert IS_RELEASE, "only a release is recorded"
    recorded = {*(HERE / "interface.txt").read_text().splitlines(), *interface()}
    (HERE / "interface.txt").write_text("\n".join(sorted(recorded)) + "\n")
    codes = {*(HERE / "codes.txt").read_text().split(), *CATALOGUE}
    (HERE / "codes.txt").write_text("\n".join(sorted(codes)) + "\n")
    wrapped = [slb.LifelinesEstimator(KaplanMeierFitter()).fit(cohort(10).y)]
    made = cohort(30, coef=[0.3])
    wrapped.append(slb.SksurvEstimator(CoxPHSurvivalAnalysis()).fit(made.X, made.y["time"]))
    for suffix, things in (("", fitted_objects()), ("-lifelines", wrapped)):
        path = HERE / f"{slb.__version__}{suffix}.pickle"
        if not path.exists():
            path.write_bytes(
                pickle.dumps(
                    [(thing, json.dumps(readings(thing), default=int)) for thing in things]
                )
            )
