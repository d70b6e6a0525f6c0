"""How often the opening finding claims a difference between groups that have none.

python docs/replication/null_findings.py [--quick]

A finding claims one if it speaks of evidence, quotes a ratio whose confidence interval excludes 1,
or sets side by side two figures whose intervals do not meet. It fails above 0.07.
"""

import re

import numpy as np
import pandas as pd
from tables import Rows, Runs, main, replicate

import sklsurv_lb as slb

_MOST = 0.07
# For each group, its parts: a size, and the span over which entry is uniform.
_ENTRY = {
    "late": [[(100, 0, 0)], [(100, 0.6, 1.0)]],
    "thin": [[(3, 0, 0.2), (80, 0.6, 1.0)], [(3, 0, 0.2), (80, 0.6, 1.0)], [(2, 0, 1.0)]],
    "staggered": [[(60, 0, 0.4)], [(60, 0.4, 0.8)], [(60, 0.8, 1.2)]],
}
_QUESTIONS = {
    "survival": {"event": "event"},
    "with a covariate": {"event": "event", "covariates": "x"},
    "competing risks": {"cause": "cause"},
}
_INTERVAL = r"\(95% CI ([\d.]+) to ([\d.]+|not reached)\)"


def _sample(seed: int, pattern: str) -> pd.DataFrame:
    """Draw Weibull(1.5, 1) lifetimes given survival to entry, and censor them independently."""
    rng = np.random.default_rng(seed)
    groups = [
        np.concatenate([rng.uniform(first, last, size) for size, first, last in parts])
        for parts in _ENTRY[pattern]
    ]
    entry = np.concatenate(groups)
    n = len(entry)
    life = (entry**1.5 + rng.exponential(size=n)) ** (1 / 1.5)
    end = entry + rng.uniform(0.5, 3, n)
    columns = {
        "entry": entry,
        "time": np.minimum(life, end),
        "event": life < end,
        "cause": (life < end) * rng.integers(1, 3, n),
        "group": np.repeat(np.arange(len(groups)), list(map(len, groups))),
        "x": rng.normal(size=n),
    }
    return pd.DataFrame(columns)


def _intervals(sentence: str) -> list[tuple[float, float]]:
    pairs = re.findall(_INTERVAL, sentence)
    return [(float(lower), float(upper.replace("not reached", "inf"))) for lower, upper in pairs]


def _claims_difference(seed: int, pattern: str, question: str) -> bool:
    options = {"time": "time", "entry": "entry", "group": "group", **_QUESTIONS[question]}
    finding = slb.analyze(_sample(seed, pattern), **options).to_dict()["finding"]
    for sentence in finding.split(". "):
        intervals = _intervals(sentence)
        if "ratio" in sentence:
            intervals.append((1.0, 1.0))
        lowers = [lower for lower, _ in intervals]
        uppers = [upper for _, upper in intervals]
        if "evidence" in sentence or max(lowers, default=0) > min(uppers, default=0):
            return True
    return False


def claims(runs: Runs) -> Rows:
    yield ["groups", *_QUESTIONS]
    shares = []
    for pattern in _ENTRY:
        row = [replicate(_claims_difference, runs(500), pattern, q).mean() for q in _QUESTIONS]
        shares += row
        yield [pattern, *map(float, row)]
    if runs(500) == 500 and max(shares) > _MOST:
        raise SystemExit(f"A share of {max(shares):.3f} claim a difference.")


if __name__ == "__main__":
    main(__doc__, claims)
