"""Messages of the hypothesis tests."""

from ..notice import Remedy
from .entry import Message, fact

_BUILD_A_TARGET = Remedy(
    "Times and events go together in one target: y = make_target(time, event, entry).",
    use=("make_target",),
)
_USE_BOOTSTRAP = Remedy("Use {setting}.", argument="method", value="bootstrap")
_UNWEIGHTED = Remedy("Use rho=0 and gamma=0.", argument="rho")
_AFTER_COLLAPSE = (
    "Keep only the rows that entered from then on.",
    Remedy("Or set {setting}.", argument="adjust", value=fact("adjust")),
    Remedy("Or use {use}.", use=("IntervalLogRankTest",)),
)

_DATA = {
    "in_tested_group": Message("In the group {label!r}:"),
    "in_pair_of_groups": Message("For {first!r} against {second!r}:"),
    "test_takes_one_sample": Message(
        "{method} takes one sample and no groups: call fit(y).", _BUILD_A_TARGET, python_only=True
    ),
    "single_group": Message("There is a single group, {label!r}: a test needs two."),
    "every_row_is_a_group": Message(
        "Every row is a group of its own. Are {arg.groups} and {arg.y} swapped?", _BUILD_A_TARGET
    ),
    "one_sided_needs_two_groups": Message("A one-sided alternative needs exactly two groups."),
    "test_needs_two_groups": Message(
        "{method} compares exactly two groups, but these are {labels:quoted}.",
        "Keep two at a time.",
        Remedy("Or use {use}.", use=fact("alternatives")),
    ),
    "group_never_at_risk": Message("Nobody in the group {label!r} is ever at risk."),
    "fractional_counts_in_test": Message(
        "{arg.sample_weight} is not whole numbers in {rows}, so it cannot be counts of subjects.",
        Remedy(
            "For sampling weights, set {setting}.",
            argument="weight_kind",
            flag="--weight-kind",
            value="survey",
        ),
    ),
    "test_takes_only_counts": Message(
        "{arg.sample_weight} is not whole numbers in {rows}, so it cannot be counts of subjects.",
        Remedy(
            'For sampling weights, use {use} and set weight_kind="survey".',
            use=fact("alternatives"),
        ),
    ),
    "too_many_subjects_for_test": Message(
        "{arg.sample_weight} counts {n_subjects:,.0f} subjects. This test needs a row for each, "
        "and writes out at most {limit:,}.",
        Remedy(
            '{use} takes counts of any size, and sampling weights with weight_kind="survey".',
            use=("LogRankTest", "RestrictedMeanTest"),
        ),
    ),
    "no_null_distribution": Message("Critical values need a resampled null distribution."),
}

_RANK_TESTS = {
    "groups_never_at_risk_together": Message(
        "The groups cannot be compared: no event happens while two of them are at risk and "
        "somebody survives it."
    ),
    "groups_never_at_risk_together_in_strata": Message(
        "The groups cannot be compared: no event happens while two of them are at risk in one "
        "stratum and somebody survives it."
    ),
    "collapse_distorts_rank_weights": Message(
        "The pooled curve collapses at time {time:g}, which distorts the weights.", _UNWEIGHTED
    ),
    "stratum_collapse_distorts_rank_weights": Message(
        "The pooled curve of a stratum collapses at time {time:g}, which distorts the weights.",
        _UNWEIGHTED,
    ),
    "all_scores_equal": Message(
        "Every row has the same score, so the groups cannot be told apart: all times may be tied, "
        "or there may be no events."
    ),
    "scores_do_not_vary": Message(
        "The scores do not vary over the resamples: the groups are too small."
    ),
    "test_curve_not_converged": Message(
        "The nonparametric curve did not converge, so the test is inexact."
    ),
    "entry_differs_between_groups": Message(
        "Entry times differ between the groups, so rows are not exchangeable and this p-value may "
        "be too large.",
        _USE_BOOTSTRAP,
    ),
    "censoring_differs_between_groups": Message(
        "Censoring after enrolment differs between the groups (log-rank {p_value:p}), so rows are "
        "not exchangeable.",
        _USE_BOOTSTRAP,
    ),
    "sum_of_squares_needs_resampling": Message(
        'form="sum_of_squares" has no chi-square distribution: it needs resampling.',
        python_only=True,
    ),
    "conditional_bootstrap_needs_entry": Message(
        "The conditional bootstrap needs entry, to estimate each group's censoring."
    ),
    "collapse_empties_prh_scores": Message(
        "The pooled curve collapses to zero at time {time:g}, so the PRH scores of later entrants "
        "carry no information.",
        *_AFTER_COLLAPSE,
    ),
    "collapse_ends_test": Message(
        "The curve collapses to zero at time {time:g}, so nothing later enters the test.",
        *_AFTER_COLLAPSE,
    ),
    "contrast_does_not_vary": Message(
        "The contrast does not vary over the resamples: the groups are too small, or are never at "
        "risk together when an event happens."
    ),
    "contrast_not_computed": Message(
        "A curve did not converge, so the contrast cannot be computed."
    ),
}

_ESTIMATES = {
    "group_has_no_spread": Message(
        "The group {label!r} has no spread: it needs two different times after {time:g}.",
        "Merge it with another, or leave it out.",
        Remedy("If you set a later time with {setting}, lower it.", argument="at", flag="--start"),
    ),
    "quantile_does_not_vary": Message(
        "The quantile of {label!r} has no spread over the resamples, because its times are heavily "
        "tied.",
        "Use finer times.",
        Remedy("Or use another quantile, or {use}.", use=("NingScoreTest",)),
    ),
    "group_times_all_zero": Message(
        "Every time in the group {label!r} is 0, so it has no mean to compare."
    ),
    "mean_before_first_entry": Message(
        "Nobody enters before time {time:g}, and the mean assumes no events until then.",
        Remedy(
            "Set {setting} or later to compare those who reach that time.",
            argument="start",
            flag="--start",
            value=fact("time"),
        ),
    ),
    "means_have_no_variance": Message(
        "The means of {first!r} and {second!r} have no variance, so cannot be compared: no event "
        "comes before time {tau:g}, or the whole curve falls at once.",
        "Raise {arg.tau}, set {arg.start}, or merge groups.",
    ),
    "mean_has_no_variance": Message(
        "The mean of {label!r} has no variance, so the confidence intervals are too narrow: no "
        "event comes before time {tau:g}, or the whole curve falls at once."
    ),
    "group_lacks_cause": Message(
        "Nobody in the group {label!r} has the cause {cause!r}, so its incidence has no variance.",
        Remedy("Use {use}, or merge groups.", use=("CauseSpecificLogRankTest",)),
    ),
    "incidence_has_no_variance": Message(
        "In the group {label!r} nobody, or everybody, has the cause {cause!r} by time {time:g}, so "
        "its incidence has no variance.",
        Remedy("Choose another time with {setting}.", argument="time", flag="--at"),
    ),
    "incidence_beyond_follow_up": Message(
        "The group {label!r} is followed only until {last:g}, so its incidence at {time:g} is too "
        "low.",
        Remedy("Choose an earlier time with {setting}.", argument="time", flag="--at"),
    ),
}

_TRIALS = {
    "trial_has_no_events": Message("There are no events, so the arms cannot be compared."),
    "trial_has_no_censoring": Message(
        "Nobody is censored, so counting events says nothing.",
        Remedy("Use {setting}.", argument="statistic", value="logrank"),
    ),
    "trial_statistic_has_no_variance": Message(
        "The statistic has no variance: the arms are too small, or share no stratum."
    ),
    "sensitivity_needs_max_follow_up": Message(
        "A sensitivity analysis must tell dropouts from those censored by the study's end.",
        Remedy("Pass max_follow_up to {use}.", use=("make_target",)),
    ),
    "p_observed_invalid": Message(
        "p_observed must be two numbers in (0, 1], one an arm; got {value}.", python_only=True
    ),
    "dropout_ratio_unused": Message(
        'dropout_ratio has no effect unless statistic="logrank".', python_only=True
    ),
    "dropout_ratio_not_positive": Message(
        "dropout_ratio must be a positive number at every event time.", python_only=True
    ),
}

_ASSUMPTIONS = {
    "paired_test_misses_departure": Message(
        "The paired test sees only a trend in onsets, and passes this sample. The smooth test "
        "rejects it ({p_value:p}), so it is not length-biased.",
        Remedy("Use {use}.", use=("ProductLimit", "LogRankTest")),
    ),
    "smooth_test_not_fitted": Message(
        "A distribution of entry of degree {degree} cannot be fitted: there are too few rows, or "
        "the times are rounded too coarsely."
    ),
    "smooth_test_not_converged": Message(
        "The smooth distribution of entry did not converge, as when entries take very few values. "
        "The statistic is a lower bound."
    ),
    "backward_times_not_comparable": Message(
        "No backward time can be ranked against a forward time: there are too few rows or events, "
        "or all are tied."
    ),
    "entry_does_not_vary": Message(
        "Everybody entered at one time, so entry cannot be related to anything."
    ),
    "intervals_take_no_survey_weights": Message(
        "For interval-censored rows this test takes no survey weights."
    ),
    "too_few_comparable_pairs": Message(
        "Too few pairs of rows were at risk together when one of them had the event, so entry "
        "cannot be ranked against lifetime."
    ),
    "too_few_comparable_windows": Message(
        "Too few pairs of rows have different windows that hold each other's times, so the "
        "windows' ends cannot be ranked against the times."
    ),
}

_GOODNESS_OF_FIT = {
    "no_span_to_compare": Message("Too few rows are followed for any time to compare two curves."),
    "biased_intervals_need_entry": Message(
        "Intervals without entry times above 0 have no nonparametric curve under length bias.",
        "Give the times from onset to enrolment as {arg.entry}.",
        Remedy(
            "Or set {setting} if everybody was followed from onset.",
            argument="sampling",
            value="any",
        ),
    ),
    "third_argument_is_strata": Message(
        "The third argument of {method}.fit is strata, so these numbers are taken as the labels of "
        "strata, and not as weights.",
        Remedy("Name it: strata= or {setting}.", argument="sample_weight"),
        python_only=True,
    ),
    "rounding_too_coarse_to_test": Message(
        "Times are rounded to steps of {step:.3g}, which is so coarse beside follow-up that the "
        "test cannot tell, and gives no p-value.",
        "Use finer times if you have them.",
    ),
    "nothing_is_simulated": Message(
        "censoring and min_time describe a simulated length-biased study. With intervals or "
        'sampling="any" nothing is simulated, so leave them out.',
        python_only=True,
    ),
    "censoring_option_unknown": Message(
        'censoring must be "km", a length of follow-up or a SciPy distribution; got {value!r}.',
        python_only=True,
    ),
    "censoring_distribution_unknown": Message(
        "Some rows are censored and there is no entry, so the distribution of censoring is "
        "unknown.",
        "Give {arg.entry}.",
        Remedy(
            "Or set censoring to the length of follow-up or to a SciPy distribution.",
            argument="censoring",
        ),
        Remedy(
            "If the sample is not length-biased, as in an ordinary cohort, set {setting}.",
            argument="sampling",
            value="any",
        ),
    ),
    "ties_spoil_goodness_of_fit": Message(
        "{n_tied:,} events are tied at time {time:g}, which no continuous distribution allows, so "
        "the p-value is too small.",
        Remedy("Give rounded times as intervals, with {use}.", use=("make_interval_target",)),
    ),
}

MESSAGES: dict[str, Message] = (
    _DATA | _RANK_TESTS | _ESTIMATES | _TRIALS | _ASSUMPTIONS | _GOODNESS_OF_FIT
)
