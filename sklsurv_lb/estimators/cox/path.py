"""The rows of a Cox model for any entry, and a path of penalties over them."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..._utils.typing import Array
from ...exceptions import warn
from ...inputs.validation import check_count
from ...solvers.cox.elastic_net import ElasticNet
from ...solvers.cox.spells import Spells, make_spells
from ..base.linear import Design


class Rows(NamedTuple):
    """The usable rows. For Efron's ties, ``heads`` counts the subjects in each."""

    time: Array
    event: Array
    entry: Array | None
    weight: Array
    strata: Array
    heads: Array | None

    def spells(self, chosen: Any = slice(None)) -> Spells:
        """Lay out some of the rows, on the scale on which all the weights have a mean of 1."""
        time, event, entry, weight, strata, heads = Rows._make(
            v if v is None else v[chosen] for v in self
        )
        share = weight / self.weight.mean()
        return make_spells(entry, time, share * event, share, strata=strata, heads=heads)


class Penalties(NamedTuple):
    """Falling values of alpha, and the penalties on the standardised columns for an alpha of 1."""

    alphas: Array
    lasso: Array
    ridge: Array

    @classmethod
    def of(cls, rows: Rows, design: Design, alphas: Any, l1_ratio: float) -> "Penalties":
        """Check the user's values or, given a number of them, start where every effect is 0."""
        unit = 1 / design.spread / rows.weight.mean()
        if isinstance(alphas, int | np.integer):
            check_count("alphas", alphas)
            pull = ElasticNet(rows.spells(), design.columns).gradient(np.zeros(len(rows.time)))
            largest = (np.abs(pull) / unit).max() / max(l1_ratio, 1e-3) or 1.0
            least = 1e-2 if len(unit) >= rows.weight.sum() else 1e-4
            alphas = largest * np.geomspace(1, least, alphas)
        alphas = -np.sort(-np.array(alphas, dtype=float, ndmin=1))
        if alphas.ndim > 1 or not len(alphas) or not ((alphas > 0) & (alphas < np.inf)).all():
            raise ValueError("alphas must be a count, or a list of numbers above 0.")
        return cls(alphas, l1_ratio * unit, (1 - l1_ratio) * unit / design.spread)

    def scaled(self, share: float) -> "Penalties":
        """Return the penalties that bear as hard on this share of the rows."""
        return self._replace(alphas=self.alphas * share)


def walk(net: ElasticNet, penalties: Penalties, max_iter: int) -> Array:
    """Return the standardised coefficients at each penalty, and warn of any that did not settle."""
    alphas = penalties.alphas[:, None]
    found = net.path(alphas * penalties.lasso, alphas * penalties.ridge, max_iter)
    if failed := [a for a, fit in zip(penalties.alphas, found, strict=True) if not fit.converged]:
        message = (
            f"The path did not converge at {len(failed)} penalties, from alpha={failed[0]:.3g} "
            "down. Raise max_iter, or give larger alphas."
        )
        warn(ConvergenceWarning(message))
    return np.array([fit.point for fit in found])
