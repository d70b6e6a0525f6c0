"""The findings as plain values, for JSON and for the workbook."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..analysis.findings import Coefficient, Difference, Estimate, Findings, Group, Regression
from . import family, heading, population, rates
from .assumptions import cautions, verdicts
from .hypotheses import primary_test
from .methods import methods_paragraph
from .notices import line_numbers, with_count
from .opening import opening

_GROUP_KEYS = ("n", "events", "median", "lower", "upper", "naive_median")
_SHARE_KEYS = ("time", "estimate", "lower", "upper")
_MEAN_KEYS = ("tau", "estimate", "lower", "upper", "se")


def content(findings: Findings) -> dict[str, Any]:
    """Return everything. A figure that is not reached, or does not apply, is None."""
    sensitivity = findings.sensitivity
    primary = primary_test(findings)
    reasons = [
        {"reason": with_count(reason), "lines": line_numbers(reason)} for reason in findings.dropped
    ]
    values = {
        "preface": heading.preface(findings) or None,
        "finding": opening(findings),
        "cautions": cautions(findings),
        "primary_test": None if primary is None else primary.name,
        "design": findings.design,
        "reason": heading.reason(findings),
        "n": findings.n,
        "start_stop": None if findings.joined is None else findings.joined._asdict(),
        "causes": list(findings.causes) or None,
        "groups": {group.label: _group(group) for group in findings.groups},
        "differences": {each.label: _difference(each) for each in findings.differences},
        "regression": _regressions(findings),
        "fine_gray": _fine_gray(findings),
        "expected_events": rates.expected_values(findings),
        "mean_counts": rates.count_values(findings),
        "tests": {
            test.name: test.to_dict() for test in findings.tests + findings.tests_without_tiny
        },
        "assumptions": [verdict._asdict() for verdict in verdicts(findings)],
        **population.content(findings),
        "families": findings.families,
        "family_fit": family.content(findings),
        "sensitivity": None if sensitivity is None else sensitivity.to_dict(),
        "methods": methods_paragraph(findings),
        "rows": _rows(findings),
        "dropped": {"n": findings.n_dropped, "reasons": reasons},
        "warnings": list(dict.fromkeys(map(with_count, findings.notes + findings.warnings))),
        "resampling": heading.budget_cuts(findings) or None,
        "start": findings.options.start,
        "conditional_on": findings.origin or None,
        "unit": findings.unit,
        "seed": findings.options.seed,
        "version": findings.version,
    }
    return plain(values)


def medians(group: Group) -> dict[str, Any]:
    """Return a group's size, its events, and its medians with their confidence intervals."""
    values = {key: getattr(group, key) for key in _GROUP_KEYS}
    if group.product_limit is not None:
        keys = ("product_limit_median", "product_limit_lower", "product_limit_upper")
        values.update(zip(keys, group.product_limit.quantile_interval().iloc[0], strict=True))
    return values


def plain(value: Any) -> Any:
    """Return lists, dicts and Python's own scalars, with None for what is not finite."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _rows(findings: Findings) -> dict[str, Any] | None:
    account = findings.account
    if account is None:
        return None
    left_out = [each._asdict() for each in account.left_out]
    return {"read": account.n_read, "analysed": account.n_analysed, "left_out": left_out}


def _group(group: Group) -> dict[str, Any]:
    values = medians(group)
    values["survival"] = _shares(group.survival)
    values["restricted_mean"] = _mean(group.mean)
    if group.window:
        values["window"] = group.window
    if group.incidence:
        by_cause = group.incidence.items()
        values["events_by_cause"] = {cause: incidence.events for cause, incidence in by_cause}
        values["incidence"] = {cause: _shares(incidence.at, "se") for cause, incidence in by_cause}
    return values


def _difference(difference: Difference) -> dict[str, Any]:
    values: dict[str, Any] = {
        "reference": difference.reference,
        "survival": _shares(difference.survival),
        "restricted_mean": _mean(difference.mean, p=difference.p),
    }
    if difference.incidence:
        values["incidence"] = {cause: _shares(at) for cause, at in difference.incidence.items()}
    return values


def _shares(shares: Sequence[Estimate], *more_keys: str) -> list[dict[str, float]]:
    return [{key: getattr(share, key) for key in _SHARE_KEYS + more_keys} for share in shares]


def _mean(mean: Estimate | None, **more: float) -> dict[str, float] | None:
    return None if mean is None else dict(zip(_MEAN_KEYS, mean, strict=True)) | more


def _regressions(findings: Findings) -> dict[str, Any] | None:
    by_cause = {fit.cause: _regression(findings, fit) for fit in findings.regressions}
    if findings.causes and by_cause:
        return {"model": type(findings.model).__name__, "causes": by_cause}
    return by_cause.get(None)


def _fine_gray(findings: Findings) -> dict[str, Any] | None:
    fit = findings.fine_gray
    return None if fit is None else {"cause": fit.cause} | _regression(findings, fit)


def _regression(findings: Findings, regression: Regression) -> dict[str, Any]:
    proportionality = {
        test.term: {"statistic": test.statistic, "df": test.df, "p": test.p}
        for test in regression.proportionality
    }
    return {
        "model": type(regression.model).__name__,
        "method": regression.model.get_params().get("method"),
        "ratio_of": regression.rate,
        "n": regression.n or findings.n,
        "converged": regression.model.converged_,
        "strata": findings.options.listed("strata"),
        "cluster": findings.options.cluster,
        "n_clusters": regression.n_clusters or None,
        "coefficients": {each.name: _coefficient(each) for each in regression.coefficients},
        "factor_tests": {
            test.term: {"statistic": test.statistic, "df": test.df, "p": test.p}
            for test in regression.factor_tests
        },
        "formula": regression.formula,
        "by_period": [
            _coefficient(each) | {"name": each.name, "period": each.period}
            for each in regression.by_period
        ],
        "proportional_hazards": proportionality or None,
    }


def _coefficient(coefficient: Coefficient) -> dict[str, Any]:
    unadjusted = coefficient.unadjusted
    return coefficient.adjusted._asdict() | {
        "term": coefficient.term,
        "level": coefficient.level,
        "reference": coefficient.reference,
        "unadjusted": None if unadjusted is None else unadjusted._asdict(),
    }
