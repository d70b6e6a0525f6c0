"""Write the page that says which class takes which kind of target, from their declarations.

python docs/methods_table.py
"""

from inspect import signature
from itertools import compress
from pathlib import Path

from sklsurv_lb.target import Kind
from sklsurv_lb.target.accepts import Declaration, declarations

PAGE = Path(__file__).with_name("methods.md")
KINDS = {
    "No censoring, no entry": Kind("none", "none"),
    "Right censoring, no entry": Kind("right", "none"),
    "Left truncation": Kind("right", "left"),
    "Interval censoring": Kind("interval", "none"),
    "Intervals and left truncation": Kind("interval", "left"),
    "Right truncation": Kind("none", "right"),
    "Double truncation": Kind("none", "double"),
    "Competing risks": Kind("right", "none", competing=True),
    "Competing risks and left truncation": Kind("right", "left", competing=True),
    "Start-stop rows": Kind("right", "left", start_stop=True),
    "Intervals and right truncation": Kind("interval", "right"),
    "Incident and prevalent cases": Kind("right", "left", incident=True),
    "Unknown onsets": Kind("right", "left", unknown_onset=True),
    "Uncertain onset and left truncation": Kind("right", "left", uncertain_onset=True),
    "Uncertain onset and right truncation": Kind("interval", "right", uncertain_onset=True),
}
USUAL = (
    "No censoring, no entry",
    "Right censoring, no entry",
    "Left truncation",
    "Incident and prevalent cases",
)
DESIGN = ("clusters", "sampling strata", "survey weights")
OPENING = """\
# Which method takes which data

<!-- Written by docs/methods_table.py from each class's `accepts`. -->

A method refuses a kind of target that it cannot allow for, and names those that can.
[Choosing a method](choosing.md) says which to prefer.

"Sampling" is what the method assumes of entry. *Any* conditions on entry. *Length-biased* rests on
its distribution, which is uniform unless you give `entry_cdf`. *From onset* allows no delayed
entry. "Allows for" says which of [clusters, sampling strata and survey weights](uncertainty.md)
it takes.

*The usual* targets are exact or right-censored times, with or without left truncation, and a mix
of incident and prevalent cases.
"""
CLOSING = """\
Without entry times, `KSGoodnessOfFit` needs `censoring` for right-censored rows. Without censoring,
`DiRienzoTest` needs `statistic="logrank"`. `DifferenceTest` takes whatever its estimator does.
The [multi-state models](states.md) have targets of their own.
"""


def allows_design(declaration: Declaration) -> list[bool]:
    """Say whether a class allows for each item of `DESIGN`."""
    method = declaration.method
    takes_labels = declaration.accepts.clusters or not hasattr(method, "test")
    # A wrapper takes the weights of the estimator that it is given.
    takes_survey_weights = bool({"weight_kind", "estimator"} & set(signature(method).parameters))
    return [takes_labels, takes_labels, takes_survey_weights or hasattr(method, "mean_count")]


def kinds_taken(declaration: Declaration) -> str:
    """Name the kinds of target that a class takes, with one phrase for the usual ones."""
    names = [name for name, kind in KINDS.items() if declaration.accepts.allows(kind)]
    if set(USUAL) <= set(names):
        names = ["the usual", *(name for name in names if name not in USUAL)]
    return "; ".join(name.lower() for name in names)


def table(declared: list[Declaration]) -> str:
    """Give one row to the classes that take the same data."""
    rows: dict[tuple[str, ...], list[str]] = {}
    for declaration in declared:
        allowed = list(compress(DESIGN, allows_design(declaration)))
        design = "all" if len(allowed) == len(DESIGN) else ", ".join(allowed) or "none"
        cells = (declaration.accepts.sampling, design, kinds_taken(declaration))
        rows.setdefault(cells, []).append(f"`{declaration.name}`")
    lines = ["| Classes | Sampling | Allows for | Targets |", "|---|---|---|---|"]
    lines += [f"| {' | '.join([', '.join(names), *cells])} |" for cells, names in rows.items()]
    return "\n".join(lines) + "\n"


def page() -> str:
    tests = [declared for declared in declarations() if hasattr(declared.method, "test")]
    estimators = [declared for declared in declarations() if declared not in tests]
    parts = [OPENING, "## Estimators\n", table(estimators), "## Hypothesis tests\n", table(tests)]
    return "\n".join([*parts, CLOSING])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
