"""
Length bias in a real cohort
============================

Those who sat in Canada's Senate on a given day are a prevalent cohort: the longer a senator served,
the likelier they were to be sitting then. Every appointment is on record, so the truth is known.
"""

import matplotlib.pyplot as plt

import sklsurv_lb as slb

senators = slb.datasets.load_senators()
y = slb.make_target(senators["exit"], senators["event"], senators["entry"])

# %%
# `compare_with_lifelines` analyses the sample three ways: allowing for length bias, allowing for
# left truncation (entry) alone, and allowing for nothing. The test of stationarity finds nothing
# against length bias.

comparison = slb.compare_with_lifelines(y)
print(comparison)

# %%
# The naive Kaplan-Meier curve overstates the median term by more than six years. Both corrected
# curves are close to that of all the appointments.

everybody = slb.datasets.load_senators(population=True)
truth = slb.ProductLimit().fit(slb.make_target(everybody["exit"], everybody["event"]))
print(f"The true median is {truth.median_:.2f} years.")

_, ax = plt.subplots(layout="constrained")
ax.step(truth.curve_.times, truth.curve_.survival, "0.75", where="post", lw=4, label="The truth")
comparison.plot(ax)
ax.set(xlabel="Years from appointment", ylabel="Share still sitting")
plt.show()
