"""Hazard ratios, adjusted and unadjusted, and the check that hazards are proportional."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

from .._utils.typing import Array
from ..diagnostics.length_bias import p_text
from ..estimators.cox import DelayedEntryCox
from ..exceptions import (
    AssumptionWarning,
    DataError,
    DataWarning,
    collect_warnings,
    list_some,
    warn,
)
from ..tables import limits
from ..target import intervals, is_event, without
from .cox import STRATUM, Cox
from .findings import Coefficient, Drift, Effect, Regression
from .study import Study, Term
from .work import LEVEL, Work

_EVENTS_A_COEFFICIENT = 5
_FEW_CLUSTERS = 20


def regress(work: Work, cox: Cox) -> Regression:
    """Fit the model to all the terms and to each alone, and return the ratios."""
    study = work.study
    with fitting(work, cox):
        _check_events(study, cox.y)
        model, adjusted = _fit(work, cox, study.terms, cox.fitted)
    coefficients: list[Coefficient] = []
    tidy, tidy_cox = _in_order(work, cox) if len(study.terms) > 1 else (work, cox)
    for term in tidy.study.terms:
        alone = adjusted if len(study.terms) == 1 else []
        if not alone:
            with work.step(f"{cox.title}, with {term.name!r} alone"), collect_warnings():
                alone = _fit(tidy, tidy_cox, [term])[1]  # the full model has given its warnings
        for place, (name, level) in enumerate(term.coefficients()):
            reference = None if term.levels is None else term.levels[term.reference]
            effects = adjusted[len(coefficients)], alone[place] if alone else None
            coefficients.append(Coefficient(name, term.name, level, reference, *effects))
    drift = _check_drift(work, cox, model)
    clusters = 0 if study.cluster is None else int(study.cluster.max()) + 1
    parts = _n_parts(work) if clusters and not isinstance(model, DelayedEntryCox) else 0
    return Regression(model, cox.words, coefficients, drift, clusters, parts, cox.rate)


def _in_order(work: Work, cox: Cox) -> tuple[Work, Cox]:
    """Sort the rows by time, which makes large fits quicker, for those fits that name no rows."""
    study, order = work.study, np.argsort(intervals(without(cox.y, "cutoff")).left)
    columns = {name: getattr(study, name) for name in ("y", "lines", "weight", "strata", "cluster")}
    moved: Any = {name: own[order] for name, own in columns.items() if own is not None}
    terms = [term._replace(values=term.values[order]) for term in study.terms]
    tidy = copy(work)
    tidy.study = replace(study, terms=terms, codes=study.codes[order], **moved)
    return tidy, cox._replace(y=cox.y[order])


@contextmanager
def fitting(work: Work, cox: Cox) -> Iterator[None]:
    """Check a model's size, and keep the fit's warnings but for those about curves not shown."""
    with work.step(cox.title, vital=True):
        _check_size(work.study)
        with collect_warnings() as caught:
            yield
        for warning in caught:
            if not re.search("Set start=|No event after time|Nobody entered before", str(warning)):
                warn(warning)


def _check_events(study: Study, y: Array) -> None:
    count, events = sum(len(term.coefficients()) for term in study.terms), int(is_event(y).sum())
    if events < _EVENTS_A_COEFFICIENT * count:
        message = f"Events are few for its size ({events} for {count}), so the ratios are unstable."
        warn(DataWarning(message))
    if study.cluster is not None and study.cluster.max() + 1 < _FEW_CLUSTERS:
        clusters = study.cluster.max() + 1
        warn(DataWarning(f"With only {clusters} clusters its intervals may be too narrow."))


def _check_size(study: Study) -> None:
    count = sum(len(term.coefficients()) for term in study.terms)
    if count > limits.COEFFICIENTS:
        raise DataError(
            f"It would have {count} coefficients, and the limit is {limits.COEFFICIENTS}."
        )
    if count * len(study.y) > limits.MODEL_CELLS:
        raise DataError(f"Subjects times coefficients are over {limits.MODEL_CELLS:,}, the limit.")
    if study.cluster is not None and study.cluster.max() == 0:
        raise DataError("--cluster has one label, and a variance needs several.")


def model_table(study: Study, terms: Sequence[Term], model: Any) -> pd.DataFrame:
    """Return the X that a model takes for these terms."""
    columns: dict[str, Any] = {}
    for term in terms:
        columns[term.name] = term.values
        if term.levels is not None and not term.is_indicator:
            others = [level for _, level in term.coefficients()]
            coded = pd.Categorical.from_codes(term.values, term.levels)
            columns[term.name] = coded.reorder_categories([term.levels[term.reference], *others])
    if getattr(model, "strata", None) is not None:
        columns[STRATUM] = study.strata
    return pd.DataFrame(columns)


def _fit(
    work: Work, cox: Cox, terms: Sequence[Term], model: Any = None
) -> tuple[Any, list[Effect]]:
    study, own_clusters = work.study, isinstance(cox.model, DelayedEntryCox)
    X, law = model_table(study, terms, cox.model), stats.norm()
    if model is None:
        more = {"cluster": study.cluster} if own_clusters else {}
        model = clone(cox.model).fit(X, cox.y, study.weight, **more)
    coef, se = model.coef_, np.sqrt(np.diag(model.covariance_))
    if study.cluster is not None and not own_clusters:
        se = np.where(np.isfinite(se), _jackknife(work, cox, X, study.cluster), se)
        law = stats.t(_n_parts(work) - 1)
    with np.errstate(all="ignore"):
        reach, sound = law.isf(LEVEL / 2) * se, np.isfinite(se)
        figures = np.exp([coef, coef - reach, coef + reach])
        # Without a finite error the estimate is only where the search for it stopped.
        table = np.where(sound, [coef, se, *figures, 2 * law.sf(np.abs(coef / se))], np.nan)
    return model, [Effect(*row) for row in table.T.tolist()]


def _n_parts(work: Work) -> int:
    assert work.study.cluster is not None
    return min(int(work.study.cluster.max()) + 1, work.effort.jackknife)


def _jackknife(work: Work, cox: Cox, X: pd.DataFrame, cluster: Array) -> Array:
    """Return standard errors from leaving out each cluster or, if they are many, random sets."""
    count, rng = _n_parts(work), np.random.default_rng(work.options.seed)
    part = (rng.permutation(cluster.max() + 1) % count)[cluster]
    weight = 1.0 if work.study.weight is None else work.study.weight
    try:
        with collect_warnings():
            fits = [
                clone(cox.model).fit(X, cox.y, weight * (part != k)).coef_ for k in range(count)
            ]
        if len(set(map(len, fits))) > 1:
            raise DataError("A level of a factor is found in that cluster alone.")
    except DataError as error:
        raise DataError(f"It cannot be refitted without one of the clusters. {error}") from None
    return np.sqrt((count - 1) * np.var(fits, axis=0))


def _check_drift(work: Work, cox: Cox, model: Any) -> list[Drift]:
    study, found = work.study, []
    if cox.checker is not None and model.converged_:
        with work.step(f"{cox.title}, in the check of proportional {cox.rate}s"):
            if cox.checker is not cox.model:
                with collect_warnings():  # the curves name the rows that are never at risk
                    X = model_table(study, study.terms, cox.checker)
                    model = clone(cox.checker).fit(X, cox.y, study.weight)
            table = model.check_proportional_hazards()[["statistic", "df", "p"]]
            found = [Drift(*row) for row in table.itertuples()]
            if found[-1].p < LEVEL:
                names = list_some([repr(row.term) for row in found[:-1] if row.p < LEVEL])
                message = (
                    f"The effect of {names or 'some covariate'} changes over time (global "
                    f"{p_text(found[-1].p)}), so its ratio is only an average."
                )
                warn(AssumptionWarning(message))
    return found
