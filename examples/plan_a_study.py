"""How many prevalent cases does a two-group study need? Give a file name to save the plot."""

import sys
from functools import partial

import sklsurv_lb as slb
from sklsurv_lb import power

# Medians of about 4.2 and 3.3 years, and three years of follow-up.
laws = [slb.Distribution("weibull", shape=2, scale=scale) for scale in (5, 4)]
design = partial(slb.simulate.prevalent_cohort, distribution=laws, censoring=3)
options = {"n_replicates": 300, "random_state": 0}

ax = None
for test in (slb.NingScoreTest("asymptotic"), slb.LogRankTest()):
    found = power.sample_size(test, design, power=0.8, **options)
    print(type(test).__name__, "needs, in each group,", found)
    ax = found.curve.plot(ax, label=type(test).__name__)
if len(sys.argv) > 1:
    ax.figure.savefig(sys.argv[1], dpi=110)
