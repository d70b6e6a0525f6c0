"""
Delays in a growing epidemic
============================

While an epidemic grows, most cases are recent, and only their short delays have ended. That is
right truncation. Both ends of each delay are also known only to the day.
"""

import matplotlib.pyplot as plt
import numpy as np

import sklsurv_lb as slb

delay = slb.Distribution("gamma", shape=4, scale=1.5)
y = slb.simulate.epidemic(1000, delay, days=30, growth_rate=0.2, random_state=0).y

# %%
# The target holds each case's ``cutoff`` and ``onset_window``, and `ParametricSurvival` allows for
# both. The naive fit takes the difference of the two dates, and ignores the cutoff.

model = slb.ParametricSurvival("gamma", growth_rate=0.2).fit(y)
naive = slb.ParametricSurvival("gamma").fit(np.maximum(y["left"], 0.5))
print(f"Mean delay: true {delay.mean():.1f}, estimated {model.mean_:.1f}, naive {naive.mean_:.1f}")

# %%
# The same model says how many cases of each day are still to be reported.

cases = slb.cases_to_come(model, y, by=30 - y["cutoff"], random_state=0)
cases = cases[cases["share_seen"] > 0.1]  # later days rest on the family's shortest delays alone

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
days = np.linspace(0, 16, 100)
left.plot(days, delay(days), "0.75", lw=5, label="The truth")
left.plot(days, model.survival_function(days), label="Allowing for truncation")
left.plot(days, naive.survival_function(days), "--", label="Naive")
left.set(xlabel="Days from onset", ylabel="Share not yet reported")
left.legend(frameon=False)

right.bar(cases.index, cases["seen"], label="Reported")
right.bar(cases.index, cases["to_come"], bottom=cases["seen"], color="0.8", label="Still to come")
right.vlines(cases.index, cases["seen"] + cases["lower"], cases["seen"] + cases["upper"], "0.2")
right.set(xlabel="Day of onset", ylabel="Cases, with a 95% prediction interval")
right.legend(frameon=False, loc="upper left")
plt.show()
