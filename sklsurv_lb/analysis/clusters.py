"""How two groups' figures are correlated, where a cluster can have rows in both."""

from typing import Any

from ..inference.group_curves import cluster_correlations
from .estimates import Correlations, independent
from .findings import Group
from .state import Analysis


def correlations(analysis: Analysis, group: Group, reference: Group) -> Correlations:
    """Return the correlations of two groups' figures, from the rows' influences on them."""
    study = analysis.study
    if not analysis.findings.n_curve_clusters or study.cluster is None:
        return independent
    was_fitted = study.outcome.at_risk_from < study.outcome.time
    pair = (group, reference)
    clusters = [
        study.cluster[was_fitted & (study.codes == study.labels.index(each.label))] for each in pair
    ]
    fitted = [(each.model, each.model._rows_at_risk()) for each in pair]

    def correlation(quantity: str, time: float, cause: str | None = None) -> float:
        influences: list[Any] = []
        for model, rows in fitted:
            if quantity == "survival":
                influence = model._influence_on_survival(rows, time)
            elif quantity == "mean":
                influence = model._influence_on_area(rows, time)
            elif cause in getattr(model, "causes_", ()):
                influence = model._influence_on_incidence(rows, cause, time)
            else:
                return 0.0
            influences.append(rows.weight * influence)
        return float(cluster_correlations(influences, clusters)[0, 1])

    return correlation
