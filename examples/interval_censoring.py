"""
Events seen only at visits
==========================

Subjects enter late, and are then examined now and again. An event is known only to lie between two
visits, so the sample is left-truncated and interval-censored.
"""

import matplotlib.pyplot as plt
import pandas as pd

import sklsurv_lb as slb

study = slb.simulate.visit_study(300, beta=[0, 0.5], model="hazards", random_state=0)
print(pd.DataFrame(study.y).head(3).round(2))

# %%
# `ShenTurnbull` estimates each group's curve. Few subjects enter early enough to describe the
# first moments, so ``start`` makes the curves conditional on survival to 0.4.

_, ax = plt.subplots(layout="constrained")
for group, name in enumerate(["Unexposed", "Exposed"]):
    curve = slb.ShenTurnbull(start=0.4).fit(study.y[study.groups == group])
    curve.plot(ax, label=name, level=None)
plt.show()

# %%
# `IntervalLogRankTest` compares the groups, and `IntervalCox` estimates their log hazard ratio,
# which is 0.5 in this simulation.

print(slb.IntervalLogRankTest().fit(study.groups, study.y).test())
model = slb.IntervalCox().fit(study.groups[:, None], study.y)
print(model.summary()[["coef", "se", "lower", "upper"]].round(2))
