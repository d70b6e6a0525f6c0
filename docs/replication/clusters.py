"""Coverage of intervals, and size of tests, where lifetimes are correlated within clusters.

python docs/replication/clusters.py [STUDY ...] [--quick]
"""

from typing import NamedTuple

import numpy as np
from scipy import special
from tables import main, replicate

import sklsurv_lb as slb

COEF = 0.5  # the log hazard ratio of x. Lifetimes are Weibull with a shape of 2.
TIME = 0.8
SURVIVAL = np.exp(-(TIME**2))
RESAMPLES = 199


class Study(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    cluster: np.ndarray | None


def study(seed, design, correlation, coef=0.0, n_clusters=50, size=8, shared_x=True):
    """Sample about so many rows a cluster. Their lifetimes have a normal copula."""
    rng = np.random.default_rng(seed)
    drawn = size * {"length-biased": 4, "windows": 2}.get(design, 1)
    cluster = np.repeat(np.arange(n_clusters), drawn)
    n = len(cluster)
    normal = np.sqrt(correlation) * rng.normal(size=n_clusters)[cluster]
    normal += np.sqrt(1 - correlation) * rng.normal(size=n)
    x = cluster % 2 if shared_x else rng.integers(2, size=n)
    life = np.sqrt(-special.log_ndtr(normal) / np.exp(coef * x))
    kept = np.ones(n, bool)
    if design == "length-biased":
        entry = rng.uniform(0, 3.5, n)
        end = entry + rng.uniform(0, 2, n)
        kept = entry < life
        y = slb.make_target(np.minimum(life, end)[kept], (life < end)[kept], entry[kept])
    elif design == "windows":
        opens = rng.uniform(-2.5, 1.5, n)
        kept = (opens < life) & (life < opens + 2.5)
        y = slb.make_target(life[kept], entry=opens[kept], cutoff=opens[kept] + 2.5)
    elif design == "visits":
        visits = np.cumsum(rng.uniform(0.1, 0.4, (n, 7)), axis=1)
        left = np.where(visits < life[:, None], visits, 0).max(axis=1)
        y = slb.make_interval_target(left, np.where(visits >= life[:, None], visits, np.inf).min(1))
    else:
        end = rng.uniform(0.3, 3, n)
        y = slb.make_target(np.minimum(life, end), life < end)
    return Study(x[kept], y, cluster[kept] if correlation else None)


CURVES = {
    "VardiNPMLE": ("length-biased", slb.VardiNPMLE(check_assumptions=False)),
    "ShenTurnbull": ("visits", slb.ShenTurnbull()),
    "EfronPetrosian": ("windows", slb.EfronPetrosian()),
    "ProductLimit": ("length-biased", slb.ProductLimit()),
}
REGRESSIONS = {
    "ParametricLengthBiased": (
        "length-biased",
        slb.ParametricLengthBiased(check_assumptions=False),
    ),
    "LengthBiasedCox": ("length-biased", slb.LengthBiasedCox(check_assumptions=False)),
    "DelayedEntryCox": ("length-biased", slb.DelayedEntryCox()),
    "IntervalCox": ("visits", slb.IntervalCox()),
    "TruncatedCox": ("windows", slb.TruncatedCox(n_resamples=99, random_state=0)),
}


def covers(table, truth):
    return ((table["lower"] <= truth) & (truth <= table["upper"])).to_numpy()


def one_coverage(seed, name, correlation):
    """Say whether survival, the median, the restricted mean and any coefficient are covered."""
    truth = [SURVIVAL, np.sqrt(np.log(2)), np.sqrt(np.pi) / 2 * special.erf(1.2)]
    design, model = (CURVES | REGRESSIONS)[name]
    options = {"n_resamples": RESAMPLES, "random_state": seed}
    x, y, cluster = study(seed, design, correlation, COEF * (name in REGRESSIONS))
    try:
        if name in CURVES:
            table = model.fit(y, cluster=cluster).estimates([TIME], 1.2, **options)
            return [*covers(table, truth), np.nan]
        model.fit(x[:, None], y, cluster=cluster)
    except slb.DataError:  # windows that do not connect
        return [np.nan] * 4
    coef = -COEF / 2 if name.startswith("Parametric") else COEF
    if name == "TruncatedCox":  # whose curves would need as many refits again
        return [np.nan, np.nan, np.nan, covers(model.summary(), coef)[0]]
    table = model.estimates([TIME], 1.2, X=[[0]], **options)
    return [*covers(table, truth), covers(model.summary(), coef)[0]]


def coverage(runs):
    """Each cell has independent rows, and then 50 clusters of about 8 rows."""
    yield ["estimator", "survival", "median", "restricted mean", "coefficient"]
    for name in CURVES | REGRESSIONS:
        n_runs = runs(1000 if name == "TruncatedCox" else 2000)
        hits = [np.ma.masked_invalid(replicate(one_coverage, n_runs, name, r)) for r in (0, 0.3)]
        shares = np.transpose([each.mean(axis=0).filled(np.nan) for each in hits])
        yield [name, *(f"{a:.3f}, {b:.3f}" if a == a else "" for a, b in shares)]


def one_difference(seed, name, correlation, shared_x):
    design, model = CURVES[name] if name in CURVES else REGRESSIONS[name]
    x, y, cluster = study(seed, design, correlation, shared_x=shared_x)
    p_values = []
    for quantity, time in [("survival", TIME), ("median", None), ("restricted_mean", 1.2)]:
        test = slb.DifferenceTest(model, quantity, time, n_resamples=99, random_state=seed)
        try:
            p_values.append(test.fit(x, y, cluster=cluster).test().p_value)
        except slb.DataError:
            p_values.append(np.nan)
    return p_values


def difference(runs):
    """Each cell has independent rows; groups that are whole clusters; clusters across groups."""
    yield ["size of DifferenceTest with", "survival", "median", "restricted mean"]
    for name in [*CURVES, "ParametricLengthBiased"]:
        sizes = []
        for setting in [(0, True), (0.3, True), (0.3, False)]:
            p = np.ma.masked_invalid(replicate(one_difference, runs(1000), name, *setting))
            sizes.append((p < 0.05).mean(axis=0).filled(np.nan))
        yield [name, *(", ".join(f"{size:.3f}" for size in cell) for cell in np.transpose(sizes))]


def one_few(seed, n_clusters):
    x, y, cluster = study(seed, "cohort", 0.3, n_clusters=n_clusters, size=30)
    cox = slb.DelayedEntryCox().fit(x[:, None], y, cluster=cluster)
    tests = [
        slb.LogRankTest(),
        slb.IntervalLogRankTest("robust"),
        slb.RestrictedMeanTest(1.2),
        slb.DifferenceTest(slb.ProductLimit(), time=TIME),
    ]
    wald = cox.summary().iloc[0]
    return [
        2 * special.ndtr(-abs(wald["z"])),
        wald["p"],
        slb.ParametricSurvival().fit(x[:, None], y, cluster=cluster).summary()["p"].iloc[0],
        *(test.fit(x, y, cluster=cluster).test().p_value for test in tests),
    ]


def few_clusters(runs):
    """The size of tests of a treatment that is given to whole clusters of 30."""
    names = ["Cox, uncorrected", "Cox", "Weibull", "log-rank", "interval log-rank", "RMST"]
    yield ["clusters", *names, "DifferenceTest"]
    for n_clusters in (10, 20, 40):
        yield [n_clusters, *(replicate(one_few, runs(4000), n_clusters) < 0.05).mean(axis=0)]


if __name__ == "__main__":
    main(__doc__, coverage, difference, few_clusters)
