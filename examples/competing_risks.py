"""
Competing risks with late entry
===============================

Those who die of something else can no longer have a stroke. One minus a Kaplan-Meier curve treats
them as censored, and so overstates the share who have one.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import sklsurv_lb as slb

causes = {"stroke": slb.Distribution("weibull", 2, 12), "other": slb.Distribution("weibull", 2, 9)}
y = slb.simulate.competing_cohort(
    1000, causes, entry=stats.uniform(-2, 6), censoring=15, random_state=0
).y

# %%
# `AalenJohansen` estimates each cause's cumulative incidence, with a confidence interval.

incidence = slb.AalenJohansen().fit(y)
print(incidence.incidence_interval([5, 10]).round(2))

# %%
# The incidences add up to the share with any event. The Kaplan-Meier figure for stroke describes
# a world in which nobody dies of anything else.

strokes = slb.make_target(y["time"], y["cause"] == "stroke", y["entry"])
times = np.linspace(0, 15, 200)
overstated = 1 - slb.ProductLimit().fit(strokes).survival_function(times)

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
incidence.plot_stacked(left)
incidence.plot_incidence("stroke", right, label="Stroke, by Aalen-Johansen")
right.plot(times, overstated, "--", color="0.3", label="1 − Kaplan-Meier")
right.legend(frameon=False)
plt.show()
