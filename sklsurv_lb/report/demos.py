"""The analyses of the data sets that ship with the library."""

from typing import Any

from ..datasets import load_channing, load_senators
from ..estimators.nonparametric.product_limit import ProductLimit
from ..target import make_target
from .api import analyze
from .result import Report

_COLUMNS: dict[str, Any] = {"time": "exit", "entry": "entry", "unit": "years"}


def run_demo(name: str, **options: Any) -> Report:
    """Analyse ``"channing"`` or ``"senators"``."""
    command = f"sklsurv-lb demo {name} --seed {options.get('seed', 0)}"
    if name == "channing":
        report = analyze(
            load_channing(from_age=65), event="died", group="sex", **_COLUMNS, **options
        )
        report.describe_as("Channing House (Hyde 1980): years of life from age 65, by sex", command)
        return report
    report = analyze(load_senators(), event="event", **_COLUMNS, **options)
    everybody = load_senators(population=True)
    truth = ProductLimit().fit(make_target(everybody["exit"], everybody["event"])).median_
    sample = report.summary().loc["all"]
    preface = (
        "Take the senators who were sitting on five New Year's Days, and follow them for 20 years. "
        f"Kaplan-Meier says that the median term is {sample['naive_median']:.1f} years. Allowing "
        f"for length bias gives {sample['median']:.1f} ({sample['lower']:.1f} to "
        f"{sample['upper']:.1f}). The truth, over all {len(everybody)} appointments, is "
        f"{truth:.2f}."
    )
    report.describe_as("The Senate of Canada: how long does a senator serve?", command, preface)
    return report
