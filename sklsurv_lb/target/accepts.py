"""`Accepts`: the kinds of target that a method takes, and the refusal of every other kind.

Each estimator and test declares one as its class attribute ``accepts``. The alternatives that a
refusal names, and the manual's table of methods, are read from those declarations.
"""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Literal, NamedTuple

from .._utils.messages import define
from .._utils.messages.entry import fact
from .._utils.nesting import innermost
from .._utils.typing import Array
from ..exceptions import ArgumentError, DataError, Notice, Remedy, notice
from ..inputs.validation import check_option
from .outcome import Kind, Outcome

Sampling = Literal["any", "length-biased", "from onset"]

# The options ``sampling`` and ``design`` have each their own word for any distribution of entry.
_SYNONYMS = {"any": "truncated", "truncated": "any"}

_USE = Remedy("Use {use}.", use=fact("alternatives"))
define("entry_cdf_unused", "entry_cdf is of use only with {needed}.", python_only=True)
define(
    "incident_cases_not_accepted",
    "Some rows are incident cases, but {method} takes every row to be length-biased.",
    _USE,
)
define(
    "prevalent_cases_need_entry",
    "The rows that are not incident cases were recruited after onset, but there are no entry "
    "times. So {method} would take them to be followed from onset.",
    "Give the entry times.",
    _USE,
    Remedy("If onsets were steady, set {setting}.", flag="--design", value="length-biased"),
)
define(
    "unknown_onset_not_accepted",
    "Some onsets are unknown, which only a length-biased family or spline can allow for, and "
    "{method} cannot.",
    _USE,
)

_USE_INSTEAD = Remedy("Use {use}.", use=fact("alternatives"))
define(
    "entry_test_with_causes_not_accepted",
    "{arg.y} has a cause, and {method} is a test on the first event, of any cause.",
    Remedy("Build that target with {use}.", use=("make_target",)),
)
define(
    "entry_needed_with_censoring",
    "Some rows are censored, so {method} needs entry: censoring runs from enrolment.",
    Remedy("Give it as {arg.entry}.", argument="entry", flag="--entry"),
    Remedy("Or use {use}.", use=fact("alternatives")),
)
define(
    "zero_time_under_length_bias",
    "time is 0 in {rows}, which length-biased sampling cannot produce.",
    "If times were rounded down, use a finer unit.",
)
define(
    "uncertain_onset_not_accepted",
    "{arg.y} has an onset window, and {method} cannot allow for an uncertain onset.",
    _USE_INSTEAD,
)
define(
    "truncated_intervals_not_accepted",
    "{arg.y} has a cutoff beside intervals, and {method} cannot allow for both.",
    _USE_INSTEAD,
)


@dataclass(frozen=True, kw_only=True)
class Accepts:
    """The kinds of target that a method takes, and what it assumes of the sampling.

    The default is exact or right-censored times, with or without left truncation.

    Attributes
    ----------
    censoring : {"none", "right", "interval"}
        The most general censoring that it allows for. Each includes those before it.
    right_truncation : bool
        Whether it allows for a cutoff.
    competing : bool
        Whether it allows for causes.
    start_stop : bool
        Whether it holds for rows that are known to be pieces of one subject's follow-up.
    uncertain_onset : bool
        Whether it allows for onset windows and, given ``right_truncation``, for a cutoff beside
        intervals.
    incident : bool
        Whether a length-biased method allows for incident cases. To any other they enter at 0, so
        it needs the entry times of the rest.
    unknown_onset : bool
        Whether it allows for rows whose onset is unknown.
    clusters : bool
        Whether a test allows for clusters and sampling strata. Every estimator does.
    needs_entry : {"never", "for intervals", "if censored", "always"}
        When the target must have entry times. A cutoff stands in for them.
    sampling : {"any", "length-biased", "from onset"}
        "any" conditions on entry. "length-biased" rests on the distribution of entry, which is
        uniform unless the user gives another. "from onset" allows no delayed entry.

    Examples
    --------
    >>> from sklsurv_lb import ProductLimit
    >>> ProductLimit.accepts.allows(Kind("right", "left"))
    True
    >>> ProductLimit.accepts.allows(Kind("interval", "left"))
    False
    """

    censoring: Literal["none", "right", "interval"] = "right"
    right_truncation: bool = False
    competing: bool = False
    start_stop: bool = False
    uncertain_onset: bool = False
    incident: bool = False
    unknown_onset: bool = False
    clusters: bool = False
    needs_entry: Literal["never", "for intervals", "if censored", "always"] = "never"
    sampling: Sampling = "any"

    @property
    def assumes_length_bias(self) -> bool:
        """Whether the method rests on the distribution of entry."""
        return self.sampling == "length-biased"

    def allows(self, kind: Kind) -> bool:
        """Say whether the method takes this kind of target."""
        return self._obstacle(kind, has_entry=kind.truncation != "none") is None

    def for_scoring(self) -> "Accepts":
        """Return what a model with this declaration may be scored on, if the score allows."""
        return Accepts(
            censoring="interval",
            right_truncation=self.right_truncation,
            competing=self.competing,
            start_stop=True,
            uncertain_onset=self.uncertain_onset,
            incident=self.incident,
            unknown_onset=self.unknown_onset,
        )

    def check(
        self, outcome: Outcome, method: Any, alternatives: Sequence[str] | None = None
    ) -> Outcome:
        """Return the outcome, or refuse it and name the methods that take it.

        Parameters
        ----------
        outcome : Outcome
        method : estimator, test or str
            What refuses. A function gives its name.
        alternatives : sequence of str, optional
            What to suggest. By default, the public classes that declare this kind of target.

        Returns
        -------
        Outcome
        """
        kind = outcome.kind
        may_need_entry = self.needs_entry == "if censored" and kind.censoring == "right"
        if may_need_entry and outcome.event[outcome.weight > 0].all():
            kind = kind._replace(censoring="none")  # the censored rows take no part
        has_entry = outcome.entry is not None or outcome.cutoff is not None
        if kind.incident and not has_entry and not self.assumes_length_bias:
            kind = kind._replace(incident=bool(outcome.is_prevalent.any()))
        obstacle = self._obstacle(kind, has_entry=has_entry)
        if obstacle is not None:
            name = method if isinstance(method, str) else type(method).__name__
            if obstacle == "causes" and self.needs_entry == "always":
                raise DataError(notice("entry_test_with_causes_not_accepted", method=name))
            if (
                alternatives is None
                and outcome.onset_window is not None
                and outcome.is_current_duration
            ):
                alternatives = ["ParametricLengthBiased"]  # given entry they say nothing
            if alternatives is None:
                alternatives = _alternatives(kind, self, method)
            raise DataError(_refusal(obstacle, outcome, name, tuple(alternatives)))
        if self.assumes_length_bias and not outcome.is_interval and not outcome.time.all():
            impossible = (outcome.time == 0) & outcome.has_backward_time
            if impossible.any():
                raise DataError(notice("zero_time_under_length_bias", rows=impossible))
        return outcome

    def check_entry_cdf(self, entry_cdf: Any, setting: str) -> None:
        """Refuse a distribution of entry that the method would use only under this setting."""
        if entry_cdf is not None and not self.assumes_length_bias:
            raise ArgumentError(notice("entry_cdf_unused", needed=setting))

    def _obstacle(self, kind: Kind, *, has_entry: bool) -> str | None:
        """Return the first feature of a target that the method cannot allow for, if any."""
        needs_entry_here = self.needs_entry == "if censored" and kind.censoring != "none"
        intervals_need_entry = self.needs_entry == "for intervals" and kind.censoring == "interval"
        has_cutoff = kind.truncation in ("right", "double")
        has_both = has_cutoff and kind.censoring == "interval"
        obstacles = {
            "unknown onset": kind.unknown_onset and not self.unknown_onset,
            "incident": kind.incident and self.assumes_length_bias and not self.incident,
            "prevalent without entry": kind.incident and not self.incident and not has_entry,
            "onset window": kind.uncertain_onset and not self.uncertain_onset,
            "cutoff": has_cutoff and not self.right_truncation,
            "causes": kind.competing and not self.competing,
            "intervals": kind.censoring == "interval" and self.censoring != "interval",
            "intervals with cutoff": has_both and not self.uncertain_onset,
            "censoring": kind.censoring == "right" and self.censoring == "none",
            "delayed entry": kind.truncation == "left" and self.sampling == "from onset",
            "start-stop": kind.start_stop and not self.start_stop,
            "no entry": not has_entry and self.needs_entry == "always",
            "intervals without entry": not has_entry and intervals_need_entry,
            "censoring without entry": not has_entry and needs_entry_here,
        }
        return next((feature for feature, is_met in obstacles.items() if is_met), None)


class ByOption:
    """A declaration that depends on one option of the class, such as its ``sampling``.

    Read from an instance, it gives the `Accepts` for that instance's value of the option.

    Parameters
    ----------
    option : str
        The name of the constructor's argument.
    choices : dict of str to Accepts
        A declaration for each of its values.
    """

    def __init__(self, option: str, choices: Mapping[str, Accepts]) -> None:
        self.option = option
        self.choices = choices

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        value = getattr(instance, self.option)
        if isinstance(value, str) and value not in self.choices:
            value = _SYNONYMS.get(value, value)
        check_option(self.option, value, self.choices)
        return self.choices[value]


class OfWrapped:
    """The declaration of a wrapper that has the censoring and the sampling of its ``estimator``.

    Read from the class, it gives the ``usual`` one.
    """

    def __init__(self, usual: Accepts) -> None:
        self.usual = usual

    def __get__(self, instance: Any, owner: type | None = None) -> Accepts:
        inner = (
            None if instance is None else getattr(innermost(instance.estimator), "accepts", None)
        )
        if inner is None:
            return self.usual
        return replace(
            self.usual,
            censoring=inner.censoring,
            needs_entry=inner.needs_entry,
            sampling=inner.sampling,
        )


class Declaration(NamedTuple):
    """What one public class accepts, under the ``options`` that differ from its defaults."""

    method: type
    options: dict[str, str]
    accepts: Accepts

    @property
    def setting(self) -> str:
        """The option that chooses this declaration, even if it is the default."""
        declared = inspect.getattr_static(self.method, "accepts")
        value = next(value for value, one in declared.choices.items() if one == self.accepts)
        return f'{declared.option}="{value}"'

    @property
    def name(self) -> str:
        """The class as a user would call it, such as ``LengthBiasedCox(method="full")``."""
        options = ", ".join(f'{name}="{value}"' for name, value in self.options.items())
        return f"{self.method.__name__}({options})" if options else self.method.__name__


def declarations() -> Iterator[Declaration]:
    """Yield the declarations of all the public classes, in alphabetical order.

    The classes import this module, so they are looked up only here, once a refusal needs them.
    """
    package = import_module("sklsurv_lb")
    for name in filter(lambda name: name[0].isupper(), package.__all__):
        method = getattr(package, name)
        declared = getattr(method, "accepts", None)
        if isinstance(declared, Accepts):
            yield Declaration(method, {}, declared)
        elif isinstance(declared, ByOption):
            default = inspect.signature(method).parameters[declared.option].default
            yield Declaration(method, {}, declared.choices[default])
            for value, accepts in declared.choices.items():
                if accepts != declared.choices[default]:
                    yield Declaration(method, {declared.option: value}, accepts)


def _alternatives(kind: Kind, refusing: Accepts, method: Any) -> list[str]:
    """Name the classes that do the same job on this kind of target, and assume no more.

    A test of groups is offered other such tests. Anything else, or a test of groups that has no
    counterpart, is offered the estimators: the curves first, and then the regressions.
    """
    needs_length_bias = kind.unknown_onset or (kind.incident and kind.truncation == "none")
    able = [
        declaration
        for declaration in declarations()
        if declaration.accepts.allows(kind)
        and declaration.accepts.competing == kind.competing
        and (declaration.accepts.sampling in ("any", refusing.sampling) or needs_length_bias)
    ]
    same_job = [d for d in able if hasattr(d.method, "pairwise") and hasattr(method, "pairwise")]
    same_job = same_job or [d for d in able if hasattr(d.method, "predict")]
    if kind.incident:  # most classes take these, so name the nearest
        same_class = [d for d in same_job if d.method is type(method)]
        if same_class and isinstance(inspect.getattr_static(method, "accepts"), ByOption):
            return [f"{d.method.__name__}({d.setting})" for d in same_class]
        same_job = [d for d in same_job if d.accepts.assumes_length_bias] or same_job
    same_job = [d for d in same_job if not isinstance(vars(d.method).get("accepts"), OfWrapped)]
    if kind.truncation == "none" and refusing.needs_entry == "if censored":
        # Without entry times, only a length-biased method corrects a length-biased sample.
        same_job = [d for d in same_job if d.accepts.sampling == refusing.sampling] or same_job
    same_job.sort(key=lambda d: getattr(d.method, "_reads_covariates", False) is not False)
    name_of_class: dict[type, str] = {}
    for declaration in same_job:
        name_of_class.setdefault(declaration.method, declaration.name)
    return list(name_of_class.values())


def _refusal(obstacle: str, outcome: Outcome, method: str, alternatives: tuple[str, ...]) -> Notice:
    if obstacle == "unknown onset":
        return notice("unknown_onset_not_accepted", method=method, alternatives=alternatives)
    if obstacle == "incident":
        return notice("incident_cases_not_accepted", method=method, alternatives=alternatives)
    if obstacle == "prevalent without entry":
        return notice("prevalent_cases_need_entry", method=method, alternatives=alternatives)
    if obstacle == "onset window":
        return notice("uncertain_onset_not_accepted", method=method, alternatives=alternatives)
    if obstacle == "intervals with cutoff":
        return notice("truncated_intervals_not_accepted", method=method, alternatives=alternatives)
    if obstacle == "cutoff":
        return notice("right_truncation_not_accepted", method=method, alternatives=alternatives)
    if obstacle == "causes":
        return notice("competing_risks_not_accepted", method=method, alternatives=alternatives)
    if obstacle == "intervals":
        return notice("interval_censoring_not_accepted", method=method, alternatives=alternatives)
    if obstacle == "censoring":
        return notice(
            "censoring_not_accepted", rows=~outcome.event, method=method, alternatives=alternatives
        )
    if obstacle == "delayed entry":
        late = outcome.at_risk_from > 0
        return notice(
            "left_truncation_not_accepted", rows=late, method=method, alternatives=alternatives
        )
    if obstacle == "start-stop":
        return notice("start_stop_not_accepted", method=method, alternatives=alternatives)
    if obstacle == "intervals without entry":
        return notice("biased_intervals_need_entry")
    if obstacle == "no entry":
        return notice("entry_needed", method=method)
    return notice("entry_needed_with_censoring", method=method, alternatives=alternatives)


def right_censored(y: Array) -> tuple[Array, Array, Array | None]:
    """Return the time, event and entry (or None) of a checked target, refusing any other kind.

    Models written for release 0.2.0 call this. New ones read an `Outcome`.
    """
    outcome = Accepts().check(Outcome.of_checked(y), "this method")
    return outcome.time, outcome.event, outcome.entry
