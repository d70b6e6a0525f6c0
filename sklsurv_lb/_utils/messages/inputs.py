"""Messages of input validation: arguments, covariates and the target."""

from ..notice import Remedy
from .entry import Message, fact

_BUILD_A_TARGET = Remedy(
    "Times and events go together in one target: y = make_target(time, event, entry).",
    use=("make_target",),
)
_USE_INSTEAD = Remedy("Use {use}.", use=fact("alternatives"))

MESSAGES = {
    "lifelines_missing": Message("This needs lifelines.", "Run `pip install lifelines`."),
    "search_not_refitted": Message(
        "This search has no best_estimator_.",
        Remedy("Fit it, with refit left on.", argument="refit", value=True),
        python_only=True,
    ),
    "not_a_survival_estimator": Message(
        "{name} is not a fitted survival estimator.",
        Remedy(
            "Wrap a regressor in LengthBiasedRegressor, or a lifelines fitter in "
            "LifelinesEstimator.",
            use=("LengthBiasedRegressor", "LifelinesEstimator"),
        ),
    ),
    "target_given_as_covariates": Message(
        "X is a target or a structured array, but must be a table of covariates.",
        _BUILD_A_TARGET,
        Remedy(
            "Pass it alone, or after the covariates. Weights go in sample_weight.", argument="y"
        ),
        python_only=True,
    ),
    "covariates_one_dimensional": Message(
        "X is one-dimensional, but must be a table of covariates.",
        _BUILD_A_TARGET,
        Remedy(
            "Pass it alone, or after the covariates. Reshape your data to one column if X is a "
            "covariate.",
            argument="X",
        ),
        python_only=True,
    ),
    "events_given_as_times": Message(
        "y holds only 0 and 1, which look like events but would be read as times.",
        _BUILD_A_TARGET,
        python_only=True,
    ),
    "times_given_as_groups": Message(
        "groups has {n_labels:,} different numbers in {n_rows:,} rows, which look like times. Are "
        "groups and y swapped?",
        _BUILD_A_TARGET,
        Remedy("Then call fit(groups, y).", argument="groups"),
        python_only=True,
    ),
    "column_named_as_level": Message(
        "{arg.X} has a column with the name of a factor's level.", "Rename it."
    ),
    "level_not_fitted": Message(
        "{arg.X} has {unseen:quoted} in {rows}, in column {column!r}, but the levels seen in "
        "fitting are {levels:quoted}."
    ),
    "covariate_not_finite": Message(
        "{arg.X} is NaN or infinite in {rows}, in {columns:named:column}.",
        "Impute or remove those values.",
    ),
    "no_rows": Message("There are no rows."),
    "target_not_one_column": Message(
        "y must be a target or one column of times; got shape {shape}.",
        _BUILD_A_TARGET,
        python_only=True,
    ),
    "censoring_with_cutoff": Message(
        "There is censoring in {rows}, but with a cutoff a row is in the sample only because its "
        "event was seen.",
        "If follow-up just ended then, so later events are censored, leave out {arg.cutoff}.",
    ),
    "right_truncation_not_accepted": Message(
        "{arg.y} has a cutoff, and {method} cannot allow for right truncation.", _USE_INSTEAD
    ),
    "competing_risks_not_accepted": Message(
        "{arg.y} has a cause, and {method} cannot allow for competing risks.", _USE_INSTEAD
    ),
    "interval_censoring_not_accepted": Message(
        "{arg.y} is interval-censored, and {method} cannot allow for that.",
        _USE_INSTEAD,
    ),
    "censoring_not_accepted": Message(
        "{arg.y} is censored in {rows}, and {method} needs exact times.", _USE_INSTEAD
    ),
    "left_truncation_not_accepted": Message(
        "{arg.y} has delayed entry in {rows}, and {method} cannot allow for left truncation.",
        _USE_INSTEAD,
    ),
    "entry_needed": Message(
        "{method} needs entry times, and {arg.y} has none.",
        Remedy("Give them as {arg.entry}.", argument="entry", flag="--entry"),
    ),
    "start_stop_not_accepted": Message(
        "These are start-stop rows, whose ends are not censoring, so {method} would be wrong.",
        _USE_INSTEAD,
    ),
    "nobody_at_risk": Message("entry equals time in every row, so nobody is ever at risk."),
    "never_at_risk": Message(
        "entry equals time in {rows}: never at risk, so left out of the risk sets."
    ),
    "no_weight_at_risk": Message("Every row that is ever at risk has a weight of zero."),
    "nobody_outlives_start": Message(
        "None of these rows is known to outlive {arg.start}, which is {start:g}."
    ),
}
