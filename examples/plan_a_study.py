"""
Sample size for a prevalent cohort
==================================

How many prevalent cases does a comparison of two groups need? Simulate the study, and count how
often each test rejects.
"""

from functools import partial

import matplotlib.pyplot as plt

import sklsurv_lb as slb
from sklsurv_lb import power

# %%
# A design is a function that makes one study. Here the medians are about 4.2 and 3.3 years, and
# everybody is followed for three years from enrolment.

lifetimes = [slb.Distribution("weibull", shape=2, scale=scale) for scale in (5, 4)]
design = partial(slb.simulate.prevalent_cohort, distribution=lifetimes, censoring=3)

# %%
# `NingScoreTest` uses the length bias, and so needs fewer subjects than `LogRankTest`, which holds
# for any distribution of entry. For a real plan, take more replicates than these 100.

_, ax = plt.subplots(layout="constrained")
for test in (slb.NingScoreTest("asymptotic"), slb.LogRankTest()):
    size = power.sample_size(test, design, power=0.8, n_replicates=100, random_state=0)
    print(f"{type(test).__name__} needs about {size.n} in each group.")
    size.curve.plot(ax, label=type(test).__name__)
ax.set(xlabel="Subjects in each group", ylabel="Power")
ax.legend(frameon=False, loc="upper left")
plt.show()
