"""The words and figures of a report whose curves come from a parametric family."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.findings import FamilyFit, Findings
from ..plotting import line_style, plain_text
from ..tables.sheet import tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEAST_SHARE_SEEN = 0.1  # below this, the cases to come rest on the family's shortest delays alone
_NAMES = {
    "lognormal": "log-normal",
    "loglogistic": "log-logistic",
    "weibull": "Weibull",
    "generalized_gamma": "generalized gamma",
}


def fit_of(findings: Findings) -> FamilyFit:
    """Return the findings' family fit, which must exist."""
    assert findings.family_fit is not None
    return findings.family_fit


def family_name(findings: Findings) -> str:
    """Return the family's name for a sentence."""
    distribution = fit_of(findings).distribution
    return _NAMES.get(distribution, distribution)


def is_survey(findings: Findings) -> bool:
    """Say whether the rows are current durations."""
    return findings.reason.code == "current_durations"


def plain_description(findings: Findings) -> str:
    """Say in everyday words what was known, and what is done about it."""
    assumed = findings.curve_methods.assumptions
    sentences = []
    if is_survey(findings):
        sentences.append(
            "People were asked how long a spell had lasted so far. Long spells had more chance of "
            "being under way, and none had ended. The analysis corrects for both, and describes "
            "the whole length of all the spells that begin."
        )
    if "onset_in_window" in assumed:
        sentences.append(
            "Onset is known only to lie within a range. The analysis averages over that range, "
            "and guesses no dates."
        )
    if "even_recording" in assumed:
        sentences.append(
            "A case is in the study only because its event came in time to be recorded, so some "
            "delays had more chance of being seen than others. The analysis corrects for that."
        )
    elif findings.delayed_entry or ("steady_onsets" in assumed and not is_survey(findings)):
        sentences.append("It allows for people having joined the study late.")
    sentences.append(f"The curves are those of a fitted {family_name(findings)} distribution.")
    return " ".join(sentences)


def methods(findings: Findings) -> str:
    """Return the sentences of the methods that say how the curves were estimated."""
    options = findings.options
    assumed = findings.curve_methods.assumptions
    sentences = []
    if is_survey(findings):
        sentences.append(
            "The times were current durations, and were treated as a length-biased sample with no "
            "follow-up (Keiding et al. 2002)."
        )
        if step := fit_of(findings).resolution:
            sentences.append(f"Answers were taken as rounded down to steps of {step:g}.")
    elif "steady_onsets" in assumed:
        sentences.append("The sample was treated as length-biased.")
    elif "even_recording" in assumed:
        sides = "double" if findings.delayed_entry else "right"
        sentences.append(f"The likelihood allowed for {sides} truncation.")
    elif findings.delayed_entry:
        sentences.append("The likelihood allowed for delayed entry.")
    if "onset_in_window" in assumed:
        density = "uniformly distributed"
        if options.growth_rate:
            density = f"growing at an exponential rate of {options.growth_rate:g}"
        sentences.append(
            f"Each onset was known to lie within a window, in which it was taken as {density}, "
            "and the likelihood was averaged over it (Reich et al. 2009; Park et al. 2024)."
        )
    chosen = ""
    if options.distribution is None:
        chosen = (
            ", having the lowest AIC of the log-normal, gamma, Weibull and log-logistic on all rows"
        )
    sentences.append(
        f"The {family_name(findings)} distribution was fitted by maximum likelihood{chosen}. "
        "Confidence intervals came from the delta method, and take the family as given."
    )
    return " ".join(sentences)


def content(findings: Findings) -> dict[str, Any] | None:
    """Return the family, and by group its parameters, summaries, check and cases to come."""
    fit = findings.family_fit
    if fit is None:
        return None
    groups = {}
    for group in findings.groups:
        mean, tail = (
            dict(zip(("estimate", "lower", "upper"), figures, strict=True))
            for figures in fit.summaries[group.label].values()
        )
        groups[group.label] = {
            "parameters": group.model.params_,
            "mean": mean,
            "percentile_95": tail,
            "check": fit.checks.get(group.label),
            "to_come": fit.to_come.get(group.label),
        }
    return {"distribution": fit.distribution, "groups": groups}


def draw_check(findings: Findings, label: str, ax: "Axes") -> None:
    """Draw a group's observed share in each bin, and the share expected to be seen."""
    rows = fit_of(findings).checks[label]
    start, observed, expected = np.array(
        [[r["from"], r["observed"], r["expected"]] for r in rows]
    ).T
    width = start[-1] - start[-2] if len(start) > 1 else 1.0
    middle = start + width / 2
    ax.bar(middle, observed, 0.9 * width, color="0.8", label="Observed")
    ax.plot(middle, expected, ".-", color=line_style(0)["color"], label="Expected to be seen")
    unit = (findings.unit or "time").capitalize()
    time_label = f"{unit} from the earliest onset"
    if is_survey(findings):
        time_label = f"{unit} so far"
    elif "onset_in_window" not in findings.curve_methods.assumptions:
        time_label = f"{unit} from onset"
    ax.set(xlabel=plain_text(tidy(time_label)), ylabel="Share of rows")
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    ax.legend(frameon=False)
