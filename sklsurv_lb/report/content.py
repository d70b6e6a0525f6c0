"""The findings as plain values, for JSON and for the workbook."""

import math
from typing import Any

import numpy as np

from ..analysis.findings import Estimate, Findings, Group, Message, Regression
from .prose import finding, methods, verdicts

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
    groups = {g.label: medians(g) | _readings(g.survival, g.mean) for g in found.groups}
    differences = {
        gap.label: {"reference": gap.reference} | _readings(gap.survival, gap.mean, p=gap.p)
        for gap in found.differences
    }
    return plain(
        {
            "preface": found.preface or None,
            "finding": " ".join(finding(found)),
            "design": found.design,
            "reason": found.reason,
            "n": found.n,
            "groups": groups,
            "differences": differences,
            "regression": found.regression and _regression(found, found.regression),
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


def _readings(survival: Any, mean: Estimate | None, **more: float) -> dict[str, Any]:
    return {
        "survival": [dict(zip(("time", *_LIMITS), own[:4], strict=True)) for own in survival],
        "restricted_mean": mean and dict(zip(("tau", *_LIMITS, "se"), mean, strict=True)) | more,
    }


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
