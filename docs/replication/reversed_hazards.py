"""The size and power of `PRHRankTest.check_reversed_hazards`, at the 5% level.

python docs/replication/reversed_hazards.py [size] [power] [--quick]
"""

import numpy as np
from tables import Rows, Runs, main, replicate

from sklsurv_lb import PRHRankTest, simulate

HOLDS = {
    "No difference": {"n": 100},
    "β = −0.8": {"n": 100, "beta": [0, -0.8]},
    "β = 0.5, entry up to 2 and up to 0.1": {"n": 100, "beta": [0, 0.5], "max_entry": [2, 0.1]},
    "β = 0.5, exponential, 75% truncated": {
        "n": 100,
        "beta": [0, 0.5],
        "rate": 2,
        "shape": 1,
        "max_entry": 2,
        "max_gap": 0.35,
    },
    "Three groups, β = 0.5 and −0.5": {"n": 100, "beta": [0, 0.5, -0.5]},
    "β = 0.5, groups of 40": {"n": 40, "beta": [0, 0.5]},
}
FAILS = {
    f"Hazard ratio {ratio}, groups of {n}": {"n": n, "beta": [0, np.log(ratio)], "model": "hazards"}
    for ratio, n in [(1.5, 100), (2, 100), (3, 100), (1.5, 300)]
}


def _rejects(seed: int, design: dict) -> bool:
    study = simulate.visit_study(**design, random_state=seed)
    return PRHRankTest().fit(study.groups, study.y).check_reversed_hazards().p_value < 0.05


def size(runs: Runs) -> Rows:
    yield ["reversed hazards are proportional", "size"]
    for name, design in HOLDS.items():
        yield [name, replicate(_rejects, runs(2000), design).mean()]


def power(runs: Runs) -> Rows:
    yield ["hazards are proportional instead", "power"]
    for name, design in FAILS.items():
        yield [name, replicate(_rejects, runs(500), design).mean()]


if __name__ == "__main__":
    main(__doc__, size, power)
