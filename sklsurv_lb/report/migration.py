"""Bringing the findings of a report that an earlier release pickled up to date."""

from dataclasses import replace
from typing import Any

from ..analysis.designs import design_named
from ..analysis.estimates import read_curve
from ..analysis.findings import Findings, Regression
from ..analysis.topics.population import Beyond
from ..analysis.topics.regression import Regressions
from ..analysis.topics.subjects import Subjects
from ..exceptions import DataWarning, Lines, Notice, collect_warnings

# The fields that kept their name and meaning. Release 0.1.0 lacks some of them.
_UNCHANGED = (
    "source",
    "version",
    "design",
    "resampling",
    "risk_times",
    "at",
    "tau",
    "groups",
    "late_group",
    "tests",
    "families",
    "pooled",
    "stationarity",
    "sensitivity",
)
_LIKELIHOODS = {
    "DelayedEntryCox": "partial",
    "IntervalCox": "interval",
    "SplineSurvival": "reversed_spline",
}


def migrate(old: dict[str, Any]) -> Findings:
    """Build findings from those of 0.1.0 or 0.2.0, whose sentences are kept as they were."""
    options = old["options"]
    noun = old["noun"]
    delayed_entry = old.get("late", options.has_entry)
    return Findings(
        options,
        line_noun=noun,
        dropped=[_as_notice(text, lines, noun) for text, lines in old["dropped"]],
        notes=[_as_notice(text, [], noun) for text in old["notes"]],
        warnings=[_as_notice(text, lines, noun) for text, lines in old["messages"]],
        curve_methods=design_named(old["design"]).curve_methods(delayed_entry),
        delayed_entry=delayed_entry,
        origin=old.get("origin", options.start or 0.0),
        differences=list(old.get("differences", ())),
        causes=list(old.get("causes", ())),
        incidence_tested_at=old.get("tested_at"),
        results=results_of(
            {
                "characteristics": list(old.get("people", ())),
                "model": old.get("model"),
                "regressions": [_with_likelihood(fit) for fit in old.get("regressions", ())],
            }
        ),
        given_text={
            "title": old["title"],
            "preface": old.get("preface", ""),
            "command": old["command"],
            "reason": old["reason"],
            "budget_cuts": old["effort"],
        },
        **{name: old[name] for name in _UNCHANGED if name in old},
    )


def results_of(old: dict[str, Any]) -> dict[str, Any]:
    """Gather each topic's result from the fields that findings had in release 0.3.0."""
    fits = old["regressions"]
    return {
        "subjects": Subjects(old["characteristics"]),
        "regression": Regressions(old["model"], fits, old.get("fine_gray")) if fits else None,
        "rates": old.get("expected_events"),
        "counts": old.get("mean_counts"),
        "population": Beyond(*(old.get(name) for name in Beyond._fields)),
    }


def add_bands(findings: Findings) -> None:
    """Find the confidence bands, which release 0.1.0 did not keep."""
    for place, group in enumerate(findings.groups):
        if group.band is None:
            with collect_warnings():  # the same resamples gave the median's, and their warnings
                band = read_curve(group.model, findings).band
            findings.groups[place] = group._replace(band=band)


def _as_notice(text: str, lines: list[int], noun: str) -> Notice:
    """Return a notice with the code "custom". In the text, ``{rows}`` stands for the lines."""
    if not lines:
        return Notice("custom", "{text}", {"text": text})
    return replace(DataWarning(text).notice, lines=Lines(tuple(lines), noun))


def _with_likelihood(regression: Regression) -> Regression:
    """Put a code where 0.2.0 had a description. That of `LengthBiasedCox` is its method."""
    model = regression.model
    return regression._replace(likelihood=_LIKELIHOODS.get(type(model).__name__) or model.method)
