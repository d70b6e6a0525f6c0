"""Write the page that says which class takes which kind of target, from their declarations.

python docs/methods_table.py
"""

from inspect import signature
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
DESIGN = ("Clusters", "Sampling strata", "Survey weights")
OPENING = """\
# Which method takes which data

<!-- Written by docs/methods_table.py from each class's `accepts`. -->

A method refuses a kind of target that it cannot allow for, and names those that can.
[Choosing a method](choosing.md) says which to prefer.

"Sampling" is what the method assumes of entry. *Any* conditions on entry. *Length-biased* rests on
its distribution, which is uniform unless you give `entry_cdf`. *From onset* allows no delayed
entry. [Clusters, sampling strata and survey weights](uncertainty.md) are stated in `fit`, and
start-stop rows by `subject=` in the target.
"""
CLOSING = """\
Without entry times, `KSGoodnessOfFit` needs `censoring` for right-censored rows. Without censoring,
`DiRienzoTest` needs `statistic="logrank"`. `DifferenceTest` takes whatever its estimator does.
"""


def allows_design(declaration: Declaration) -> list[bool]:
    """Say whether a class allows for each column of `DESIGN`."""
    method = declaration.method
    takes_labels = declaration.accepts.clusters or not hasattr(method, "test")
    # A wrapper takes the weights of the estimator that it is given.
    takes_survey_weights = bool({"weight_kind", "estimator"} & set(signature(method).parameters))
    return [takes_labels, takes_labels, takes_survey_weights or hasattr(method, "mean_count")]


def table(declared: list[Declaration]) -> str:
    lines = [["Class", "Sampling", *DESIGN, *KINDS], ["---"] * (len(DESIGN) + len(KINDS) + 2)]
    for declaration in declared:
        accepts = declaration.accepts
        allowed = [*allows_design(declaration), *map(accepts.allows, KINDS.values())]
        cells = ["yes" if is_allowed else "–" for is_allowed in allowed]
        lines.append([f"`{declaration.name}`", accepts.sampling, *cells])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def page() -> str:
    tests = [declared for declared in declarations() if hasattr(declared.method, "test")]
    estimators = [declared for declared in declarations() if declared not in tests]
    parts = [OPENING, "## Estimators\n", table(estimators), "## Hypothesis tests\n", table(tests)]
    return "\n".join([*parts, CLOSING])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
