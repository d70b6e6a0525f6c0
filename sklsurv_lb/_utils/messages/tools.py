"""Messages of the distributions, scores, simulators, power calculations and adapters."""

from ..notice import Remedy
from .entry import Message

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
    "fractional_counts_for_intervals": Message(
        "{arg.sample_weight} is not whole numbers, so it cannot be counts of subjects.",
        Remedy(
            "For confidence intervals and standard errors from sampling weights, set {setting}.",
            argument="weight_kind",
            flag="--weight-kind",
            value="survey",
        ),
    ),
}
