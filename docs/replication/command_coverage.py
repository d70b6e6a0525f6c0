"""Coverage of the confidence intervals that only `analyze` gives. It fails outside 92% to 98%.

python docs/replication/command_coverage.py [STUDY ...] [--quick]
"""

import numpy as np
import pandas as pd
from scipy import stats
from tables import Rows, Runs, main, replicate

import sklsurv_lb as slb


def _checked_coverage(hits: np.ndarray) -> float:
    coverage = float(hits.mean())
    is_full_run = len(hits) > 100
    if is_full_run and not 0.92 <= coverage <= 0.98:
        raise SystemExit(f"The coverage is {coverage:.3f}.")
    return coverage


def _difference_covers(seed: int) -> bool:
    rng = np.random.default_rng(seed)
    scale = np.repeat([1, 2], 80)
    life = rng.exponential(scale)
    end = rng.uniform(0, 4, len(scale))
    table = pd.DataFrame({"time": np.minimum(life, end), "event": life < end, "scale": scale})
    report = slb.analyze(table, time="time", event="event", group="scale", design="truncated", at=1)
    difference = report.to_dict()["differences"]["2"]["survival"][0]
    return difference["lower"] < np.exp(-0.5) - np.exp(-1) < difference["upper"]


def differences(runs: Runs) -> Rows:
    yield ["quantity", "coverage"]
    yield ["difference in survival", _checked_coverage(replicate(_difference_covers, runs(1000)))]


def _ratio_covers(seed: int, width: float | None) -> bool:
    # The distribution functions are F and F², so the ratio of reversed hazards is 2.
    distributions = [stats.exponweib(power, 1.5) for power in (1, 2)]
    cases = slb.simulate.registry(
        [150, 150], distributions, cutoff=stats.uniform(0, 3), width=width, random_state=seed
    )
    # The regression alone, since some samples' windows do not connect and give no curve.
    model = slb.TruncatedCox("reversed").fit(pd.DataFrame({"x": cases.groups}), cases.y)
    fit = model.summary().loc["x"]
    return fit["lower"] < np.log(2) < fit["upper"]


def ratios(runs: Runs) -> Rows:
    yield ["truncation", "coverage of the reversed hazard ratio"]
    for name, width in {"right": None, "double": 1.5}.items():
        yield [name, _checked_coverage(replicate(_ratio_covers, runs(400), width))]


if __name__ == "__main__":
    main(__doc__, differences, ratios)
