"""
Tune, check and explain a flexible model
========================================

The data are 7,874 older adults (Dispenzieri et al. 2012), as shipped with scikit-survival. Age is
the time scale, so each life is left-truncated at the age of the blood sample.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.impute import SimpleImputer
from sklearn.inspection import PartialDependenceDisplay, permutation_importance
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder
from sksurv.datasets import load_flchain

import sklsurv_lb as slb
from sklsurv_lb import metrics

people, outcome = load_flchain()
followed = outcome["futime"] > 0  # three died on the day of their sample
people, outcome = people[followed], outcome[followed]
X = people[["sex", "mgus", "kappa", "lambda", "creatinine"]]
y = slb.make_target(people.age + outcome["futime"] / 365.25, outcome["death"], entry=people.age)
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y["event"], random_state=0)

# %%
# Search over Cox's model and gradient-boosted hazards. Classes differ in their own ``score``, so a
# search across them names one: here the Brier score of survival for ten years from entry.

logs = make_pipeline(
    SimpleImputer(strategy="median"), FunctionTransformer(np.log, feature_names_out="one-to-one")
)
columns = ColumnTransformer(
    [
        ("factors", OneHotEncoder(drop="first"), ["sex", "mgus"]),
        ("logs", logs, ["kappa", "lambda", "creatinine"]),
    ]
)
pipeline = Pipeline([("columns", columns), ("model", slb.DelayedEntryCox())])
grid = [
    {"model": [slb.DelayedEntryCox()], "model__alpha": [0, 100]},
    {"model": [slb.HazardBoosting(max_depth=2, random_state=0)]},
]
scorer = slb.get_scorer("neg_forward_brier", horizon=10)
search = GridSearchCV(
    pipeline, grid, scoring=scorer, cv=slb.EventStratifiedKFold(3, shuffle=True, random_state=0)
)
search.fit(X_train, y_train)
print(search.best_params_, f"has a ten-year Brier score of {-search.score(X_test, y_test):.4f}")

# %%
# Permutation importance is how much the held-out score worsens when a column is shuffled.

shuffled = permutation_importance(
    search, X_test, y_test, scoring=scorer, n_repeats=3, random_state=0
)
print(pd.Series(shuffled.importances_mean, X.columns).round(4).to_string())

# %%
# On the left, predicted against observed survival of the held-out rows: a calibrated model lies on
# the diagonal. On the right, the partial dependence of survival on the lambda free light chain.

best = slb.as_survival(search)
_, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
survival = best.predict_forward(X_test, 10, given=y_test["entry"])
metrics.plot_calibration(y_test, survival, 10, ax=left)

at_80 = best.regressor(80, given=70)
PartialDependenceDisplay.from_estimator(
    at_80, X_test[:500], ["lambda"], grid_resolution=30, ax=right
)
plt.gcf().axes[-1].set_ylabel("Chance that a person of 70 reaches 80")
plt.show()
