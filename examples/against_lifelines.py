"""Canada's senators here and in lifelines. Give a file name to save the plot."""

import sys

import sklsurv_lb as slb

senators = slb.datasets.load_senators()
y = slb.make_target(senators["exit"], senators["event"], senators["entry"])
era = (senators["year"] > 1950).map({False: "1900 to 1950", True: "1975 and 2000"})
X = (senators["year"] > 1950).to_frame("recent").astype(float)

comparison = slb.compare_with_lifelines(y, era, X, random_state=0)
print(comparison)
ax = comparison.plot()
ax.set_xlabel("Years from appointment")
if len(sys.argv) > 1:
    ax.figure.savefig(sys.argv[1], dpi=110)
