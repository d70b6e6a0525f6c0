"""Set the columns of random formulas beside those of R's model.matrix. It needs R.

python docs/replication/model_matrix_against_r.py [--store FILE]
"""

import argparse
import json
import pickle
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from rscript import run_r

from sklsurv_lb.exceptions import ArgumentError, DataError, collect_warnings
from sklsurv_lb.inputs.formula import FittedFormula

N_ROWS = 150
ODD_NAMES = ["wt loss", "ph.ecog", "1", "µ", "class", "m²", "a:b", "log", "x-1", "np", "C"]
# Each pattern is ours and then R's. {x} and {z} are measurements, {k} is large whole numbers, {g}
# is a code, and {s} and {t} are text. R's summaries are told to leave out missing values.
NUMBERS = [
    ("{x}", "{x}"),
    ("{k}", "{k}"),
    ("log({z})", "log({z})"),
    ("sqrt({k})", "sqrt({k})"),
    ("exp({x} / 50)", "exp({x} / 50)"),
    ("{{{x} ** 2}}", "I({x}^2)"),
    ("I({k} ** 4)", "I({k}^4)"),
    ("I({g} ** -2)", "I({g}^-2)"),
    ("I({k} * {k} * {k} * {k} * {k})", "I(1.0 * {k} * {k} * {k} * {k} * {k})"),
    ("I({k} // 70000)", "I({k} %/% 70000)"),
    ("I({k} % 7)", "I({k} %% 7)"),
    ("I({x} / {z})", "I({x} / {z})"),
    ("abs({x} - {x}.median())", "abs({x} - median({x}, na.rm = TRUE))"),
    ("I(({x} - mean({x})) ** 2)", "I(({x} - mean({x}, na.rm = TRUE))^2)"),
    ("log({x} - {x}.min() + 1)", "log({x} - min({x}, na.rm = TRUE) + 1)"),
    ("exp({z} / sd({z}))", "exp({z} / sd({z}, na.rm = TRUE))"),
    ("I({z} > {z}.quantile(0.7))", "I(1 * ({z} > quantile({z}, 0.7, na.rm = TRUE)))"),
    ("pmin({x}, 65)", "pmin({x}, 65)"),
    ("{{{x}.clip(50, 70)}}", "pmax(pmin({x}, 70), 50)"),
    ("ifelse({z} > 2, {x}, 0)", "ifelse({z} > 2, {x}, 0)"),
    ("I(({x} > 60) + ({z} > 2) + ({s} == 'b'))", "I(({x} > 60) + ({z} > 2) + ({s} == 'b'))"),
    ("I(({x} > 60) - ({g} == 2))", "I(({x} > 60) - ({g} == 2))"),
    ("I(({x} > 60) & ({z} < 2))", "I(1 * (({x} > 60) & ({z} < 2)))"),
    ("I(({x} > 60) | ~({t} != 'no'))", "I(1 * (({x} > 60) | !({t} != 'no')))"),
    ("I({g} in [1, 3])", "I(1 * ({g} == 1 | {g} == 3))"),
    ("scale({x})", "scale({x})"),
    ("I(scale({z}) ** 2)", "I(scale({z})^2)"),
    ("exp(center({z}))", "exp(scale({z}, scale = FALSE))"),
    ("poly({k}, 2)", "poly({k}, 2)"),
    ("ns({x}, df=3)", "ns({x}, df = 3)"),
    ("ns(log({z}), 2)", "ns(log({z}), 2)"),
    ("ns({x}, knots=[55, 65])", "ns({x}, knots = c(55, 65))"),
    ("bs({z}, df=5)", "bs({z}, df = 5)"),
    ("bs({x}, df=3, degree=1)", "bs({x}, df = 3, degree = 1)"),
]
FACTORS = [
    ("{s}", "{s}"),
    ("{t}", "{t}"),
    ("C({g})", "factor({g})"),
    ("factor({x} > 60)", "factor({x} > 60)"),
    ("C({s}, contr.sum)", "C(factor({s}), contr.sum)"),
    ("C({g}, contr.treatment(2))", "relevel(factor({g}), '2')"),
    ("cut({z}, [0, 1.5, 2.5, 9])", "cut({z}, c(0, 1.5, 2.5, 9))"),
    ("ifelse({x} > 62, 'old', 'young')", "ifelse({x} > 62, 'old', 'young')"),
]
SHAPES = [
    "A",
    "A + B",
    "A + B + D",
    "A * B",
    "A * B + D",
    "A + A:B",
    "A:B",
    "A:B + D",
    "A / B",
    "(A + B) * D",
    "(A + B + D)^2",
    "A * B * D - A:B:D",
    "A * B - A",
]


class Case(NamedTuple):
    """A table, the count of each row, and one formula in our notation and in R's."""

    table: pd.DataFrame
    counts: np.ndarray
    ours: str
    r: str


def case(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    columns = {
        "x": rng.normal(60, 10, N_ROWS).round(int(rng.integers(3))),
        "z": rng.uniform(0.5, 4, N_ROWS),
        "k": 5000 * rng.integers(40, 90, N_ROWS),
        "g": rng.integers(1, 4, N_ROWS),
        "s": rng.choice(list("abc"), N_ROWS),
        "t": rng.choice(["no", "yes"], N_ROWS),
    }
    table = pd.DataFrame(columns)
    for name in "xzgs":
        if rng.random() < 0.25:
            table[name] = table[name].mask(rng.random(N_ROWS) < 0.04)
    odd = rng.permutation(ODD_NAMES)
    names = {key: str(odd[j]) if rng.random() < 0.3 else key for j, key in enumerate(columns)}
    typed = {key: name if name == key else f"`{name}`" for key, name in names.items()}
    in_r = {key: f"v{j + 1}" for j, key in enumerate(columns)}
    ours = r = SHAPES[rng.integers(len(SHAPES))].translate({ord(c): f"<{c}>" for c in "ABD"})
    patterns = NUMBERS + FACTORS
    chances = np.array([1] * len(NUMBERS) + [3] * len(FACTORS))
    chosen = rng.choice(len(patterns), 3, replace=False, p=chances / chances.sum())
    for letter, k in zip("ABD", chosen, strict=True):
        ours = ours.replace(f"<{letter}>", patterns[k][0].format(**typed))
        r = r.replace(f"<{letter}>", patterns[k][1].format(**in_r))
    counts = rng.integers(1, 4 if rng.random() < 0.5 else 2, N_ROWS)
    return Case(table.rename(columns=names), counts, ours, r)


def learn(one: Case) -> tuple[FittedFormula, np.ndarray]:
    return FittedFormula.learn(one.ours, one.table, 1.0 * one.counts, allow_missing=True)


def fingerprint(design: np.ndarray) -> list[float]:
    """Return what no change of basis alters: the rows with gaps, the rank, and a projection."""
    has_gap = np.isnan(design).any(axis=1)
    columns = design[~has_gap] - design[~has_gap].mean(axis=0)
    columns = columns / np.abs(design[~has_gap]).max(axis=0).clip(1e-300)
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    basis = basis[:, sizes > 1e-10]
    fitted = basis @ (basis.T @ np.sin(np.arange(len(basis)) ** 2))
    gaps = float(np.flatnonzero(has_gap).sum() + has_gap.sum())
    return [gaps, basis.shape[1], *np.round([fitted @ fitted, *fitted[:2]], 7).tolist()]


def check_properties(one: Case) -> None:
    """Assert that order, company, the type of a number and the writing of counts do not matter."""

    def same(found: np.ndarray, expected: np.ndarray) -> None:
        size = np.nanmax(np.abs(design), axis=0).clip(1e-300)
        np.testing.assert_allclose(found / size, expected / size, rtol=0, atol=1e-7)

    with collect_warnings():
        formula, design = learn(one)
        stored = pickle.loads(pickle.dumps(formula))
        order = np.random.default_rng(0).permutation(N_ROWS)
        for rows in (order[:1], order[:40]):
            same(stored.design(one.table.iloc[rows], allow_missing=True), design[rows])
        whole = one.table.select_dtypes(int).columns
        same(learn(one._replace(table=one.table.astype(dict.fromkeys(whole, float))))[1], design)
        repeats = np.repeat(order, one.counts[order])
        repeated = one._replace(table=one.table.iloc[repeats], counts=np.ones(len(repeats)))
        same(learn(repeated)[1], design[repeats])


def for_r(one: Case) -> dict:
    columns = [[None if pd.isna(v) else v for v in c.tolist()] for _, c in one.table.items()]
    return {"columns": columns, "counts": one.counts.tolist(), "r": one.r}


def verdict(one: Case, theirs: list[float] | str) -> str:
    try:
        with collect_warnings() as caught:
            ours = fingerprint(learn(one)[1])
    except (ArgumentError, DataError) as error:
        return f"refused ({error.notice.code})"
    if isinstance(theirs, str):
        return "R refuses"
    if np.allclose(ours, theirs, rtol=0, atol=1e-5):
        return "agrees"
    return f"differs, with a warning ({caught[0].notice.code})" if caught else "differs in silence"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", type=Path, help="keep R's first 300 answers, for the tests")
    store = parser.parse_args().store
    cases = [case(seed) for seed in range(2000)]
    answers = [
        matrix if isinstance(matrix, str) else fingerprint(np.array(matrix, float))
        for matrix in run_r("model_matrix.R", [for_r(one) for one in cases])
    ]
    verdicts = list(map(verdict, cases, answers, strict=True))
    for seed, found in enumerate(verdicts):
        check_properties(cases[seed])
        if found != "agrees":
            print(seed, cases[seed].ours, found, answers[seed], sep="; ")
    print(dict(Counter(verdicts)), "and every formula has the properties")
    if store:
        store.write_text(json.dumps(answers[:300]))
