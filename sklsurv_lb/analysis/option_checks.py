"""What is wrong with the options of an analysis, as far as can be told without its file."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .._utils.messages import define
from .._utils.messages.entry import fact, set_option
from ..exceptions import DataError, Notice, notice
from ..tables import limits
from .column_words import is_among
from .conditions import readings
from .problems import raise_together

type Options = Any  # the class of that name, whose module imports this one
type _ByOption = Mapping[str, Sequence[str]]

# An option is of use only beside one of these.
_NEEDS = {
    "left": ["right"],
    "right": ["left"],
    "onset": ["end"],
    "end": ["onset"],
    "end_latest": ["end"],
    "enrolled": ["onset"],
    "study_end": ["onset"],
    "partial_dates": ["onset"],
    "follow_up": ["entry"],
    "entry": ["time", "left"],
    "event": ["time", "onset"],
    "max_follow_up": ["time"],
    "cause": ["time", "onset"],
    "censored": ["cause"],
    "main_cause": ["cause"],
    "follow_up_unit": ["follow_up"],
    "incident": ["time", "onset"],
    "event_value": ["event"],
    "weight_kind": ["weights"],
}

define(
    "ages_with_design",
    "The times are ages, but the design {design!r} is for times from an onset.",
    "Leave out {arg.design}.",
)
define(
    "time_columns_unclear",
    "Give exactly one of: {arg.time}; {arg.left} and {arg.right}; {arg.onset} and {arg.end}; "
    "{arg.entry} and {arg.follow_up}.",
)
define(
    "where_without_value",
    "The option {arg.where} takes a column and a value, with = between them, or !=, <, <=, > "
    "or >=; got {value!r}.",
)
define("option_needs_another", "The option {option:arg} needs {partner:arg}.")
define("option_needs_either", "The option {option:arg} needs {first:arg} or {second:arg}.")
define("too_many_times", "The option {arg.at} has more times than the limit of {limit}.")
define(
    "cutoff_with_cause",
    "{arg.cutoff} cannot go with {arg.cause}: no method here allows for both.",
    set_option("To describe the cases of each cause, give that column as {arg.group}.", "group"),
)
define("outcome_as_group", "{column!r} is the outcome, so it cannot also be the {arg.group}.")
define("outcome_as_covariate", "{column!r} is the outcome, so it cannot also explain it.")
define(
    "covariate_given_twice",
    "{column!r} is given twice in {option:arg} and {arg.strata}.",
    set_option(
        "For the effect at each of its levels, take it out of the strata and give {setting}.",
        "formula",
        fact("crossed"),
    ),
)
define(
    "reference_without_level",
    "The option {arg.reference} takes a column and its level, with = between them; got {value!r}.",
)
define(
    "option_names_no_covariate", "{option:arg} names {column!r}, which is no covariate or group."
)
define("option_names_column_twice", "{option:arg} names {column!r} twice.")
define(
    "formula_with_covariates",
    "{arg.formula} and {arg.covariates} each give the whole model.",
    "Give one of them.",
)
define("formula_names_no_column", "{arg.formula} names no column.", "Write each one out.")
define(
    "formula_cannot_name",
    "The column {column!r} has a backtick in its name, so a formula cannot hold it.",
    "Rename it.",
)
define(
    "resolution_without_current_durations", "{arg.resolution} needs {arg.design} current-duration."
)
define(
    "option_needs_ranges",
    "{option:arg} is for uncertain onsets.",
    set_option("Give {arg.onset_latest}.", "onset_latest"),
    set_option("Or take each date as a range, with {setting}.", "partial_dates", "window"),
)
define(
    "adjusted_needs_other_covariate",
    "{arg.adjusted} needs a covariate besides the group, {group!r}, to adjust for.",
    "Add one to {arg.covariates}, or leave out {arg.adjusted}.",
)
define("adjusted_not_available", "{arg.adjusted} cannot go with this use of {option:arg}.")


def check_options(options: Options, choices: _ByOption, needs_of_topics: _ByOption) -> None:
    """Refuse the first bad value, or else every bad combination at once."""
    _check_values(options, choices)
    needs = {**_NEEDS, **needs_of_topics}
    raise_together([*_combination_problems(options, needs), *_regression_problems(options)])


def _check_values(options: Options, choices: _ByOption) -> None:
    from ..inputs.validation import check_count, check_number, check_option

    for name, allowed in choices.items():
        if getattr(options, name) is not None:
            check_option(name, getattr(options, name), allowed)
    if not isinstance(options.formula, str | None):
        raise DataError(notice("formula_not_text", value=options.formula))
    check_count("seed", options.seed, least=0)
    check_number("growth_rate", options.growth_rate, low=-math.inf)
    if options.resolution is not None:
        check_number("resolution", options.resolution, allow_low=True)
    if options.start is not None:
        check_number("start", options.start, allow_low=True)
    for name in ("at", "tau"):
        for time in options.listed(name):
            check_number(name, time)
    if len(options.listed("at")) > limits.TIMES:
        raise DataError(notice("too_many_times", limit=limits.TIMES))
    for pair in options.listed("where"):
        if not isinstance(pair, str) or not readings(pair):
            raise DataError(notice("where_without_value", value=pair))


def _combination_problems(options: Options, needs: _ByOption) -> Iterator[Notice]:
    if [options.time, options.follow_up, options.left, options.onset].count(None) != 3:
        yield notice("time_columns_unclear")
        return
    given = set(options.given())
    if "follow_up" in given:
        given.add("time")
    for name, partners in needs.items():
        if name not in given or given.intersection(partners):
            continue
        if len(partners) == 1:
            yield notice("option_needs_another", option=name, partner=partners[0])
        else:
            first, second = partners[:2]
            yield notice("option_needs_either", option=name, first=first, second=second)
    for name in given & {"follow_up_unit", "show_unit"}:
        if options.unit is None and options.onset is None:
            yield notice("option_needs_another", option=name, partner="unit")
    if options.has_ages and options.design in ("length-biased", "current-duration", "trial"):
        yield notice("ages_with_design", design=options.design)
    is_survey = options.design == "current-duration"
    if options.resolution is not None and not is_survey:
        yield notice("resolution_without_current_durations")
    if options.growth_rate and not options.has_ranges:
        yield notice("option_needs_ranges", option="growth_rate")
    if options.distribution is not None and not (options.has_ranges or is_survey or options.cutoff):
        yield notice("option_needs_ranges", option="distribution")
    if options.cutoff is not None and options.cause is not None:
        yield notice("cutoff_with_cause")
    if is_among(options.cause, [options.group]):
        yield notice("outcome_as_group", column=options.cause)


def _regression_problems(options: Options) -> Iterator[Notice]:
    covariates = options.model_columns()
    if options.formula is not None and options.covariates is not None:
        yield notice("formula_with_covariates")
    if options.formula is not None and ("~" in options.formula.lstrip()[1:]):
        yield notice("formula_has_left_side")
        return
    if options.formula is not None and not covariates:
        yield notice("formula_names_no_column")
    if options.adjusted and options.formula is None and covariates and not options.regressors():
        yield notice("adjusted_needs_other_covariate", group=options.group)
    elif options.adjusted and options.formula is None and not covariates:
        yield notice("option_needs_either", option="adjusted", first="covariates", second="formula")
    for name in ("cause", "cutoff", "id"):
        if options.adjusted and getattr(options, name) is not None:
            yield notice("adjusted_not_available", option=name)
    if options.adjusted and options.strata and (options.left or options.stratifies(options.group)):
        yield notice("adjusted_not_available", option="strata")
    explanatory = covariates + options.listed("strata")
    times = [options.time, options.follow_up, options.left, options.right, options.end]
    for place, name in enumerate(explanatory):
        if is_among(name, explanatory[:place]):
            option = "covariates" if options.formula is None else "formula"
            crossed = options.formula if "*" in (options.formula or "") else None
            yield notice("covariate_given_twice", column=name, option=option, crossed=crossed)
        if is_among(name, [*times, options.event, options.cause]):
            yield notice("outcome_as_covariate", column=name)
    references = [pair.column for pair in options.references()]
    for pair in options.listed("reference"):
        if "=" not in str(pair):
            yield notice("reference_without_level", value=pair)
    for option, names in {"factors": options.listed("factors"), "reference": references}.items():
        for place, name in enumerate(names):
            if not is_among(name, [*covariates, options.group]):
                yield notice("option_names_no_covariate", option=option, column=name)
            if is_among(name, names[:place]):
                yield notice("option_names_column_twice", option=option, column=name)
