"""Channing House here and in lifelines. Give a file name to save the plot."""

import sys

import sklsurv_lb as slb

residents = slb.datasets.load_channing(from_age=65)
y = slb.make_target(residents["exit"], residents["died"], residents["entry"])
X = (residents["sex"] == "Male").to_frame("male").astype(float)

comparison = slb.compare_with_lifelines(y, residents["sex"], X, random_state=0)
print(comparison)
ax = comparison.plot()
ax.set_xlabel("Years from age 65")
if len(sys.argv) > 1:
    ax.figure.savefig(sys.argv[1], dpi=110)
