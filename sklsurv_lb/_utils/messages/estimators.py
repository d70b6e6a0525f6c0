"""Messages of the estimators and of the checks of their assumptions."""

from ..notice import Remedy
from .entry import Message, fact

_RAISE_MAX_ITER = Remedy("Raise max_iter.", argument="max_iter")
_RAISE_TOLERANCE = Remedy("Raise max_iter or tol.", argument="max_iter")
_ADD_PENALTY = Remedy("Or set alpha > 0.", argument="alpha")


def _start(text: str, time: str) -> Remedy:
    """Return the remedy of conditioning on survival to the time that a fact holds."""
    return Remedy(text, argument="start", flag="--start", value=fact(time))


def _given(text: str, time: str) -> Remedy:
    """Return the same for one prediction."""
    return Remedy(text, argument="given", value=fact(time))


# A fit that does not converge has a code that begins with not_converged, and these two facts.
_STOPPED = "{method} did not converge in {n_iter} steps."

MESSAGES = {
    "tiny_time_dominates": Message(
        "The very small time {time:g} in {rows} carries {share:.0%} of the curve, because weights "
        "are 1/time.",
        "Check it.",
        _start("Or set {setting} or later.", "start"),
        Remedy("Or use {use}, which conditions on entry.", use=fact("alternatives")),
    ),
    "curve_collapses": Message(
        "The curve collapses to zero at time {time:g}: nobody who had entered by then is known to "
        "have survived it, though later entrants live on.",
        _start("Set {setting} or later for the curve given survival to that time.", "start"),
        Remedy("Or try {setting}.", argument="adjust", value=fact("adjust")),
    ),
    "risk_set_empty": Message(
        "Nobody is under observation between times {time:g} and {end:g}, and the curve assumes no "
        "events there.",
        _start("Set {setting} or later to avoid that assumption.", "start"),
    ),
    "curve_fragile": Message(
        "The curve is fragile: the event at time {time:g} has only {at_risk} at risk, far fewer "
        "than later, so it moves the whole curve.",
        _start("Set {setting} or later for the curve given survival to that time.", "start"),
    ),
    "groups_not_comparable": Message(
        "Few or none of the group {group!r} are under observation before time {time:g}, when "
        "others have events. Its curve is given survival to a later time than theirs, so the "
        "curves cannot be compared.",
        _start("Set {setting} or later to compare them from then.", "start"),
    ),
    "prediction_fragile": Message(
        "The prediction for {rows} is fragile: it crosses time {time:g}, when an event has only "
        "{at_risk} at risk, far fewer than later, and so moves the whole curve.",
        _given("Pass {setting} or later for survival from then on.", "end"),
    ),
    "prediction_in_late_stratum": Message(
        "Few or none in the stratum of {rows} are under observation before time {end:g}, when "
        "other strata have events. So the prediction is given survival to about then.",
        _given("Pass {setting} or later to say so.", "end"),
    ),
    "adjustment_gathers_events": Message(
        "The adjustment allows no event before time {time:g}, and {share:.0%} fail at that moment. "
        "So the curve is too high, most of all until then, and its confidence intervals do not "
        "allow for that.",
        _start("Set {setting} or later.", "time"),
        Remedy("Or use {use}.", use=("SplineSurvival",)),
    ),
    "nobody_enters_early": Message(
        "Nobody enters before time {time:g}, so the hazard until then is not identified, and the "
        "curves are given survival to that time. The coefficients are not affected.",
        _start("Set {setting} or later to ask for such curves.", "time"),
    ),
    "prediction_crosses_empty_risk_set": Message(
        "The prediction for {rows} crosses time {time:g}, when the risk set empties, so it rests "
        "on very few rows or on none.",
        _given("Pass {setting} or later for survival from then on.", "end"),
    ),
    "prediction_crosses_empty_stratum": Message(
        "The prediction for {rows} crosses time {time:g}, when the risk set of its stratum "
        "empties, so it rests on very few rows or on none.",
        _given("Pass {setting} or later for survival from then on.", "end"),
    ),
    "time_after_follow_up": Message(
        "The time {time:g} is past the end of follow-up, {last:g}. The curve is taken to stay "
        "level from then on, so it is too high.",
        "Choose a smaller time.",
    ),
    "covariates_needed": Message(
        "This {method} was fitted with covariates, so needs X.", python_only=True
    ),
    "covariates_needed_to_fit": Message(
        "{method} needs {arg.X}.", Remedy("For one sample use {use}.", use=fact("alternatives"))
    ),
    "no_single_curve": Message(
        "This {method} was fitted with covariates, so each row has its own curve.",
        Remedy("Use {use}.", use=fact("alternatives")),
    ),
    "given_invalid": Message("given must be a finite time from onset, or one for each row."),
    "covariate_absent": Message("{arg.X} has no column {column!r}, only {columns:list:20}."),
    "saved_without_rows": Message(
        "This {method} was saved by an earlier release, without the rows that this needs.",
        "Fit it again.",
    ),
    "no_events": Message("There are no events, so {method} cannot be fitted."),
    "covariate_constant": Message(
        "{arg.X} is constant in {columns:named:column} within the rows used, so no effect can be "
        "estimated.",
        "Remove what is constant.",
        _ADD_PENALTY,
    ),
    "covariate_constant_in_risk_sets": Message(
        "{arg.X} is constant in {columns:named:column} within the risk sets, so no effect can be "
        "estimated.",
        "Remove what is constant.",
        _ADD_PENALTY,
    ),
    "covariates_collinear": Message(
        "{arg.X} is collinear in {columns:named:column}.",
        "Remove one.",
        Remedy('With OneHotEncoder, use drop="first".', use=("OneHotEncoder",)),
        _ADD_PENALTY,
    ),
    "not_converged": Message(
        _STOPPED, _RAISE_MAX_ITER, Remedy("Or raise alpha.", argument="alpha")
    ),
    "not_converged_gap": Message(_STOPPED + " Its optimality gap is {gap:.1e}.", _RAISE_TOLERANCE),
    "not_converged_profile": Message(
        _STOPPED + " Its optimality gap is {gap:.1e}.",
        _RAISE_MAX_ITER,
        Remedy("Or raise tol.", argument=fact("tolerance")),
        _ADD_PENALTY,
    ),
    "not_converged_separation": Message(
        _STOPPED + " The likelihood keeps rising with the effect of {columns:named:column}, as "
        "under separation, so the estimate may be infinite.",
        "A level with no events has no ratio: say that it had none, or merge it with another.",
        _ADD_PENALTY,
    ),
    "not_converged_two_causes": Message(
        "{cause} There may be a second cause. The likelihood keeps rising with the effect of "
        "{columns:named:column}, as under separation, so the estimate may be infinite.",
        "Remove it.",
        _ADD_PENALTY,
    ),
    "not_converged_smooth_entry": Message(
        _STOPPED + " The distribution of entry may have no smooth estimate.",
        Remedy("Use {use}.", use=("ProductLimit",)),
    ),
    "not_converged_family": Message(
        _STOPPED + " The {family} likelihood may have no maximum.",
        Remedy("Try another family.", argument="distribution"),
    ),
    "not_converged_gompertz": Message(
        _STOPPED + " Gompertz's likelihood has no maximum if the hazard is level or, under "
        "length bias, falls.",
        Remedy("Try the Weibull.", argument="distribution", value="weibull"),
    ),
    "not_converged_spline": Message(
        _STOPPED + " The spline's likelihood may have no maximum.",
        Remedy("Lower df, or try another link.", argument="df"),
    ),
    "not_converged_after_cutoff": Message(
        _STOPPED + " The fit has nearly everybody fail after the last cutoff, {time:g}: the share "
        "that fails by then is not identified.",
        Remedy(
            "Use a simpler model, or {use} for the curve among those who do.",
            use=("EfronPetrosian",),
        ),
        Remedy("To compare groups, analyze gives ratios that do not depend on that share."),
    ),
    "not_converged_before_entry": Message(
        _STOPPED + " The fit has many or all fail before time {time:g}, when few or none had "
        "entered: the hazard before entry is not identified.",
        Remedy("Use a simpler model, or {use}.", use=("DelayedEntryCox", "IntervalCox")),
    ),
    "not_converged_no_survivor": Message(
        _STOPPED + " Every event could lie between {first:g} and {last:g}, which nobody is known "
        "to survive, so the likelihood has no maximum."
    ),
    "not_converged_boosting": Message(
        _STOPPED,
        Remedy("Raise max_iter or learning_rate.", argument="max_iter"),
        Remedy("If rows are repeated or related, give cluster.", argument="cluster"),
        Remedy(
            "If whole weights are not counts, set {setting}.",
            argument="weight_kind",
            value="survey",
        ),
    ),
    "lasso_has_no_inference": Message(
        "The lasso chose its columns from these data, so the fit has no valid standard errors, "
        "tests or diagnostics.",
        Remedy(
            "Fit the chosen columns with {setting}, on other rows if p-values matter.",
            argument="l1_ratio",
            value=0,
        ),
    ),
    "no_coefficients": Message("This model has no coefficients to test or to draw."),
    "pareto_has_no_wald_interval": Message(
        "Pareto coefficients are boundary estimates, with no Wald interval."
    ),
    "extrapolated_before_entry": Message(
        "Nobody entered before time {time:g}, so the hazard until then is not identified, and the "
        "fit's survival to it, {survival:.2g}, is a guess.",
        _given("Predict with {setting} or later.", "time"),
    ),
}
