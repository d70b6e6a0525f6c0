"""
From a raw table to a saved model
=================================

The data are 7,874 older adults (Dispenzieri et al. 2012), as shipped with scikit-survival. The
table has text and gaps. Age is the time scale, so each life is left-truncated at the age of the
blood sample.
"""

import pickle
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from lifelines import WeibullAFTFitter
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder
from sksurv.datasets import load_flchain
from sksurv.ensemble import RandomSurvivalForest

import sklsurv_lb as slb
from sklsurv_lb import metrics

people, outcome = load_flchain()
followed = outcome["futime"] > 0  # three died on the day of their sample
people, outcome = people[followed], outcome[followed]
X = people[["sex", "mgus", "kappa", "lambda", "creatinine"]]
y = slb.make_target(people.age + outcome["futime"] / 365.25, outcome["death"], entry=people.age)
print(X.head(3), f"\nCreatinine is missing in {X.creatinine.isna().sum():,} rows.")

# %%
# Text becomes indicators, and gaps are filled, inside the pipeline, so that each fold learns them
# from its own rows. The search names its score, which allows for entry.

logs = make_pipeline(
    SimpleImputer(strategy="median"), FunctionTransformer(np.log, feature_names_out="one-to-one")
)
columns = make_column_transformer(
    (OneHotEncoder(drop="first", sparse_output=False), ["sex", "mgus"]),
    (logs, ["kappa", "lambda", "creatinine"]),
    remainder="passthrough",  # for the column of entry, which FromEntry adds
    verbose_feature_names_out=False,
).set_output(transform="pandas")


def after_columns(model):
    return Pipeline([("columns", columns), ("model", model)])


search = GridSearchCV(
    after_columns(slb.DelayedEntryCox()),
    {"model__alpha": [0, 10, 100]},
    scoring=slb.get_scorer("log_likelihood"),
    cv=slb.EventStratifiedKFold(3, shuffle=True, random_state=0),
)

# %%
# The tuned model is compared, on the same folds, with one of lifelines and with scikit-survival's
# forest. A forest cannot allow for delayed entry, so it is fitted to the time since entry.

forest = RandomSurvivalForest(20, min_samples_leaf=60, random_state=0)
models = {
    "Cox, tuned": search,
    "lifelines' Weibull": after_columns(WeibullAFTFitter()),
    "forest, from entry": slb.FromEntry(after_columns(forest)),
}
comparison = slb.compare_models(models, X, y, horizon=10, cv=3)
print(comparison.table[["log_likelihood", "neg_forward_brier", "forward_auc"]].round(4))

# %%
# Each person's chance of living ten more years, from the folds that leave them out, against what
# happened. A calibrated model lies on the diagonal.

survival = slb.cross_val_survival(search, X, y, [10], forward=True, cv=3)
_, ax = plt.subplots(figsize=(4.5, 4.5), layout="constrained")
metrics.plot_calibration(y, survival, 10, ax=ax)
plt.show()

# %%
# The model is saved without the rows that it was fitted to, and predicts as before.

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "model.pickle")
    path.write_bytes(pickle.dumps(slb.without_rows(search.fit(X, y))))
    saved = slb.as_survival(pickle.loads(path.read_bytes()))
print(saved.summary()[["hazard_ratio"]].round(2))
print("The chance of reaching 80 from 70:", saved.predict_forward(X[:3], [10], 70).round(2).ravel())
