"""Bias, coverage and convergence of the illness-death model, beside two simpler analyses.

python docs/replication/illness_death.py [--only bias|convergence] [--quick]

Each sample has 1,000 people, who enter at 65 to 80 and are seen every two years for 16. Both
simpler analyses put an onset midway between two visits. "midpoint" takes those never found ill to
be well until they die. "last visit" censors their illness at their last visit instead.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import integrate, stats

import sklsurv_lb as slb
from sklsurv_lb.exceptions import collect_warnings

BASELINES = {"illness": (11, 92), "death_well": (9, 90), "death_ill": (6, 71)}
COEF = {"illness": [0.5, -0.3], "death_well": [0.3, 0.2], "death_ill": [0.6, 0.0]}
PERSON = np.array([[1.0, 0.0]])
AGES = np.linspace(70, 130, 6001)
AT_90 = 2000


def study(n: int, rng: np.random.Generator) -> slb.simulate.Cohort:
    """Draw a cohort with one binary and one normal covariate."""
    X = np.column_stack([rng.integers(2, size=20_000), rng.normal(size=20_000)])
    laws = {k: stats.weibull_min(shape, scale=scale) for k, (shape, scale) in BASELINES.items()}
    return slb.simulate.illness_death_study(n, laws, X=X, coef=COEF, random_state=rng)


def risks(illness: np.ndarray, death: np.ndarray) -> np.ndarray:
    """Return the risk of illness by each age, from two cumulative hazards at those ages."""
    well = np.exp(illness[0] - illness + death[0] - death)
    return integrate.cumulative_trapezoid(well, illness, initial=0)


def truths() -> dict[str, float]:
    """Return the coefficients and, on a fine grid, the figures for one who is well at 70."""
    illness, death, death_ill = (
        (AGES / scale) ** shape * np.exp(COEF[k][0]) for k, (shape, scale) in BASELINES.items()
    )
    risk = risks(illness, death)
    ill = np.exp(-death_ill) * integrate.cumulative_trapezoid(np.exp(death_ill), risk, initial=0)
    figures = {f"{k} x{j}": value for k in COEF for j, value in enumerate(COEF[k])}
    figures |= {"risk by 90": risk[AT_90], "lifetime risk": risk[-1]}
    return figures | {"years ill by 90": np.trapezoid(ill[: AT_90 + 1], AGES[: AT_90 + 1])}


def figures_of(model: slb.IllnessDeath) -> np.ndarray:
    """Return the estimate and the two limits of each figure."""
    risk = model.predict_risk_of_illness_interval(PERSON, [90, np.inf], given=70)
    years = model.time_in_state_interval(PERSON, 90, given=70).query("state == 'ill'")
    tables = [model.summary().rename(columns={"coef": "estimate"}), risk, years]
    return np.vstack([table[["estimate", "lower", "upper"]] for table in tables])


def analyses(X: np.ndarray, y: np.ndarray) -> dict[str, np.ndarray]:
    """Analyse one sample in the three ways."""
    is_ill = np.isfinite(y["first_ill"])
    middle = (y["last_well"] + y["first_ill"]) / 2
    left_well = np.where(is_ill, middle, y["time"])
    exact = slb.make_illness_death_target(left_well, middle, y["time"], y["died"], y["entry"])
    censored = slb.make_target(np.where(is_ill, middle, y["last_well"]), is_ill, y["entry"])
    seen = censored["time"] > y["entry"]
    illness = slb.SplineSurvival(df=1).fit(X[seen], censored[seen])
    deaths = slb.make_target(left_well, y["died"] & ~is_ill, y["entry"])
    death = slb.SplineSurvival(df=1).fit(X, deaths)
    curves = (model.predict_survival_function(PERSON, AGES)[0] for model in (illness, death))
    last_visit = np.full((9, 3), np.nan)
    last_visit[:2] = illness.summary()[["coef", "lower", "upper"]]
    last_visit[6:8, 0] = risks(*(-np.log(curve.clip(1e-300)) for curve in curves))[[AT_90, -1]]
    return {
        "IllnessDeath": figures_of(slb.IllnessDeath().fit(X, y)),
        "midpoint": figures_of(slb.IllnessDeath().fit(X, exact)),
        "last visit": last_visit,
    }


def bias_and_coverage(n_samples: int) -> None:
    """Print each figure's mean, its bias in Monte Carlo errors, and its interval's coverage."""
    rng = np.random.default_rng(0)
    truth = pd.Series(truths())
    with collect_warnings() as caught:
        results = [analyses(c.X, c.y) for c in (study(1000, rng) for _ in range(n_samples))]
    for name in results[0]:
        estimate, lower, upper = np.transpose([result[name] for result in results], (2, 0, 1))
        table = pd.DataFrame({"truth": truth, "mean": estimate.mean(axis=0)})
        table["MC error"] = estimate.std(axis=0, ddof=1) / np.sqrt(n_samples)
        table["bias in errors"] = (table["mean"] - truth) / table["MC error"]
        covers = (lower <= truth.to_numpy()) & (truth.to_numpy() <= upper)
        table["covers %"] = 100 * np.where(np.isnan(lower), np.nan, covers).mean(axis=0)
        print(f"\n{name}\n{table.dropna(subset='mean').round(4).to_string()}", flush=True)
    print("Warnings:", pd.Series([w.notice.code for w in caught]).value_counts().to_dict())


def convergence(n_fits: int, most_rows: int) -> None:
    """Fit samples of many sizes in random units of time, every fifth with splines."""
    rng = np.random.default_rng(1)
    lines = []
    for i in range(n_fits):
        n = round(np.exp(rng.uniform(np.log(100), np.log(most_rows))))
        cohort = study(n, rng)
        y, unit = cohort.y.copy(), 10 ** rng.uniform(-6, 9)
        for name in ("entry", "last_well", "first_ill", "time"):
            y[name] *= unit
        baseline = "weibull" if i % 5 else "spline"
        with collect_warnings() as caught:
            model = slb.IllnessDeath(baseline).fit(cohort.X, y)
        said = any(w.notice.code == "not_converged_transition" for w in caught)
        change = np.nan
        if model.converged_ and n <= 1000:
            with collect_warnings():
                in_years = slb.IllnessDeath(baseline).fit(cohort.X, cohort.y)
            change = np.abs(model.coef_ - in_years.coef_).max()
        lines.append((baseline, n, model.converged_, said, change))
    table = pd.DataFrame(lines, columns=["baseline", "n", "converged", "said", "change"])
    for baseline, part in table.groupby("baseline"):
        failed = part[~part["converged"]]
        print(
            f"\n{baseline}: {part['converged'].sum()} of {len(part)} fits converged, and "
            f"{failed['said'].sum()} said that they did not, with {sorted(failed['n'])} rows. "
            f"Up to 1,000 rows, the unit moved a coefficient by at most "
            f"{part['change'].max():.0e}."
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--only", choices=["bias", "convergence"])
    arguments = parser.parse_args()
    if arguments.only != "convergence":
        bias_and_coverage(3 if arguments.quick else 1000)
    if arguments.only != "bias":
        convergence(*((3, 300) if arguments.quick else (500, 10_000)))
