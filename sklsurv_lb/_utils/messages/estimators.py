"""Messages of the estimators and of the checks of their assumptions."""

from ..notice import Remedy
from .entry import Message, fact

_RAISE_MAX_ITER = Remedy("Raise max_iter.", argument="max_iter")
_RAISE_TOLERANCE = Remedy("Raise max_iter or tol.", argument="max_iter")
_ADD_PENALTY = Remedy("Or set alpha > 0.", argument="alpha")
_SURVEY_WEIGHTS = Remedy(
    "For confidence intervals and standard errors from sampling weights, set {setting}.",
    argument="weight_kind",
    flag="--weight-kind",
    value="survey",
)


def _start(text: str, time: str) -> Remedy:
    """Return the remedy of conditioning on survival to the time that a fact holds."""
    return Remedy(text, argument="start", flag="--start", value=fact(time))


def _given(text: str, time: str) -> Remedy:
    """Return the same for one prediction."""
    return Remedy(text, argument="given", value=fact(time))


_LENGTH_BIAS = {
    "length_bias_contradicted": Message(
        "{method} assumes a length-biased sample, but the entry times contradict that (smooth "
        "test, {p_value:p}). Its result may be far off.",
        Remedy("Use {use}, for any distribution of entry.", use=fact("alternatives")),
        Remedy("{setting} turns this check off.", argument="check_assumptions", value=False),
    ),
    "entry_cdf_contradicted": Message(
        "{method} assumes that entry follows entry_cdf, but the entry times contradict that "
        "(smooth test, {p_value:p}). Its result may be far off.",
        Remedy("Use {use}, for any distribution of entry.", use=fact("alternatives")),
        Remedy("{setting} turns this check off.", argument="check_assumptions", value=False),
        python_only=True,
    ),
    "nobody_entered_late": Message(
        "{method} assumes selection on survival, but every entry is 0, so nobody was selected for "
        "having survived. Its result may be far off.",
        Remedy("Use {use}, for any distribution of entry.", use=fact("alternatives")),
        Remedy("{setting} turns this check off.", argument="check_assumptions", value=False),
    ),
    "follow_up_capped_from_onset": Message(
        "{method} assumes a prevalent cohort, but many rows are censored at the last time, "
        "{time:g}, so follow-up seems to end at a time from onset, not from enrolment. Its result "
        "may be far off.",
        Remedy("Use {use}, for any distribution of entry.", use=fact("alternatives")),
        Remedy("{setting} turns this check off.", argument="check_assumptions", value=False),
    ),
    "tiny_time_dominates": Message(
        "The very small time {time:g} in {rows} carries {share:.0%} of the curve, because weights "
        "are 1/time.",
        "Check it.",
        _start("Or set {setting} or later.", "start"),
        Remedy("Or use {use}, which conditions on entry.", use=fact("alternatives")),
    ),
}

_SUPPORT = {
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
    "strata_not_comparable": Message(
        "Some strata are first seen when others have already had events, so their curves cannot "
        "be ranked from onset. The risk scores are for the time from {start:g} on.",
        "Compare risks within a stratum.",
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
    "start_too_late": Message(
        "{arg.start} is {start:g}, which is not before the last time in the data, {last:g}."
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
    "given_after_follow_up": Message(
        "given is not before the end of follow-up, {last:g}, in {rows}. The curve is level from "
        "then on for want of data, not because all survive.",
        python_only=True,
    ),
    "tau_after_follow_up": Message(
        "{arg.tau} is {time:g}, which is past the end of follow-up, {last:g}. The curve is taken "
        "to stay level from then on, so the mean is too high.",
        "Choose a smaller {arg.tau}.",
    ),
    "time_after_follow_up": Message(
        "The time {time:g} is past the end of follow-up, {last:g}. The curve is taken to stay "
        "level from then on, so it is too high.",
        "Choose a smaller time.",
    ),
    "given_cannot_be_outlived": Message(
        "The model gives no chance of outliving the given time in {rows}, so it says nothing of "
        "what follows.",
        Remedy("Give an earlier time, or fit with start.", argument="given"),
    ),
}

_PREDICTION = {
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
    "given_not_one_time": Message(
        "given must be one time.",
        Remedy("For several, use {use}.", use=("predict_cumulative_incidence",)),
    ),
    "tau_empty": Message("{arg.tau} is empty.", "Give one time or several."),
    "covariate_absent": Message("{arg.X} has no column {column!r}, only {columns:list:20}."),
    "too_many_values_to_standardise": Message(
        "{column!r} has {n_values:,} values.", Remedy("Choose with {setting}.", argument="values")
    ),
    "derived_column_unchanged": Message(
        "An exact formula, such as a product, ties {columns:named:column} to {column!r}. Only "
        "{column!r} is set, and the rest stay as they were, so the curves are of impossible rows.",
        Remedy(
            "Let the model build such terms from the raw columns, with {setting} or in a {use}.",
            argument="formula",
            use=("Pipeline",),
        ),
    ),
    "saved_without_rows": Message(
        "This {method} was saved by an earlier release, without the rows that this needs.",
        "Fit it again.",
    ),
}

_REGRESSION = {
    "no_events": Message("There are no events, so {method} cannot be fitted."),
    "fractions_taken_as_counts": Message(
        "{arg.sample_weight} is not whole numbers, so it cannot be counts of subjects.",
        _SURVEY_WEIGHTS,
        "Until then the weights are treated as counts.",
    ),
    "one_row_usable": Message("Only 1 sample is usable, too few to estimate a coefficient."),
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
}

# A fit that does not converge has one of these codes. Each has the facts ``method`` and ``n_iter``.
_STOPPED = "{method} did not converge in {n_iter} steps."
_CONVERGENCE = {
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
    "not_converged_path": Message(
        "The path did not converge at {n_failed} penalties, from alpha={alpha:.3g} down.",
        Remedy("Raise max_iter, or give larger alphas.", argument="max_iter"),
        python_only=True,
    ),
}

_NO_FINITE_HAZARD = (
    " nobody is known to survive, so the likelihood has no maximum at a finite hazard, and no "
    "effect can be estimated."
)
_COX = {
    "l1_ratio_out_of_range": Message(
        "l1_ratio must lie between 0 and 1; got {value!r}.", python_only=True
    ),
    "alphas_invalid": Message("alphas must be a count, or a list of numbers above 0."),
    "nothing_to_penalise": Message(
        "{arg.X} has no column but the strata, so there is no coefficient to penalise.",
        Remedy("Use {use} for the curves alone.", use=("DelayedEntryCox",)),
    ),
    "strata_without_covariates": Message(
        "strata names columns of X, so X is needed.", python_only=True
    ),
    "strata_not_columns": Message(
        "strata must be names or positions of columns of X, which has {columns:quoted:20}; got "
        "{value!r}.",
        python_only=True,
    ),
    "strata_repeated": Message(
        "strata repeats a column. It takes columns of X, not a label a row.", python_only=True
    ),
    "stratum_not_fitted": Message("{arg.X} has a stratum in {rows} in which nobody was at risk."),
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
    "baseline_far_from_data": Message(
        "Covariates of zero are so far from the data that the log hazard there differs by "
        "{offset:.0f} from that at their mean, and the hazard may overflow or vanish.",
        Remedy(
            "Centre the columns of X, or use {use}, which is not affected.",
            use=("predict_survival_function",),
        ),
    ),
    "events_at_one_time": Message(
        "Every event is at one time, so no change in an effect over time can be seen."
    ),
    "log_of_time_zero": Message(
        "An event at time 0 has no logarithm.",
        Remedy("Use {setting}.", argument="transform", value="km"),
    ),
    "time_scale_collapses": Message(
        "The pooled curve collapses to zero at time {time:g}, so its scale would hide any later "
        "change in an effect. The ranks of the times are used in its place."
    ),
    "too_few_folds_with_events": Message(
        "Fewer than two folds hold an event, too few to choose the penalty."
    ),
    "training_fold_without_events": Message(
        "A fold has no event in its training rows.", Remedy("Use fewer folds.", argument="cv")
    ),
    "smallest_penalty_best": Message(
        "The smallest alpha scores best.",
        Remedy("Scale the columns, or give smaller ones in alphas.", argument="alphas"),
        python_only=True,
    ),
    "no_event_outlived": Message("Every event could lie in an interval that" + _NO_FINITE_HAZARD),
    "events_share_a_time": Message("Every event could lie at {time:g}, which" + _NO_FINITE_HAZARD),
    "events_share_an_interval": Message(
        "Every event could lie between {first:g} and {last:g}, which" + _NO_FINITE_HAZARD
    ),
}

_NONPARAMETRIC = {
    "smooth_entry_needs_entries": Message(
        'entry_cdf="smooth" needs entry times with more than {degree} different values.',
        Remedy("Pass them to make_target, or use {use}.", use=("ProductLimit",)),
        python_only=True,
    ),
    "time_held_by_few_windows": Message(
        "The time {time:g} in {rows} carries {share:.0%} of the curve, because few windows hold "
        "it. The estimate is unstable.",
        Remedy(
            "See plot_selection, and consider {use}.", use=("ParametricSurvival", "SplineSurvival")
        ),
    ),
    "windows_disconnected": Message(
        "The windows do not connect: no row with a time from {first:g} to {last:g} has a window "
        "that holds any other row's time, so the data do not say how to share the curve between "
        "the two, and no unique estimate exists.",
        "Leave out {rows} to describe the rest.",
        Remedy("Or use {use}.", use=("ParametricSurvival",)),
    ),
    "windows_disconnected_at_one_time": Message(
        "The windows do not connect: no row with a time of {time:g} has a window that holds any "
        "other row's time, so the data do not say how to share the curve between the two, and no "
        "unique estimate exists.",
        "Leave out {rows} to describe the rest.",
        Remedy("Or use {use}.", use=("ParametricSurvival",)),
    ),
}

_PARAMETRIC = {
    "window_of_no_width": Message(
        "entry equals cutoff in {rows}. A continuous distribution gives a window of no width no "
        "chance, and such rows say nothing.",
        "Leave them out.",
    ),
    "event_at_time_zero": Message(
        "There is an event at time 0 in {rows}, which a continuous distribution cannot produce.",
        Remedy(
            "If times were rounded down, give intervals with {use}.", use=("make_interval_target",)
        ),
    ),
    "no_positive_time": Message("No row has a time above 0, so there is nothing to fit."),
    "times_all_equal": Message(
        "Every time is the same, so the shape of a {family} distribution cannot be estimated.",
        Remedy(
            "Only {setting} can be fitted to 1 sample time.",
            argument="distribution",
            value="exponential",
        ),
    ),
    "pareto_needs_early_event": Message(
        "A Pareto distribution needs an event before the last time, for its lower bound."
    ),
    "pareto_with_entry_cdf": Message(
        "The Pareto's boundary estimate is for length bias alone, so it takes no entry_cdf.",
        python_only=True,
    ),
    "pareto_has_no_wald_interval": Message(
        "Pareto coefficients are boundary estimates, with no Wald interval."
    ),
    "scipy_has_no_falling_gompertz": Message(
        "SciPy has no Gompertz distribution with a falling hazard, under which some never fail.",
        Remedy("Use {use}.", use=("curve_",)),
    ),
    "scale_overflows": Message(
        "The scale at covariates of zero overflows.", "Centre the columns of {arg.X}."
    ),
    "extrapolated_before_entry": Message(
        "Nobody entered before time {time:g}, so the hazard until then is not identified, and the "
        "fit's survival to it, {survival:.2g}, is a guess.",
        _given("Predict with {setting} or later.", "time"),
    ),
    "extrapolated_after_cutoff": Message(
        "No event after time {time:g} could be seen, and the fit's survival to it, {survival:.2g}, "
        "rests on the shape of the distribution alone. So do its median and mean.",
        Remedy("{use} gives the curve among those who fail by then.", use=fact("alternatives")),
    ),
    "too_few_times_for_spline": Message(
        "A spline with {df} degrees of freedom needs {needed} different event times, but there are "
        "{n_times} in {n_rows:count:sample}.",
        Remedy("Lower df.", argument="df"),
    ),
}

_COMPETING = {
    "for_cause": Message("For the cause {cause!r}:"),
    "no_cause_occurs": Message("Every row is censored, so there is no cause to estimate."),
    "cause_not_fitted": Message(
        "The model was fitted to no cause {cause!r}, only {causes:quoted:10}."
    ),
    "not_a_model_of_one_cause": Message(
        "CauseSpecific needs a model of one cause, such as DelayedEntryCox(); got {model}.",
        python_only=True,
    ),
    "model_takes_no_clusters": Message(
        "{method} takes rows to be independent, and cannot allow for clusters.",
        Remedy("Use {use}.", use=("DelayedEntryCox",)),
    ),
    "length_bias_with_causes": Message(
        "{method} assumes length bias, which does not hold for one cause with the others censored.",
        Remedy("Use {use}.", use=("DelayedEntryCox", "ParametricSurvival", "HazardBoosting")),
    ),
}

_LEARNING = {
    "no_events_after_exposure": Message(
        "There are no events after any time at risk, so no hazard to fit."
    ),
    "nothing_held_out": Message(
        "No subjects were held out.", Remedy("For curves, use {use}.", use=("plot_standardised",))
    ),
    "fractions_rescaled": Message(
        "{arg.sample_weight} has fractions, so it is scaled to a mean of 1, not read as counts.",
        Remedy(
            "Set {setting} to say so, or give whole numbers.",
            argument="weight_kind",
            value="survey",
        ),
    ),
    "too_few_events_to_hold_out": Message(
        "Among {n_subjects:count:sample}, too few have an event to hold some out.",
        Remedy(
            "Use a simpler model, or validation_fraction=None and a small max_iter.",
            argument="validation_fraction",
        ),
    ),
    "constraint_on_absent_column": Message(
        "monotonic_cst names {columns:quoted}, which X lacks.", python_only=True
    ),
    "constraint_invalid": Message(
        "monotonic_cst must give −1, 0 or 1 for each column of X.", python_only=True
    ),
    "constraint_on_factor": Message("A factor has no direction: see {columns:named:column}."),
    "covariate_infinite": Message("{arg.X} is infinite in {rows}, in {columns:named:column}."),
    "too_many_levels_for_trees": Message(
        "{arg.X} has over {most} levels in {columns:named:column}.", "Pool the rare ones."
    ),
    "too_few_events_for_residuals": Message(
        "Only 1 sample has an event, too few for out-of-fold residuals."
    ),
    "regressor_takes_no_weights": Message(
        "{regressor}.fit must take sample_weight.", python_only=True
    ),
}

MESSAGES = (
    _LENGTH_BIAS
    | _SUPPORT
    | _PREDICTION
    | _REGRESSION
    | _CONVERGENCE
    | _COX
    | _NONPARAMETRIC
    | _PARAMETRIC
    | _COMPETING
    | _LEARNING
)
