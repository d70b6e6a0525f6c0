"""A pipeline over mixed columns, and a grid search across classes of model."""

import numpy as np
import pandas as pd
from lifelines import WeibullAFTFitter
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import sklsurv_lb as slb

# A prevalent cohort from a population in which age and a late stage shorten life.
rng = np.random.default_rng(0)
population = np.column_stack([rng.normal(0, 8, 5000), rng.integers(2, size=5000)])
law = slb.Distribution("weibull", shape=1.8, scale=6)
cohort = slb.simulate.prevalent_cohort(
    800, law, censoring=6, X=population, coef=[-0.03, -0.5], random_state=0
)
X = pd.DataFrame({"age": 70 + cohort.X[:, 0], "stage": np.where(cohort.X[:, 1], "late", "early")})

columns = ColumnTransformer(
    [("age", StandardScaler(), ["age"]), ("stage", OneHotEncoder(drop="first"), ["stage"])]
)
boosting = HistGradientBoostingRegressor(max_iter=40, max_depth=2)
grid = [
    {"model": [slb.ParametricLengthBiased()], "model__distribution": ["weibull", "lognormal"]},
    {"model": [slb.LengthBiasedCox(), slb.LengthBiasedRegressor(boosting), slb.VardiNPMLE()]},
    {"model": [slb.LifelinesEstimator(WeibullAFTFitter())], "model__use_entry": [True, False]},
]
search = GridSearchCV(
    Pipeline([("columns", columns), ("model", slb.VardiNPMLE())]),
    grid,
    scoring={name: slb.get_scorer(name) for name in ("neg_integrated_brier", "concordance")},
    refit="neg_integrated_brier",
    cv=slb.EventStratifiedKFold(5, shuffle=True, random_state=0),
).fit(X, cohort.y)

results = pd.DataFrame(search.cv_results_).sort_values("rank_test_neg_integrated_brier")
for row in results.itertuples():
    model, *settings = row.params.values()
    print(
        f"{row.mean_test_neg_integrated_brier:.4f}  {row.mean_test_concordance:.3f} ",
        type(model).__name__,
        *settings,
    )

patients = pd.DataFrame({"age": [70, 70], "stage": ["early", "late"]})
print("Predicted medians:", search.predict(patients).round(2))
print("True medians:     ", (law.quantile(0.5) * np.exp([0, -0.5])).round(2))
