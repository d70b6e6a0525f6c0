"""Messages of the distributions, scores, simulators, power calculations and adapters."""

from ..notice import Remedy
from .entry import Message

_FEWER_FOLDS = Remedy(
    "In cross-validation, use {use} or fewer folds.", use=("EventStratifiedKFold",)
)
_ANOTHER_HORIZON = Remedy("Choose another horizon, or fewer folds.", argument="horizon")

MESSAGES: dict[str, Message] = {
    # Distributions
    "parameter_not_in_family": Message("The {family} family has no {name}."),
    "infinite_mean": Message(
        "The mean is infinite, so there is no length-biased form. A log-logistic or Pareto shape "
        "must exceed 1, and the generalized gamma's shape * skew must exceed -1."
    ),
    "entry_cdf_not_callable": Message(
        "entry_cdf must be a function or a frozen SciPy distribution; got {value}.",
        python_only=True,
    ),
    "entry_cdf_infinite": Message("entry_cdf is infinite at the time in {rows}.", python_only=True),
    "entry_cdf_zero": Message(
        "entry_cdf is 0 at the time in {rows}: nobody could enter.", python_only=True
    ),
    "entry_cdf_not_increasing": Message(
        "entry_cdf must map an array of times to values from 0 that never decrease. It is the "
        "distribution function of entry, not its density.",
        python_only=True,
    ),
    # Scores
    "score_times_not_increasing": Message("times must be finite and increasing.", python_only=True),
    "survival_wrong_shape": Message(
        "survival must have a row for each row of y and a column for each time, {expected}; got "
        "{shape}.",
        python_only=True,
    ),
    "incidence_wrong_shape": Message(
        "incidence must be an array (rows, times, causes), {expected}; got {shape}.",
        python_only=True,
    ),
    "survival_not_probability": Message("survival is not a probability in {rows}."),
    "risk_missing": Message("risk is missing in {rows}."),
    "no_pairs_to_rank": Message("No two of these rows can be ranked by their times.", _FEWER_FOLDS),
    "horizon_not_positive": Message("A horizon is a length of follow-up, and must be above 0."),
    "horizon_after_follow_up": Message(
        "The horizon {horizon:g} is past the longest follow-up of these rows, {last:g}. A horizon "
        "runs from entry, not from onset."
    ),
    "integral_needs_two_points": Message("An integral needs at least two {name}."),
    "bin_needs_two_times": Message("At least two times are needed to make a bin."),
    "auc_without_cases": Message(
        "Nobody is seen to fail within {horizon:g} of entry, so there is nothing to rank.",
        _ANOTHER_HORIZON,
    ),
    "auc_without_controls": Message(
        "Everybody is seen to fail within {horizon:g} of entry, so there is nothing to rank.",
        _ANOTHER_HORIZON,
    ),
    "calibration_not_followed": Message(
        "In {n_groups} of the groups nobody is followed for {horizon:g}, so observed is NaN."
    ),
    "no_follow_up_to_score": Message("These rows have no follow-up, so they cannot be scored."),
    "no_events_to_weight": Message(
        "These rows hold no event, so they say nothing about the population.", _FEWER_FOLDS
    ),
    "no_events_to_weight_after_start": Message(
        "These rows hold no event after {arg.start}, which is {start:g}."
    ),
    "score_takes_no_horizon": Message("Only {scores:and} take a horizon.", python_only=True),
    "score_takes_no_cause": Message("Only neg_forward_brier takes a cause.", python_only=True),
    "model_predicts_no_causes": Message(
        "{method} predicts no incidence by cause.",
        Remedy("Wrap it in {use}.", use=("CauseSpecific",)),
    ),
    "no_causes_to_score": Message(
        "{arg.y} has no causes.", Remedy("Build it with {use}.", use=("make_competing_target",))
    ),
    # Other libraries, pipelines and comparisons of models
    "fitter_not_supported": Message(
        "fitter must be an instance of lifelines' KaplanMeierFitter, a parametric or AFT fitter, "
        "or CoxPHFitter without strata or splines; got {fitter}.",
        python_only=True,
    ),
    "fitter_needs_covariates": Message("{fitter} needs X.", python_only=True),
    "covariate_named_as_field": Message(
        "X and y both have {columns:list}.",
        Remedy("Rename or drop that column of X.", argument="X"),
        python_only=True,
    ),
    "frame_lacks_columns": Message(
        "There is no column {missing:quoted}, only {columns:quoted:20}."
    ),
    "entry_column_not_named": Message(
        "The frame has an entry column that would become a covariate.",
        Remedy("Name it as entry_col, or drop it first.", argument="entry_col"),
    ),
    "result_of_several_tests": Message("This result holds several tests.", "Use its own summary."),
    "sksurv_cannot_hold_entry": Message(
        "scikit-survival's target cannot hold entry, and ignoring it biases the results.",
        Remedy(
            "Pass {setting} if a naive analysis is what you want.",
            argument="drop_entry",
            value=True,
        ),
    ),
    "entry_given_twice": Message("y already has entry.", python_only=True),
    "given_without_time": Message(
        "given needs a time at which to predict survival.", python_only=True
    ),
    "regressor_only_predicts": Message(
        "This regressor only predicts.", "Fit the survival model that it came from."
    ),
    "horizon_without_forward_score": Message(
        "horizon is for forward scores that are chosen by name, and there is none here.",
        Remedy("A scorer takes its own, as in get_scorer(name, horizon=).", use=("get_scorer",)),
        python_only=True,
    ),
    "no_models_to_compare": Message("models is empty.", python_only=True),
    "not_fitted_in_fold": Message("It could not be fitted: {reason}"),
    "not_scored_in_fold": Message("It has no {score}: {reason}"),
    "problems_in_folds": Message(
        "{model}, in cross-validation (rows are a fold's): {problems:each}"
    ),
    "no_model_scored": Message("No model could be scored. {problems:each}"),
    # Simulators
    "nobody_recruited": Message(
        "Almost nobody is recruited with this {name}, so no sample can be drawn.", python_only=True
    ),
    "settings_differ_in_length": Message("{names:and} must have one item for each group."),
    "simulation_needs_x_and_coef": Message("Give X and coef together.", python_only=True),
    "simulation_coef_not_list": Message(
        "coef must be a list, in the order of the columns of X.", python_only=True
    ),
    "simulation_x_does_not_match_coef": Message(
        "X must be a finite table with one column for each item of coef.", python_only=True
    ),
    "min_time_with_covariates": Message(
        "min_time cannot be combined with covariates.", python_only=True
    ),
    "not_a_distribution": Message(
        "distribution must be a Distribution or a frozen SciPy one; got {value}.", python_only=True
    ),
    "no_length_biased_sampler": Message(
        "There is no exact length-biased sampler for this {name} distribution.",
        Remedy(
            "Use {use} with entry uniform on a range that hardly anybody outlives.",
            use=("prevalent_cohort",),
        ),
    ),
    "simulation_causes_not_dict": Message(
        'causes must be a dict of distributions, by any labels but 0 and "censored".',
        python_only=True,
    ),
    "simulation_causes_mixed": Message(
        "The labels of causes must be all text, or all whole numbers."
    ),
    "simulation_coef_not_by_cause": Message(
        "coef must be a dict whose keys are among the causes.", python_only=True
    ),
    # Power and resampling
    "replicates_failed": Message(
        "{n_failed} of {n_replicates} replicates failed, and are left out."
    ),
    "power_values_empty": Message("values is empty.", python_only=True),
    "power_not_reached": Message(
        "The power is only {power:.2f} at max_n = {max_n}.", python_only=True
    ),
    "all_resamples_failed": Message(
        "All {n_resamples} resamples failed: the sample is too small or sparse."
    ),
    "resamples_failed": Message(
        "{n_failed} of {n_resamples} resamples could not be fitted and are left out."
    ),
}
