"""Calling any public method, and judging what comes back."""

import inspect
import warnings
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb._utils.nesting import innermost

from ..discovery import name_of
from .samples import SAMPLES

TIMES = np.array([0.61, 0.93, 1.27])
QUICK = {"n_resamples": 5, "random_state": 0}
# These belong to scikit-learn, or are tested as the first step.
SKIPPED = ("fit", "set_", "get_")


class Answer(NamedTuple):
    """A value, or None after a refusal, and the codes of all that was said."""

    value: object
    notices: list


def cells(methods):
    """Cross methods with samples. The README's tests take one sample a method, in rotation."""
    return [
        pytest.param(
            method,
            name,
            id=f"{name_of(method)}-{name}",
            marks={0: [], 5: [pytest.mark.slow]}.get((i + j) % 10, [pytest.mark.exhaustive]),
        )
        for i, method in enumerate(methods)
        for j, name in enumerate(SAMPLES)
    ]


def attempt(function, *arguments, **options):
    """Call a function. Whatever it raises or warns must carry a notice."""
    value, notices = None, []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            value = function(*arguments, **options)
        except Exception as error:
            if not hasattr(error, "notice"):
                raise
            notices.append(error.notice.code)
    for warning in caught:
        assert hasattr(warning.message, "notice"), f"{warning.filename}: {warning.message!r}"
        notices.append(warning.message.notice.code)
    return Answer(value, notices)


def figures(value):
    """Return the numbers in an answer, as one array."""
    if isinstance(value, slb.HypothesisResult):
        return np.array([value.statistic, value.p_value])
    if isinstance(value, pd.DataFrame):
        value = value.select_dtypes("number")
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray | float):
        return np.asarray(value, float).ravel()
    return np.zeros(0)


def public_calls(fitted, sample, y, X, quick=QUICK):
    """Yield the name of each public method and property, and a function that uses it."""
    known = {
        "X": X,
        "reference": None if X is None else X[::-1],
        "y": y,
        "times": TIMES * sample.unit,
        "horizons": TIMES[:2] / 2 * sample.unit,
        "tau": TIMES[-1] * sample.unit,
        "q": 0.4,
        "covariate": "arm",
        "cause": 1,
        "name": "x",
    }
    for name, member in inspect.getmembers(type(fitted)):
        if name.startswith(("_", *SKIPPED)):
            continue
        if isinstance(member, property):
            yield name, lambda name=name: getattr(fitted, name)
        elif inspect.isfunction(member):
            taken = inspect.signature(getattr(fitted, name)).parameters
            needed = [
                n for n, p in taken.items() if p.default is p.empty and p.kind < p.VAR_POSITIONAL
            ]
            arguments = {n: known[n] for n in [*needed, *({"times", "y", "X"} & set(taken))]}
            arguments |= {n: v for n, v in quick.items() if n in taken or "resampling" in taken}
            if "sample_weight" in taken and X is not None:
                arguments["X"], arguments["sample_weight"] = sample.X, sample.weight
            elif "sample_weight" in taken:
                arguments["sample_weight"] = sample.weight
            if "alphas" in taken:
                arguments["alphas"] = 3
            if name == "plot" and hasattr(fitted, "_refitter") and not fitted._has_covariates():
                arguments |= quick
            if X is not None or not {"covariate", "reference"} & set(needed):
                yield (
                    name,
                    lambda name=name, arguments=arguments: getattr(fitted, name)(**arguments),
                )


def use_everything(fitted, sample, y, X, said_at_fit, *, plots=True):
    """Return every public method's answer. None may hold a NaN unless something was said."""
    answers = {}
    model = innermost(getattr(fitted, "estimator", fitted))
    for name, call in public_calls(fitted, sample, y, X):
        if name.startswith("plot") and not plots:
            continue
        answer = answers[name] = attempt(call)
        plt.close("all")
        value = answer.value
        if name == "residuals" and value is not None:  # a row of no weight has none
            value = value[sample.rows["weight"] > 0]
        if name == "summary" and getattr(model, "l1_ratio", 0) and value is not None:
            value = value.get("coef")  # a lasso has no standard errors
        if name in ("estimates", "contrasts", "differences") and value is not None:
            value = value.drop(columns="time")  # a median is at no time
        assert said_at_fit or answer.notices or not np.isnan(figures(value)).any(), name
    return answers
