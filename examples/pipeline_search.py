"""
Tune a pipeline on biased data, beside lifelines
================================================

A prevalent cohort holds too many long-lived patients. A model that ignores this predicts lives that
are too long, and an ordinary score, taken on the same sample, does not notice. Here one grid search
compares this library's models with lifelines', by a score that describes the population.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from lifelines import WeibullAFTFitter
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import sklsurv_lb as slb

# %%
# Simulate a prevalent cohort from a population in which age and a late stage shorten life.

rng = np.random.default_rng(0)
population = np.column_stack([rng.normal(0, 8, 5000), rng.integers(2, size=5000)])
lifetime = slb.Distribution("weibull", shape=1.8, scale=6)
cohort = slb.simulate.prevalent_cohort(
    800, lifetime, censoring=6, X=population, coef=[-0.03, -0.5], random_state=0
)
X = pd.DataFrame({"age": 70 + cohort.X[:, 0], "stage": np.where(cohort.X[:, 1], "late", "early")})

# %%
# The last step of the pipeline is what the search varies. `LifelinesEstimator` lets a lifelines
# fitter take part, with or without the entry times. Both scores are weighted for length bias.

models = {
    "Weibull, length-biased": slb.ParametricLengthBiased("weibull"),
    "Log-normal, length-biased": slb.ParametricLengthBiased("lognormal"),
    "Cox, length-biased": slb.LengthBiasedCox(),
    "No covariates": slb.VardiNPMLE(),
    "lifelines, with entry": slb.LifelinesEstimator(WeibullAFTFitter()),
    "lifelines, naive": slb.LifelinesEstimator(WeibullAFTFitter(), use_entry=False),
}
columns = ColumnTransformer(
    [("age", StandardScaler(), ["age"]), ("stage", OneHotEncoder(drop="first"), ["stage"])]
)
pipeline = Pipeline([("columns", columns), ("model", slb.VardiNPMLE())])
search = GridSearchCV(
    pipeline,
    {"model": list(models.values())},
    scoring={"brier": slb.get_scorer("neg_integrated_brier"), "c": slb.get_scorer("concordance")},
    refit="brier",
    cv=slb.EventStratifiedKFold(3, shuffle=True, random_state=0),
).fit(X, cohort.y)

results = search.cv_results_
scores = pd.DataFrame(
    {"Brier score": -results["mean_test_brier"], "C-index": results["mean_test_c"]}, list(models)
).sort_values("Brier score")
print(scores.round(4))

# %%
# The naive model ranks patients as well as any, so the C-index cannot show its bias. Its Brier
# score is worse than that of a curve with no covariates at all. `as_survival` gives a pipeline or a
# search the methods of its survival model.

naive = clone(pipeline).set_params(model=models["lifelines, naive"]).fit(X, cohort.y)
patient = pd.DataFrame({"age": [70], "stage": ["early"]})
times = np.linspace(0, 15, 100)

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
left.plot(scores["Brier score"], scores.index, "o")
left.invert_yaxis()
left.grid(axis="y", color="0.9")
left.set_xlabel("Integrated Brier score (lower is better)")

right.plot(times, lifetime(times), "0.75", lw=5, label="The truth")
for name, model, dashes in [("Best of the search", search, "-"), ("Naive", naive, "--")]:
    survival = slb.as_survival(model).predict_survival_function(patient, times)
    right.plot(times, survival[0], dashes, label=name)
right.set(xlabel="Years from onset", ylabel="Survival, at age 70 and an early stage")
right.legend(frameon=False)
plt.show()
