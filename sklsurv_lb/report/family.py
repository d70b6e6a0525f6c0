"""The words and figures of a report whose curves come from a parametric family."""

from ..analysis.findings import FamilyFit, Findings
from ..families.names import LISTINGS

LEAST_SHARE_SEEN = 0.1  # below this, the cases to come rest on the family's shortest delays alone


def fit_of(findings: Findings) -> FamilyFit:
    """Return the findings' family fit, which must exist."""
    assert findings.family_fit is not None
    return findings.family_fit


def family_name(findings: Findings) -> str:
    """Return the family's name for a sentence."""
    return LISTINGS[fit_of(findings).distribution].in_words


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
