"""Fit SurPyval's panel model to Paquid. illness_death.py runs this in SurPyval's environment."""

import sys
import time

import pandas as pd
from surpyval.multistate import ParametricPanelMultiState

visits = []
for i, row in enumerate(pd.read_csv(sys.argv[1]).itertuples()):
    seen = {row.entry: "well", row.last_well: "well"}
    is_ill = pd.notna(row.first_ill)
    if is_ill:
        seen[row.first_ill] = "ill"
    if row.death:
        seen[row.exit] = "dead"
    else:
        seen.setdefault(row.exit, "ill" if is_ill else "alive")
    visits += [(age, state, i) for age, state in seen.items()]
age, state, subject = zip(*visits, strict=True)
begun = time.process_time()
model = ParametricPanelMultiState.fit(
    age,
    state,
    subject,
    transitions=[("well", "ill"), ("well", "dead"), ("ill", "dead")],
    censored={"alive": ["well", "ill"]},
    exact_entry=["dead"],
)
print(time.process_time() - begun, model.log_likelihood)
