"""The findings as plain values, for JSON and for the workbook."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..analysis.findings import Estimate, Findings, Group, Message, Regression
from .opening import finding
from .prose import methods, verdicts

_GROUP_KEYS = ("n", "events", "median", "lower", "upper", "naive_median")
_LIMITS = ("estimate", "lower", "upper")


def medians(group: Group) -> dict[str, Any]:
    """Return a group's size, its events, and its medians with their limits."""
    row = {key: getattr(group, key) for key in _GROUP_KEYS}
    if group.product_limit is not None:
        names = (f"product_limit_{key}" for key in ("median", "lower", "upper"))
        row.update(zip(names, group.product_limit.quantile_interval().iloc[0], strict=True))
    return row


def content(found: Findings) -> dict[str, Any]:
    """Return everything. A figure that is not reached, or does not apply, is None."""
    reasons = [{"reason": Message(*r).counted(), "lines": r[1]} for r in found.dropped]
    groups = {g.label: medians(g) | _readings(g.survival, g.mean) | _own(g) for g in found.groups}
    differences = {
        gap.label: {"reference": gap.reference}
        | _readings(gap.survival, gap.mean, p=gap.p)
        | ({"incidence": {k: _shares(v) for k, v in gap.incidence.items()}} if found.causes else {})
        for gap in found.differences
    }
    return plain(
        {
            "preface": found.preface or None,
            "finding": " ".join(finding(found)),
            "design": found.design,
            "reason": found.reason,
            "n": found.n,
            "causes": list(found.causes) or None,
            "groups": groups,
            "differences": differences,
            "regression": _regressions(found),
            "tests": {test.name: test.to_dict() for test in found.tests},
            "assumptions": [verdict._asdict() for verdict in verdicts(found)],
            "families": found.families,
            "sensitivity": None if found.sensitivity is None else found.sensitivity.to_dict(),
            "methods": methods(found),
            "dropped": {"n": found.n_dropped, "reasons": reasons},
            "warnings": list(dict.fromkeys(message.counted() for message in found.messages)),
            "resampling": found.effort or None,
            "start": found.options.start,
            "conditional_on": found.origin or None,
            "unit": found.unit,
            "seed": found.options.seed,
            "version": found.version,
        }
    )


def _own(group: Group) -> dict[str, Any]:
    """Return what only some designs know of a group."""
    known = {
        "window": group.window,
        "events_by_cause": {cause: own.events for cause, own in group.incidence.items()},
        "incidence": {cause: _shares(own.at, "se") for cause, own in group.incidence.items()},
    }
    return {key: value for key, value in known.items() if value}


def _shares(figures: Sequence[Estimate], *more: str) -> list[dict[str, float]]:
    return [{key: getattr(own, key) for key in ("time", *_LIMITS, *more)} for own in figures]


def _readings(survival: Any, mean: Estimate | None, **more: float) -> dict[str, Any]:
    return {
        "survival": _shares(survival),
        "restricted_mean": mean and dict(zip(("tau", *_LIMITS, "se"), mean, strict=True)) | more,
    }


def _regressions(found: Findings) -> dict[str, Any] | None:
    parts = {own.cause: _regression(found, own) for own in found.regressions}
    if found.causes and parts:
        return {"model": type(found.model).__name__, "causes": parts}
    return parts.get(None)


def _regression(found: Findings, regression: Regression) -> dict[str, Any]:
    coefficients = {
        c.name: c.adjusted._asdict()
        | {"term": c.term, "level": c.level, "reference": c.reference}
        | {"unadjusted": c.unadjusted and c.unadjusted._asdict()}
        for c in regression.coefficients
    }
    return {
        "model": type(regression.model).__name__,
        "method": getattr(regression.model, "method", None),
        "ratio_of": regression.rate,
        "converged": regression.model.converged_,
        "strata": found.options.listed("strata"),
        "cluster": found.options.cluster,
        "n_clusters": regression.n_clusters or None,
        "coefficients": coefficients,
        "proportional_hazards": {
            row.term: {"statistic": row.statistic, "df": row.df, "p": row.p}
            for row in regression.drift
        }
        or None,
    }


def plain(value: Any) -> Any:
    """Return lists, dicts and Python's own scalars, with None for what is not finite."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
