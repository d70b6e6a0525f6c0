"""How often the intervals for absolute risks and rates cover, at n = 300 with delayed entry.

python docs/replication/risks_and_rates.py [STUDY ...] [--replicates N] [--quick]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import special

import sklsurv_lb as slb

N = 300
DRAWN = 4 * N
TIMES = np.array([0.5, 1.5])
X_NEW = np.array([[0.0], [1.0]])


def recruit(rng, time, latest_entry, size=N):
    """Return the recruits, their entry and end of follow-up, and the share lost before entry."""
    entry = (latest_entry * rng.uniform(-0.25, 1, len(time))).clip(0)
    rows = np.flatnonzero(time > entry)[:size]
    entry = entry[rows]
    return rows, entry, entry + rng.uniform(0.5, 4, len(rows)), 1 - len(rows) / (rows[-1] + 1)


def causes_target(rng, time, cause, latest_entry):
    rows, entry, end, lost = recruit(rng, time, latest_entry)
    y = slb.make_competing_target(
        np.minimum(time[rows], end), cause[rows] * (time[rows] <= end), entry
    )
    return rows, y, lost


def covers(name, table, truth):
    hits = (table["lower"].to_numpy() <= truth) & (truth <= table["upper"].to_numpy())
    return {(name, place): hit for place, hit in enumerate(hits)}


def fine_gray(rng):
    """Fine and Gray's own design, in which the model holds for cause 1."""
    x = rng.integers(2, size=DRAWN)
    ratio = np.exp(0.5 * x)
    u = rng.uniform(size=DRAWN)
    is_first = u < 1 - 0.6**ratio
    share = (1 - (1 - u * is_first) ** (1 / ratio)) / 0.4
    time = np.where(is_first, -np.log1p(-share), rng.exponential(size=DRAWN))
    rows, y, lost = causes_target(rng, time, 2 - is_first, 1.15)
    model = slb.FineGray(1).fit(x[rows, None], y)
    truth = 1 - (1 - 0.4 * (1 - np.exp(-TIMES))) ** np.exp(0.5 * X_NEW)
    unrelated = slb.FineGray(1).fit(rng.integers(2, size=(N, 1)), y)
    return (
        covers("FineGray coefficient", model.summary(), 0.5)
        | covers(
            "FineGray incidence", model.predict_incidence_interval(X_NEW, TIMES), truth.ravel()
        )
        | {("FineGray score test passes", 0): unrelated.tests().loc["robust score", "p"] > 0.05}
        | {("lost before entry, Fine-Gray", 0): lost}
    )


def cause_specific(rng):
    """Two constant hazards, of which a covariate raises the first."""
    x = rng.integers(2, size=DRAWN)
    first = 0.4 * np.exp(0.5 * x)
    time = rng.exponential(1 / (first + 0.5))
    rows, y, lost = causes_target(
        rng, time, 2 - (rng.uniform(size=DRAWN) < first / (first + 0.5)), 1.15
    )
    model = slb.CauseSpecific(slb.DelayedEntryCox()).fit(x[rows, None], y)
    rate = 0.4 * np.exp(0.5 * X_NEW)
    truth = rate / (rate + 0.5) * -np.expm1(-(rate + 0.5) * TIMES)
    table = model.predict_incidence_interval(X_NEW, TIMES, cause=1)
    total = rate.ravel() + 0.5
    by_group = (2 + np.expm1(-2 * total) / total) / total
    lost_time = [np.mean(rate.ravel() * by_group), np.mean(0.5 * by_group)]
    return (
        covers("CauseSpecific incidence", table, truth.ravel())
        | covers("time lost", slb.AalenJohansen().fit(y).time_lost(2), lost_time)
        | {("lost before entry, cause-specific", 0): lost}
    )


def clusters(rng):
    """Families of three, whose exponential times have a normal copula with correlation 0.6."""
    family = np.arange(DRAWN) // 3
    normal = np.sqrt(0.6) * rng.normal(size=DRAWN)[family] + np.sqrt(0.4) * rng.normal(size=DRAWN)
    time = -special.log_ndtr(normal)
    rows, y, lost = causes_target(rng, time, 1 + (rng.uniform(size=DRAWN) < 0.5), 1.15)
    family = family[rows]
    any_cause = slb.make_target(y["time"], y["event"], y["entry"])
    curve = slb.ProductLimit().fit(any_cause, cluster=family)
    incidence = slb.AalenJohansen().fit(y, cluster=family)
    rank_test = slb.LogRankTest().fit(family % 2, any_cause, cluster=family).test()
    paired = slb.CumulativeIncidenceTest(1, 1.5).fit(rows % 2, y, cluster=family).test()
    failed = -np.expm1(-TIMES)
    return (
        covers("clustered survival", curve.confidence_interval(TIMES), 1 - failed)
        | covers("clustered restricted mean", curve.restricted_mean_interval(1.5), failed[1])
        | covers("clustered incidence", incidence.incidence_interval(TIMES).loc[1], failed / 2)
        | covers("clustered time lost", incidence.time_lost(1.5), (1.5 - failed[1]) / 2)
        | {("clustered log-rank test passes", 0): rank_test.p_value > 0.05}
        | {("clustered incidence test passes", 0): paired.p_value > 0.05}
        | {("lost before entry, clusters", 0): lost}
    )


def rates(rng):
    """Deaths at a constant rate; and until death, recurrent events with a gamma frailty."""
    death = rng.exponential(size=DRAWN)
    rows, entry, end, lost = recruit(rng, death, 1.15)
    time = np.minimum(death[rows], end)
    y = slb.make_target(time, death[rows] <= end, entry)
    counts = rng.poisson(2 * rng.gamma(2, 0.5, N) * (time - entry))
    subject = np.repeat(np.arange(N), counts)
    spans = pd.DataFrame(
        {
            "subject": np.append(subject, np.arange(N)),
            "time": np.append(rng.uniform(entry[subject], time[subject]), time),
            "event": np.arange(len(subject) + N) < len(subject),
        }
    ).sort_values("time")
    begin = spans.groupby("subject")["time"].shift().to_numpy()
    begin = np.where(np.isnan(begin), entry[spans["subject"]], begin)
    repeated = slb.make_target(spans["time"], spans["event"], begin)
    count = slb.MeanCumulativeCount().fit(repeated, cluster=spans["subject"].to_numpy())
    return (
        covers("mean count", count.mean_count(TIMES), 2 * TIMES)
        | covers("rate", slb.rates.person_years(y, {"age": [0, 1]}), 1.0)
        | covers("SMR", slb.rates.smr(y, {"age": [0], "rate": [0.5]}), 2.0)
        | {("lost before entry, rates", 0): lost}
    )


if __name__ == "__main__":
    studies = {study.__name__: study for study in (fine_gray, cause_specific, clusters, rates)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="*", default=list(studies))
    parser.add_argument("--replicates", type=int, default=2000)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", slb.DataWarning)
    warnings.simplefilter("ignore", slb.AssumptionWarning)
    for name in arguments.study:
        generator = np.random.default_rng(0)
        replicates = range(5 if arguments.quick else arguments.replicates)
        shares = pd.DataFrame([studies[name](generator) for _ in replicates]).mean()
        for figure in dict.fromkeys(figure for figure, _ in shares.index):
            values = [f"{share:.3f}" for (label, _), share in shares.items() if label == figure]
            print(f"| {figure} | {', '.join(values)} |", flush=True)
