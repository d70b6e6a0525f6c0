"""The refusals that are expected. A method that refuses anything else fails its test."""

from ..discovery import name_of

# What a model says when it is fitted without the covariates that it needs.
WITHOUT_COVARIATES = {"covariates_needed_to_fit", "fitter_needs_covariates", "nothing_to_penalise"}
WINDOWS = ("EfronPetrosian", "TruncatedCox")
# For each sample: the code of a refusal, and the beginnings of the names of those that may give it.
EXPECTED = {
    "copies": {
        "test_takes_no_clusters": ("IntervalLogRankTest", "PRHRankTest", "NingScoreTest", "KSGood"),
    },
    "events_at_zero": {
        "entry_does_not_vary": ("QuasiIndependenceTest",),
        "event_at_time_zero": ("KSGoodnessOfFit-any", "ParametricSurvival", "SplineSurvival"),
    },
    "few_events": {"too_few_times_for_spline": ("SplineSurvival",)},
    "start_stop": {
        "censoring_not_accepted": WINDOWS,
        "left_truncation_not_accepted": ("DiRienzoTest",),
    },
    "thin_start": {
        "group_figure_without_error": ("DifferenceTest",),
        "incidence_has_no_variance": ("CumulativeIncidenceTest",),
    },
}


def check_refusal(method, sample, answer):
    code = answer.notices[0]
    accepts = method.accepts
    if code == "start_stop_not_accepted":
        assert sample == "start_stop" and not accepts.start_stop
    elif code == "zero_time_under_length_bias":
        assert sample == "events_at_zero" and accepts.assumes_length_bias
    elif code not in WITHOUT_COVARIATES:
        assert name_of(method).startswith(EXPECTED.get(sample, {}).get(code, ())), code
