"""Wang (2022): Tables 5 to 8, and the Shen columns of Table 10."""

from functools import partial

from cells import Cell, Job, published, rate_cell, scaled

from sklsurv_lb import PRHRankTest, ShenWeightedLogRankTest, power, simulate

# From the thesis's Tables 1 and 2, by the share truncated: rate, shape and latest entry, then the
# longest gap between visits by the commonest kind of censoring.
SETTINGS = {
    "reversed_hazards": {
        25: (1, 2, 1, {"left": 1.1, "interval": 0.5, "right": 0.25}),
        55: (2, 1, 1, {"left": 1, "interval": 0.35, "right": 0.15}),
        75: (2, 1, 2, {"left": 0.8, "interval": 0.35, "right": 0.2}),
    },
    "hazards": {
        25: (1, 1, 0.5, {"left": 1.5, "interval": 0.7, "right": 0.35}),
        55: (2, 1, 1, {"left": 1, "interval": 0.35, "right": 0.2}),
        75: (2, 1, 2, {"left": 0.8, "interval": 0.35, "right": 0.2}),
    },
}


def design(row: dict) -> partial:
    """Return the study behind one cell."""
    model = "hazards" if row["table"] in (7, 8) else "reversed_hazards"
    rate, shape, max_entry, gaps = SETTINGS[model][row["truncated"]]
    law = {"beta": [0, row["beta"]], "model": model, "rate": rate, "shape": shape}
    n, visits = 100 if row["table"] in (5, 7) else 200, gaps[row["censoring"]]
    return partial(simulate.visit_study, n, max_entry=max_entry, max_gap=visits, **law)


def closed_at_1000(study: partial, random_state: object) -> simulate.Cohort:
    """Code an open right end as 1000, as the thesis does.

    No curve changes, but Shen's test then counts censored rows as at risk for ever: see explain.py.
    """
    cohort = study(random_state=random_state)
    cohort.y["right"] = cohort.y["right"].clip(max=1000)
    return cohort


def label_of(row: dict) -> str:
    """Name a cell within its table."""
    weights = ", Shen({r:g}, {s:g})" if row["table"] == 10 else ""
    return ("{truncated}% truncated, {censoring}, beta {beta:g}" + weights).format(**row)


def _cell(row: dict, scale: float, seed: int) -> list[Cell]:
    test, full, alpha, study = PRHRankTest(), 1000, 0.05, design(row)
    if row["table"] == 10:  # the thesis rejects when one tail of |z| is below 0.05
        test, full, alpha = ShenWeightedLogRankTest(row["r"], row["s"], n_resamples=50), 200, 0.1
        study = partial(closed_at_1000, study)
    found = power.rejection_rate(test, study, n_replicates=scaled(full, scale), random_state=seed)
    return [
        rate_cell(f"Wang {row['table']}", label_of(row), row["rate"], 1000, found.p_values <= alpha)
    ]


def jobs() -> list[Job]:
    """Return a job for each cell."""
    rows = published("wang").to_dict("records")
    return [Job(f"wang {row['table']} {label_of(row)}", partial(_cell, row)) for row in rows]
